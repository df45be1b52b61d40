"""Several backlights as one light. Each member keeps its own task, so a fault stops only that."""

import asyncio
import math
from collections.abc import Callable, Iterator, Mapping

from backlightd.core.backlight import SEQUENCE_TIMEOUT_S, Backlight, Observer, SensorFinder
from backlightd.core.fade import FRAME_S, Fade
from backlightd.core.keeper import State
from backlightd.core.levels import LevelMap
from backlightd.core.limits import SAFETY
from backlightd.core.mix import WarmMix
from backlightd.core.settings import Settings
from backlightd.core.splitter import Splitter
from backlightd.core.start import Intent
from backlightd.core.troubles import WAITING
from backlightd.errors import RequestError
from backlightd.hardware.ports import Ports

_WORST_FIRST = (State.FAULT, State.RECOVERING, State.STARTING, State.FADING)


class Grouped(Backlight):
    """A light that answers for its members, if it has any. As it is, it is an outermost group."""

    def __init__(
        self,
        settings: Settings,
        ports: Ports,
        intent: Intent,
        observer: Observer,
        present: Mapping[str, Backlight],
    ) -> None:
        """Its members must be `present` already."""
        levels = _GroupLevels(settings, self._shade) if settings.chip.members else None
        super().__init__(settings, ports, intent, observer, levels)
        self.members: list[Member] = []
        self._warmth_fade: asyncio.Task[None] | None = None
        for member in map(present.__getitem__, settings.chip.members):
            assert isinstance(member, Member)
            member.leader = self
            self.members.append(member)
        if self.members:
            self._splitter.serve(self.members, self.warmth, settings.fade_ms / 1000)

    @property
    def faults(self) -> dict[str, str]:
        faults = dict(self.troubles.active)
        for member in self.members:
            for kind, message in member.faults.items():
                faults[kind] = f"{faults.get(kind, '')} {member.name}: {message}".lstrip()
        return faults

    @property
    def state(self) -> State:
        return self._state_with_members

    @property
    def warmth(self) -> float:
        if isinstance(mix := self.settings.chip, WarmMix):
            return mix.default_warmth if self.saved.warmth is None else self.saved.warmth
        return next((pair.warmth for pair in self._pairs()), math.nan)

    def set_warmth(self, warmth: float) -> None:
        if not (pairs := list(self._pairs())):
            super().set_warmth(warmth)
        if not 0 <= warmth <= 100:
            raise RequestError(f"A warmth of {warmth:g} is out of range: use 0 to 100.")
        for pair in pairs:
            pair._choose_warmth(warmth)

    def portions(self, share: float) -> Iterator[tuple[str, float]]:
        """What this much light means for each member, and for theirs."""
        if self.members:
            for member, own in zip(self.members, self._splitter.split(share), strict=True):
                yield member.name, own
                yield from member.portions(own)

    def clear_fault(self) -> None:
        """It blinks a light, so healthy members are spared if any other has a fault."""
        for member in [each for each in self.members if each.faults] or self.members:
            member.clear_fault()
        if not self.members:
            super().clear_fault()

    async def wait_until_idle(self) -> None:
        if self._warmth_fade:
            await asyncio.wait([self._warmth_fade], timeout=SEQUENCE_TIMEOUT_S)
        await super().wait_until_idle()
        await asyncio.gather(*(member.wait_until_idle() for member in self.members))

    async def settle_for_absence(self) -> None:
        """The members are waited for in their own right."""
        if self.members:
            self._splitter.finish_warming()
            await super().wait_until_idle()
        else:
            await super().settle_for_absence()

    async def hand_over(self) -> None:
        await super().hand_over()
        if self.members:
            self._splitter.retire()

    @property
    def _splitter(self) -> Splitter:
        assert isinstance(self._driver, Splitter)
        return self._driver

    @property
    def _state_with_members(self) -> State:
        own = State.FADING if self._warmth_fade else super().state
        states = {own, *(member._state_with_members for member in self.members)}
        return next((each for each in _WORST_FIRST if each in states), own)

    @property
    def _is_fading(self) -> bool:
        return bool(self._warmth_fade) or super().state is State.FADING

    @property
    def _shown_code(self) -> int:
        is_dark = self.members and not any(each._shown_code for each in self.members)
        return 0 if is_dark else super()._shown_code

    def _pairs(self) -> Iterator["Grouped"]:
        """The outermost cool and warm groups, from this one down."""
        if isinstance(self.settings.chip, WarmMix):
            yield self
        else:
            for member in self.members:
                yield from member._pairs()

    def _choose_warmth(self, warmth: float) -> None:
        self._splitter.warm_to(warmth)
        if self._splitter.is_warming and not self._warmth_fade:
            self._warmth_fade = asyncio.create_task(self._fade_warmth())
        self._save(self.saved._replace(warmth=warmth))

    async def _fade_warmth(self) -> None:
        while self._splitter.is_warming:
            await asyncio.sleep(FRAME_S)
            self._splitter.hand_out()
        self._warmth_fade = None
        self._report()

    def _member_changed(self) -> None:
        self._splitter.follow_members()
        self._report()

    def _report(self) -> None:
        self._announce()

    def _announce(self) -> None:
        self._observer.backlight_changed(self)
        for member in self.members:
            member.is_powered = self.is_powered
            member._announce()

    def _shade(self, share: float) -> int:
        return self._splitter.shade(share)


class Member(Grouped):
    """A backlight, or a group, in a group. It is left as it was found until it is given a share."""

    leader: Grouped | None = None  # None for a moment in a reload
    is_shining = False  # it has lit since it was last told to be dark
    _share = 0.0

    @property
    def level(self) -> int:
        return self.levels.level_for_share(self._share) if self._share else 0

    @property
    def state(self) -> State:
        state = self._state_with_members
        return State.FADING if state in (State.ON, State.OFF) and self._is_fading else state

    @property
    def is_lost(self) -> bool:
        """It cannot be counted on for any light. One whose bus has just failed still shines."""
        if self.members:
            return all(each.is_lost for each in self.members)
        state = self._state_with_members
        is_held_up = state is State.RECOVERING or WAITING in self.faults
        return state is State.FAULT or (is_held_up and not self._shown_code)

    def take(self, share: float, fade_s: float) -> None:
        """A fade from the light that it was found at goes on, toward this share."""
        if share != self._share and self.leader:
            self._share = share
            self.is_shining &= share > 0
            self._course = Fade(0, self._choose_light(), 0, 0, self.levels.floor)
            self._aim(max(fade_s, self._keeper.fade_left_s) if self.is_shining else 0)
        self._start_keeper()

    def leave_group(self) -> None:
        """It keeps its part of the level, without the limits that nobody could lift any more."""
        top = self._top
        top_share = top.levels.share(top.level if top.is_powered else 0)
        limits = (share for reason in SAFETY if (share := top.limits.get(reason)) is not None)
        self._share = dict(top.portions(min([top_share, *limits]))).get(self.name, self._share)
        self.leader = None

    def start(self, find_sensors: SensorFinder | None, *, is_restart: bool) -> None:
        pass

    def wake(self, fade_ms: int = 0) -> None:
        if self.leader:
            self.leader.wake(fade_ms)

    @property
    def _is_fading(self) -> bool:
        return super()._is_fading or bool(self.leader and self.leader._is_fading)

    @property
    def _is_creeping(self) -> bool:
        return bool(self.leader and self.leader._is_creeping)

    @property
    def _top(self) -> Grouped:
        return self.leader._top if isinstance(self.leader, Member) else self.leader or self

    def _check(self, fade_ms: int | None = None) -> None:
        group = self._top.settings.group or self._top.name
        raise RequestError(f"{self.name} is part of the group {group}. Choose {group} instead.")

    def _follow(self, level: int | None, is_powered: bool | None) -> None:
        """The group's light is written again."""

    def _choose_light(self) -> float:
        return 0 if self.is_suspended or self._is_leaving_dark else self._share

    def _progressed(self) -> None:
        if self._note_shining():
            self._quiet_until_s = 0
        super()._progressed()

    def _note_shining(self) -> bool:
        """Returns whether that is news."""
        before, self.is_shining = self.is_shining, bool(self._share and self._shown_code)
        return self.is_shining != before

    def _member_changed(self) -> None:
        self._note_shining()
        super()._member_changed()

    def _report(self) -> None:
        if self.leader:
            self.leader._member_changed()
        else:
            self._announce()

    def _announce_fault(self, kind: str, message: str) -> None:
        super()._announce_fault(kind, message)
        if self.leader:
            self.leader._announce_fault(kind, f"{self.name}: {message}")


class _GroupLevels(LevelMap):
    """Two levels give the same light if they do on every member."""

    def __init__(self, settings: Settings, shade: Callable[[float], int]) -> None:
        super().__init__(settings)
        self._shade = shade

    def shade_of_share(self, share: float) -> int:
        return self._shade(share)
