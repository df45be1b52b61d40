"""Less light as it gets hotter, by steps too small to see."""

import asyncio
import math
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from backlightd.automation.gauges import WatchedGauge
from backlightd.core.automaton import Automaton
from backlightd.core.curves import cie1931, lightness
from backlightd.hardware.sensors import Sensors

if TYPE_CHECKING:
    from backlightd.core.backlight import Backlight

HEAT_SENSOR = "heat-sensor"
REST_S = 5.0
GLIDE_S = 25.0  # the longest that the limit takes to reach the curve
FAILED_GLIDE_S = 2.0
# In lightness, of which full light has 1. A step of 0.01 can just be seen.
STEP = 0.002
SLOWEST_PACE = 0.005  # a second
SHORTEST_STEP_S = 0.04

Derating = tuple[tuple[float, float], ...]  # Celsius, rising, and share of full light


class HeatSettings(NamedTuple):
    sensor: str
    points: Derating
    failed_share: float
    hysteresis_celsius: float

    def automaton(self, light: "Backlight", sensors: Sensors) -> "Heat":
        return Heat(self, light, sensors)

    def share_at(self, celsius: float) -> float:
        for (cool, more), (hot, less) in pairwise(self.points):
            if celsius < hot:
                return more + (less - more) * max(celsius - cool, 0) / (hot - cool)
        return self.points[-1][1]


class Heat(Automaton):
    def __init__(self, settings: HeatSettings, light: "Backlight", sensors: Sensors) -> None:
        super().__init__()
        self._settings = settings
        self._gauge = sensors.heat_gauge(settings.sensor)
        consequence = f"Until it is back, the light is held to {settings.failed_share * 100:g}%."
        self._sensor = WatchedGauge(self._gauge, light.troubles, HEAT_SENSOR, consequence)
        self._glide = _Glide(light)
        self._held_celsius = -math.inf  # follows a rise exactly, and a fall at a distance

    @property
    def reading(self) -> float:
        return self._gauge.latest

    async def run(self, *, after_sleep: bool) -> None:
        rest_s, quiet = 0.0, None
        try:
            while True:
                celsius = await self._sensor.read(rest_s, quiet)
                if not math.isnan(celsius):
                    quiet = self._follow(celsius)
                elif not self._sensor.is_awaited:
                    self._head_for(self._failed_share, FAILED_GLIDE_S)
                self.has_looked.set()
                rest_s = REST_S
        except Exception:  # a bug: nobody will read the sensor again
            self._glide.head_for(self._failed_share, 0)
            raise
        finally:
            self._glide.stop()
            await self._gauge.close()

    def _follow(self, celsius: float) -> tuple[float, float]:
        """Returns the readings that would change nothing."""
        points, margin = self._settings.points, self._settings.hysteresis_celsius
        coolest, hottest = points[0][0], points[-1][0]
        held = min(max(self._held_celsius, celsius), celsius + margin)
        self._held_celsius = held = min(max(held, coolest), hottest)
        self._head_for(self._settings.share_at(held), GLIDE_S)
        return held - margin if held > coolest else -math.inf, held if held < hottest else math.inf

    @property
    def _failed_share(self) -> float:
        """A sensor may fail of the heat, so a failure never allows more than its last reading."""
        return min(self._settings.failed_share, self._settings.share_at(self._held_celsius))

    def _head_for(self, share: float, within_s: float) -> None:
        self._glide.head_for(share, within_s if self.has_looked.is_set() else 0)


class _Glide:
    """Moves the limit in steps, because a fade would keep State at `fading` for half a minute."""

    def __init__(self, light: "Backlight") -> None:
        self._light = light
        self._share = self._target = 1.0
        self._pace = 0.0  # lightness a second
        self._next_step: asyncio.TimerHandle | None = None

    def head_for(self, target: float, within_s: float) -> None:
        """It keeps up the pace of a move that goes the same way."""
        goes_on = (self._target - self._share) * (target - self._share) > 0
        self.stop()
        self._target = target
        if not within_s:
            self._share = target
        elif target < self._share:  # a limit does nothing until it has come down to the light
            self._share = max(min(self._share, self._light.shown_share), target)
        if within_s:
            distance = abs(lightness(target) - lightness(self._share))
            self._pace = max(distance / within_s, self._pace if goes_on else SLOWEST_PACE)
        self._apply()

    def stop(self) -> None:
        if self._next_step:
            self._next_step.cancel()

    def _apply(self) -> None:
        self._light.limit("thermal", self._share if self._share < 1 else None, None)
        if self._share != self._target:
            step_s = max(STEP / self._pace, SHORTEST_STEP_S)
            self._next_step = asyncio.get_running_loop().call_later(step_s, self._step, step_s)

    def _step(self, step_s: float) -> None:
        now, stride = lightness(self._share), self._pace * step_s
        left = lightness(self._target) - now
        is_last = abs(left) <= stride
        self._share = self._target if is_last else cie1931(now + math.copysign(stride, left))
        self._apply()
