"""Dims an unused light and puts it out, and keeps it dark under a shut lid or a blank display."""

import asyncio
from collections.abc import Sequence
from functools import partial

from backlightd.automation.switches import watch_switch
from backlightd.core.automaton import Automaton
from backlightd.core.backlight import Backlight
from backlightd.errors import HardwareError
from backlightd.hardware.sensors import Sensors, Switch
from backlightd.hardware.wiring import GpioSpec, InputChoice

FAULTS = {"idle-input": ("devices", "presence", "lid"), "idle-display": ("display",)}
COVERS = ("lid", "display")  # each is a switch, and the limit that it sets


class Idle(Automaton):
    """While the light is lit nothing listens: each deadline asks when the last use was."""

    def __init__(
        self,
        light: Backlight,
        sensors: Sensors,
        stages: Sequence[tuple[float, int]],
        choice: InputChoice,
        presence_gpio: GpioSpec | None,
        display: str,
    ) -> None:
        super().__init__()
        self._light = light
        self._stages = stages
        self._choice = choice
        self._inputs = sensors.inputs(choice)
        self._switches: dict[str, Switch] = {}
        if presence_gpio and stages:
            self._switches["presence"] = sensors.line("presence line", presence_gpio)
        if choice.lid:
            self._switches["lid"] = sensors.lid(choice)
        if display:
            self._switches["display"] = sensors.display(display)
        self._unseen = set(self._switches)
        self._is_present: bool | None = None  # None without a line that works
        self._troubles: dict[str, str] = {}  # by the sources in FAULTS
        self._loop = asyncio.get_running_loop()
        self._news = asyncio.Event()
        self._used_s = self._loop.time()
        if (standing := light.limits.get("idle")) is not None:  # a reload is not use
            passed = [after_s for after_s, level in stages if level or not standing]
            self._used_s -= max(passed, default=0)

    def used(self) -> None:
        self._used_s = self._loop.time()
        self._news.set()

    async def run(self, *, after_sleep: bool) -> None:
        for reason in COVERS:
            if reason not in self._switches:
                self._light.limit(reason, None, 0)
        async with asyncio.TaskGroup() as tasks:
            for name, switch in self._switches.items():
                follow, fail = partial(self._follow, name), partial(self._fail, name)
                tasks.create_task(watch_switch(switch, follow, follow, fail))
            tasks.create_task(self._keep_time())

    async def _keep_time(self) -> None:
        timer = None
        self._inputs.open(self._news.set)
        try:
            while True:
                self._news.clear()
                if "presence" not in self._unseen and (due_s := self._decide()) is not None:
                    timer = self._loop.call_at(due_s, self._news.set)
                self._report()
                if not self._unseen:
                    self.has_looked.set()
                await self._news.wait()
                if timer:
                    timer.cancel()
        finally:
            if timer:
                timer.cancel()
            self._inputs.close()

    def _decide(self) -> float | None:
        """Returns when to decide again."""
        light, inputs = self._light, self._inputs
        self._used_s = max(self._used_s, inputs.last_use_s())
        now_s = self._loop.time()
        stages = () if light.inhibitors or self._is_present else self._stages
        # A timer may fire a clock tick early.
        passed = [level for after_s, level in stages if self._used_s + after_s <= now_s + 1e-3]
        if passed:
            # Whoever blanked the display needs the touch, to bring it back.
            is_covered = any(light.limits.get(reason) == 0 for reason in COVERS)
            inputs.listen(swallow=self._choice.swallows and not passed[-1] and not is_covered)
            if not self._can_be_woken():
                self._used_s, passed = now_s, []
        if passed:
            light.limit("idle", light.levels.share(passed[-1]), light.settings.fade_ms)
        else:
            inputs.rest()
            if light.limits.get("idle") is not None:
                light.limit("idle", None, 0)
        return next((self._used_s + after_s for after_s, _ in stages[len(passed) :]), None)

    def _can_be_woken(self) -> bool:
        is_left_to_programs = self._choice.devices == () and "presence" not in self._switches
        return self._inputs.can_hear or self._is_present is not None or is_left_to_programs

    def _fail(self, name: str, error: HardwareError | None) -> None:
        self._follow(name, None, f"{name.title()} ignored: {error}." if error else "")

    def _follow(self, name: str, is_active: bool | None, trouble: str = "") -> None:
        """`is_active` is None for a switch that cannot be read."""
        if name in COVERS:
            self._cover(name, is_active)
        else:
            self._notice_presence(is_active)
        if name in self._unseen or trouble != self._troubles[name]:
            self._troubles[name] = trouble
            self._unseen.discard(name)
            self._news.set()

    def _notice_presence(self, is_present: bool | None) -> None:
        if is_present or self._is_present:
            self.used()
        self._is_present = is_present
        self._news.set()

    def _cover(self, reason: str, is_shut: bool | None) -> None:
        if bool(is_shut) != (self._light.limits.get(reason) == 0):
            if not is_shut:
                self._light.wake()
            self._light.limit(reason, 0 if is_shut else None, 0)
            self._news.set()

    def _report(self) -> None:
        inputs = self._inputs
        needs_no_device = "presence" in self._switches and self._choice.devices is None
        trouble = inputs.trouble or ("" if needs_no_device else inputs.absence)
        outcome = "Some input is missed" if self._can_be_woken() else "The light is kept on"
        self._troubles["devices"] = trouble and f"{outcome}: {trouble}."
        for kind, sources in FAULTS.items():
            if message := " ".join(filter(None, map(self._troubles.get, sources))):
                self._light.troubles.keep(kind, message)
            elif self._unseen.isdisjoint(sources):
                self._light.troubles.clear(kind)
