"""Folders that stand in for /dev/input and its sysfs class. A node is a FIFO of input_events."""

import itertools
import os
import shutil
import struct
import time

from evdev.ecodes import EV_KEY, EV_REP, EV_SYN, KEY_BRIGHTNESSUP, SYN_REPORT

from backlightd.hardware.linux.input.discovery import Folders
from backlightd.hardware.linux.inventory import Roots

_EVENT = struct.Struct("llHHi")
_LONG_BITS = 8 * struct.calcsize("l")


def bitmap(codes):
    """As the kernel prints one."""
    words = [0] * (max(codes, default=0) // _LONG_BITS + 1)
    for code in set(codes):
        words[code // _LONG_BITS] += 1 << code % _LONG_BITS
    return " ".join(f"{word:x}" for word in reversed(words)) + "\n"


class FakeInput:
    def __init__(self, root):
        self.roots = Roots(root, root / "dev")
        self.folders = Folders(root / "dev/input", root / "class/input")
        self._root = root
        self._serials = itertools.count()
        self._writers = {}
        (root / "dev").mkdir()

    def plug(self, number, name="buttons", keys=(KEY_BRIGHTNESSUP,), autorepeat=True, **more):
        """`more` has codes for rel, abs, sw and properties."""
        device = self._root / f"devices/input{next(self._serials)}"
        (device / "capabilities").mkdir(parents=True)
        (device / "name").write_bytes(os.fsencode(name) + b"\n")
        (device / "capabilities/key").write_text(bitmap(keys))
        (device / "capabilities/ev").write_text(bitmap([EV_SYN, EV_KEY, *[EV_REP] * autorepeat]))
        for kind in ("rel", "abs", "sw"):
            (device / "capabilities" / kind).write_text(bitmap(more.get(kind, ())))
        (device / "properties").write_text(bitmap(more.get("properties", ())))
        node = self.folders.nodes / f"event{number}"
        (self.folders.sysfs / node.name).mkdir(parents=True)
        (self.folders.sysfs / node.name / "device").symlink_to(device)
        node.parent.mkdir(exist_ok=True)
        os.mkfifo(node)
        self._writers[node] = node.open("r+b", buffering=0)
        return node

    def unplug(self, node):
        # The writer stays open: evdev never gives an end of file, as a FIFO would.
        self._writers[object()] = self._writers.pop(node)
        node.unlink()
        shutil.rmtree(self.folders.sysfs / node.name)

    def link(self, node, name):
        path = self.folders.nodes / name
        path.parent.mkdir(exist_ok=True)
        path.symlink_to(os.path.relpath(node, path.parent))

    def send(self, node, *packets):
        """Each packet is a list of (type, code, value)."""
        stamp = divmod(time.monotonic_ns() // 1000, 1_000_000)
        events = [event for packet in packets for event in (*packet, (EV_SYN, SYN_REPORT, 0))]
        self._writers[node].write(b"".join(_EVENT.pack(*stamp, *event) for event in events))

    def tap(self, node, key=KEY_BRIGHTNESSUP):
        self.send(node, [(EV_KEY, key, 1)], [(EV_KEY, key, 0)])

    def close(self):
        for writer in self._writers.values():
            writer.close()
