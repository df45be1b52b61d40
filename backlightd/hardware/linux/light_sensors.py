"""Lux from the kernel's IIO drivers, or from a file."""

from collections.abc import Collection
from functools import partial
from pathlib import Path

from backlightd.errors import HardwareError
from backlightd.hardware.linux import inventory, of_node
from backlightd.hardware.linux.inventory import Roots
from backlightd.hardware.linux.sensor import Kind, Sensor, read_number
from backlightd.text import printable

# `input` is lux already, and comes first: the veml6030's scale is its gain, not lux for each count.
_CHANNELS = [f"in_illuminance{n}_{form}" for form in ("input", "raw") for n in ("", "0")]
_FULL_COUNTS = (0xFFFF, 0xFFFFF)
# What drivers give at full scale: ACPI's "above the range", the tsl2583's and tsl2772's mark, and
# the opt3001's highest code.
_FULL_LUX = (-1, 65535, 83865.6)
# These give plausible lux when saturated, even 0, so a count has to tell. By the name's beginning.
_WITNESSES: dict[str, tuple[str, Collection[int]]] = {
    # The chip stops at 37177 in 101 ms, and the driver shortens that time only for a higher count.
    "tsl256": ("in_intensity_both_raw", range(37177 << 6, 1 << 32)),
    "tsl2591": ("in_intensity_both_raw", (36863, 37888, 0xFFFF)),  # the first two at 100 ms
    "veml60": ("in_illuminance_raw", (0xFFFF,)),
}


def light_sensors(roots: Roots) -> list[Sensor]:
    sensors = []
    for _, link in inventory.numbered(roots.sysfs / "bus/iio/devices", "iio:device"):
        folder = link.resolve()
        name, label = (inventory.attribute(folder / each) for each in ("name", "label"))
        names = (label, name, folder.parent.name, of_node.of_sensor(folder), link.name)
        files = {path.name for path in inventory.entries(folder)}
        if channel := next((each for each in _CHANNELS if each in files), None):
            path = folder / channel
            if channel.endswith("input"):
                witnesses = (each for start, each in _WITNESSES.items() if name.startswith(start))
                witness = next((each for each in witnesses if each[0] in files), None)
                measure = partial(_measure_input, path, witness)
            else:
                offset, scale = (_beside(path, each, files) for each in ("offset", "scale"))
                measure = partial(_measure_raw, path, offset, scale)
        elif counts := sorted(n for n in files if n.startswith("in_inte") and n.endswith("_raw")):
            path = folder / next((each for each in counts if "clear" in each), counts[0])
            measure = partial(_refuse_counts, link / path.name)
        else:
            continue
        sensors.append(Sensor(link.name, tuple(filter(None, names)), path, measure))
    return sensors


def _beside(raw: Path, attribute: str, files: Collection[str]) -> Path | None:
    """The channel's own, or the one that all of its type share."""
    names = (raw.name.removesuffix("raw") + attribute, f"in_illuminance_{attribute}")
    return next((raw.with_name(name) for name in names if name in files), None)


def _measure_input(path: Path, witness: tuple[str, Collection[int]] | None) -> float:
    lux = read_number(path)
    if lux in _FULL_LUX or (witness and int(read_number(path.with_name(witness[0]))) in witness[1]):
        raise _saturated(path)
    return _not_negative(lux, path)


def _measure_raw(path: Path, offset: Path | None, scale: Path | None) -> float:
    count = read_number(path)
    if count in _FULL_COUNTS:
        raise _saturated(path)
    count = _not_negative(count, path) + (read_number(offset) if offset else 0)
    return max(count * (read_number(scale) if scale else 1), 0)


def _measure_file(path: Path) -> float:
    return _not_negative(read_number(path), path)


def _not_negative(value: float, path: Path) -> float:
    if value < 0:
        raise HardwareError(
            f"{printable(path)} reads {value:g}, which is no light. Check its source"
        )
    return value


def _saturated(path: Path) -> HardwareError:
    return HardwareError(
        f"the light sensor at {path.parent.parent.name} is saturated. If that is frequent, shade "
        "it, or lower its gain or integration time"
    )


def _refuse_counts(path: Path) -> float:
    raise HardwareError(
        f'this sensor gives counts, not lux. Write sensor = "{path}", and set `scale` to the lux '
        "for each count"
    )


LIGHT = Kind("light sensor", "lx", light_sensors, _measure_file)
