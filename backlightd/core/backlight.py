"""One backlight at work: it decides the light, has it shown, and says what state that leaves."""

import asyncio
import math
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from backlightd.core.fade import PROGRESS_INTERVAL_S, Fade
from backlightd.core.keeper import Keeper, State
from backlightd.core.levels import LevelMap
from backlightd.core.limits import SAFETY
from backlightd.core.requests import Requests
from backlightd.core.settings import Settings
from backlightd.core.start import Intent
from backlightd.core.troubles import Troubles
from backlightd.hardware.ports import Ports

if TYPE_CHECKING:
    from backlightd.core.automaton import Automaton
    from backlightd.core.automatons import Automatons
    from backlightd.hardware.sensors import Sensors

SEQUENCE_TIMEOUT_S = 4.0  # longer than any power sequence; logind waits 5 s before sleep

SensorFinder = Callable[[str], "Sensors"]  # by a light's name


class Observer:
    """Hears of events. The methods must return at once."""

    def backlight_changed(self, backlight: "Backlight") -> None: ...

    def fault_occurred(self, backlight: "Backlight", kind: str, message: str) -> None: ...

    def backlights_replaced(self) -> None: ...


class Backlight(Requests):
    """Requests return at once; the keeper's task brings the chip after them."""

    def __init__(
        self,
        settings: Settings,
        ports: Ports,
        intent: Intent,
        observer: Observer,
        levels: LevelMap | None = None,
    ) -> None:
        chip, pwm = settings.chip, ports.pwm
        levels = levels or LevelMap(settings, (lambda: pwm.grain) if pwm else None)
        super().__init__(settings, levels, intent)
        if pwm:
            pwm.plan(chip.period_ns, levels.floor_code if chip.code_is_on_time else 0)
        self.is_suspended = False
        self._is_leaving_dark = self._has_started = False
        self._observer = observer
        self.troubles = Troubles(settings, self._announce_fault, self._report)
        self._driver = chip.driver(ports)
        self._keeper = Keeper(
            settings, levels, ports, self._driver, self.troubles, self._progressed, self._follow
        )
        self._automatons: Automatons | None = None
        self._course = Fade(0, 0, 0, 0, levels.floor)  # what it would do without limits
        self._limit_settles_s = 0.0
        self._must_rejoin_course = False
        self._was_nudged = False  # the last move was too small to see, and from rest
        self._progress = asyncio.Event()
        self._quiet_until_s = 0.0  # in a fade

    @property
    def faults(self) -> dict[str, str]:
        """The message of each, by kind."""
        return self.troubles.active

    @property
    def state(self) -> State:
        state, is_idle, _ = self._keeper.snapshot()
        if self.is_suspended and is_idle:
            return State.SUSPENDED
        if state is State.FADING and self._is_creeping:
            state = State.ON
        return State.OFF if state is State.ON and not self.is_powered else state

    @property
    def limited_by(self) -> list[str]:
        return self.limits.under(self._course.target)

    @property
    def actual_level(self) -> int:
        code = self._shown_code
        if code == 0:
            return 0
        if code == self.levels.code(self.level):
            return self.level
        return self.levels.level_for_share(self.levels.scale.share(code))

    @property
    def shown_share(self) -> float:
        """Of full light, now."""
        return self.levels.shown_share(self._shown_code)

    @property
    def floor_percent(self) -> float:
        return 100 * self.levels.shown_share(self.levels.code(1))

    @property
    def output_steps(self) -> int:
        return self.levels.output_steps

    @property
    def current_ma(self) -> float | None:
        """The calculated mean current of a string."""
        full_scale_ma = self.settings.chip.full_scale_ma
        return None if full_scale_ma is None else full_scale_ma * self.shown_share

    def reading(self, table: str) -> float:
        """Of that feature's sensor. NaN is unknown."""
        automaton = self._running.get(table)
        return automaton.reading if automaton else math.nan

    def limit(self, reason: str, share: float | None, fade_ms: int | None) -> None:
        """With no `fade_ms`, a change too small to see keeps the pace of any fade under way."""
        before = self.limits.lowest
        self.limits.set(reason, share)
        course, lowest, now_s = self._course, self.limits.lowest, self._now()
        highest = max(course.share_at(now_s), course.target)
        if min(before, highest) != min(lowest, highest):
            is_nudge = fade_ms is None and self.state is State.ON
            is_under_way = now_s < course.end_s and not self._must_rejoin_course
            is_clear = is_under_way and self.shown_share < min(before, lowest)
            if is_clear and (fade_ms is None or lowest < before):
                self._aim(course.end_s - now_s)  # a limited fade lies below its course: no jump
            else:
                if fade_ms is not None:
                    self._limit_settles_s = now_s + fade_ms / 1000
                self._aim()
            self._was_nudged = is_nudge
        self._report()

    def suspend(self) -> None:
        self.is_suspended = True
        if self._automatons:
            self._automatons.cancel()
        self._show(0)
        self._start_keeper()

    def resume(self) -> None:
        """Also right without a `suspend` before it: the system may have slept unannounced."""
        self.limits.set("idle", None)
        if self._automatons:
            self._automatons.start(self._end_sleep, after_sleep=True)
        else:
            self._end_sleep()

    def retry_now(self) -> None:
        """Hardware has appeared, so a light that lacks some need not wait for its next retry."""
        self._keeper.retry_now()

    def follow_sharing(self) -> None:
        """Other backlights have come or gone."""
        self._keeper.follow_sharing()

    def clear_fault(self) -> None:
        self._keeper.reset()
        self._report()

    async def read_registers(self) -> bytes:
        return await self._keeper.read_registers()

    def start(self, find_sensors: SensorFinder | None, *, is_restart: bool) -> None:
        if self.settings.features and find_sensors:
            from backlightd.core.automatons import Automatons

            self._automatons = Automatons(self, find_sensors(self.name))
        self._show(0)
        if self._automatons and not self.is_suspended:
            self._automatons.start(self._start_keeper, is_restart=is_restart)
        else:
            self._start_keeper()

    async def wait_until_idle(self) -> None:
        """Wait for the light to follow the last request, but not for a bus that hangs."""
        with suppress(TimeoutError):
            async with asyncio.timeout(SEQUENCE_TIMEOUT_S):
                while self._is_waking or not self._keeper.snapshot().is_idle:
                    self._progress.clear()
                    await self._progress.wait()

    async def settle_for_absence(self) -> None:
        """Before sleep or exit: nobody will be there to finish a power-down that is late."""
        await self.wait_until_idle()
        if not (self._keeper.snapshot().is_idle or self._course.target):
            await self._keeper.cut_power()

    async def hand_over(self) -> None:
        """Stop driving the chip, and leave the light exactly as it is."""
        self._has_started = True
        await self._stop_automatons()
        await self._keeper.stop(SEQUENCE_TIMEOUT_S)

    async def stop(self, *, dark: bool) -> None:
        """Stop driving the chip, and leave it dark or at the level asked for."""
        self._is_leaving_dark = dark
        if self._is_waking:
            self._end_sleep()
        await self._stop_automatons()
        if not dark:
            self.limits.lift_all_but(SAFETY)  # nobody will be there to wake it
        self._show(0)
        self._start_keeper()
        await self.settle_for_absence()
        await self.hand_over()

    def leave_group(self) -> None:
        """Before a `stop` that its group does not share."""

    @property
    def _running(self) -> dict[str, "Automaton"]:
        return self._automatons.running if self._automatons else {}

    @property
    def _is_waking(self) -> bool:
        """Sleep is over, but the features have yet to say what has changed in it."""
        return self.is_suspended and bool(self._running)

    @property
    def _is_creeping(self) -> bool:
        return self._was_nudged

    @property
    def _shown_code(self) -> int:
        return self._keeper.snapshot().code

    def _start_keeper(self) -> None:
        if not self._has_started:
            self._has_started = True
            self._show(0)  # what the features have found is no change to fade to
            self._keeper.start()

    def _end_sleep(self) -> None:
        self.is_suspended = False
        self._keeper.look_again()
        self._show(0)
        self._start_keeper()

    async def _stop_automatons(self) -> None:
        automatons, self._automatons = self._automatons, None
        if automatons:
            await automatons.stop()

    def _follow(self, level: int | None, is_powered: bool | None) -> None:
        """Someone else has written to the device."""
        if self.is_suspended:  # a driver that wakes is not the user
            return
        if is_powered is not None:
            self.set_powered(is_powered)
        if level is not None:
            self.set_level(level, 0)

    def _choose_light(self) -> float:
        """The share of full light before limits: the level, any reason for dark, and the curve."""
        is_dark = not self.is_powered or self.is_suspended or self._is_leaving_dark
        return self.levels.share(0 if is_dark else self.level)

    def _show(self, fade_ms: int) -> None:
        now_s, course = self._now(), self._course
        origin, fade_s = course.share_at(now_s), fade_ms / 1000
        self._course = Fade(origin, self._choose_light(), now_s, fade_s, course.floor)
        self._limit_settles_s = min(self._limit_settles_s, now_s + fade_s)
        self._aim(fade_s)
        self._report()

    def _aim(self, fade_s: float | None = None) -> None:
        """The one place where limits overrule the course.

        A limit acts at its own pace even in an hour's fade, which then goes on under it.
        """
        self._was_nudged = False
        course, now_s = self._course, self._now()
        settles_s = max(self._limit_settles_s, now_s)
        is_own_leg = fade_s is None or settles_s > now_s
        self._must_rejoin_course = is_own_leg and settles_s < course.end_s
        if is_own_leg:
            share, fade_s = course.share_at(settles_s), settles_s - now_s
        else:
            share = course.target
        self._keeper.show(min(share, self.limits.lowest), fade_s or 0)

    def _report(self) -> None:
        self._observer.backlight_changed(self)

    def _announce_fault(self, kind: str, message: str) -> None:
        self._observer.fault_occurred(self, kind, message)

    def _progressed(self) -> None:
        if self._keeper.is_busy and self._now() < self._quiet_until_s:
            return  # most frames of a fade
        if self._must_rejoin_course and self._keeper.snapshot().is_idle:
            self._limit_settles_s = 0
            self._aim(max(self._course.end_s - self._now(), 0))
        self._progress.set()
        is_fading, now_s = self.state is State.FADING, self._now()
        if not is_fading or now_s >= self._quiet_until_s:
            self._quiet_until_s = now_s + PROGRESS_INTERVAL_S if is_fading else 0
            self._report()
