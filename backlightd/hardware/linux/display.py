"""A DRM connector, as a Switch that is active while the display is blank.

Its dpms attribute follows legacy clients, atomic ones and the console alike, whereas enabled stays
true through blanking. The kernel announces no change of either (drm_sysfs.c), so a thread polls.
"""

import asyncio
import os
import re
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from backlightd.errors import HardwareError, MissingHardwareError
from backlightd.hardware.coldplug import excused
from backlightd.text import either, quoted

LIT_POLL_S = 1.0
BLANK_POLL_S = 0.25  # someone may be waiting for the picture


class Display:
    def __init__(self, sysfs: Path, connector: str) -> None:
        self._folder = sysfs / "class/drm"
        self._connector = connector
        self._closed = threading.Event()

    async def claim(
        self,
        on_change: Callable[[bool], None],
        on_lost: Callable[[HardwareError], None] | None = None,
    ) -> bool:
        loop, path = asyncio.get_running_loop(), self._find() / "dpms"

        def tell(report: Callable[[], object]) -> None:
            with suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(lambda: self._closed.is_set() or report())

        def poll(was_blank: bool) -> None:
            try:
                while not self._closed.wait(BLANK_POLL_S if was_blank else LIT_POLL_S):
                    if _is_blank(path) != was_blank:
                        was_blank = not was_blank
                        tell(partial(on_change, was_blank))
            except HardwareError as error:
                if on_lost:
                    tell(partial(on_lost, error))

        is_blank = _is_blank(path)
        threading.Thread(target=poll, args=[is_blank], name="display", daemon=True).start()
        return is_blank

    async def close(self) -> None:
        self._closed.set()

    def _find(self) -> Path:
        """Cards are numbered in the order in which they probe, so the card may be left out."""
        names = {
            path: re.sub(r"card\d+-", "", path.name, count=1)
            for path in sorted(self._folder.glob("card*-*"))
        }
        wanted = self._connector.casefold()
        found = [at for at, name in names.items() if wanted in (name.lower(), at.name.lower())]
        if len(found) > 1:
            choices = either(quoted(path.name) for path in found)
            raise HardwareError(f"several cards have that connector. Set display to {choices}")
        if not found:
            raise excused(
                MissingHardwareError(
                    f"{self._folder} has no connector {quoted(self._connector)}. "
                    f"It has: {', '.join(names.values()) or 'none, so load the display driver'}"
                )
            )
        return found[0]


def _is_blank(path: Path) -> bool:
    try:
        fd = os.open(path, os.O_RDONLY)
        try:
            return os.read(fd, 16).strip() in (b"Standby", b"Suspend", b"Off")
        finally:
            os.close(fd)
    except OSError as error:
        raise HardwareError(f"cannot read {path}: {error.strerror}") from error
