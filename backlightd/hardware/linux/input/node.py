"""One evdev node, open for reading (linux/input.h). Everything here raises OSError."""

import errno
import os
import struct
import time
from array import array
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fcntl import ioctl
from pathlib import Path
from typing import NamedTuple

from backlightd.hardware.linux.input.codes import EV_SYN, KEY_MAX, bitmap
from backlightd.hardware.linux.input.discovery import WORD_BITS, InputDevice
from backlightd.hardware.linux.line_ioctl import IOC_READ, IOC_WRITE

# A node is root's until the grant has run, after a start or its plugging in. That starts Python,
# and on a slow board is nothing to report for this long.
GRANT_WAIT_S = 10.0
UNPLUGGED = (errno.ENOENT, errno.ENODEV)

# input_event. Its time is two kernel longs, even where a 32-bit system has a 64-bit time_t.
EVENT = struct.Struct("LLHHi")
_MASK = struct.Struct("=IIQ")  # input_mask: type, codes_size, codes_ptr
_ABSINFO = struct.Struct("6i")  # value, minimum, maximum, fuzz, flat, resolution
_INT = struct.Struct("i")
_WORDS = KEY_MAX // WORD_BITS + 1
_EVENTS_IN_A_READ = 256


def request(direction: int, number: int, size: int) -> int:
    return direction | size << 16 | ord("E") << 8 | number


EVIOCGRAB = request(IOC_WRITE, 0x90, _INT.size)
EVIOCSMASK = request(IOC_WRITE, 0x93, _MASK.size)
EVIOCSCLOCKID = request(IOC_WRITE, 0xA0, _INT.size)
_GMTSLOTS, _GKEY, _GSW, _GABS = 0x0A, 0x18, 0x1B, 0x40  # their requests carry a length


class Event(NamedTuple):
    time_s: float  # on the loop's clock
    kind: int
    code: int
    value: int


class Axis(NamedTuple):
    value: int
    maximum: int
    fuzz: int


class EventNode:
    def __init__(self, path: Path, passed: Mapping[int, int | None]) -> None:
        """`passed` has the event types to receive, each with a bitmap of codes, or None for all."""
        self.fd = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        with suppress(OSError):  # before Linux 4.4 there are no masks
            ioctl(self.fd, EVIOCSCLOCKID, _INT.pack(time.CLOCK_MONOTONIC))
            for kind, codes in {**passed, EV_SYN: bitmap(passed)}.items():  # the mask of types
                if codes is not None:
                    self._set_mask(kind, codes)

    def events(self) -> Iterator[Event]:
        """All that are queued."""
        with suppress(BlockingIOError):
            while data := os.read(self.fd, _EVENTS_IN_A_READ * EVENT.size):
                for seconds, microseconds, *rest in EVENT.iter_unpack(data):
                    yield Event(seconds + microseconds / 1e6, *rest)

    def held_keys(self) -> int:
        """The kernel drops the queued key events, so read those first."""
        return self._get_bitmap(_GKEY)

    def switches(self) -> int:
        return self._get_bitmap(_GSW)

    def axis(self, code: int) -> Axis:
        number = request(IOC_READ, _GABS + code, _ABSINFO.size)
        value, _, maximum, fuzz, *_ = _ABSINFO.unpack(ioctl(self.fd, number, bytes(_ABSINFO.size)))
        return Axis(value, maximum, fuzz)

    def slot_values(self, code: int, slots: int) -> list[int]:
        values = array("i", [code, *[0] * slots])
        ioctl(self.fd, request(IOC_READ, _GMTSLOTS, len(values) * values.itemsize), values)
        return list(values[1:])

    def set_grabbed(self, is_grabbed: bool) -> None:
        ioctl(self.fd, EVIOCGRAB, int(is_grabbed))

    def close(self) -> None:
        os.close(self.fd)

    def _get_bitmap(self, number: int) -> int:
        words = array("L", [0] * _WORDS)
        ioctl(self.fd, request(IOC_READ, number, len(words) * words.itemsize), words)
        return sum(word << index * WORD_BITS for index, word in enumerate(words))

    def _set_mask(self, kind: int, codes: int) -> None:
        words = array("L", [(codes >> at * WORD_BITS) % (1 << WORD_BITS) for at in range(_WORDS)])
        address, length = words.buffer_info()
        ioctl(self.fd, EVIOCSMASK, _MASK.pack(kind, length * words.itemsize, address))


def explain_refusal(device: InputDevice, error: OSError) -> str:
    """To follow "cannot read"."""
    failure = f"{device}: {error.strerror}."
    if error.errno == errno.EACCES:
        return (
            f"{failure} To give it to the service, run: sudo systemctl reload backlightd "
            "(a daemon that is started by hand needs the group input)"
        )
    if error.errno == errno.EPERM:
        return f"{failure} The unit needs DeviceAllow=char-13 rw, and then a restart"
    return f"{failure} Look in dmesg for the driver's reason"
