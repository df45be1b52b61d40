"""The D-Bus library, which marshals the messages: dbus-fast if it fits, else dbus-next.

Neither offers marshalling in public, so every use of their private parts is here, and is tried out
before it is relied on. BACKLIGHTD_DBUS=dbus-next forces the latter.
"""

import logging
import os
import sys
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from io import BytesIO
from types import ModuleType
from typing import TYPE_CHECKING, Any

from backlightd.bus.wire import parse_numeric_call
from backlightd.errors import EXIT_BAD_CONFIG, BacklightdError

__all__ = ["Message", "MessageType", "Variant", "decode", "encode"]

_MAX_CACHED_SIGNATURES = 64  # both libraries remember the signatures that any caller sends
_FLAGS_OFFSET = 2
NO_REPLY_EXPECTED = 0x1
_log = logging.getLogger(__name__)


class UnfitLibraryError(BacklightdError):
    exit_status = EXIT_BAD_CONFIG  # restarting would not help


def encode(message: "Message") -> bytes | bytearray:
    return message._marshall(False)


class _Library:
    """Raises whatever a version that does not fit may raise."""

    def __init__(self, package: str) -> None:
        self.public = _import_without_glib(package)
        self.is_fast = package == "dbus_fast"
        self._unmarshaller = import_module(f"{package}._private.unmarshaller").Unmarshaller
        self._count_signatures: Callable[[], int]
        if self.is_fast:
            cached = self.public.signature.get_signature_tree
            self._count_signatures = lambda: cached.cache_info().currsize
            self._forget_signatures = cached.cache_clear
        else:
            cache = self.public.SignatureTree._cache
            self._count_signatures, self._forget_signatures = cache.__len__, cache.clear
        body = [{"Level": self.public.Variant("u", 7)}]
        probe = self.public.Message.new_signal("/a", "a.b", "C", "a{sv}", body)
        if self.unmarshal(bytes(encode(probe))).body != body:
            raise ValueError("it misreads its own message")

    def unmarshal(self, frame: bytes) -> "Message":
        if self._count_signatures() > _MAX_CACHED_SIGNATURES:
            self._forget_signatures()
        if frame[_FLAGS_OFFSET] & ~NO_REPLY_EXPECTED:
            # The only flag that we heed. dbus-fast 1.84 fails on any two together.
            flags = bytes([frame[_FLAGS_OFFSET] & NO_REPLY_EXPECTED])
            frame = frame[:_FLAGS_OFFSET] + flags + frame[_FLAGS_OFFSET + 1 :]
        message: Message | None = self._unmarshaller(BytesIO(frame)).unmarshall()
        if message is None:
            raise ValueError("the message is cut short")
        return message


def _import_without_glib(package: str) -> ModuleType:
    """It would load GLib wherever that is installed, for a main loop that we do not use."""
    modules: dict[str, Any] = sys.modules
    is_hidden = modules.setdefault("gi", None) is None
    try:
        return import_module(package)
    finally:
        if is_hidden:
            del modules["gi"]


def _choose() -> _Library:
    if os.environ.get("BACKLIGHTD_DBUS") != "dbus-next" and find_spec("dbus_fast"):
        try:
            return _Library("dbus_fast")
        except Exception as error:
            _log.warning(
                "The installed dbus-fast does not fit (%r), so the slower dbus-next is used. "
                "Install dbus-fast 1.84 to 5.2, or remove it.",
                error,
            )
    try:
        return _Library("dbus_next")
    except Exception as error:
        raise UnfitLibraryError(
            f"dbus-next is missing or does not fit ({error!r}). Install python3-dbus-next, or run: "
            f"{sys.executable} -m pip install dbus-next==0.2.3"
        ) from None


_library = _choose()
if TYPE_CHECKING:
    from dbus_fast import Message, MessageFlag, MessageType, Variant
else:
    Message, MessageFlag = _library.public.Message, _library.public.MessageFlag
    MessageType, Variant = _library.public.MessageType, _library.public.Variant


def decode(frame: bytes) -> Message:
    """Parse one whole message."""
    if not _library.is_fast and (parts := parse_numeric_call(frame)):
        parts["flags"] = MessageFlag(parts["flags"])
        return Message(**parts)
    return _library.unmarshal(frame)
