"""The one-line summary that `systemctl status` shows."""

from backlightd.core.backlight import Backlight, Observer
from backlightd.core.manager import Manager
from backlightd.service.notify import Notifier


class StatusLine(Observer):
    """It leaves levels out, so that changing one wakes nobody."""

    def __init__(self, manager: Manager, notifier: Notifier) -> None:
        self._manager = manager
        self._notifier = notifier
        self._notice = ""
        self._troubles: dict[str, str] = {}

    def set_notice(self, notice: str) -> None:
        self._notice = notice
        self._publish()

    def backlight_changed(self, backlight: Backlight) -> None:
        trouble = " ".join(backlight.faults.values())
        if trouble != self._troubles.get(backlight.name, "") and not backlight.settings.group:
            self._troubles[backlight.name] = trouble
            self._publish()

    def backlights_replaced(self) -> None:
        self._troubles = {
            name: " ".join(each.faults.values())
            for name, each in self._manager.backlights.items()
            if not each.settings.group  # its group tells of it
        }
        self._publish()

    def _publish(self) -> None:
        parts = [
            self._notice,
            *(f"{n}: {trouble}" for n, trouble in self._troubles.items() if trouble),
        ]
        healthy = [name for name, trouble in self._troubles.items() if not trouble]
        if healthy:
            parts.append(f"Driving {', '.join(healthy)}.")
        self._notifier.status(" ".join(parts).strip())
