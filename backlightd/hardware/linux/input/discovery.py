"""Finds input devices and tells their kinds apart, from sysfs, without opening any."""

import os
import struct
from collections.abc import Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from backlightd.hardware.linux.input import codes
from backlightd.hardware.linux.input.codes import has
from backlightd.hardware.linux.inventory import Roots
from backlightd.hardware.wiring import INPUT_FOLDER, InputChoice
from backlightd.text import quoted

WORD_BITS = 8 * struct.calcsize("l")

_BITMAPS = (*(f"capabilities/{each}" for each in ("ev", "key", "rel", "abs", "sw")), "properties")


class Folders(NamedTuple):
    nodes: Path = Path(INPUT_FOLDER)
    sysfs: Path = Path("/sys/class/input")

    @classmethod
    def under(cls, roots: Roots) -> "Folders":
        return cls(roots.dev / "input", roots.sysfs / "class/input")


class InputDevice(NamedTuple):
    node: Path
    name: str
    identity: str  # event numbers are reused at once; the inputN in this path is not
    types: int  # this and the rest are bitmaps of codes
    keys: int
    relative_axes: int
    absolute_axes: int
    switches: int
    properties: int

    def __str__(self) -> str:
        return f"{quoted(self.name)} ({self.node})"

    @property
    def can_type(self) -> bool:
        return bool(self.keys & codes.TYPING_KEYS)

    @property
    def has_lid(self) -> bool:
        return has(self.switches, codes.SW_LID)

    @property
    def has_position(self) -> bool:
        """A touchscreen, touchpad or tablet. Joysticks and accelerometers have X and Y too."""
        axes = self.absolute_axes
        if has(self.properties, codes.INPUT_PROP_ACCELEROMETER):
            return False
        if has(axes, codes.ABS_MT_POSITION_X, codes.ABS_MT_POSITION_Y):
            return not has(axes, codes.ABS_RESERVED)  # a gamepad's many axes run into those codes
        presses = self.keys & codes.bitmap((codes.BTN_TOUCH, codes.BTN_LEFT, codes.BTN_TOOL_PEN))
        is_direct = has(self.properties, codes.INPUT_PROP_DIRECT)
        return has(axes, codes.ABS_X, codes.ABS_Y) and bool(presses or is_direct)

    @property
    def is_pointer(self) -> bool:
        moves = has(self.relative_axes, codes.REL_X, codes.REL_Y)
        return self.has_position or (moves and has(self.keys, codes.BTN_LEFT))

    @property
    def may_be_grabbed(self) -> bool:
        """A grab hides all that a node sends, and neither typing nor the lid may be lost."""
        return self.is_pointer and not self.has_lid and (self.has_position or not self.can_type)

    def gives_brightness_keys(self, patterns: Sequence[str]) -> bool:
        return bool(self.keys & codes.BRIGHTNESS_KEYS) and is_named(self, patterns)

    def gives_use(self, choice: InputChoice) -> bool:
        if not choice.watches_use or has(self.properties, codes.INPUT_PROP_ACCELEROMETER):
            return False
        if choice.devices is None:
            return self.is_pointer and not self.can_type
        is_handled = self.is_pointer or self.keys or self.relative_axes
        return bool(is_handled) and is_named(self, choice.devices)

    def gives_lid(self, choice: InputChoice) -> bool:
        is_allowed = not self.can_type or is_named(self, choice.devices or ())
        return choice.lid and self.has_lid and is_allowed

    def needs_writing(self, choice: InputChoice) -> bool:
        """To undo a swallowed touch. Never a keyboard: who writes to one can type."""
        is_swallowed = choice.swallows and self.gives_use(choice) and self.may_be_grabbed
        return is_swallowed and self.has_position and not self.can_type


def find_devices(folders: Folders) -> list[InputDevice]:
    devices = []
    for node in event_nodes(folders):
        with suppress(OSError):  # unplugged meanwhile
            sysfs = (folders.sysfs / node.name / "device").resolve(strict=True)
            name = (sysfs / "name").read_text("utf-8", "replace").strip()
            bitmaps = [_read_bitmap(sysfs / each) for each in _BITMAPS]
            devices.append(InputDevice(node, name, str(sysfs), *bitmaps))
    return devices


def event_nodes(folders: Folders) -> list[Path]:
    return sorted(_glob(folders.nodes, "event*"), key=lambda node: (len(node.name), node.name))


def links_to(device: InputDevice) -> list[Path]:
    """udev's stable names for it, in by-id and by-path, and any of the administrator's."""
    folder, node = device.node.parent, os.path.realpath(device.node)
    paths = (*_glob(folder, "*"), *_glob(folder, "*/*"))
    return sorted(path for path in paths if path != device.node and os.path.realpath(path) == node)


def is_named(device: InputDevice, patterns: Sequence[str]) -> bool:
    for pattern in patterns:
        if pattern.startswith("/"):
            pattern = pattern.removeprefix(f"{INPUT_FOLDER}/")
            paths = (device.node, *links_to(device))
            spellings = [str(path.relative_to(device.node.parent)) for path in paths]
        else:
            pattern, spellings = pattern.casefold(), [device.name.casefold()]
        # Equality too, because a name may hold [ and ].
        if any(each == pattern or fnmatchcase(each, pattern) for each in spellings):
            return True
    return False


def _glob(folder: Path, pattern: str) -> list[Path]:
    try:
        return list(folder.glob(pattern))
    except OSError:  # a folder goes with its last entry
        return []


def _read_bitmap(path: Path) -> int:
    """Hexadecimal longs, the highest first."""
    words = reversed(path.read_text().split())
    return sum(int(word, 16) << index * WORD_BITS for index, word in enumerate(words))
