"""A group's driver. Its keeper runs the one fade, and each frame is handed to the members."""

import asyncio
import math
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from backlightd.core.chip import Driver
from backlightd.core.mix import Mix, WarmMix

if TYPE_CHECKING:
    from backlightd.core.group import Member

STRAGGLER_S = 0.5  # beyond its power-up, a member on a slow bus does not hold up the others


class Splitter(Driver):
    def __init__(self, mix: Mix) -> None:
        self._mix = mix
        self._now = asyncio.get_running_loop().time
        self._code: int | None = None  # while the members are not its to drive
        self._carrier: int | None = None  # of cool and warm, the one that gives all the light
        self._warmed_at_s = -math.inf

    def serve(self, members: Sequence["Member"], warmth: float, fade_s: float) -> None:
        self._members = members
        self._conditions = self._read_conditions()
        self._warmth = self._earlier_warmth = warmth
        self._fade_s = fade_s

    def retire(self) -> None:
        self._code = None
        self._warmed_at_s = -math.inf

    @property
    def is_warming(self) -> bool:
        return self._now() < self._warmed_at_s

    def warm_to(self, warmth: float) -> None:
        """While `is_warming`, the caller has each frame handed out."""
        if warmth != self._warmth:
            self._earlier_warmth, self._warmth = self._warmth_now(), warmth
            self._warmed_at_s = self._now() + self._fade_s if self._code else -math.inf
            self.hand_out()

    def finish_warming(self) -> None:
        if self.is_warming:
            self._warmed_at_s = -math.inf
            self.hand_out()

    def split(self, share: float) -> list[float]:
        return self._mix.split(share, self._warmth_now(), [each.levels for each in self._members])

    def shade(self, share: float) -> int:
        shares = zip(self._members, self.split(share), strict=True)
        return self._mix.shade([each.levels.shade_of_share(own) for each, own in shares if own])

    def follow_members(self) -> None:
        if self._read_conditions() != self._conditions:
            self.hand_out()

    def hand_out(self, fade_s: float = 0) -> None:
        if self._code is None:
            return
        share = self._mix.scale.share(self._code)
        shares = self.split(share)
        if isinstance(self._mix, WarmMix) and (cover := self._who_covers(shares)) is not None:
            shares[cover] = max(self._mix.alone(cover, share), self._members[cover].levels.floor)
        self._conditions = self._read_conditions()  # a member that starts reports at once
        for member, own in zip(self._members, shares, strict=True):
            member.take(own, fade_s)
        self._conditions = self._read_conditions()

    async def attach(self, wanted_code: int) -> int | None:
        """Each member comes from whatever light it has, or finds on its chip."""
        if self._code is None:
            self._code = wanted_code
            self.hand_out(self._fade_s)
        return self._code or None

    async def power_up(self, code: int) -> float:
        await self.write(code)
        with suppress(TimeoutError):
            async with asyncio.timeout(self._mix.power_up_s + STRAGGLER_S):
                for member in self._members:
                    if not member.faults:
                        await member.wait_until_idle()
        return 0

    async def write(self, code: int) -> float:
        self._code = code
        self.hand_out()
        return 0

    async def power_down(self) -> None:
        await self.write(0)

    def _warmth_now(self) -> float:
        """Even in light, unlike a fade of the level."""
        if not self.is_warming:
            return self._warmth
        left = min((self._warmed_at_s - self._now()) / self._fade_s, 1)
        return self._warmth + (self._earlier_warmth - self._warmth) * left

    def _read_conditions(self) -> list[tuple[bool, bool]]:
        return [(each.is_shining, each.is_lost) for each in self._members]

    def _who_covers(self, shares: Sequence[float]) -> int | None:
        """The one of cool and warm that must give all the light, though the other is wanted."""
        wanted = [index for index, share in enumerate(shares) if share]
        if any(self._carrier == 1 - each and not self._members[each].is_shining for each in wanted):
            return self._carrier  # until the other has powered up
        self._carrier = wanted[0] if len(wanted) == 1 else None
        if self._carrier is not None and self._members[self._carrier].is_lost:
            return 1 - self._carrier  # the wrong colour is better than a black screen
        return None
