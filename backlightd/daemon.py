"""The running daemon: the backlights, the bus and systemd, put together."""

import asyncio
import logging
import os
import signal
from collections.abc import Callable, Coroutine
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from backlightd.config.load import Config, load_config
from backlightd.core.manager import Manager
from backlightd.core.notes import Notes
from backlightd.core.saved_state import SavedState
from backlightd.errors import ConfigError
from backlightd.hardware import coldplug
from backlightd.hardware.ports import Hardware
from backlightd.service.notify import Notifier
from backlightd.service.status import StatusLine
from backlightd.text import printable

if TYPE_CHECKING:
    from backlightd.bus.service import BusService
    from backlightd.hardware.sensors import Sensors
    from backlightd.keys.service import KeyService
    from backlightd.simulation.board import SimulatedHardware

READY_WAIT_S = 20.0  # for the bus; systemd must not give up on a daemon that holds the light
FIRST_LIGHT_WAIT_S = 0.5
COLDPLUG_LOOK_S = 0.05

_log = logging.getLogger(__name__)


class Options(NamedTuple):
    config_path: Path
    config_may_be_missing: bool
    bus: str
    state_directory: Path | None
    simulate: bool
    wrap_hardware: Callable[[Hardware], Hardware] | None = None  # for --trace


def _run_directory() -> Path | None:
    """The unit's RuntimeDirectory, which outlasts a restart but not a stop."""
    first = os.environ.get("RUNTIME_DIRECTORY", "").partition(":")[0]
    return Path(first) if first else None


class Daemon:
    """Raises ConfigError before any hardware is touched."""

    def __init__(self, options: Options, notifier: Notifier) -> None:
        self._options = options
        self._notifier = notifier
        self._is_unconfigured = options.config_may_be_missing and self._config_is_missing()
        self._config = Config() if self._is_unconfigured else self._load()
        self._reload_has_failed = False
        self._simulated: SimulatedHardware | None = None
        hardware = self._make_hardware()
        if options.wrap_hardware:
            hardware = options.wrap_hardware(hardware)
        # Models end with the process, and their notes must not pass for those of real chips.
        notes = Notes(None if options.simulate else options.state_directory)
        saved = SavedState(options.state_directory)
        self.manager = Manager(hardware, saved, notes, _run_directory(), self._find_sensors)
        self._status = StatusLine(self.manager, notifier)
        self._service: BusService | None = None
        self._keys: KeyService | None = None
        self._follows_idle_locks = False
        self._tasks: set[asyncio.Task[None]] = set()
        self._outcome: asyncio.Future[None] = asyncio.Future()
        self._reloading = asyncio.Lock()
        if notifier.is_connected:
            self.manager.observers.append(self._status)

    @property
    def notice(self) -> str:
        """What the administrator has to do, if anything."""
        path = printable(self._options.config_path)
        if self._reload_has_failed:
            return f"{path} has errors and was not loaded. List them: backlightctl check {path}"
        if self._is_unconfigured:
            return (
                f"No configuration yet. Write {path} (backlightctl init CHIP prints a starting "
                "file), then run: sudo systemctl reload backlightd"
            )
        return self._keys.notice if self._keys else ""

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, self._finish)
        loop.add_signal_handler(signal.SIGHUP, lambda: self._spawn(self._reload_quietly()))
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGHUP])
        self._spawn(self._notifier.feed_watchdog())
        self._spawn(self._follow_coldplug())
        self._spawn(self._start())
        try:
            await self._outcome
        finally:
            self._notifier.send("STOPPING=1")
            async with self._reloading:
                for task in self._tasks:
                    task.cancel()
                if self._keys:
                    self._keys.close()
                if self._service:
                    self._service.close()
                await self.manager.stop()

    async def reload(self) -> None:
        """Raises ConfigError, and changes nothing, if the file is bad."""
        async with self._reloading:
            if self._outcome.done():
                return
            self._notifier.reloading()
            try:
                self._config = self._load()
                self._is_unconfigured = self._reload_has_failed = False
                await self.manager.apply(self._config.lights)
                self._apply_keys()
                self._follow_idle_locks()
                _log.info("Reloaded %s.", printable(self._options.config_path))
            except ConfigError as error:
                self._reload_has_failed = not (self._is_unconfigured and self._config_is_missing())
                _log.error("%s\nThe running configuration is kept.", error)
                raise
            finally:
                self._publish_notice()
                self._notifier.send("READY=1")

    async def _start(self) -> None:
        # The system bus may be seconds away in early boot, so the light does not wait for it.
        # Any other bus was named by hand, and a mistake there must leave the hardware alone.
        is_system = self._options.bus == "system"
        if is_system:
            await self._start_lights()
            await self._first_light()
        from backlightd.bus.service import BusService
        from backlightd.service.sleep import SleepWatcher

        simulate = None
        if self._simulated:
            from backlightd.simulation.api import implementation

            simulate = partial(implementation, self._simulated)
        self._service = service = BusService(self._options.bus, self, simulate)
        self.manager.observers.append(service)
        if not is_system:
            await service.connect(before_name=self._start_lights)
        self._apply_keys()
        self._follow_idle_locks()
        self._spawn(service.stay_connected())
        self._spawn(SleepWatcher(self._options.bus, self.manager).run(service.connected))
        with suppress(TimeoutError):
            await asyncio.wait_for(service.first_try_ended.wait(), READY_WAIT_S)
        self._publish_notice()
        self._notifier.send("READY=1")
        _log.info("%s", self.notice if self._is_unconfigured else self._summary())

    async def _start_lights(self) -> None:
        await self.manager.apply(self._config.lights)

    async def _follow_coldplug(self) -> None:
        """At boot, a backlight that waits for a device must not sit out its back-off."""
        seen, is_booting = coldplug.count_changes(), coldplug.hardware_may_be_coming()
        while is_booting:
            await asyncio.sleep(COLDPLUG_LOOK_S)
            changes, is_booting = coldplug.count_changes(), coldplug.hardware_may_be_coming()
            if changes != seen:
                seen = changes
                for backlight in self.manager.backlights.values():
                    backlight.retry_now()

    def _apply_keys(self) -> None:
        if self._config.keys:
            from backlightd.keys.service import KeyService

            self._keys = self._keys or KeyService(self.manager, self._publish_notice)
            self._keys.configure(self._config.keys)
        elif self._keys:
            self._keys.close()
            self._keys = None

    def _follow_idle_locks(self) -> None:
        is_wanted = any("idle" in each.features for each in self._config.lights)
        if is_wanted and self._service and not self._follows_idle_locks:
            from backlightd.service.idle_locks import IdleLocks

            self._follows_idle_locks = True
            locks = IdleLocks(self._options.bus, self.manager)
            self.manager.observers.append(locks)
            self._spawn(locks.run(self._service.connected))

    async def _first_light(self) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self.manager.wait_until_idle(), FIRST_LIGHT_WAIT_S)

    def _summary(self) -> str:
        lights = ", ".join(f"{each.name} ({each.wiring.chip})" for each in self._config.lights)
        return f"{'Simulating' if self._options.simulate else 'Driving'} {lights}."

    def _config_is_missing(self) -> bool:
        try:
            os.lstat(self._options.config_path)
        except OSError as error:
            return isinstance(error, FileNotFoundError)
        return False

    def _load(self) -> Config:
        config = load_config(self._options.config_path)
        for warning in config.warnings:
            _log.warning("%s", warning)
        return config

    def _make_hardware(self) -> Hardware:
        if self._options.simulate:
            from backlightd.simulation.board import SimulatedHardware

            self._simulated = SimulatedHardware()
            return self._simulated
        from backlightd.hardware.linux.board import LinuxHardware
        from backlightd.hardware.linux.store import stored_names
        from backlightd.service.descriptor_store import SystemdStore

        store = SystemdStore(self._notifier)
        store.drop_all_but(
            {n for each in self._config.backlights for n in stored_names(each.wiring)}
        )
        hardware = LinuxHardware(store)
        self._claims = hardware.claims
        return hardware

    def _find_sensors(self, light: str) -> "Sensors":
        return self._simulated.scene(light) if self._simulated else self._system_sensors

    @cached_property
    def _system_sensors(self) -> "Sensors":
        from backlightd.hardware.linux.inventory import Roots
        from backlightd.service.sensors import SystemSensors

        return SystemSensors(self._options.bus, Roots(), self._claims)

    def _publish_notice(self) -> None:
        self._status.set_notice(self.notice)
        if self._service:
            self._service.notice_changed()

    async def _reload_quietly(self) -> None:
        with suppress(ConfigError):  # already logged
            await self.reload()

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._task_ended)

    def _task_ended(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        if not task.cancelled() and (error := task.exception()) and not self._outcome.done():
            self._outcome.set_exception(error)

    def _finish(self) -> None:
        if not self._outcome.done():
            self._outcome.set_result(None)
