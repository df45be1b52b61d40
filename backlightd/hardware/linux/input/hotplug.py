"""Tells when /dev/input changes. By inotify: udev's netlink does not reach into the sandbox."""

import asyncio
import ctypes
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

_IN_ATTRIB = 0x004  # udev sets a node's owner some time after the kernel has made it
_IN_MOVED_TO = 0x080
_IN_CREATE = 0x100
_IN_DELETE = 0x200
_IN_ONLYDIR = 0x0100_0000
_ARRIVALS = _IN_CREATE | _IN_MOVED_TO
_CHANGES = _ARRIVALS | _IN_ATTRIB | _IN_DELETE

_libc = ctypes.CDLL(None, use_errno=True)


class FolderWatch:
    """Watches a folder, which need not exist, and the folders in it. Raises OSError."""

    def __init__(self, folder: Path, changed: Callable[[], None]) -> None:
        self._folder = folder
        self._changed = changed
        self._loop = asyncio.get_running_loop()
        self._fd = _checked(_libc.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC))
        try:
            self._add_watches()
        except OSError:
            os.close(self._fd)
            raise
        self._loop.add_reader(self._fd, self._heard)

    def close(self) -> None:
        self._loop.remove_reader(self._fd)
        os.close(self._fd)

    def _heard(self) -> None:
        # The events are not parsed: looking again is right for all of them, and for an overflow.
        with suppress(BlockingIOError):
            while os.read(self._fd, 65536):
                pass
        with suppress(OSError):  # out of watches; those that exist go on working
            self._add_watches()
        self._changed()

    def _add_watches(self) -> None:
        # The parent even while the folder exists: it goes with its last node, and inotify does not
        # say so for as long as some process has that node open.
        self._watch(self._folder.parent, _ARRIVALS)
        self._watch(self._folder, _CHANGES)
        with suppress(FileNotFoundError):
            for entry in self._folder.iterdir():
                self._watch(entry, _CHANGES)

    def _watch(self, folder: Path, events: int) -> None:
        with suppress(FileNotFoundError, NotADirectoryError):
            _checked(_libc.inotify_add_watch(self._fd, os.fsencode(folder), events | _IN_ONLYDIR))


def explain_watch_failure(folder: Path, error: OSError) -> str:
    return (
        f"cannot watch {folder} for devices that are plugged in later: {error.strerror}. Check "
        "that it is readable and that the sysctl fs.inotify limits are not used up. "
        "Then: sudo systemctl restart backlightd"
    )


def _checked(result: int) -> int:
    if result < 0:
        number = ctypes.get_errno()
        raise OSError(number, os.strerror(number))
    return result
