"""Feeds the ambient rule from a sensor, and gives its levels to the light."""

import asyncio
import logging
import math
from contextlib import suppress

from backlightd.automation.ambient.curve import LuxCurve
from backlightd.automation.ambient.own_light import OwnLight
from backlightd.automation.ambient.rule import REST_S, AmbientRule, Look
from backlightd.automation.gauges import WatchedGauge
from backlightd.core.automaton import Automaton
from backlightd.core.backlight import Backlight
from backlightd.hardware.sensors import Gauge

LIGHT_SENSOR = "light-sensor"
MAX_LUX = 1_000_000  # ten times the sun

_log = logging.getLogger(__name__)


class AmbientAutomaton(Automaton):
    def __init__(
        self, light: Backlight, gauge: Gauge, curve: LuxCurve, scale: float, own_light_lux: float
    ) -> None:
        super().__init__()
        self._light, self._scale = light, scale
        self._sensor = WatchedGauge(gauge, light.troubles, LIGHT_SENSOR, "The level is held.")
        self._own = OwnLight(own_light_lux)
        self._rule = AmbientRule(
            curve, self._own, light.settings, light.levels.share, light.saved.correction
        )
        self._now = asyncio.get_running_loop().time
        self._is_trusted = False
        self._resting: asyncio.Timeout | None = None

    @property
    def reading(self) -> float:
        return max(self._sensed_lux - self._own.full_lux * self._light.shown_share, 0.0)

    def level_chosen(self, level: int) -> None:
        # Its quiet band is the old curve's. But a slider must not cut every reading short.
        if not self._rule.is_choosing and self._resting and not self._resting.expired():
            self._resting.reschedule(self._now())
        if level:
            self._rule.choose(self._now(), level)
            self._save_correction()
        else:
            self._rule.forget()
            self._see()

    async def run(self, *, after_sleep: bool) -> None:
        try:
            if after_sleep:  # the first may be from before it, or the 0 of a sensor just started
                self.has_looked.set()  # the second is too late to wait for
                while math.isnan(await self._sensor.read()):
                    pass
            await self._sensor.read(REST_S if after_sleep else 0)
            self._is_trusted = True
            while True:
                self._see()
                self.has_looked.set()
                await self._look(self._rule.next_look(self._now()))
        finally:
            await self._sensor.gauge.close()

    @property
    def _sensed_lux(self) -> float:
        lux = self._sensor.gauge.latest if self._is_trusted else math.nan
        return min(max(lux * self._scale, 0.0), MAX_LUX)

    async def _look(self, look: Look) -> None:
        quiet = look.quiet and (look.quiet[0] / self._scale, look.quiet[1] / self._scale)
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(look.within_s) as self._resting:
                    await self._sensor.read(look.rest_s, quiet)
                    return
        finally:
            self._resting = None
        await self._sensor.read()

    def _see(self) -> None:
        light, full_lux = self._light, self._own.full_lux
        if move := self._rule.see(self._now(), self._sensed_lux, light.shown_share):
            self._save_correction()
            light.follow_ambient(*move)
        if self._own.full_lux != full_lux:
            advice = "%s: the sensor seems to see the panel as if own_light_lux = %.0f"
            _log.info(advice, light.name, self._own.full_lux)

    def _save_correction(self) -> None:
        if self._rule.correction != self._light.saved.correction:
            self._light.keep_correction(self._rule.correction)
