"""What the files of /sys/class/backlight/NAME mean, in terms of the daemon's properties."""

import ctypes
import errno
from collections.abc import Callable

from backlightd.bus.client import Properties
from backlightd.sysfs.link import Link
from backlightd.sysfs.numbers import os_error, parse_unsigned

FILES = ("actual_brightness", "bl_power", "brightness", "max_brightness", "scale", "type")
WRITABLE_FILES = ("bl_power", "brightness")
POLLED_FILE = "actual_brightness"

POWER_ON, POWER_OFF = 0, 4
_MAX_BUS_LEVEL = 0xFFFF_FFFF


def actual_brightness(device: Properties) -> int:
    """A fade counts as done: clients write a level, read this at once and step on from it.

    Not so under a limit, which the light will stop at.
    """
    if not device["Powered"]:
        return 0
    is_on_its_way = device["State"] in ("fading", "starting") and not device.get("LimitedBy")
    level: int = device["Brightness" if is_on_its_way else "ActualBrightness"]
    return level


class Attributes:
    """Every read asks the daemon, so that none is stale."""

    def __init__(self, link: Link, notify: Callable[[str], None]) -> None:
        """`notify` is told the name of a backlight whose pollers should wake."""
        self._link = link
        self._notify = notify
        self._off_values: dict[str, int] = {}  # bl_power reads back whichever one was written
        self._levels: dict[str, tuple[int, int]] = {}
        link.on_change.append(self._notify_of_changes)

    async def read(self, name: str, file: str) -> bytes:
        device = await self._link.device(name)
        if device["Powered"]:
            self._off_values.pop(name, None)
        values = {
            "actual_brightness": actual_brightness(device),
            "bl_power": POWER_ON if device["Powered"] else self._off_values.get(name, POWER_OFF),
            "brightness": device["Brightness"],
            "max_brightness": device["MaxBrightness"],
            "scale": device["Scale"],
            "type": "raw",
        }
        return f"{values[file]}\n".encode()

    async def write(self, name: str, file: str, written: bytes) -> None:
        value = parse_unsigned(written)
        if file == "bl_power":
            await self._write_power(name, ctypes.c_int(value).value)  # the kernel keeps an int
            return
        try:
            if value > _MAX_BUS_LEVEL:
                raise os_error(errno.EINVAL)
            await self._link.set_level(name, value)
        finally:
            self._notify(name)  # as the kernel does, even for a level that it refuses

    async def _write_power(self, name: str, value: int) -> None:
        await self._link.set_powered(name, value == POWER_ON)
        self._off_values[name] = value or POWER_OFF

    def _notify_of_changes(self) -> None:
        devices = self._link.known if self._link.is_online else {}
        before = self._levels
        self._levels = {
            name: (device["Brightness"], actual_brightness(device))
            for name, device in devices.items()
        }
        for name in before.keys() | self._levels.keys():
            if before.get(name) != self._levels.get(name):
                self._notify(name)
