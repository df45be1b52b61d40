"""The bridge's way to the daemon. It outlasts the daemon and the bus, and never waits for long."""

import asyncio
import errno
import logging
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

from backlightd.bus.address import describe_bus
from backlightd.bus.client import Client, Properties
from backlightd.bus.connection import FIRST_RECONNECT_S, LONGEST_RECONNECT_S, Connection
from backlightd.bus.library import Message
from backlightd.bus.mirror import Mirror
from backlightd.bus.names import device_path
from backlightd.errors import BacklightdError, UsageError
from backlightd.sysfs.numbers import os_error

ANSWER_TIMEOUT_S = 3.0
STALLED_TIMEOUT_S = 0.1  # while an earlier call is overdue
RECHECK_S = 0.1  # longer than the daemon holds back a signal

_NO_AUTO_START = 0x2
_log = logging.getLogger(__name__)
Result = TypeVar("Result")


def _is_member(device: Properties) -> bool:
    return bool(device.get("Group"))  # release 0.1.0 has no groups


class _QuietConnection(Connection):
    """Never starts the daemon: a status bar that reads a file must not undo systemctl stop."""

    def send(self, message: Message) -> None:
        message.flags |= _NO_AUTO_START
        super().send(message)


class Link:
    """Calls raise OSError: ENXIO with no such backlight or no daemon, EINVAL, or ETIMEDOUT."""

    def __init__(self, bus: str) -> None:
        # By name, as last signalled, which may be 50 ms behind. Kept while the daemon is away.
        self.known: dict[str, Properties] = {}
        self.members: dict[str, Properties] = {}  # of groups; these are not offered
        self.is_online = False
        self.on_change: list[Callable[[], None]] = []
        self.first_try_ended = asyncio.Event()
        self.daemon_found = asyncio.Event()
        self._bus = bus
        self._client: Client | None = None
        self._overdue: set[asyncio.Task[Any]] = set()

    async def names(self) -> list[str]:
        devices = await self._ask(Client.devices)
        return [device["Name"] for device in devices.values() if not _is_member(device)]

    async def device(self, name: str) -> Properties:
        device = await self._ask(lambda client: client.device(device_path(name)))
        if _is_member(device):
            raise os_error(errno.ENXIO)
        return device

    async def set_level(self, name: str, level: int) -> None:
        await self._ask(lambda client: client.call(device_path(name), "SetBrightness", "u", level))

    async def set_powered(self, name: str, is_powered: bool) -> None:
        await self._ask(lambda client: client.set(device_path(name), "Powered", "b", is_powered))

    def tell_listeners(self) -> None:
        for listener in self.on_change:
            listener()

    async def stay_connected(self) -> None:
        """Never returns."""
        delay_s, complaint = FIRST_RECONNECT_S, ""
        while True:
            try:
                self._client = Client(await _QuietConnection.open(self._bus))
                if complaint:
                    _log.info("Connected to %s.", describe_bus(self._bus))
                delay_s, complaint = FIRST_RECONNECT_S, ""
                await self._follow(Mirror(self._client))
            except BacklightdError as error:
                if complaint != str(error):
                    complaint = str(error)
                    _log.warning("%s We keep trying.", complaint)
            finally:
                if self._client:
                    self._client.close()
                self._client = None
            self._announce(is_online=False)
            await asyncio.sleep(delay_s)
            delay_s = min(2 * delay_s, LONGEST_RECONNECT_S)

    async def _follow(self, mirror: Mirror) -> None:
        await mirror.start()
        while True:
            if mirror.is_online:
                self.known, self.members = {}, {}
                for device in mirror.devices.values():
                    kind = self.members if _is_member(device) else self.known
                    kind[device["Name"]] = dict(device)
            self._announce(is_online=mirror.is_online)
            await mirror.wait_for_change()

    def _announce(self, *, is_online: bool) -> None:
        self.is_online = is_online
        self.tell_listeners()
        if is_online:
            self.daemon_found.set()
        self.first_try_ended.set()

    async def _ask(self, question: Callable[[Client], Coroutine[Any, Any, Result]]) -> Result:
        # A tool that reads every file must not wait out a hung daemon once for each.
        if self._overdue:
            await asyncio.wait(self._overdue, timeout=STALLED_TIMEOUT_S)
            if self._overdue:
                raise os_error(errno.ETIMEDOUT)
        if self._client is None:
            raise os_error(errno.ENXIO)
        call = asyncio.create_task(question(self._client))
        call.add_done_callback(self._ended)
        await asyncio.wait([call], timeout=ANSWER_TIMEOUT_S)
        if not call.done():
            if not self._overdue:
                _log.warning("backlightd does not answer. See: systemctl status backlightd")
            self._overdue.add(call)
            raise os_error(errno.ETIMEDOUT)
        try:
            return call.result()
        except UsageError:
            raise os_error(errno.EINVAL) from None
        except BacklightdError as error:
            # The client words this refusal itself, and keeps the bus's as the context.
            is_denied = getattr(error.__context__, "name", "").endswith(".AccessDenied")
            raise os_error(errno.EACCES if is_denied else errno.ENXIO) from None

    def _ended(self, call: asyncio.Task[Any]) -> None:
        self._overdue.discard(call)
        if not call.cancelled():
            call.exception()  # nobody may be waiting any more, and asyncio would log it
