"""Feeds the ambient rule from a sensor, and gives its levels to the light."""

import asyncio
import math

from backlightd.automation.ambient.curve import LuxCurve
from backlightd.automation.ambient.patience import DEAD_BAND, Patience
from backlightd.automation.gauges import WatchedGauge
from backlightd.core.automaton import Automaton
from backlightd.core.backlight import Backlight
from backlightd.core.curves import cie1931, lightness
from backlightd.core.percent import level_of_percent
from backlightd.core.saved_state import Correction
from backlightd.hardware.sensors import Gauge
from backlightd.text import nearest

FAULT = "light-sensor"
REST_S = 1.1


class AmbientAutomaton(Automaton):
    def __init__(
        self, light: Backlight, gauge: Gauge, curve: LuxCurve, scale: float, own_light_lux: float
    ) -> None:
        super().__init__()
        self._light, self._scale, self._own_light_lux = light, scale, own_light_lux
        self._sensor = WatchedGauge(gauge, light.troubles, FAULT, "The level is held meanwhile.")
        self._plain = self._curve = curve
        self._top = light.settings.max_brightness
        self._level = self._chosen = 0
        self._patience = Patience()
        if saved := light.saved.correction:
            level = max(level_of_percent(saved.percent, self._top), 1)
            self._curve = curve.bent(saved.lux, level, self._top)

    @property
    def reading(self) -> float:
        own_lux = self._own_light_lux * self._light.shown_share
        return max(self._sensor.gauge.latest * self._scale - own_lux, 0.0)

    def level_chosen(self, level: int) -> None:
        self._chosen, self._level, self._curve = level, level, self._plain
        self._see()

    async def run(self, *, after_sleep: bool) -> None:
        try:
            if after_sleep:
                await self._sensor.read()
            await self._sensor.read(REST_S if after_sleep else 0)
            while True:
                self._see()
                self.has_looked.set()
                if (due_s := self._patience.due_s) is None:
                    await self._sensor.read(REST_S, self._quiet())
                else:
                    left_s = due_s - asyncio.get_running_loop().time()
                    await self._sensor.read(min(max(left_s, 0), REST_S))
        finally:
            await self._sensor.gauge.close()

    def _lightness(self, level: int) -> float:
        return 100 * lightness(self._light.levels.share(level))

    def _quiet(self) -> tuple[float, float]:
        light, held = self._light, self._lightness(self._level)
        low, high = (
            self._curve.lux(light.levels.level_for_share(cie1931((held + gap) / 100)))
            for gap in (-DEAD_BAND, DEAD_BAND)
        )
        own_lux = self._own_light_lux * light.shown_share
        return (low + own_lux) / self._scale, (high + own_lux) / self._scale

    def _see(self) -> None:
        lux, light = self.reading, self._light
        if math.isnan(lux):
            self._patience.reset()
            return
        if self._chosen:
            self._curve = self._plain.bent(lux, self._chosen, self._top)
            light.keep_correction(Correction(lux, 100 * self._chosen / self._top))
            light.follow_ambient(self._chosen, 0)
            self._chosen = 0
        level = max(nearest(self._curve.level(lux)), 1)
        difference = self._lightness(level) - self._lightness(self._level)
        if (
            self._patience.is_spent(asyncio.get_running_loop().time(), difference)
            or not self._level
        ):
            self._patience.reset()
            self._level = level
            fade_ms = 500 if difference > 0 else 2000
            light.follow_ambient(max(level, light.settings.min_brightness), fade_ms)
