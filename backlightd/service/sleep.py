"""Going dark before sleep, with a logind delay inhibitor. Without logind it only waits."""

import asyncio
import logging
import os

from backlightd.bus.calls import CallError, Owner
from backlightd.bus.connection import Connection
from backlightd.bus.library import Message
from backlightd.bus.names import PROPERTIES
from backlightd.core.manager import Manager
from backlightd.errors import BacklightdError

RECONNECT_S = 1.0

LOGIND = "org.freedesktop.login1"
LOGIND_PATH = "/org/freedesktop/login1"
LOGIND_MANAGER = f"{LOGIND}.Manager"
_log = logging.getLogger(__name__)


class SleepWatcher:
    """Has a connection of its own, so that a flood of calls cannot delay logind's signal."""

    def __init__(self, bus: str, manager: Manager) -> None:
        self._bus = bus
        self._manager = manager
        self._inhibitor_fd: int | None = None
        self._is_asleep = False  # as logind last said
        self._logind_is_new = False
        self._news = asyncio.Event()

    async def run(self, bus_is_up: asyncio.Event) -> None:
        while True:
            await bus_is_up.wait()
            try:
                connection = await Connection.open(self._bus, unix_fds=True)
                try:
                    await self._watch(connection)
                finally:
                    connection.close()
            except BacklightdError as error:
                _log.debug("Not following sleep: %s", error)
            # Nobody is left to announce the wake-up, and dark for ever is the worse mistake.
            self._is_asleep = False
            self._end_suspension()
            self._release()
            await asyncio.sleep(RECONNECT_S)

    async def _watch(self, connection: Connection) -> None:
        logind = Owner(connection, LOGIND)
        connection.on_signal = lambda signal: self._heard(logind, signal)
        rule = f"type='signal',sender='{LOGIND}',member='PrepareForSleep'"
        await connection.call_bus("AddMatch", "s", rule)
        await logind.follow()
        self._logind_is_new = True
        closing = asyncio.create_task(connection.closed.wait())
        closing.add_done_callback(lambda _: self._news.set())
        while not connection.closed.is_set():
            self._news.clear()
            if self._logind_is_new and logind.unique_name:
                self._logind_is_new = False
                self._release()
                self._is_asleep = await self._ask_whether_asleep(connection)
            if self._is_asleep:
                await self._manager.suspend()
                self._release()
            else:
                self._end_suspension()
                if logind.unique_name and self._inhibitor_fd is None:
                    await self._inhibit(connection)
            await self._news.wait()

    def _heard(self, logind: Owner, signal: Message) -> None:
        if logind.changed_by(signal):
            self._logind_is_new, self._is_asleep = True, False
        elif signal.sender == logind.unique_name and signal.member == "PrepareForSleep":
            self._is_asleep = signal.body == [True]
            if not self._is_asleep:
                self._manager.resume()
        else:
            return
        self._news.set()

    async def _ask_whether_asleep(self, connection: Connection) -> bool:
        try:
            (answer,) = await connection.call(
                LOGIND, LOGIND_PATH, PROPERTIES, "Get", "ss", (LOGIND_MANAGER, "PreparingForSleep")
            )
        except CallError:
            return self._is_asleep
        # If a signal came meanwhile, it is at least as new as the answer.
        return self._is_asleep if self._news.is_set() else answer.value is True

    async def _inhibit(self, connection: Connection) -> None:
        arguments = ("sleep", "backlightd", "Switching backlights off", "delay")
        try:
            (self._inhibitor_fd,) = await connection.call(
                LOGIND, LOGIND_PATH, LOGIND_MANAGER, "Inhibit", "ssss", arguments
            )
        except CallError as error:
            _log.warning(
                "logind refused a sleep inhibitor (%s), so the system may sleep before the light "
                "is off. Allow org.freedesktop.login1.inhibit-delay-sleep in polkit.",
                error,
            )

    def _end_suspension(self) -> None:
        if self._manager.is_suspended:
            self._manager.resume()

    def _release(self) -> None:
        if self._inhibitor_fd is not None:
            os.close(self._inhibitor_fd)
            self._inhibitor_fd = None
