"""Following logind on a connection of one's own, which a flood of calls to us cannot delay."""

import asyncio
import logging
from abc import ABC, abstractmethod
from contextlib import closing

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


class LogindWatcher(ABC):
    SIGNAL: str  # the one of logind's manager that is heard
    TAKES_FDS = False

    def __init__(self, bus: str, manager: Manager) -> None:
        self._bus = bus
        self._manager = manager

    async def run(self, bus_is_up: asyncio.Event) -> None:
        while True:
            await bus_is_up.wait()
            try:
                await self._connect_and_watch()
            except BacklightdError as error:
                _log.debug("Not following logind's %s: %s", self.SIGNAL, error)
            self._lost()
            await asyncio.sleep(RECONNECT_S)

    async def _connect_and_watch(self) -> None:
        with closing(await Connection.open(self._bus, unix_fds=self.TAKES_FDS)) as connection:
            logind = Owner(connection, LOGIND)
            connection.on_signal = lambda signal: self._heard(logind, signal)
            rule = f"type='signal',sender='{LOGIND}',path='{LOGIND_PATH}',member='{self.SIGNAL}'"
            await connection.call_bus("AddMatch", "s", rule)
            await logind.follow()
            await self._watch(connection, logind)

    @abstractmethod
    async def _watch(self, connection: Connection, logind: Owner) -> None: ...

    @abstractmethod
    def _heard(self, logind: Owner, signal: Message) -> None: ...

    @abstractmethod
    def _lost(self) -> None: ...


async def ask(connection: Connection, logind: Owner, name: str) -> object:
    """A property of its manager, or None. This never starts logind."""
    if not logind.unique_name:
        return None
    try:
        (answer,) = await connection.call(
            logind.unique_name, LOGIND_PATH, PROPERTIES, "Get", "ss", (LOGIND_MANAGER, name)
        )
    except CallError:
        return None
    return answer.value
