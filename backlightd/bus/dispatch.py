"""Answering method calls."""

import asyncio
import logging
from collections.abc import Coroutine, Iterable
from types import CoroutineType
from typing import Any

from backlightd.bus import names
from backlightd.bus.calls import CallError
from backlightd.bus.connection import Connection
from backlightd.bus.inhibitors import Inhibitors
from backlightd.bus.interface import Method
from backlightd.bus.library import NO_REPLY_EXPECTED, Message
from backlightd.bus.objects import ObjectTree, standard_error
from backlightd.errors import BacklightdError, ConfigError, RequestError
from backlightd.text import quoted

MAX_SLOW_CALLS = 64

_log = logging.getLogger(__name__)


def _wants_reply(call: Message) -> bool:
    return not int(call.flags) & NO_REPLY_EXPECTED  # an IntFlag's own & is slow


def _explain_missing(interface: str, member: str, methods: Iterable[tuple[str, str]]) -> str:
    """A call without an interface matches nothing, because the bus policy judges by interface."""
    for owner, name in methods:
        if name == member and not interface:
            return f"Name the interface too: {owner}.{member}"
    return f"There is no method {quoted(f'{interface}.{member}'.lstrip('.'))} on this object."


class Dispatcher:
    def __init__(self, tree: ObjectTree, connection: Connection, inhibitors: Inhibitors) -> None:
        self._tree = tree
        self._connection = connection
        self._inhibitors = inhibitors
        self._slow_calls: set[asyncio.Task[None]] = set()

    def handle(self, call: Message) -> None:
        wants_reply = _wants_reply(call)
        try:
            method, target = self._find(call)
            if method.only_reads and not wants_reply:
                return
            if method.is_held_by_caller:
                result = method.call(self._inhibitors, call.sender, target, *call.body)
            else:
                result = method.call(target, *call.body)
            if type(result) is CoroutineType:
                self._answer_later(call, method, result)
            elif wants_reply:
                self._reply(call, method, result)
        except Exception as error:
            self._refuse(call, error)

    def _find(self, call: Message) -> tuple[Method, Any]:
        key = (call.interface or "", call.member or "")
        # The specification has Peer answer on any path.
        methods = self._tree.find(
            names.ROOT_PATH if key[0] == names.PEER else call.path or ""
        ).methods
        found = methods.get(key)
        if found is None:
            raise standard_error("UnknownMethod", _explain_missing(*key, methods))
        method = found[0]
        if call.signature != method.input_signature or len(call.body) != len(method.inputs):
            wanted = ", ".join(f"{signature} {name}" for name, signature in method.inputs.items())
            raise CallError(names.INVALID_ARGS, f"{call.member} takes ({wanted}).")
        return found

    def _answer_later(self, call: Message, method: Method, work: Coroutine[Any, Any, Any]) -> None:
        async def answer() -> None:
            try:
                result = await work
                if _wants_reply(call):
                    self._reply(call, method, result)
            except Exception as error:
                self._refuse(call, error)

        if len(self._slow_calls) >= MAX_SLOW_CALLS:
            work.close()
            raise standard_error("LimitsExceeded", "Too many calls are waiting. Try again later.")
        task = asyncio.create_task(answer())
        self._slow_calls.add(task)
        task.add_done_callback(self._slow_calls.discard)

    def _reply(self, call: Message, method: Method, result: Any) -> None:
        if method.output:
            self._connection.send(Message.new_method_return(call, method.output[1], [result]))
        else:
            self._connection.acknowledge(call)

    def _refuse(self, call: Message, error: Exception) -> None:
        name, text = names.FAILED, str(error)
        if isinstance(error, CallError):
            name = error.name
        elif isinstance(error, RequestError):
            name = names.INVALID_ARGS
        elif isinstance(error, ConfigError):
            name = names.BAD_CONFIGURATION
        elif not isinstance(error, BacklightdError):
            _log.error("%s failed", call.member, exc_info=error)
            text = "A bug in backlightd. Its log has the details."
        if _wants_reply(call):
            self._connection.send(Message.new_error(call, name, text))
