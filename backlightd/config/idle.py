"""The idle table: when an unused light dims and goes out, and what counts as use."""

import math
from typing import TYPE_CHECKING, NamedTuple

from backlightd.config.keys import read_devices
from backlightd.config.level import read_level
from backlightd.config.pins import read_gpio
from backlightd.config.table import Table, as_number
from backlightd.hardware.wiring import GpioSpec, InputChoice

if TYPE_CHECKING:  # each reload's grant reads this table too, and asyncio is slow to import
    from backlightd.core.automaton import Automaton
    from backlightd.core.backlight import Backlight
    from backlightd.core.settings import Settings
    from backlightd.hardware.sensors import Sensors

DIM_AFTER_S = 60.0
OFF_AFTER_S = 300.0
DIM_TO_PERCENT = 20
SHORTEST_S = 0.1
LONGEST_S = 30 * 24 * 3600

_TIMER_KEYS = ("dim_after_s", "off_after_s", "dim_to", "swallow_wake", "devices", "presence_gpio")


class IdleSettings(NamedTuple):
    stages: tuple[tuple[float, int], ...]  # seconds unused and the level then, in order
    inputs: InputChoice
    presence_gpio: GpioSpec | None
    display: str

    def automaton(self, light: "Backlight", sensors: "Sensors") -> "Automaton":
        from backlightd.automation.idle import Idle

        return Idle(light, sensors, *self)


def read(table: Table, settings: "Settings") -> IdleSettings:
    dim_after_s, off_after_s = _read_times(table)
    lowest = 0 if "dim_to" in table else settings.min_brightness  # only the default is raised
    highest = settings.max_brightness
    dim_to = read_level(table, "dim_to", lowest, highest, default_percent=DIM_TO_PERCENT)
    stages = tuple(each for each in ((dim_after_s, dim_to), (off_after_s, 0)) if each[0])
    presence_gpio = read_gpio(table, "presence_gpio")
    return IdleSettings(stages, read_inputs(table), presence_gpio, _read_display(table))


def read_inputs(table: Table) -> InputChoice:
    devices = None
    if "devices" in table:
        devices = () if table.raw("devices") == [] else read_devices(table)
    swallows = table.boolean("swallow_wake", True)
    return InputChoice(devices, any(_read_times(table)), swallows, table.boolean("lid", False))


def _read_times(table: Table) -> tuple[float, float]:
    """0 is never. A table gets no stage that its writer would be surprised by."""
    dim_s, off_s = _read_time(table, "dim_after_s"), _read_time(table, "off_after_s")
    only_follows = "display" in table or table.boolean("lid", False)
    if only_follows and not any(key in table for key in _TIMER_KEYS):
        return 0, 0
    if off_s is None:
        off_s = 0 if dim_s else OFF_AFTER_S
    elif off_s and dim_s is None:
        dim_s = min(DIM_AFTER_S, off_s / 2) if "dim_to" in table else 0
    if dim_s is None:
        dim_s = DIM_AFTER_S
    if 0 < off_s < dim_s:
        table.refuse(
            "off_after_s",
            f"comes before dim_after_s ({dim_s:g}), and both count from the last use. "
            "Raise it, or remove dim_after_s.",
        )
    return dim_s, off_s


def _read_time(table: Table, key: str) -> float | None:
    value = table.raw(key)
    if value is None:
        return None
    seconds = as_number(value, "s")
    if seconds == 0 or value == math.inf or str(value).strip().lower() in ("never", "false"):
        return 0
    if seconds is None or not SHORTEST_S <= seconds <= LONGEST_S:
        table.refuse(key, f"must be {SHORTEST_S} to {LONGEST_S} seconds, or 0 for never.")
        return 0
    return seconds


def _read_display(table: Table) -> str:
    name = table.text("display", "").removeprefix("/sys/class/drm/").rstrip("/")
    if "display" in table and (not name or "/" in name):
        table.refuse("display", 'must name a connector in /sys/class/drm, such as "DSI-1".')
    return name
