"""Calls, replies and signals on one bus connection, in the event loop."""

import asyncio
import logging
import socket
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from backlightd.bus.address import BusUnavailableError, describe_bus
from backlightd.bus.calls import CALL_TIMEOUT_S, Caller, no_reply, values_of
from backlightd.bus.library import Message, MessageType, Variant, decode, encode
from backlightd.bus.transport import Transport, open_socket
from backlightd.bus.wire import empty_return

FIRST_RECONNECT_S = 0.1
LONGEST_RECONNECT_S = 2.0

_METHOD_CALL = MessageType.METHOD_CALL
_SIGNAL = MessageType.SIGNAL
_MAX_SERIAL = 0xFFFF_FFFF
_log = logging.getLogger(__name__)


class Connection(Caller):
    variant = Variant

    def __init__(self, bus: str, sock: socket.socket, *, unix_fds: bool) -> None:
        super().__init__(bus)
        self.on_call: Callable[[Message], None] = lambda call: None
        self.closed = asyncio.Event()
        self._signalled = asyncio.Event()
        self._serial = 0
        self._awaited: dict[int, asyncio.Future[Message]] = {}
        self._transport = Transport(sock, self._receive, self._lost, unix_fds=unix_fds)

    @classmethod
    async def open(cls, bus: str, *, unix_fds: bool = False) -> "Connection":
        """`bus` is system, session or an address. Raises BusUnavailableError."""
        try:
            async with asyncio.timeout(CALL_TIMEOUT_S):
                sock = await open_socket(bus, unix_fds=unix_fds)
        except TimeoutError:
            raise BusUnavailableError(f"No answer from {describe_bus(bus)}.") from None
        connection = cls(bus, sock, unix_fds=unix_fds)
        try:
            await connection.call_bus("Hello")
        except BaseException:
            connection.close()
            raise
        return connection

    @property
    def is_congested(self) -> bool:
        return self._transport.is_congested

    def close(self) -> None:
        self._transport.close()

    def send(self, message: Message) -> None:
        self._serial = message.serial = self._next_serial()
        self._transport.write(encode(message))

    def acknowledge(self, call: Message) -> None:
        """Send the reply to a method that returns nothing."""
        self._serial = self._next_serial()
        self._transport.write(empty_return(self._serial, call.serial, call.sender))

    async def call(
        self,
        destination: str,
        path: str,
        interface: str,
        member: str,
        signature: str = "",
        body: Sequence[Any] = (),
    ) -> list[Any]:
        """The reply's values. A reply of type h is a descriptor that the caller now owns."""
        if self.closed.is_set():
            raise self._lost_error()
        message = Message(destination, path, interface, member, signature=signature, body=[*body])
        answer = self._awaited[self._next_serial()] = asyncio.Future()
        try:
            self.send(message)
            async with asyncio.timeout(CALL_TIMEOUT_S):
                reply = await answer
        except TimeoutError:
            raise no_reply(destination) from None
        finally:
            self._awaited.pop(message.serial, None)
        return values_of(reply)

    async def wait_for_signal(self, timeout_s: float | None) -> None:
        if not self.closed.is_set():
            self._signalled.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(timeout_s):
                    await self._signalled.wait()
        if self.closed.is_set():
            raise self._lost_error()

    def _next_serial(self) -> int:
        return self._serial % _MAX_SERIAL + 1

    def _receive(self, frame: bytes) -> None:
        try:
            message = decode(frame)
        except Exception as error:  # the bus has checked it, so the library is at fault
            _log.debug("Dropped a message that could not be parsed: %r", error)
            return
        kind = message.message_type
        try:
            if kind is _METHOD_CALL:
                self.on_call(message)
            elif kind is _SIGNAL:
                self._signalled.set()
                self.on_signal(message)
            elif (answer := self._awaited.get(message.reply_serial)) and not answer.done():
                if message.signature == "h":
                    message.body = [self._transport.take_fd()]
                answer.set_result(message)
        except Exception:
            _log.exception("Failed to handle a D-Bus message")

    def _lost(self) -> None:
        self.closed.set()
        self._signalled.set()
        for answer in self._awaited.values():
            if not answer.done():
                answer.set_exception(self._lost_error())
