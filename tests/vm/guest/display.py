"""QEMU's display under the real DRM core, blanked in each of the ways that programs use."""

import fcntl
import struct
from array import array
from contextlib import contextmanager
from pathlib import Path

CONNECTOR = "Virtual-1"

_CRTC, _CONNECTOR = 0xCCCCCCCC, 0xC0C0C0C0  # drm_mode.h: DRM_MODE_OBJECT_*
_CAP_ATOMIC, _ALLOW_MODESET, _DPMS_OFF = 3, 0x400, 3


@contextmanager
def console_blanked():
    blank = Path("/sys/class/graphics/fb0/blank")
    blank.write_text("4")
    yield
    blank.write_text("0")


@contextmanager
def blanked_by_dpms():
    with _card() as (card, _, connector):
        dpms = _property(card, connector, _CONNECTOR, b"DPMS")
        _call(card, 0xAB, "QII", _DPMS_OFF, dpms, connector)
        yield
        _call(card, 0xAB, "QII", 0, dpms, connector)


@contextmanager
def blanked_atomically():
    with _card() as (card, crtc, _):
        fcntl.ioctl(card, 0x4010640D, struct.pack("QQ", _CAP_ATOMIC, 1))
        active = _property(card, crtc, _CRTC, b"ACTIVE")

        def commit(value):
            lists = [array("I", [crtc]), array("I", [1]), array("I", [active]), array("Q", [value])]
            _call(card, 0xBC, "II6Q", _ALLOW_MODESET, 1, *map(_address, lists), 0, 0)

        commit(0)
        yield
        commit(1)


@contextmanager
def _card():
    with Path("/dev/dri/card0").open("r+b", buffering=0) as card:
        crtc, connector = array("I", [0]), array("I", [0])
        _call(card, 0xA0, "4Q8I", 0, _address(crtc), _address(connector), 0, 0, 1, 1, *[0] * 5)
        yield card, crtc[0], connector[0]


def _property(card, owner, kind, name):
    ids, values = array("I", [0] * 64), array("Q", [0] * 64)
    _call(card, 0xB9, "QQIII4x", _address(ids), _address(values), 64, owner, kind)
    for each in filter(None, ids):
        if _call(card, 0xAA, "QQII32sII", 0, 0, each, 0, b"", 0, 0)[4].rstrip(b"\0") == name:
            return each
    raise LookupError(name)


def _call(card, number, layout, *fields):
    request = 0xC000_6400 | struct.calcsize(layout) << 16 | number
    return struct.unpack(layout, fcntl.ioctl(card, request, struct.pack(layout, *fields)))


def _address(values):
    return values.buffer_info()[0]
