"""logind's idle inhibitors, which count for every light that has an idle table."""

import asyncio
import logging

from backlightd.bus.calls import CallError, Owner
from backlightd.bus.connection import Connection
from backlightd.bus.library import Message
from backlightd.bus.names import PROPERTIES
from backlightd.core.backlight import Observer
from backlightd.core.manager import Manager
from backlightd.errors import BacklightdError
from backlightd.service.sleep import LOGIND, LOGIND_MANAGER, LOGIND_PATH, RECONNECT_S

COOKIE = 0
REASON = "an idle lock in logind (systemd-inhibit --list)"

_PROPERTY = "BlockInhibited"
_log = logging.getLogger(__name__)


class IdleLocks(Observer):
    """It only listens: logind says when its locks change, and is not started by us."""

    def __init__(self, bus: str, manager: Manager) -> None:
        self._bus = bus
        self._manager = manager
        self._is_locked = False
        self._is_stale = False

    async def run(self, bus_is_up: asyncio.Event) -> None:
        while True:
            await bus_is_up.wait()
            try:
                connection = await Connection.open(self._bus)
                try:
                    await self._watch(connection)
                finally:
                    connection.close()
            except BacklightdError as error:
                _log.debug("Not following idle locks: %s", error)
            self._is_locked = False
            self.backlights_replaced()
            await asyncio.sleep(RECONNECT_S)

    def backlights_replaced(self) -> None:
        for light in self._manager.backlights.values():
            is_locked = self._is_locked and "idle" in light.settings.features
            if is_locked != (COOKIE in light.inhibitors):
                if is_locked:
                    light.inhibitors[COOKIE] = REASON
                else:
                    del light.inhibitors[COOKIE]
                light.wake()

    async def _watch(self, connection: Connection) -> None:
        logind = Owner(connection, LOGIND)
        connection.on_signal = lambda signal: self._heard(logind, signal)
        rule = f"type='signal',sender='{LOGIND}',path='{LOGIND_PATH}',member='PropertiesChanged'"
        await connection.call_bus("AddMatch", "s", rule)
        await logind.follow()
        while True:
            self._is_stale = False
            self._is_locked = await _ask(connection, logind.unique_name)
            self.backlights_replaced()
            while not self._is_stale:
                await connection.wait_for_signal(None)

    def _heard(self, logind: Owner, signal: Message) -> None:
        if logind.changed_by(signal) or signal.sender == logind.unique_name:
            self._is_stale = True


async def _ask(connection: Connection, logind: str | None) -> bool:
    if logind is None:
        return False
    try:
        (locks,) = await connection.call(
            logind, LOGIND_PATH, PROPERTIES, "Get", "ss", (LOGIND_MANAGER, _PROPERTY)
        )
    except CallError:
        return False
    return "idle" in str(locks.value).split(":")
