"""Moving one chip toward a share of light. It does not know why that share is wanted."""

import math
from collections.abc import Callable

from backlightd.core.chip import Driver
from backlightd.core.fade import PROGRESS_INTERVAL_S, WRITE_GAP_S, ChipRamp, Fade
from backlightd.core.levels import LevelMap
from backlightd.core.supply import Supply
from backlightd.errors import HardwareError


class Lamp:
    def __init__(
        self,
        driver: Driver,
        supply: Supply | None,
        levels: LevelMap,
        now: Callable[[], float],
        *,
        hardware_fade: bool,
        frame_s: float,
    ) -> None:
        self._driver = driver
        self._supply = supply
        self._code_for, self._share_of = levels.code_for_share, levels.scale.share
        self._now = now
        self._hardware_fade = hardware_fade
        self._frame_s = frame_s
        self._fade = Fade(0, 0, 0, 0, levels.floor)
        self._offered: Fade | None = None  # the last fade offered to the chip's slope
        self._ramp: ChipRamp | None = None
        self._code: int | None = None  # as last written; None when dark
        self._is_shut_down = False  # dark by our own power-down, rather than found so
        self._follows_at_s = 0.0  # when the light will have followed the last write
        self._next_write_s = 0.0
        self.is_settled = False  # the light is at the target

    @property
    def target(self) -> float:
        return self._fade.target

    @property
    def fade_end_s(self) -> float:
        return self._fade.end_s

    @property
    def is_lit(self) -> bool:
        return self._code is not None

    @property
    def code(self) -> int:
        """The code showing now; 0 when dark."""
        return self._ramp.code_at(self._now()) if self._ramp else self._code or 0

    def aim(self, share: float, fade_s: float) -> None:
        """Head for `share` from wherever the light is now."""
        now_s = self._now()
        origin = self._fade.share_at(now_s) if self.is_lit else 0
        if self._ramp:
            origin = self._share_of(self.code)
        stays_dark = share == origin == 0
        self._fade = Fade(origin, share, now_s, 0 if stays_dark else fade_s, self._fade.floor)
        self.is_settled = self.is_settled and stays_dark

    async def attach(self, takeover_fade_s: float) -> None:
        """Look at the chip afresh. A light found on is faded from where it is."""
        wanted_code = self._code_for(self.target) if self.target else 0
        self.is_settled = self._is_shut_down = False
        has_power = self._supply is None or await self._supply.claim()
        self._code, self._ramp = await self._driver.attach(wanted_code * has_power), None
        if not has_power:  # whatever its pins are doing would show when the power comes
            self._code = None
            await self.darken()
        if self._code is not None and self.target:
            remaining_s = max(self._fade.end_s - self._now(), takeover_fade_s)
            is_there = self._code == self._code_for(self.target)
            self._fade_on_from(self._code, 0 if is_there else remaining_s)

    async def darken(self) -> None:
        self.is_settled = False
        try:
            await self._driver.power_down()
        except HardwareError:
            if not (self._supply and await self._supply.switch_off()):
                raise
        else:
            if self._supply:
                await self._supply.switch_off()
        self._code = self._ramp = None
        self._is_shut_down = True
        self._follows_at_s = 0

    async def cut_power(self) -> None:
        is_dark = await self._driver.cut_power()
        if (self._supply and await self._supply.switch_off()) or is_dark:
            self._code = self._ramp = None

    async def find_at(self, code: int) -> None:
        """Someone else has moved the light. They cannot have moved its supply."""
        has_power = self._supply is None or self.is_lit
        self._code = code if code and has_power else None
        self._is_shut_down, self.is_settled = not code, False
        if self._supply and not (code or self.target):
            await self._supply.switch_off()

    async def advance(self) -> float:
        """Do what is due, and return the time at which to be called again."""
        fade, now_s = self._fade, self._now()
        share = fade.share_at(now_s)
        if self._code is not None and self._hardware_fade and fade is not self._offered:
            self._offered = fade
            await self._hand_to_chip(fade)
            return min(now_s + self._frame_s, self._fade.end_s)
        if self._ramp and now_s < self._ramp.end_s:
            return min(now_s + PROGRESS_INTERVAL_S, self._ramp.end_s)
        self._ramp = None
        if share == 0:
            if not self._is_shut_down:
                await self.darken()
        elif self._code is None:
            await self._light(self._code_for(share))
            return await self.advance()
        elif (code := self._code_for(share)) != self._code:
            if now_s < self._next_write_s:
                return self._next_write_s
            self._next_write_s = now_s + WRITE_GAP_S
            following_s = await self._driver.write(code)
            self._code, self._follows_at_s = code, self._now() + following_s
        if fade is not self._fade or now_s < fade.end_s:
            return min(now_s + self._frame_s, self._fade.end_s)
        self.is_settled = self._now() >= self._follows_at_s
        return math.inf if self.is_settled else self._follows_at_s

    async def _light(self, code: int) -> None:
        began_s = self._now()
        self.is_settled = self._is_shut_down = False
        if self._supply:
            await self._supply.switch_on()
        await self._driver.prepare(code)
        share = self._fade.share_at(max(began_s, self._fade.start_s))
        if share == 0:
            return
        code = self._code_for(share)
        following_s = await self._driver.power_up(code)
        self._code, self._follows_at_s = code, self._now() + following_s
        # A fade waits for the power-up; otherwise the light would jump to catch up.
        self._fade_on_from(code, max(self._fade.end_s - max(began_s, self._fade.start_s), 0))

    def _fade_on_from(self, code: int, duration_s: float) -> None:
        origin = self._share_of(code)
        self._fade = self._fade._replace(origin=origin, start_s=self._now(), duration_s=duration_s)

    async def _hand_to_chip(self, fade: Fade) -> None:
        origin_code, code = self.code, self._code_for(fade.target)
        remaining_s = fade.end_s - self._now()
        ramp_s = None
        if remaining_s > 0 and code != origin_code:
            ramp_s = await self._driver.ramp(code, remaining_s)
        if ramp_s is None:
            if self._ramp:  # stop the chip's slope where it is
                await self._driver.write(origin_code)
                self._code, self._ramp = origin_code, None
            return
        now_s = self._now()
        self._code, self._ramp = code, ChipRamp(origin_code, code, now_s, now_s + ramp_s)
        if fade is self._fade:
            self._fade = self._offered = fade._replace(start_s=now_s, duration_s=ramp_s)
