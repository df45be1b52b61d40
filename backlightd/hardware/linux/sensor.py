"""What the value of a `sensor` key means: one of the kernel's sensors, or a file. All may block."""

import errno
import math
import os
import stat
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from backlightd.errors import HardwareError, HardwarePermissionError, MissingHardwareError
from backlightd.hardware.linux.explain import DENIED, GONE
from backlightd.hardware.linux.inventory import Roots
from backlightd.hardware.linux.ownership import HIDDEN_FOLDERS
from backlightd.text import either, printable, quoted

EMPTY_PATIENCE_S = 2.0  # `command > file` empties the file before the command has run
_EMPTY_RETRY_S = 0.05
_LONGEST_NUMBER = 64
_MAX_LISTED = 24
_MENDS = {
    errno.EBUSY: "Another program has switched on its buffer or its events. Stop that program or, "
    'if it is iio-sensor-proxy, write sensor = "iio-sensor-proxy"',
    errno.EOVERFLOW: "The sensor is saturated. Shade it, or lower its gain",
}


class Sensor(NamedTuple):
    place: str  # the kernel's name for it, which can change from boot to boot
    names: tuple[str, ...]  # all that select it, the best first
    path: Path  # the file that is read
    measure: Callable[[], float]


class Kind(NamedTuple):
    noun: str
    unit: str
    present: Callable[[Roots], list[Sensor]]
    measure_file: Callable[[Path], float]


class Selection:
    """Looks for its sensor again when that has gone, or another has taken its number."""

    def __init__(self, kind: Kind, roots: Roots, selector: str) -> None:
        self._kind, self._roots, self._selector = kind, roots, selector
        self._sensor: Sensor | None = None
        self._inode: int | None = None

    def measure(self) -> float:
        if not (self._sensor and self._inode and self._inode == _inode(self._sensor.path)):
            self._sensor = find_sensor(self._kind, self._roots, self._selector)
            self._inode = _inode(self._sensor.path)
        return self._sensor.measure()


def find_sensor(kind: Kind, roots: Roots, selector: str) -> Sensor:
    path = Path(selector)
    if path.is_absolute() and _is_meant_as_file(path):
        return Sensor(selector, (selector,), path, lambda: kind.measure_file(path))
    present = kind.present(roots)
    matches = _matching(selector, present)
    if len(matches) > 1:
        raise MissingHardwareError(
            f"the {kind.noun} {quoted(selector)} is ambiguous. Write {_choices(matches, present)}"
        )
    if not matches:
        wanted = f"file or {kind.noun}" if path.is_absolute() else kind.noun
        mend = f"Write {_choices(present, present)}, or" if present else "The kernel has none:"
        raise MissingHardwareError(
            f'there is no {wanted} "{printable(selector)}". '
            + (hiding(path) or f"{mend} load the sensor's driver, or give a file's full path")
        )
    return matches[0]


def best_name(sensor: Sensor, present: Sequence[Sensor]) -> str:
    """The first that selects it alone."""
    return next((n for n in sensor.names if _matching(n, present) == [sensor]), str(sensor.path))


def hiding(path: Path) -> str:
    """Why the service would not see a file, if it would not."""
    target = Path(os.path.realpath(path)) if path.is_absolute() else path
    for folder in HIDDEN_FOLDERS:
        if path.is_relative_to(folder) or target.is_relative_to(folder):
            return f"The service's sandbox hides {folder}, so keep the file in /run"
    return ""


def read_number(path: Path) -> float:
    deadline_s = time.monotonic() + EMPTY_PATIENCE_S
    while not (data := _read(path)) and time.monotonic() < deadline_s:
        time.sleep(_EMPTY_RETRY_S)
    text = data.decode(errors="replace").strip("\ufeff\0 \t\r\n")
    try:
        number = float(text) if len(data) <= _LONGEST_NUMBER else math.nan
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        found = f"holds {quoted(text[:24])}" if text else "is empty"
        raise HardwareError(f"{printable(path)} {found}. Write one number there, such as 21.5")
    return number


def _read(path: Path) -> bytes:
    try:
        # Opening a pipe or a device could block, or disturb whoever is at its other end.
        if not stat.S_ISREG(path.stat().st_mode):
            raise HardwareError(
                f"{printable(path)} is not a plain file. Have a program write each reading to one"
            )
        fd = os.open(path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY)
        try:
            return os.read(fd, _LONGEST_NUMBER + 1)
        finally:
            os.close(fd)
    except OSError as error:
        raise _explained(error, path) from error


def _explained(error: OSError, path: Path) -> HardwareError:
    failure = f"cannot read {printable(path)}: {error.strerror}"
    if error.errno in DENIED:
        mend = hiding(path) or "Let the user backlightd read it, and enter its folders"
        return HardwarePermissionError(f"{failure}. {mend}")
    mend = _MENDS.get(error.errno or 0, "Check the sensor's wiring, and look in dmesg")
    return (MissingHardwareError if error.errno in GONE else HardwareError)(f"{failure}. {mend}")


def _is_meant_as_file(path: Path) -> bool:
    try:
        return not stat.S_ISDIR(path.stat().st_mode)
    except OSError as error:
        return error.errno in DENIED


def _inode(path: Path) -> int | None:
    try:
        return path.stat().st_ino
    except OSError:
        return None


def _matching(selector: str, present: Sequence[Sensor]) -> list[Sensor]:
    if selector.startswith("/"):
        folder = Path(os.path.realpath(selector))
        if inside := [each for each in present if each.path.parent == folder]:
            return inside
    return [each for each in present if selector in each.names] or [
        each for each in present if _loosely(selector) in map(_loosely, each.names)
    ]


def _loosely(name: str) -> str:
    """The kernel itself turns a zone's cpu-thermal into the hwmon name cpu_thermal."""
    return name.casefold().replace("-", "_").replace(":", "/").rstrip("/")


def _choices(sensors: Sequence[Sensor], present: Sequence[Sensor]) -> str:
    names = [f'"{printable(best_name(each, present))}"' for each in sensors[:_MAX_LISTED]]
    return either(names + ["another that backlightctl doctor lists"] * (len(sensors) > _MAX_LISTED))
