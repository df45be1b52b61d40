"""Reading a key whose value is a level, or a percentage of max_brightness."""

from backlightd.config.table import Table, as_number
from backlightd.core.percent import level_of_percent


def read_level(
    table: Table, key: str, min_brightness: int, max_brightness: int, *, default_percent: float
) -> int:
    value = table.raw(key)
    if value is None:
        return max(level_of_percent(default_percent, max_brightness), min_brightness)
    if isinstance(value, str) and "%" in value:
        level = level_of_percent(table.number(key, 0, 100, 50, unit="%"), max_brightness)
    else:
        number = as_number(value)
        if number is not None and not (0 <= number <= max_brightness and number == int(number)):
            table.refuse(key, f'must be a level from 0 to {max_brightness}, or as in "50%".')
        level = table.integer(key, 0, max_brightness, max_brightness)
    if 0 < level < min_brightness:
        table.refuse(key, f"is level {level}, below min_brightness ({min_brightness}). Raise it.")
    return level
