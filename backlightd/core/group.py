"""Several backlights as one light. Each member keeps its own task, so a fault stops only that."""

import asyncio
import math
from collections.abc import Callable, Mapping

from backlightd.core.backlight import Backlight, Observer, SensorFinder
from backlightd.core.fade import FRAME_S, Fade
from backlightd.core.keeper import State
from backlightd.core.levels import LevelMap
from backlightd.core.mix import Mix, WarmMix
from backlightd.core.settings import Settings
from backlightd.core.splitter import Splitter
from backlightd.core.start import Intent
from backlightd.errors import RequestError
from backlightd.hardware.ports import Ports

_WORST_FIRST = (State.FAULT, State.RECOVERING, State.STARTING, State.FADING)


def create(
    settings: Settings,
    ports: Ports,
    intent: Intent,
    observer: Observer,
    present: Mapping[str, Backlight],
) -> Backlight:
    """A group's members must be `present` already."""
    if not settings.chip.members:
        return Member(settings, ports, intent, observer)
    group = (Subgroup if settings.group else Group)(settings, ports, intent, observer)
    group.adopt([present[name] for name in settings.chip.members])
    return group


class Member(Backlight):
    """Its chip is left as it was found until its group has said what to show."""

    leader: "Group | None" = None
    _share = 0.0

    @property
    def level(self) -> int:
        return self.levels.level_for_share(self._share) if self._share else 0

    @property
    def own_state(self) -> State:
        return super().state

    @property
    def state(self) -> State:
        state = self.own_state
        is_led = state in (State.ON, State.OFF) and self.leader and self.leader.is_fading
        return State.FADING if is_led else state

    @property
    def has_failed(self) -> bool:
        return self.own_state in (State.FAULT, State.RECOVERING)

    def take(self, share: float) -> None:
        if share != self._share:
            self._share = share
            self._course = Fade(0, self._choose_light(), 0, 0, self.levels.floor)
            self._aim(0)
        self._start_keeper()

    def start(self, find_sensors: SensorFinder | None) -> None:
        pass

    def announce(self) -> None:
        self.is_powered = self.leader.is_powered if self.leader else True
        if isinstance(self, Group):
            Group.announce(self)
        else:
            self._observer.backlight_changed(self)

    def wake(self, fade_ms: int = 0) -> None:
        if self.leader:
            self.leader.wake(fade_ms)

    def _check(self, fade_ms: int | None = None) -> None:
        group = self.leader.top_name if self.leader else self.settings.group
        raise RequestError(f"{self.name} is part of the group {group}. Choose {group} instead.")

    def _follow(self, level: int | None, is_powered: bool | None) -> None:
        """The group's light is written again."""

    def _choose_light(self) -> float:
        return 0 if self.is_suspended or self._is_leaving_dark else self._share

    def _report(self) -> None:
        if self.leader:
            self.leader.member_changed()
        else:
            self.announce()

    def _announce_fault(self, kind: str, message: str) -> None:
        super()._announce_fault(kind, message)
        if self.leader:
            self.leader._announce_fault(kind, f"{self.name}: {message}")


class Group(Backlight):
    def __init__(
        self, settings: Settings, ports: Ports, intent: Intent, observer: Observer
    ) -> None:
        super().__init__(settings, ports, intent, observer, _GroupLevels(settings, self._shade))
        assert isinstance(settings.chip, Mix)
        assert isinstance(self._driver, Splitter)
        self._mix, self._splitter = settings.chip, self._driver
        self._splitter.warmth = self.warmth
        self._members: list[Member] = []
        self._failed: list[bool] = []
        self._next_warmth_frame: asyncio.TimerHandle | None = None

    @property
    def top_name(self) -> str:
        return self.leader.top_name if isinstance(self, Member) and self.leader else self.name

    @property
    def faults(self) -> dict[str, str]:
        faults = dict(self.troubles.active)
        for member in self._members:
            for kind, message in member.faults.items():
                faults[kind] = f"{faults.get(kind, '')} {member.name}: {message}".lstrip()
        return faults

    @property
    def is_fading(self) -> bool:
        is_led = isinstance(self, Member) and self.leader and self.leader.is_fading
        return bool(is_led or self._next_warmth_frame) or super().state is State.FADING

    @property
    def state(self) -> State:
        own = State.FADING if self._next_warmth_frame else super().state
        states = {own, *(member.own_state for member in self._members)}
        return next((each for each in _WORST_FIRST if each in states), own)

    @property
    def warmth(self) -> float:
        if not isinstance(mix := self.settings.chip, WarmMix):
            return math.nan
        return mix.default_warmth if self.saved.warmth is None else self.saved.warmth

    def adopt(self, members: list[Backlight]) -> None:
        for member in members:
            assert isinstance(member, Member)
            member.leader = self
            self._members.append(member)
        self._splitter.members = self._members

    def set_warmth(self, warmth: float) -> None:
        if not isinstance(self._mix, WarmMix):
            super().set_warmth(warmth)
        if not 0 <= warmth <= 100:
            raise RequestError(f"A warmth of {warmth:g} is out of range: use 0 to 100.")
        if warmth != self.warmth:
            self._save(self.saved._replace(warmth=warmth))
            self._fade_warmth(self._splitter.warmth, self._now())
            self._report()

    def clear_fault(self) -> None:
        for member in self._members:
            member.clear_fault()

    async def wait_until_idle(self) -> None:
        await super().wait_until_idle()
        await asyncio.gather(*(member.wait_until_idle() for member in self._members))

    async def hand_over(self) -> None:
        await super().hand_over()
        if self._next_warmth_frame:
            self._fade_warmth(self.warmth, -math.inf)

    def announce(self) -> None:
        self._observer.backlight_changed(self)
        for member in self._members:
            member.announce()

    def member_changed(self) -> None:
        before, self._failed = self._failed, [member.has_failed for member in self._members]
        if self._failed != before:
            self._splitter.hand_out()
        self._report()

    @property
    def _shown_code(self) -> int:
        return super()._shown_code if any(each._shown_code for each in self._members) else 0

    def _report(self) -> None:
        self.announce()

    def _fade_warmth(self, origin: float, start_s: float) -> None:
        """Even in light, unlike a fade of the level, so that the total holds on the way."""
        if self._next_warmth_frame:
            self._next_warmth_frame.cancel()
        left_s = start_s + self.settings.fade_ms / 1000 - self._now()
        self._next_warmth_frame, self._splitter.warmth = None, self.warmth
        if left_s > FRAME_S / 2:
            self._splitter.warmth += (origin - self.warmth) * left_s * 1000 / self.settings.fade_ms
            self._next_warmth_frame = asyncio.get_running_loop().call_later(
                min(FRAME_S, left_s), self._fade_warmth, origin, start_s
            )
        self._splitter.hand_out()
        if not self._next_warmth_frame:
            self._report()

    def _shade(self, share: float) -> int:
        shares = zip(self._members, self._splitter.shares(share), strict=True)
        return self._mix.shade([each.levels.shade_of_share(own) for each, own in shares if own])


class Subgroup(Member, Group):
    pass


class _GroupLevels(LevelMap):
    """Two levels give the same light if they do on every member."""

    def __init__(self, settings: Settings, shade: Callable[[float], int]) -> None:
        super().__init__(settings)
        self._shade = shade

    def shade_of_share(self, share: float) -> int:
        return self._shade(share)
