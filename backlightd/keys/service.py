"""Keeps the chosen devices open as they come and go, and passes their keys to the backlights."""

import asyncio
import logging
from collections.abc import Callable, Sequence

from backlightd.config.keys import KeySettings
from backlightd.core.manager import Manager
from backlightd.hardware.coldplug import hardware_may_be_coming
from backlightd.hardware.linux.input.codes import EV_REP, has
from backlightd.hardware.linux.input.discovery import Folders, InputDevice, find_devices
from backlightd.hardware.linux.input.hotplug import FolderWatch, explain_watch_failure
from backlightd.hardware.linux.input.node import GRANT_WAIT_S, UNPLUGGED, explain_refusal
from backlightd.keys.actions import Key, apply_key
from backlightd.keys.node import KeyNode
from backlightd.keys.presses import Presses

_log = logging.getLogger(__name__)


class KeyService:
    """Whatever goes wrong here ends up in `notice`, and never stops the light."""

    def __init__(
        self, manager: Manager, notice_changed: Callable[[], None], folders: Folders | None = None
    ) -> None:
        self.notice = ""
        self._manager = manager
        self._notice_changed = notice_changed
        self._folders = folders or Folders()
        self._loop = asyncio.get_running_loop()
        self._settings = KeySettings(())
        self._presses = Presses(self._act)
        self._watch: FolderWatch | None = None
        self._nodes: dict[InputDevice, KeyNode] = {}
        self._watch_trouble = ""
        self._device_troubles: list[str] = []
        self._announcement: asyncio.TimerHandle | None = None

    def configure(self, settings: KeySettings) -> None:
        self._settings = settings
        self._presses.may_repeat = settings.repeat
        self._start_watching()
        self._look()
        if not self._nodes and not self._device_troubles:
            others = ", ".join(map(str, self._find(["*"])))
            if others:
                _log.warning("keys.devices matches none of these so far: %s.", others)
            else:
                _log.info("No input device has brightness keys so far.")

    def close(self) -> None:
        for device in list(self._nodes):
            self._close(device)
        if self._watch:
            self._watch.close()
            self._watch = None
        if self._announcement:
            self._announcement.cancel()

    def _start_watching(self) -> None:
        try:
            self._watch = self._watch or FolderWatch(self._folders.nodes, self._look)
            self._watch_trouble = ""
        except OSError as error:
            why = explain_watch_failure(self._folders.nodes, error)
            self._watch_trouble = f"The brightness keys {why}"

    def _find(self, patterns: Sequence[str]) -> list[InputDevice]:
        found = find_devices(self._folders)
        return [device for device in found if device.gives_brightness_keys(patterns)]

    def _look(self) -> None:
        chosen = self._find(self._settings.devices)
        for device in [device for device in self._nodes if device not in chosen]:
            self._close(device)
        self._device_troubles = []
        for device in chosen:
            try:
                if device not in self._nodes:
                    self._open(device)
            except OSError as error:
                if error.errno not in UNPLUGGED:
                    why = explain_refusal(device, error)
                    self._device_troubles.append(f"Cannot read the keys of {why}.")
        if self._announcement:
            self._announcement.cancel()
        troubles = " ".join([self._watch_trouble, *self._device_troubles]).strip()
        if troubles:
            self._announcement = self._loop.call_later(GRANT_WAIT_S, self._announce, troubles)
        else:
            self._set_notice("")

    def _announce(self, troubles: str) -> None:
        if hardware_may_be_coming():
            self._announcement = self._loop.call_later(GRANT_WAIT_S, self._announce, troubles)
        else:
            self._set_notice(troubles)

    def _open(self, device: InputDevice) -> None:
        node = self._nodes[device] = KeyNode(device.node)
        self._loop.add_reader(node.fd, self._read, device)
        _log.info("Reading brightness keys from %s.", device)

    def _close(self, device: InputDevice) -> None:
        self._presses.let_go(device)
        node = self._nodes.pop(device)
        self._loop.remove_reader(node.fd)
        node.close()
        _log.info("No longer reading %s.", device)

    def _read(self, device: InputDevice) -> None:
        try:
            events, has_lost_events = self._nodes[device].read()
        except OSError:  # unplugged
            self._close(device)
            return
        if has_lost_events:
            self._presses.let_go(device)
        self._presses.feed(device, events, device_repeats=has(device.types, EV_REP))

    def _act(self, key: Key, *, is_repeat: bool) -> bool:
        present = self._manager.backlights  # in mid-reload, some are not
        chosen = [present[name] for name in self._settings.backlights if name in present]
        return apply_key(chosen, key, is_repeat=is_repeat)

    def _set_notice(self, notice: str) -> None:
        if notice != self.notice:
            self.notice = notice
            if notice:
                _log.error("%s", notice)
            self._notice_changed()
