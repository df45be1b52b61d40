"""Degrees Celsius from a thermal zone, from hwmon, or from a file."""

import math
import os
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from backlightd.errors import HardwareError
from backlightd.hardware.linux import inventory, of_node
from backlightd.hardware.linux.inventory import Roots
from backlightd.hardware.linux.sensor import Kind, Sensor, read_number
from backlightd.hardware.sensors import as_celsius
from backlightd.text import printable

_IN_MILLIDEGREES = re.compile(
    r"/sys/.*/(temp\d+_input|thermal_zone\d+/temp|in_temp\w*_input|28-\w+/temperature)"
)


def heat_sensors(roots: Roots) -> list[Sensor]:
    sensors = []
    for _, link in inventory.numbered(roots.sysfs / "class/thermal", "thermal_zone"):
        names, path = (inventory.attribute(link / "type"), link.name), link.resolve() / "temp"
        sensors.append(Sensor(link.name, tuple(filter(None, names)), path, partial(_measure, path)))
    for _, link in inventory.numbered(roots.sysfs / "class/hwmon", "hwmon"):
        sensors += _of_hwmon(link.resolve())
    return sensors


def _of_hwmon(folder: Path) -> Iterator[Sensor]:
    device = (folder / "device").resolve().name if (folder / "device").exists() else ""
    if device.startswith("thermal_zone"):  # the zone again
        return
    chips = (inventory.attribute(folder / "name"), device, of_node.of_sensor(folder), folder.name)
    inputs = (re.fullmatch(r"temp(\d+)_input", path.name) for path in inventory.entries(folder))
    for number in sorted(int(match[1]) for match in inputs if match):
        channel = f"temp{number}"
        label = inventory.attribute(folder / f"{channel}_label")
        endings = ["", *(f"/{each}" for each in (label, channel) if each)]
        names = tuple(chip + ending for chip in chips if chip for ending in endings)
        path, fault = folder / f"{channel}_input", folder / f"{channel}_fault"
        measure = partial(_measure, path, fault if fault.exists() else None)
        yield Sensor(f"{folder.name}/{channel}", names, path, measure)


def _measure(path: Path, fault: Path | None = None) -> float:
    if fault and read_number(fault):
        raise HardwareError(f"{fault} says that the probe is open or shorted. Check its wiring")
    return _read_celsius(path, "Check the sensor", is_milli=True)


def _measure_file(path: Path) -> float:
    is_milli = bool(_IN_MILLIDEGREES.fullmatch(os.path.realpath(path)))
    mend = "Write degrees Celsius there, or thousandths of one"
    return _read_celsius(path, mend, is_milli=is_milli)


def _read_celsius(path: Path, mend: str, *, is_milli: bool) -> float:
    number = read_number(path)
    if math.isnan(celsius := as_celsius(number, is_milli=is_milli)):
        raise HardwareError(f"{printable(path)} reads {number:g}, which is no temperature. {mend}")
    return celsius


HEAT = Kind("temperature sensor", "C", heat_sensors, _measure_file)
