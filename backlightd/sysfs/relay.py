"""One device in /sys/class/backlight for each backlight, kept equal to it in both directions."""

import asyncio
import errno
import logging
from collections.abc import Awaitable
from contextlib import suppress

from backlightd import catalog
from backlightd.bus.client import Properties
from backlightd.errors import BacklightdError
from backlightd.service.descriptor_store import SystemdStore
from backlightd.sysfs import kernel_device
from backlightd.sysfs.attributes import POWER_OFF, POWER_ON, actual_brightness
from backlightd.sysfs.kernel_device import ASKED_LEVEL, ASKED_POWER, Identity, KernelDevice, Light
from backlightd.sysfs.link import RECHECK_S, Link

RETRY_S = 1.0
FIRST_REGISTER_RETRY_S = 0.05
LONGEST_REGISTER_RETRY_S = 5.0

_log = logging.getLogger(__name__)


def _light(backlight: Properties) -> Light:
    power = POWER_ON if backlight["Powered"] else POWER_OFF
    scale = kernel_device.SCALES.get(backlight["Scale"], 0)
    return Light(backlight["Brightness"], actual_brightness(backlight), power, scale)


class _Pairing:
    """One device and its backlight. A single task obeys, asks the daemon, and reports."""

    def __init__(
        self, link: Link, identity: Identity, device: KernelDevice, tasks: asyncio.TaskGroup
    ) -> None:
        self.device = device
        self.news = asyncio.Event()
        self._link = link
        self._identity = identity
        self._reported: Light | None = None
        self._complaint = ""
        self._loop = asyncio.get_running_loop()
        self._task = tasks.create_task(self._run())

    def close(self) -> None:
        self._task.cancel()
        self._loop.remove_reader(self.device.descriptor)
        self.device.close()

    @property
    def _is_agreed(self) -> bool:
        signalled = self._link.known.get(self._identity.name)
        return signalled is not None and self._reported == _light(signalled)

    async def _run(self) -> None:
        while True:
            self.news.clear()
            # The module keeps a request until the backlight is back.
            if not (self._link.is_online and self._link.known):
                self._reported = None
                await self.news.wait()
                continue
            try:
                await self._exchange()
            except OSError as error:
                self._complain(f"backlightd did not answer ({error.strerror}). We keep trying.")
                await self._wait_for_news(RETRY_S)
                continue
            # It stays readable until reported on, so it is watched only while we are idle.
            self._loop.add_reader(self.device.descriptor, self.news.set)
            # A change that is undone within the daemon's signal interval is never signalled.
            await self._wait_for_news(None if self._is_agreed else RECHECK_S)
            self._loop.remove_reader(self.device.descriptor)

    async def _wait_for_news(self, timeout_s: float | None) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                await self.news.wait()

    async def _exchange(self) -> None:
        name, max_level, _ = self._identity
        serial, asked, level, power = self.device.request()
        if not asked and self._is_agreed:
            return
        # In this order, a level that was written while off is never seen before its time.
        if asked & ASKED_POWER and power != POWER_ON:
            await self._obey(self._link.set_powered(name, False))
        if asked & ASKED_LEVEL:
            await self._obey(self._link.set_level(name, level))
        if asked & ASKED_POWER and power == POWER_ON:
            await self._obey(self._link.set_powered(name, True))
        # The last signal may be older than the request, and must not undo it.
        self._reported = light = _light(await self._link.device(name))
        shown = Light(
            min(light.level, max_level),  # a reload may have raised the maximum
            min(light.actual_level, max_level),
            light.power and (power or POWER_OFF),  # bl_power reads back as it was written
            light.scale,
        )
        self.device.report(serial, shown)

    async def _obey(self, call: Awaitable[None]) -> None:
        try:
            await call
            self._complaint = ""
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.EACCES):
                raise
            mend = " Run as root, or in the group video." if error.errno == errno.EACCES else ""
            self._complain(f"backlightd refused a write ({error.strerror}).{mend}")

    def _complain(self, text: str) -> None:
        if text != self._complaint:
            self._complaint = text
            _log.warning("%s: %s", self.device.name, text)


class Relay:
    """Desktops look for a device only once, so it outlasts the daemon and, in `store`, us."""

    def __init__(
        self, link: Link, first_type: str, store: SystemdStore, tasks: asyncio.TaskGroup
    ) -> None:
        self.problems: dict[str, str] = {}  # why a backlight has no device
        self._link = link
        self._first_type = first_type
        self._store = store
        self._tasks = tasks
        self._pairings: dict[Identity, _Pairing] = {}
        self._borrowing_chips = catalog.declared("DRIVES_KERNEL_DEVICE")
        self._retry: asyncio.TimerHandle | None = None
        self._retry_s = FIRST_REGISTER_RETRY_S
        link.on_change.append(self._follow)

    @property
    def names(self) -> list[str]:
        return [pairing.device.name for pairing in self._pairings.values()]

    def close(self) -> None:
        self._link.on_change.remove(self._follow)
        if self._retry:
            self._retry.cancel()
        while self._pairings:
            self._pairings.popitem()[1].close()

    def _follow(self) -> None:
        # Desktops prefer platform to raw, so they take the default backlight.
        wanted = [
            Identity(name, backlight["MaxBrightness"], "raw" if index else self._first_type)
            for index, (name, backlight) in enumerate(self._link.known.items())
        ]
        for identity, pairing in list(self._pairings.items()):
            if identity in wanted or not wanted:  # a daemon that does not answer lists none
                pairing.news.set()
            else:
                self._pairings.pop(identity).close()
                self._store.drop(identity.key)
        if wanted:
            self._store.drop_all_but([identity.key for identity in wanted])
        reported, self.problems = self.problems, {}
        for identity in wanted:
            try:
                if identity not in self._pairings:
                    self._add(identity)
            except BacklightdError as error:
                # systemd takes a moment to let go of a device that this one replaces.
                if self._retry_s >= RETRY_S:
                    self.problems[identity.name] = str(error)
                    if reported.get(identity.name) != str(error):
                        _log.warning("%s", error)
                self._retry = self._retry or asyncio.get_running_loop().call_later(
                    self._retry_s, self._try_again
                )
        if not self._retry:
            self._retry_s = FIRST_REGISTER_RETRY_S

    def _try_again(self) -> None:
        self._retry = None
        self._retry_s = min(2 * self._retry_s, LONGEST_REGISTER_RETRY_S)
        self._link.tell_listeners()

    def _awaits_kernel_driver(self, light: Properties) -> bool:
        if light["Chip"] in self._borrowing_chips:
            return light["State"] not in ("on", "off", "fading")
        members = (self._link.members.get(name) for name in light.get("Members", ()))
        return any(each and self._awaits_kernel_driver(each) for each in members)

    def _add(self, identity: Identity) -> None:
        backlight = self._link.known[identity.name]
        descriptor = self._store.take(identity.key)
        if descriptor is None:
            # The driver that it waits for may want this very name, and would fail without it.
            if self._awaits_kernel_driver(backlight):
                return
            descriptor = kernel_device.register(identity, _light(backlight))
            self._store.keep(identity.key, descriptor)
        device = KernelDevice(descriptor, identity.name)
        self._pairings[identity] = _Pairing(self._link, identity, device, self._tasks)
        reason = "" if device.name == identity.name else ", since a kernel driver has its name"
        _log.info("%s is /sys/class/backlight/%s%s.", identity.name, device.name, reason)
