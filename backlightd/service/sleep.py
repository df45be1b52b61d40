"""Going dark before sleep, with a logind delay inhibitor. Without logind it only waits."""

import asyncio
import logging
import os

from backlightd.bus.calls import CallError, Owner
from backlightd.bus.connection import Connection
from backlightd.bus.library import Message
from backlightd.core.manager import Manager
from backlightd.service.logind import LOGIND, LOGIND_MANAGER, LOGIND_PATH, LogindWatcher, ask

_log = logging.getLogger(__name__)


class SleepWatcher(LogindWatcher):
    SIGNAL = "PrepareForSleep"
    TAKES_FDS = True

    def __init__(self, bus: str, manager: Manager) -> None:
        super().__init__(bus, manager)
        self._inhibitor_fd: int | None = None
        self._is_asleep = False  # as logind last said
        self._logind_is_new = False
        self._news = asyncio.Event()

    def _lost(self) -> None:
        # Nobody is left to announce the wake-up, and dark for ever is the worse mistake.
        self._is_asleep = False
        self._end_suspension()
        self._release()

    async def _watch(self, connection: Connection, logind: Owner) -> None:
        self._logind_is_new = True
        closing = asyncio.create_task(connection.closed.wait())
        closing.add_done_callback(lambda _: self._news.set())
        while not connection.closed.is_set():
            self._news.clear()
            if self._logind_is_new and logind.unique_name:
                self._logind_is_new = False
                self._release()
                answer = await ask(connection, logind, "PreparingForSleep")
                # If a signal came meanwhile, it is at least as new as the answer.
                if answer is not None and not self._news.is_set():
                    self._is_asleep = answer is True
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
        elif signal.sender == logind.unique_name and signal.member == self.SIGNAL:
            self._is_asleep = signal.body == [True]
            if not self._is_asleep:
                self._manager.resume()
        else:
            return
        self._news.set()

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
