"""A touchscreen behind a FakeInput node, with the input core's habits (input.c, evdev.c).

It drops unchanged values, smooths by fuzz, announces a slot only when it changes, and gives
events to the grabber alone. tests/vm runs the same cases on a real kernel.
"""

import errno
import itertools
import os
import struct
from collections import defaultdict
from pathlib import Path

from evdev import ecodes as e

from backlightd.hardware.linux.input import node as node_module

SLOTS, FUZZ = 3, 4
_POSITION = (e.ABS_MT_POSITION_X, e.ABS_MT_POSITION_Y)
_EVENT = struct.Struct("llHHi")


class Application:
    """Keeps state from events alone, as libinput does."""

    def __init__(self):
        self.touches = []  # the place of each press, and "up"
        self._slot = 0
        self._values = defaultdict(int)

    def take(self, packet):
        changed = []
        for kind, code, value in packet:
            if (kind, code) == (e.EV_ABS, e.ABS_MT_SLOT):
                self._slot = value
            elif (kind, code) == (e.EV_ABS, e.ABS_MT_TRACKING_ID):
                changed.append((self._slot, value))
            elif kind == e.EV_ABS:
                self._values[self._slot, code] = value
        for slot, tracking_id in changed:
            place = tuple(self._values[slot, code] for code in _POSITION)
            self.touches.append(place if tracking_id >= 0 else "up")


class FakeTouchscreen:
    def __init__(self, inputs, monkeypatch, number=0):
        self.application = Application()
        self.grabber = None  # a descriptor, or "another"
        self.is_plugged = True
        self._inputs = inputs
        self._ids = itertools.count()
        self._values = defaultdict(int, {(s, e.ABS_MT_TRACKING_ID): -1 for s in range(SLOTS)})
        self._is_touched = False
        self._slot = self._announced_slot = 0
        axes = [e.ABS_MT_SLOT, *_POSITION, e.ABS_MT_TRACKING_ID]
        self.node = inputs.plug(number, "panel", [e.BTN_TOUCH], abs=axes)
        self._real_write, self._real_close = os.write, os.close
        monkeypatch.setattr(node_module, "ioctl", self._ioctl)
        monkeypatch.setattr(os, "write", self._write)
        monkeypatch.setattr(os, "close", self._close)

    def press(self, x, y, slot=0):
        self._frame(slot, next(self._ids), *zip(_POSITION, (x, y), strict=True))

    def lift(self, slot=0):
        self._frame(slot, -1)

    def tap(self, x=50, y=50):
        self.press(x, y)
        self.lift()

    def unplug(self):
        self.is_plugged = False
        self._inputs.unplug(self.node)

    def _frame(self, slot, tracking_id, *position):
        axes = [(e.ABS_MT_SLOT, slot), (e.ABS_MT_TRACKING_ID, tracking_id), *position]
        packet = [passed for axis in axes for passed in self._absolute(*axis)]
        is_touched = any(self._values[each, e.ABS_MT_TRACKING_ID] >= 0 for each in range(SLOTS))
        if is_touched != self._is_touched:
            self._is_touched = is_touched
            packet.append((e.EV_KEY, e.BTN_TOUCH, is_touched))
        self._pass(packet)

    def _absolute(self, code, value):
        if code == e.ABS_MT_SLOT:
            self._slot = value
            return
        old, fuzz = self._values[self._slot, code], FUZZ * (code in _POSITION)
        for reach, weight in ((fuzz // 2, 0), (fuzz, 1), (2 * fuzz, 2)):
            if abs(value - old) < reach:
                value = (old * (4 - weight) + value * weight) // 4
                break
        if value != old:
            self._values[self._slot, code] = value
            if self._announced_slot != self._slot:
                self._announced_slot = self._slot
                yield e.EV_ABS, e.ABS_MT_SLOT, self._slot
            yield e.EV_ABS, code, value

    def _pass(self, packet):
        if packet and self.grabber != "another":
            self._inputs.send(self.node, packet)
        if self.grabber is None:
            self.application.take(packet)

    def _write(self, fd, data):
        if Path(f"/proc/self/fd/{fd}").readlink() != self.node:
            return self._real_write(fd, data)
        axes = [event[3:] for event in _EVENT.iter_unpack(data) if event[2] == e.EV_ABS]
        self._pass([passed for axis in axes for passed in self._absolute(*axis)])
        return len(data)

    def _close(self, fd):
        if fd == self.grabber:
            self.grabber = None
        self._real_close(fd)

    def _ioctl(self, fd, request, argument):
        number = request & 0xFF
        if not self.is_plugged:
            raise OSError(errno.ENODEV, "No such device")
        if number == 0x90:  # EVIOCGRAB
            if self.grabber != (None if argument else fd):
                raise OSError(errno.EBUSY if argument else errno.EINVAL, "refused")
            self.grabber = fd if argument else None
        elif number == 0x18:  # EVIOCGKEY
            word, bit = divmod(e.BTN_TOUCH, 8 * argument.itemsize)
            argument[word] = self._is_touched << bit
        elif number == 0x0A:  # EVIOCGMTSLOTS
            for slot in range(SLOTS):
                argument[1 + slot] = self._values[slot, argument[0]]
        elif number == 0x40 + e.ABS_MT_SLOT:  # EVIOCGABS
            return struct.pack("6i", self._announced_slot, 0, SLOTS - 1, 0, 0, 0)
        return struct.pack("6i", 0, 0, 999, FUZZ, 0, 0)
