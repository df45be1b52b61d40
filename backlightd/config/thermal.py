"""Reading a light's `thermal` table."""

from itertools import pairwise

from backlightd.automation.thermal import Derating, HeatSettings
from backlightd.config.table import Table, as_number
from backlightd.core.settings import Settings
from backlightd.hardware.sensors import COLDEST_CELSIUS, HOTTEST_CELSIUS

MAX_POINTS = 64

_DEFAULT_POINTS: Derating = ((65, 1), (85, 0.5))
_FORM = '[[65, "100%"], [85, "50%"]]'


def read(table: Table, settings: Settings) -> HeatSettings:
    table.require("sensor", 'a sensor that backlightctl doctor lists, such as "cpu-thermal"')
    sensor = table.text("sensor", "")
    points = _read_points(table) or _DEFAULT_POINTS
    (first_celsius, first_share), (_, last_share) = points[0], points[-1]
    failed_share = _share(table.raw("failed_limit")) if "failed_limit" in table else last_share
    if failed_share is None:
        table.refuse("failed_limit", 'must be a share of full light, from "0%" to "100%".')
    elif not last_share and "failed_limit" not in table:
        table.warn(
            "points",
            'end at 0%, so a failed sensor puts the light out. Add failed_limit = "20%" to keep '
            'some light, or "0%" if dark is meant.',
        )
    if first_share < min(settings.ceiling, 1):
        table.warn(
            "points",
            f"hold the light to {first_share * 100:g}% however cool it is. If that is not meant, "
            f'begin with [{first_celsius - 10:g}, "100%"].',
        )
    hysteresis_celsius = table.number("hysteresis_celsius", 0, 20, 2.0)
    return HeatSettings(sensor, points, failed_share or 0, hysteresis_celsius)


def _read_points(table: Table) -> Derating | None:
    entries = table.raw("points")
    if entries is None:
        return None
    if not isinstance(entries, list) or not 2 <= len(entries) <= MAX_POINTS:
        table.refuse("points", f"must list 2 to {MAX_POINTS} pairs, such as {_FORM}.")
        return None
    points = []
    for position, entry in enumerate(entries, 1):
        is_pair = isinstance(entry, list) and len(entry) == 2
        celsius, share = (as_number(entry[0]), _share(entry[1])) if is_pair else (None, None)
        if celsius is None or share is None or not COLDEST_CELSIUS <= celsius <= HOTTEST_CELSIUS:
            table.refuse(
                "points",
                f"entry {position} must be degrees Celsius ({COLDEST_CELSIUS} to "
                f'{HOTTEST_CELSIUS}) and a share of full light ("0%" to "100%"), as in {_FORM}.',
            )
            return None
        points.append((float(celsius), share))
    for position, (before, after) in enumerate(pairwise(points), 2):
        if after[0] <= before[0] or after[1] > before[1]:
            rule = "be hotter" if after[0] <= before[0] else "allow no more light"
            table.refuse("points", f"entry {position} must {rule} than the one before: {_FORM}.")
            return None
    return tuple(points)


def _share(value: object) -> float | None:
    """A bare number could be a level, a percentage or a fraction, so only 0 is taken."""
    percent = as_number(value, "%")
    if percent is None or not 0 <= percent <= 100 or (percent and "%" not in str(value)):
        return None
    return percent / 100
