"""InhibitIdle and UninhibitIdle. An inhibitor lasts no longer than its owner's connection."""

import asyncio
import logging
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any

from backlightd.bus.connection import Connection
from backlightd.bus.library import Message
from backlightd.bus.names import BUS_DAEMON
from backlightd.bus.objects import standard_error
from backlightd.core.backlight import Backlight
from backlightd.core.manager import Manager
from backlightd.errors import BacklightdError, RequestError

MAX_OWNERS = 128  # each costs a match rule, of which the system bus allows us 512
MAX_FOR_AN_OWNER = 256  # as many as there can be backlights
MAX_INHIBITORS = 1024
MAX_REASON_CHARACTERS = 200

_MAX_COOKIE = 0xFFFF_FFFF
_log = logging.getLogger(__name__)


class Inhibitors:
    """Those taken through one connection to the bus."""

    def __init__(self, connection: Connection, manager: Manager) -> None:
        self._connection = connection
        self._manager = manager
        self._held: dict[str, dict[int, str]] = {}  # the light's name, by owner and cookie
        self._last_cookie = 0  # none is 0, which stands for logind
        self._tasks: set[asyncio.Task[None]] = set()
        connection.on_signal = self._heard

    def take(self, owner: str, light: Backlight, why: str) -> int:
        held = self._held.get(owner, {})
        if (
            len(held) >= MAX_FOR_AN_OWNER
            or sum(map(len, self._held.values())) >= MAX_INHIBITORS
            or (owner not in self._held and len(self._held) >= MAX_OWNERS)
        ):
            raise standard_error("LimitsExceeded", "Too many idle inhibitors. End some first.")
        if not self._last_cookie:
            self._spawn(self._end_all_with_the_bus())
        if owner not in self._held:
            self._held[owner] = held
            self._spawn(self._watch(owner))
        while leader := self._manager.backlights.get(light.settings.group):
            light = leader
        cookie = self._last_cookie = self._last_cookie % _MAX_COOKIE + 1
        held[cookie] = light.name
        light.inhibitors[cookie] = why[:MAX_REASON_CHARACTERS]
        light.wake()
        return cookie

    def end(self, owner: str, light: Backlight, cookie: int) -> None:
        if cookie not in self._held.get(owner, {}):
            raise RequestError(
                f"This connection holds no inhibitor {cookie}. Each ends with the connection that "
                "took it, so in a script use: backlightctl inhibit -- COMMAND"
            )
        self._lift(self._held[owner].pop(cookie), cookie)

    def _lift(self, name: str, cookie: int) -> None:
        light = self._manager.backlights.get(name)  # a reload may have replaced or removed it
        if light and light.inhibitors.pop(cookie, None) is not None:
            light.wake()

    def _forget(self, owner: str) -> None:
        for cookie, name in self._held.pop(owner, {}).items():
            self._lift(name, cookie)

    def _heard(self, signal: Message) -> None:
        if signal.sender == BUS_DAEMON and signal.member == "NameOwnerChanged":
            self._owner_left(signal.body[0])

    def _owner_left(self, owner: str) -> None:
        if owner in self._held:
            self._forget(owner)
            self._spawn(self._unwatch(owner))

    async def _watch(self, owner: str) -> None:
        try:
            await self._connection.call_bus("AddMatch", "s", _departure_of(owner))
            if await self._connection.call_bus("NameHasOwner", "s", owner) == [True]:
                return
        except BacklightdError as error:
            _log.warning(
                "Ending the idle inhibitors of %s, which we cannot follow: %s", owner, error
            )
        self._owner_left(owner)

    async def _unwatch(self, owner: str) -> None:
        with suppress(BacklightdError):
            await self._connection.call_bus("RemoveMatch", "s", _departure_of(owner))

    async def _end_all_with_the_bus(self) -> None:
        await self._connection.closed.wait()
        for owner in list(self._held):
            self._forget(owner)

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)


def _departure_of(owner: str) -> str:
    return f"type='signal',sender='{BUS_DAEMON}',member='NameOwnerChanged',arg0='{owner}'"
