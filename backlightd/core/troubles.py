"""A light's active faults, and how each is told."""

import logging
from collections.abc import Callable

from backlightd.core.settings import Settings
from backlightd.errors import PendingHardwareError

WAITING = PendingHardwareError.kind  # listed among the faults, but nothing is wrong yet

_log = logging.getLogger(__name__)


class Troubles:
    def __init__(
        self,
        settings: Settings,
        on_fault: Callable[[str, str], None],
        on_change: Callable[[], None],
    ) -> None:
        self.active: dict[str, str] = {}  # message by kind
        self._settings = settings
        self._on_fault = on_fault
        self._on_change = on_change

    def report(self, kind: str, message: str) -> None:
        self.active[kind] = message
        level = logging.INFO if kind == WAITING else logging.ERROR
        _log.log(level, "%s: %s: %s", self._settings.name, kind, message, extra=self._fields(kind))
        if kind != WAITING:
            self._on_fault(kind, message)
        self._on_change()

    def keep(self, kind: str, message: str) -> None:
        """For a failure that recurs at each retry: only the first is announced."""
        if kind not in self.active:
            self.report(kind, message)
        elif self.active[kind] != message:
            self.active[kind] = message
            self._on_change()

    def clear(self, kind: str) -> None:
        if self.active.pop(kind, None):
            if kind != WAITING:
                name = self._settings.name
                _log.info("%s: recovered from %s", name, kind, extra=self._fields(kind))
            self._on_change()

    def _fields(self, kind: str) -> dict[str, str]:
        return {"BACKLIGHT": self._settings.name, "CHIP": self._settings.wiring.chip, "FAULT": kind}
