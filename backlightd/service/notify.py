"""The sd_notify protocol, through systemd-python. Outside a notify unit it does nothing."""

import asyncio
import os
import time
from collections.abc import Callable, Sequence

from backlightd.errors import EXIT_BAD_CONFIG, BacklightdError
from backlightd.hardware.beat import next_beat_s
from backlightd.text import printable

_MAX_STATUS_CHARACTERS = 1000


class SystemdSupportError(BacklightdError):
    exit_status = EXIT_BAD_CONFIG  # restarting would not help


class Notifier:
    def __init__(self) -> None:
        self._notify: Callable[..., bool] | None = None
        self._status = ""
        if not os.environ.get("NOTIFY_SOCKET"):
            return
        try:
            from systemd.daemon import notify
        except ImportError:
            raise SystemdSupportError(
                "systemd is waiting for a notification, but systemd-python is not installed. "
                "Install backlightd with its [systemd] extra, or the package python3-systemd."
            ) from None
        self._notify = notify

    @property
    def is_connected(self) -> bool:
        return self._notify is not None

    def send(self, assignments: str, fds: Sequence[int] = ()) -> None:
        if self._notify:
            try:
                self._notify(assignments, fds=list(fds))
            except OSError:  # systemd has gone; the light does not depend on it
                return

    def status(self, text: str) -> None:
        if text != self._status:
            self._status = text
            self.send(f"STATUS={printable(text)[:_MAX_STATUS_CHARACTERS]}")

    def reloading(self) -> None:
        self.send(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")

    async def feed_watchdog(self) -> None:
        """Runs on the event loop, so that a stalled loop starves the watchdog."""
        timeout_us = os.environ.get("WATCHDOG_USEC", "")
        is_ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        while self._notify and is_ours and timeout_us.isdigit() and int(timeout_us):
            self.send("WATCHDOG=1")
            now_s = asyncio.get_running_loop().time()
            await asyncio.sleep(next_beat_s(now_s, int(timeout_us) / 2e6) - now_s)
