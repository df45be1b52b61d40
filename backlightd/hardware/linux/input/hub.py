"""The devices that idle tables choose, as they come and go.

Lights share each open device, because a grab for one would hide it from another's descriptor.
"""

import asyncio
import logging
import math
from collections.abc import Callable
from functools import partial

from backlightd.hardware.coldplug import hardware_may_be_coming
from backlightd.hardware.linux.input.discovery import Folders, InputDevice, find_devices
from backlightd.hardware.linux.input.hotplug import FolderWatch, explain_watch_failure
from backlightd.hardware.linux.input.node import GRANT_WAIT_S, UNPLUGGED, explain_refusal
from backlightd.hardware.linux.input.source import Source
from backlightd.hardware.linux.inventory import Roots
from backlightd.hardware.wiring import InputChoice

RESET_S = 3.0  # a USB touchscreen that resets is back within this

_log = logging.getLogger(__name__)


class Hub:
    def __init__(self, roots: Roots) -> None:
        self.found: list[InputDevice] = []
        self.sources: dict[InputDevice, Source] = {}
        self.refusals: dict[InputDevice, str] = {}
        self.watch_trouble = ""
        self._folders = Folders.under(roots)
        self._users: list[LinuxInputs] = []
        self._watch: FolderWatch | None = None
        self._settling: asyncio.TimerHandle | None = None

    @property
    def is_settling(self) -> bool:
        """A device that has just gone may be back, and udev may yet hand over a new one."""
        return self._settling is not None

    def join(self, user: "LinuxInputs") -> None:
        self._users.append(user)
        try:
            self._watch = self._watch or FolderWatch(self._folders.nodes, self._look)
            self.watch_trouble = ""
        except OSError as error:
            self.watch_trouble = explain_watch_failure(self._folders.nodes, error)
        self._look(is_new=True)

    def leave(self, user: "LinuxInputs") -> None:
        self._users.remove(user)
        self.arrange()
        if self._watch and not self._users:
            self._watch.close()
            self._watch = None

    def arrange(self) -> None:
        for device, source in list(self.sources.items()):
            users = [each for each in self._users if device in each.chosen]
            source.serve(
                listen=any(each.is_listening for each in users),
                swallow=any(each.is_swallowing for each in users),
            )
            if not source.is_open:
                self._let_settle()
            if not (source.is_open and (users or source.is_grabbed)):  # a grab ends with its touch
                self.sources.pop(device).close()
        for user in self._users:
            user.review()

    def _look(self, *, is_new: bool = False) -> None:
        found = find_devices(self._folders)
        is_new |= found != self.found
        self.found, self.refusals = found, {}
        for user in self._users:
            user.chosen = [device for device in found if device.gives_use(user.choice)]
        for device in found:
            if device not in self.sources and any(device in each.chosen for each in self._users):
                self._open(device)
        if is_new:
            self._let_settle()
        self.arrange()

    def _open(self, device: InputDevice) -> None:
        try:
            self.sources[device] = Source(device, partial(self._used, device), self.arrange)
            _log.info("Watching %s for use.", device)
        except OSError as error:
            if error.errno not in UNPLUGGED:
                self.refusals[device] = f"cannot read {explain_refusal(device, error)}"

    def _used(self, device: InputDevice) -> None:
        for user in self._users:
            if user.is_listening and device in user.chosen:
                user.on_news()

    def _let_settle(self) -> None:
        if self._settling:
            self._settling.cancel()
        wait_s = GRANT_WAIT_S if self.refusals else RESET_S
        self._settling = asyncio.get_running_loop().call_later(wait_s, self._settled)

    def _settled(self) -> None:
        self._settling = None
        if hardware_may_be_coming():
            self._let_settle()
        self.arrange()


class LinuxInputs:
    """One light's Inputs."""

    def __init__(self, hub: Hub, choice: InputChoice) -> None:
        self.choice = choice
        self.chosen: list[InputDevice] = []
        self.is_listening = self.is_swallowing = self.can_hear = False
        self.trouble = self.absence = ""
        self.on_news: Callable[[], None] = lambda: None
        self._hub = hub
        self._wants_devices = choice.watches_use and choice.devices != ()

    def open(self, on_news: Callable[[], None]) -> None:
        self.on_news = on_news
        if self._wants_devices:
            self._hub.join(self)

    def last_use_s(self) -> float:
        return max((each.last_use_s() for each in self._sources.values()), default=-math.inf)

    def listen(self, *, swallow: bool) -> None:
        self.is_listening, self.is_swallowing = True, swallow
        self._hub.arrange()

    def rest(self) -> None:
        if self.is_listening:
            self.is_listening = self.is_swallowing = False
            self._hub.arrange()

    def close(self) -> None:
        if self._wants_devices:
            self._hub.leave(self)

    def review(self) -> None:
        """While devices settle, only good news is new. Another program's grab is news at once."""
        hub, sources = self._hub, self._sources
        hidden = [_explain_grab(device) for device, each in sources.items() if each.is_hidden]
        can_hear = len(sources) > len(hidden)
        troubles = [hub.watch_trouble, *(hub.refusals.get(each, "") for each in self.chosen)]
        absence = "" if sources else self._explain_absence()
        if hub.is_settling:
            can_hear |= self.can_hear and not hidden
            troubles = [each for each in troubles if each in self.trouble]
            absence = self.absence and absence
        news = (can_hear, ". ".join(filter(None, (*hidden, *troubles))), absence)
        if news != (self.can_hear, self.trouble, self.absence):
            self.can_hear, self.trouble, self.absence = news
            self.on_news()

    @property
    def _sources(self) -> dict[InputDevice, Source]:
        return {each: self._hub.sources[each] for each in self.chosen if each in self._hub.sources}

    def _explain_absence(self) -> str:
        others = ", ".join(map(str, self._hub.found)) or "none"
        if self.choice.devices:
            return f"idle.devices matches nothing with keys or a pointer. The devices are: {others}"
        return (
            "there is no touchscreen, touchpad, mouse or tablet without typing keys. Name a device "
            f"in idle.devices, or set devices = [] if programs wake it. The devices are: {others}"
        )


def _explain_grab(device: InputDevice) -> str:
    return (
        f"another program has grabbed {device}, which hides its use. Switch that program's grab "
        "off, or leave the device out of idle.devices"
    )
