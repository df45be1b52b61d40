"""One backlight's checked configuration."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from backlightd.core.chip import Chip
from backlightd.core.curves import Curve
from backlightd.core.fade import FRAME_S
from backlightd.hardware.wiring import GpioSpec, Wiring

if TYPE_CHECKING:
    from backlightd.core.automaton import Feature


class Settings(NamedTuple):
    name: str
    chip: Chip
    wiring: Wiring
    max_brightness: int
    min_brightness: int
    default_brightness: int
    steps: int
    fade_ms: int
    curve: Curve
    floor: float  # the share of full light at level 1
    ceiling: float  # and at max_brightness
    start: str  # "saved", "default" or "off"
    off_on_exit: bool
    hardware_fade: bool = False
    fault_retries: int = 0
    supply_delay_ms: int = 0
    features: Mapping[str, "Feature"] = {}  # by table: ambient, idle, thermal, night
    frame_s: float = FRAME_S  # of a fade
    group: str = ""  # the one that it is a member of

    def input_lines(self) -> list[tuple[str, str, GpioSpec]]:
        """The table, the key and the line of each that a feature watches."""
        keys = (("night", "gpio"), ("idle", "presence_gpio"))
        lines = ((table, key, getattr(self.features.get(table), key, None)) for table, key in keys)
        return [(table, key, line) for table, key, line in lines if line]

    @property
    def is_dark_by_pwm_alone(self) -> bool:
        """Nothing but a low PWM pin can put the light out."""
        return self.chip.lights_with_pwm and not self.wiring.shareable_lines()
