"""From readings and a clock to levels. It does no input or output."""

import math
from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple

from backlightd.automation.ambient.curve import LuxCurve
from backlightd.automation.ambient.own_light import OwnLight
from backlightd.automation.ambient.patience import Patience
from backlightd.core.curves import lightness
from backlightd.core.percent import level_of_percent
from backlightd.core.saved_state import Correction
from backlightd.core.settings import Settings
from backlightd.text import nearest

REST_S = 1.2  # a driver may wake twice for a reading, and a steady scene has 1.5 wake-ups a second
SHORT_REST_S = 0.25
FIRST_FADE_MS = 500
ECHO_S = 4.0  # after a move, the sensor is watched this long for the panel's own light

_STEP = 0.005  # of log(1 + lux), in which the edges of a quiet band are found
_STEPS = range(3200)


class Move(NamedTuple):
    level: int
    fade_ms: int


class Look(NamedTuple):
    """How to take the next reading."""

    rest_s: float
    quiet: tuple[float, float] | None = None  # in lux, as given to `see`
    within_s: float | None = None  # after this, even a quiet reading is wanted


class AmbientRule:
    def __init__(
        self,
        curve: LuxCurve,
        own_light: OwnLight,
        settings: Settings,
        share_of_level: Callable[[float], float],
        correction: Correction | None,
    ) -> None:
        self.correction = correction
        self.is_choosing = False  # the light of the user's level has yet to be read
        self._plain = self._curve = curve
        self._own = own_light
        self._lowest, self._top = max(settings.min_brightness, 1), settings.max_brightness
        self._share_of_level = share_of_level
        self._patience = Patience()
        # Unrounded, so that a light with few levels does not toggle between two. 0 is none yet.
        self._held = 0.0
        self._chosen = 0
        self._chosen_at_s = self._moved_at_s = self._rose_at_s = -math.inf
        if correction:
            level = max(level_of_percent(correction.percent, self._top), self._lowest)
            self._curve = curve.bent(correction.lux, level, self._top)

    def see(self, now_s: float, sensed_lux: float, panel_share: float) -> Move | None:
        """NaN is a failed reading."""
        own = self._own
        if math.isnan(sensed_lux):
            self._patience.reset()
            return None
        full_lux = own.full_lux
        own.see(now_s, sensed_lux, panel_share)
        was_misjudged = (
            own.full_lux != full_lux and self._chosen_at_s >= own.proven_since_s - ECHO_S
        )
        if self.is_choosing or was_misjudged:
            self.is_choosing = False
            self._bend()
            return self._hold(now_s, self._chosen, self._chosen, FIRST_FADE_MS)
        wanted = self._curve.level(own.ambient_lux)
        if not self._held or own.full_lux != full_lux:
            return self._follow(now_s, wanted, FIRST_FADE_MS)
        difference = self._lightness(wanted) - self._lightness(self._held)
        wait = self._patience.see(now_s, difference)
        if wait is None or (difference > 0 and now_s < self._rose_at_s + ECHO_S):
            return None
        return self._follow(now_s, wanted, wait.fade_ms)

    def choose(self, now_s: float, level: int) -> None:
        """The last reading may be a second old, so the next has the last word on the light."""
        self.is_choosing, self._chosen, self._chosen_at_s = True, level, now_s
        if not math.isnan(self._own.ambient_lux):
            self._bend()

    def forget(self) -> None:
        self.correction, self.is_choosing, self._curve = None, False, self._plain
        self._held, self._chosen_at_s = 0, -math.inf

    def next_look(self, now_s: float) -> Look:
        left_s = self._patience.due_s(now_s) - now_s
        if left_s <= REST_S:
            # A rest shorter than the clock's tick would never end the wait.
            return Look(min(max(left_s, 1e-3), SHORT_REST_S) if left_s > 0 else SHORT_REST_S)
        if not (self._held and self._own.is_settled) or now_s < self._moved_at_s + ECHO_S:
            return Look(REST_S)
        held = self._lightness(self._held)
        low, high = (self._first_step_at(held + gap) for gap in self._patience.band(now_s))
        quiet = (
            math.expm1((low - 1) * _STEP) + self._own.lux if low else -math.inf,
            math.expm1(high * _STEP) + self._own.lux if high < len(_STEPS) else math.inf,
        )
        return Look(REST_S, quiet, left_s if left_s < math.inf else None)

    def _bend(self) -> None:
        lux = self._own.ambient_lux
        self._curve = self._plain.bent(lux, self._chosen, self._top)
        self.correction = Correction(lux, 100 * self._chosen / self._top)

    def _follow(self, now_s: float, wanted: float, fade_ms: int) -> Move:
        if wanted > self._held:
            self._rose_at_s = now_s
        return self._hold(now_s, wanted, max(nearest(wanted), self._lowest), fade_ms)

    def _hold(self, now_s: float, wanted: float, level: int, fade_ms: int) -> Move:
        self._held, self._moved_at_s = wanted, now_s
        self._patience.reset()
        return Move(level, fade_ms)

    def _lightness(self, level: float) -> float:
        return 100 * lightness(self._share_of_level(level))

    def _first_step_at(self, wanted: float) -> int:
        def lightness_at(step: int) -> float:
            return self._lightness(self._curve.level(math.expm1(step * _STEP)))

        return bisect_left(_STEPS, wanted, key=lightness_at)
