"""Reading the `ambient` table."""

from typing import NamedTuple

from backlightd.automation.ambient.automaton import MAX_LUX, AmbientAutomaton
from backlightd.automation.ambient.curve import LuxCurve
from backlightd.config.table import Table, as_number
from backlightd.core.backlight import Backlight
from backlightd.core.percent import level_of_percent
from backlightd.core.settings import Settings
from backlightd.hardware.sensors import Sensors

DEFAULT_POINTS = [[0, "10%"], [100, "55%"], [5000, "100%"]]
MAX_POINTS = 256

_EXAMPLE = '[[0, "10%"], [100, "55%"], [5000, "100%"]]'


class Ambient(NamedTuple):
    sensor: str
    points: tuple[tuple[float, int], ...]  # lux and level
    scale: float
    own_light_lux: float

    def automaton(self, light: Backlight, sensors: Sensors) -> AmbientAutomaton:
        gauge, curve = sensors.light_gauge(self.sensor), LuxCurve(self.points)
        return AmbientAutomaton(light, gauge, curve, self.scale, self.own_light_lux)


def read(table: Table, settings: Settings) -> Ambient:
    table.require(
        "sensor",
        'the name of an IIO sensor (backlightctl doctor lists them), "iio-sensor-proxy", '
        "or the path of a file that holds lux",
    )
    entries = table.raw("points")
    try:
        points = _read_points(entries, settings)
    except ValueError as error:
        table.refuse("points", str(error))
        points = ()
    last = as_number(entries[-1][1]) if points and entries else None
    if last and last <= 100 < settings.max_brightness / 2:
        table.warn(
            "points",
            f"end at level {last:g} of {settings.max_brightness}. If percentages are meant, "
            f'write "{last:g}%".',
        )
    return Ambient(
        sensor=table.text("sensor", ""),
        points=points,
        scale=table.number("scale", 1e-6, 1e6, 1.0),
        own_light_lux=table.number("own_light_lux", 0, MAX_LUX, 0.0),
    )


def _read_points(entries: object, settings: Settings) -> tuple[tuple[float, int], ...]:
    entries = DEFAULT_POINTS if entries is None else entries
    if not isinstance(entries, list) or not 2 <= len(entries) <= MAX_POINTS:
        raise ValueError(f"must list 2 to {MAX_POINTS} pairs of lux and level, as in {_EXAMPLE}.")
    points: list[tuple[float, int]] = []
    for position, entry in enumerate(entries, 1):
        name = f"point {position}"
        if not isinstance(entry, list) or len(entry) != 2:
            raise ValueError(f"{name} must be a pair of lux and level, as in {_EXAMPLE}.")
        lux, level = as_number(entry[0]), _level(entry[1], settings.max_brightness)
        if lux is None or not 0 <= lux <= MAX_LUX:
            raise ValueError(f"{name} must begin with lux: a number from 0 to {MAX_LUX}.")
        if level is None:
            raise ValueError(
                f"{name} must end with a whole level from 0 to {settings.max_brightness}, "
                'or a percentage up to "100%".'
            )
        if points and lux <= points[-1][0]:
            raise ValueError(
                f"{name} ({lux:g} lx) must have more lux than the one before. Put them in order."
            )
        if points and level < points[-1][1]:
            raise ValueError(
                f"{name} (level {level}) is below the one before (level {points[-1][1]}). "
                "More light must not give a lower level."
            )
        points.append((float(lux), level))
    return tuple((lux, max(level, settings.min_brightness, 1)) for lux, level in points)


def _level(value: object, max_brightness: int) -> int | None:
    if isinstance(value, str) and "%" in value:
        percent = as_number(value, "%")
        is_valid = percent is not None and 0 <= percent <= 100
        return level_of_percent(percent or 0, max_brightness) if is_valid else None
    number = as_number(value)
    is_valid = number is not None and 0 <= number <= max_brightness and number == int(number)
    return int(number or 0) if is_valid else None
