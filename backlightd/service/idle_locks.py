"""logind's idle inhibitors, which count for every light that has an idle table."""

from backlightd.bus.calls import Owner
from backlightd.bus.connection import Connection
from backlightd.bus.library import Message
from backlightd.core.backlight import Observer
from backlightd.service.logind import LogindWatcher, ask

COOKIE = 0
REASON = "an idle lock in logind (systemd-inhibit --list)"


class IdleLocks(LogindWatcher, Observer):
    SIGNAL = "PropertiesChanged"

    _is_locked = _is_stale = False

    def backlights_replaced(self) -> None:
        for light in self._manager.backlights.values():
            is_locked = self._is_locked and "idle" in light.settings.features
            if is_locked != (COOKIE in light.inhibitors):
                if is_locked:
                    light.inhibitors[COOKIE] = REASON
                else:
                    del light.inhibitors[COOKIE]
                light.wake()

    def _lost(self) -> None:
        self._is_locked = False
        self.backlights_replaced()

    async def _watch(self, connection: Connection, logind: Owner) -> None:
        while True:
            self._is_stale = False
            locks = await ask(connection, logind, "BlockInhibited")
            self._is_locked = "idle" in str(locks).split(":")
            self.backlights_replaced()
            while not self._is_stale:
                await connection.wait_for_signal(None)

    def _heard(self, logind: Owner, signal: Message) -> None:
        if logind.changed_by(signal) or signal.sender == logind.unique_name:
            self._is_stale = True
