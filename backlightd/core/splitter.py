"""A group's driver. Its keeper runs the one fade, and each frame is handed to the members."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from backlightd.core.chip import Driver
from backlightd.core.mix import Mix

if TYPE_CHECKING:
    from backlightd.core.group import Member

STRAGGLER_S = 0.5  # beyond its power-up, a member on a slow bus does not hold up the others


class Splitter(Driver):
    def __init__(self, mix: Mix) -> None:
        self._mix = mix
        self.members: Sequence[Member] = ()
        self.warmth = 0.0
        self._code: int | None = None  # until it is first attached

    def shares(self, share: float) -> list[float]:
        return self._mix.split(share, self.warmth, [each.levels for each in self.members])

    def hand_out(self) -> None:
        if self._code is None:
            return
        share = self._mix.scale.share(self._code)
        shares = self.shares(share)
        if share and all(
            each.has_failed for each, s in zip(self.members, shares, strict=True) if s
        ):
            # The wrong colour is better than a black screen. The failed one goes on trying.
            opposite = self._mix.split(share, 0 if shares[-1] else 100, [])
            shares = list(map(max, shares, opposite))
        for member, own in zip(self.members, shares, strict=True):
            member.take(own)

    async def attach(self, wanted_code: int) -> int | None:
        """Each member takes over its own chip from whatever light it finds."""
        await self.write(wanted_code if self._code is None else self._code)
        return self._code or None

    async def power_up(self, code: int) -> float:
        await self.write(code)
        with suppress(TimeoutError):
            async with asyncio.timeout(self._mix.power_up_s + STRAGGLER_S):
                for member in self.members:
                    await member.wait_until_idle()
        return 0

    async def write(self, code: int) -> float:
        self._code = code
        self.hand_out()
        return 0

    async def power_down(self) -> None:
        await self.write(0)
