"""The task that owns a chip: it runs the lamp, watches for faults and recovers from them."""

import asyncio
import logging
import math
from collections.abc import Callable
from contextlib import suppress
from enum import StrEnum
from typing import NamedTuple

from backlightd.catalog import declared
from backlightd.core.chip import Driver, FollowedDriver, RegisterDriver
from backlightd.core.fade import FRAME_S, WRITE_GAP_S
from backlightd.core.faults import Link, LinkPhase, PinPhase, PinRecovery
from backlightd.core.lamp import Lamp
from backlightd.core.levels import LevelMap
from backlightd.core.settings import Settings
from backlightd.core.supply import Supply
from backlightd.core.troubles import WAITING, Troubles
from backlightd.errors import HardwareError, RequestError
from backlightd.hardware.ports import Ports
from backlightd.text import either

FAULT_PIN = "fault-pin"
CHIP_RESET = "chip-reset"
STAYS_LIT = "stays-lit"
RESET_INTERVAL_S = 1.0  # ClearFault in a loop must not strobe the panel
DETECTOR_DEADLINE_S = 0.5  # for an orderly power-down, which a slow bus or slope can hold up

_TIMER_MARGIN_S = 2e-6  # a timer may run one clock tick early, when nothing would be due yet
_PIN_CAUSES = {
    True: "The chip's FAULT pin is active: an open or shorted LED string, or over-temperature "
    "(the pin cannot tell which).",
    False: "The board's fault detector (fault_gpio) is active.",
}
_log = logging.getLogger(__name__)


class State(StrEnum):
    OFF = "off"
    STARTING = "starting"
    ON = "on"
    FADING = "fading"
    SUSPENDED = "suspended"
    RECOVERING = "recovering"
    FAULT = "fault"


class Snapshot(NamedTuple):
    state: State  # ON at any steady light, even none
    is_idle: bool  # the light is where it should be, or the last try at that has failed
    code: int  # as showing; 0 when dark


class InternalError(HardwareError):
    kind = "internal-error"

    @classmethod
    def describing(cls, error: Exception) -> "InternalError":
        return cls(f"A bug in backlightd: {error!r}. Please report it with the journal.")


class Keeper:
    def __init__(
        self,
        settings: Settings,
        levels: LevelMap,
        ports: Ports,
        driver: Driver,
        troubles: Troubles,
        on_progress: Callable[[], None],
        follow: Callable[[int | None, bool | None], None],
    ) -> None:
        self._loop = asyncio.get_running_loop()
        self._now = self._loop.time
        self._settings = settings
        self._fault_line = ports.fault
        self._dimmer = ports.pwm if settings.chip.lights_with_pwm else None
        self._switches = [line for line in (ports.enable, ports.supply) if line]
        self._sharing = [line.is_shared for line in self._switches]
        self._on_progress = on_progress
        self._driver = driver
        delay_s = settings.supply_delay_ms / 1000
        supply = Supply(ports.supply, delay_s, self._driver) if ports.supply else None
        self._lamp = Lamp(
            self._driver,
            supply,
            levels,
            self._now,
            hardware_fade=settings.hardware_fade,
            frame_s=settings.frame_s,
        )
        self._link = Link(settings.fault_retries, settings.chip.readback_s)
        self._pin = PinRecovery(settings.fault_retries, settings.chip.fault_blanking_s)
        self._woken = asyncio.Event()
        self._using_chip = asyncio.Lock()
        self._follower = None
        if isinstance(self._driver, FollowedDriver):
            from backlightd.core.follower import Follower

            self._follower = Follower(self._driver, self._lamp, levels, follow)
            self._driver.watch(self._woken.set)
        self._troubles = troubles
        self._share = 0.0  # wanted, before faults have their say
        self._must_look = self._must_reset = False
        self._next_reset_s = self._due_s = 0.0
        self._task: asyncio.Task[None] | None = None  # None tells it to end
        self._deadline: asyncio.Task[None] | None = None

    @property
    def is_busy(self) -> bool:
        """It is on its way to the light, so another turn is sure to come."""
        return self._link.phase is LinkPhase.DRIVING and not self._lamp.is_settled

    @property
    def fade_left_s(self) -> float:
        return max(self._lamp.fade_end_s - self._now(), 0)

    def snapshot(self) -> Snapshot:
        link, pin, lamp = self._link, self._pin, self._lamp
        is_driving = link.phase is LinkPhase.DRIVING
        # These faults only show under light, and have not yet been seen to be gone.
        is_unproven = pin.phase is not PinPhase.CLEAR or link.resets_in_a_row
        if self._must_reset:
            state = State.RECOVERING
        elif link.phase is LinkPhase.FAILED or pin.phase is PinPhase.GIVEN_UP:
            state = State.FAULT
        elif (link.error and WAITING not in self._troubles.active) or (self._share and is_unproven):
            state = State.RECOVERING
        elif not is_driving or (self._share and not lamp.is_lit):
            state = State.STARTING
        else:
            state = State.ON if lamp.is_settled else State.FADING
        code = 0 if pin.is_active and pin.chip_darkens_itself else lamp.code
        return Snapshot(state, lamp.is_settled if is_driving else link.is_down, code)

    def start(self) -> None:
        self._task = self._loop.create_task(self._run())

    async def stop(self, timeout_s: float) -> None:
        """End the task between two sequences, unless one hangs."""
        if task := self._task:
            self._task = None
            self._woken.set()
            await asyncio.wait([task], timeout=timeout_s)
            task.cancel()

    async def cut_power(self) -> None:
        """The last resort when dark is overdue: abandon the sequence and lower the enable pin."""
        if (task := self._task) and self._switches:
            task.cancel()
            await asyncio.wait([task])
            self._link.distrust()
            with suppress(HardwareError):  # the look that follows says what is wrong
                await self._lamp.cut_power()
            if self._task is task:  # neither stopped nor started meanwhile
                self.start()

    def show(self, share: float, fade_s: float) -> None:
        if (share == 0) != (self._share == 0):
            self._link.hurry()
        self._share = share
        if self._follower:
            self._follower.has_request = True
        self._aim(fade_s)
        # However many requests come, each waits for a write that is nearly due anyway.
        if self._due_s > self._now() + (FRAME_S if fade_s >= FRAME_S else WRITE_GAP_S):
            self._woken.set()

    def look_again(self) -> None:
        """Trust nothing that is known of the chip, as after sleep."""
        self._must_look = True
        self._link.hurry()
        self._woken.set()

    def follow_sharing(self) -> None:
        """A line keeps a chip dark only while no other backlight has it."""
        before, self._sharing = self._sharing, [line.is_shared for line in self._switches]
        if self._sharing != before and not self._lamp.target:
            self.look_again()

    def retry_now(self) -> None:
        if self._link.phase is not LinkPhase.DRIVING:
            self.look_again()

    def reset(self) -> None:
        self._must_reset = True
        self._woken.set()

    async def read_registers(self) -> bytes:
        async with self._using_chip:
            if self._link.error:
                raise HardwareError(str(self._link.error))
            if not isinstance(self._driver, RegisterDriver):
                having = either(declared("HAS_REGISTERS"))
                raise RequestError(f"This chip has no registers to read. Only {having} does.")
            return await self._driver.read_registers()

    def _aim(self, fade_s: float) -> None:
        """The one place where faults overrule the share that is wanted."""
        if self._pin.forbids_light:
            self._lamp.aim(0, 0)
        else:
            self._lamp.aim(self._share, fade_s)

    async def _run(self) -> None:
        while self._task:
            self._woken.clear()
            async with self._using_chip:
                self._due_s = await self._attempt()
            self._on_progress()
            timer = None
            if self._due_s < math.inf:
                timer = self._loop.call_at(self._due_s + _TIMER_MARGIN_S, self._woken.set)
            await self._woken.wait()
            if timer:
                timer.cancel()
        await self._driver.rest()  # whoever drives the chip next knows nothing of our power-down

    async def _attempt(self) -> float:
        """Returns the time at which there is more to do."""
        try:
            if self._must_reset and self._now() >= self._next_reset_s:
                await self._reset_for_user()
            if self._pin.is_active:  # even while the bus is down
                await self._trip_on_pin()
            due_s = self._link.due_s
            if not self._link.is_down or self._now() >= due_s:
                due_s = await self._work()
        except Exception as error:
            due_s = await self._failed(error)
        if self._pin.is_active and self._pin_trips():
            return 0
        return min(due_s, self._next_reset_s) if self._must_reset else due_s

    async def _work(self) -> float:
        link = self._link
        if self._must_look:
            self._must_look = False
            link.distrust()
        if link.phase is LinkPhase.DRIVING and self._lamp.is_lit and self._now() >= link.due_s:
            await self._read_back(link)
        if link.phase is not LinkPhase.DRIVING:
            if self._fault_line:
                self._pin_changed(await self._fault_line.claim(self._pin_changed))
            await self._lamp.attach(self._settings.fade_ms / 1000)
            link.looked(self._now())
        look_in_s = await self._follower.look() if self._follower else math.inf
        if self._fault_line:
            await self._retry_pin()
            await self._trip_on_pin()
        due_s = await self._lamp.advance()  # last, so that it has seen every request
        due_s = min(due_s, self._now() + look_in_s)
        if self._fault_line:
            due_s = min(due_s, self._pin_due_s())
        if self._lamp.is_lit:
            due_s = min(due_s, link.due_s)
            self._troubles.active.pop(STAYS_LIT, None)
        else:
            self._watch_glow()
        if link.error:
            kind = link.error.kind
            link.recovered()
            self._troubles.clear(kind)
        return due_s

    async def _failed(self, error: Exception) -> float:
        link, previous = self._link, self._link.error
        if not isinstance(error, HardwareError):
            if not isinstance(previous, InternalError):
                _log.exception("%s: unexpected error", self._settings.name)
            error = InternalError.describing(error)
        link.distrust()
        while_dark = self._lamp.target == 0
        if while_dark:
            with suppress(Exception):  # an enable line may still work
                await self._lamp.darken()
        link.failed(error, self._now())
        if self._must_look or while_dark != (self._lamp.target == 0):
            link.hurry()
        if previous and previous.kind == error.kind:
            self._troubles.active[error.kind] = str(error)
        else:
            self._troubles.active.pop(previous.kind if previous else "", None)
            self._troubles.report(error.kind, str(error))
        return link.due_s if link.is_down else 0

    async def _read_back(self, link: Link) -> None:
        if await self._driver.is_intact():
            link.resets_in_a_row = 0
            link.looked(self._now())
            self._troubles.clear(CHIP_RESET)
        else:
            link.distrust()
            link.resets_in_a_row += 1
            self._troubles.report(
                CHIP_RESET,
                "The chip has lost its settings and is being reprogrammed. If this recurs, "
                "check its supply and EN pin, and that nothing else writes to it.",
            )

    async def _reset_for_user(self) -> None:
        self._link.hurry()
        with suppress(Exception):  # the look that follows says what is wrong
            await self._reset_chip()
        self._next_reset_s = self._now() + RESET_INTERVAL_S
        self._must_reset, self._link.resets_in_a_row = False, 0
        self._link.distrust()
        for kind in (FAULT_PIN, CHIP_RESET):
            self._troubles.active.pop(kind, None)
        self._pin.cleared_by_user()
        self._aim(0)

    async def _reset_chip(self) -> None:
        await self._lamp.darken()
        await self._driver.rest()

    def _pin_changed(self, is_active: bool) -> None:
        if is_active != self._pin.is_active:
            self._pin.is_active = is_active
            self._woken.set()
            if self._deadline:
                self._deadline.cancel()
            if is_active and not self._pin.chip_darkens_itself:
                self._deadline = self._loop.create_task(self._enforce_detector())

    async def _enforce_detector(self) -> None:
        await asyncio.sleep(DETECTOR_DEADLINE_S)
        self._deadline = None  # too late to call off
        if self._using_chip.locked() or self._lamp.is_lit:
            await self.cut_power()

    async def _retry_pin(self) -> None:
        pin = self._pin
        if pin.phase is not PinPhase.WAITING or not self._share:
            return
        if pin.chip_darkens_itself and not pin.is_active:
            pin.retried()
        elif self._now() >= pin.retry_at_s:
            await self._reset_chip()
            pin.retried()
            self._aim(0)

    async def _trip_on_pin(self) -> None:
        if self._pin_trips():
            pin, now_s = self._pin, self._now()
            pin.tripped(now_s)
            self._aim(0)
            plan = "The light stays off. Mend the cause, then run: backlightctl clear-fault"
            if pin.phase is PinPhase.WAITING:
                plan = f"Trying again in {pin.retry_at_s - now_s:.0f} s."
            self._troubles.report(FAULT_PIN, f"{_PIN_CAUSES[pin.chip_darkens_itself]} {plan}")
            if pin.forbids_light and self._lamp.is_lit:
                await self._lamp.darken()

    def _pin_trips(self) -> bool:
        """A dark board may hold the pin anywhere. A detector can also keep the light from coming
        on, but the datasheet does not say what a chip's own pin does in shutdown."""
        pin = self._pin
        if not pin.is_active or pin.phase not in (PinPhase.CLEAR, PinPhase.PROVING):
            return False
        return self._lamp.is_lit or (self._share > 0 and not pin.chip_darkens_itself)

    def _pin_due_s(self) -> float:
        pin = self._pin
        if pin.phase is not PinPhase.PROVING:
            return pin.retry_at_s if pin.phase is PinPhase.WAITING and self._share else math.inf
        due_s = pin.prove(self._settings.chip.scale.share(self._lamp.code), self._now())
        if pin.phase is not PinPhase.PROVING:
            self._troubles.clear(FAULT_PIN)
        return due_s

    def _watch_glow(self) -> None:
        """No retry would help, so the state is left alone."""
        glow = self._dimmer and self._dimmer.glow
        if not glow or not all(line.is_shared for line in self._switches):
            self._troubles.active.pop(STAYS_LIT, None)
        elif STAYS_LIT not in self._troubles.active:
            when = " while another backlight holds its shared line" if self._switches else ""
            self._troubles.report(STAYS_LIT, f"The light is not quite off{when}. {glow}.")
