"""An input line picks between the day's level and the night's."""

import asyncio
from typing import TYPE_CHECKING, NamedTuple

from backlightd.automation.switches import watch_switch
from backlightd.core.automaton import Automaton
from backlightd.errors import HardwareError
from backlightd.hardware.sensors import Sensors
from backlightd.hardware.wiring import GpioSpec

if TYPE_CHECKING:
    from backlightd.core.backlight import Backlight

NIGHT_LINE = "night-line"
SETTLE_S = 1.0  # longer than a relay's bounce, or a flash of the headlights


class NightSettings(NamedTuple):
    gpio: GpioSpec
    default_level: int

    def automaton(self, light: "Backlight", sensors: Sensors) -> "Night":
        return Night(self, light, sensors)


class Night(Automaton):
    """While the line cannot be read, the level stays as it is."""

    def __init__(self, settings: NightSettings, light: "Backlight", sensors: Sensors) -> None:
        super().__init__()
        self._settings = settings
        self._light = light
        self._line = sensors.line("night line", settings.gpio)
        self._settling: asyncio.TimerHandle | None = None

    async def run(self, *, after_sleep: bool) -> None:
        try:
            await watch_switch(self._line, self._found, self._changed, self._fail)
        finally:
            self._stop_settling()

    def _found(self, is_night: bool) -> None:
        self._light.troubles.clear(NIGHT_LINE)
        self._follow(is_night)
        self.has_looked.set()

    def _fail(self, error: HardwareError | None) -> None:
        self._stop_settling()
        if error:
            message = f"Day and night are not followed, because {error}."
            self._light.troubles.keep(NIGHT_LINE, message)
            self.has_looked.set()

    def _changed(self, is_night: bool) -> None:
        self._stop_settling()
        if is_night != self._light.is_night:
            loop = asyncio.get_running_loop()
            self._settling = loop.call_later(SETTLE_S, self._follow, is_night)

    def _stop_settling(self) -> None:
        if self._settling:
            self._settling.cancel()

    def _follow(self, is_night: bool) -> None:
        level = self._settings.default_level if is_night else 0
        fade_ms = self._light.settings.fade_ms if self.has_looked.is_set() else 0
        self._light.follow_night(level, fade_ms)
