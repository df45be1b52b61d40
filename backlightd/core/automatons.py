"""Runs the features of one light. Whatever they do wrong, the light still comes on."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from backlightd.core.automaton import Automaton
from backlightd.core.keeper import InternalError
from backlightd.core.limits import SAFETY
from backlightd.hardware.sensors import Sensors

if TYPE_CHECKING:
    from backlightd.core.backlight import Backlight

FIRST_LOOK_S = 0.3  # so that a car does not flash its day level at night
RESTART_LOOK_S = 1.5  # the panel is still at an ambient level, and a sensor may take a second
CLOSING_S = 2.0

_log = logging.getLogger(__name__)


class Automatons:
    def __init__(self, light: "Backlight", sensors: Sensors) -> None:
        self._light = light
        self._sensors = sensors
        self.running: dict[str, Automaton] = {}  # by table
        self._tasks: set[asyncio.Task[None]] = set()

    def start(
        self, then: Callable[[], None], *, after_sleep: bool = False, is_restart: bool = False
    ) -> None:
        """Replaces those that run. `then` is called when all have looked, or time is up."""
        ending = self.cancel()
        features = self._light.settings.features
        self.running = {
            table: feature.automaton(self._light, self._sensors)
            for table, feature in features.items()
        }
        for table, each in self.running.items():
            self._keep(asyncio.create_task(self._run(table, each, ending, after_sleep)))
        within_s = RESTART_LOOK_S if is_restart else FIRST_LOOK_S
        self._keep(asyncio.create_task(self._await_first_looks(then, within_s)))

    def cancel(self) -> set[asyncio.Task[None]]:
        """Returns the tasks that have yet to give up their sensors."""
        self.running = {}
        for task in self._tasks:
            if not task.cancelling():
                task.cancel()
        return set(self._tasks)

    async def stop(self) -> None:
        if ending := self.cancel():
            await asyncio.wait(ending, timeout=CLOSING_S)

    def _keep(self, task: asyncio.Task[None]) -> None:
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _await_first_looks(self, then: Callable[[], None], within_s: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(within_s):
                for each in self.running.values():
                    await each.has_looked.wait()
        then()

    async def _run(
        self, table: str, automaton: Automaton, ending: set[asyncio.Task[None]], after_sleep: bool
    ) -> None:
        if ending:
            await asyncio.wait(ending, timeout=CLOSING_S)
        try:
            await automaton.run(after_sleep=after_sleep)
        except Exception as error:
            light = self._light
            _log.exception("%s: unexpected error", light.name)
            light.troubles.report(InternalError.kind, f"{table}: {InternalError.describing(error)}")
            for reason, owner in light.limits.OWNERS.items():
                if owner == table and reason not in SAFETY:  # nobody is left to lift it
                    light.limit(reason, None, 0)
