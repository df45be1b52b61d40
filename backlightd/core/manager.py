"""All the backlights together: start, reload, sleep and exit."""

import asyncio
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from backlightd.core.backlight import Backlight, Observer, SensorFinder
from backlightd.core.notes import BacklightNotes, Notes
from backlightd.core.saved_state import SavedLevel, SavedState
from backlightd.core.settings import Settings
from backlightd.core.start import StartMarks, carried_over, first_intent
from backlightd.hardware.ports import Hardware, Ports

RELOAD_BATCH_S = 0.1  # how long a reload waits for a slow chip before going on with the others


class Manager(Observer):
    def __init__(
        self,
        hardware: Hardware,
        saved: SavedState,
        notes: Notes | None = None,
        run_directory: Path | None = None,
        find_sensors: SensorFinder | None = None,
    ) -> None:
        self.backlights: dict[str, Backlight] = {}  # in the file's order
        self.observers: list[Observer] = []
        self._hardware = hardware
        self._find_sensors = find_sensors
        self._saved = saved
        self._notes = notes or Notes(None)
        self._marks = StartMarks(run_directory)
        self._ports: dict[str, Ports] = {}
        self._known: dict[str, SavedLevel] = {}  # a light that was only started saves nothing
        self.is_suspended = False
        self._changing = asyncio.Lock()

    async def apply(self, configured: Sequence[Settings]) -> None:
        """Make these the backlights. One whose settings are unchanged is not touched."""
        async with self._changing:
            wanted = {settings.name: settings for settings in configured}
            before = self.backlights
            retiring = {
                name: asyncio.create_task(self._retire(each, wanted))
                for name, each in self.backlights.items()
                if each.settings != wanted.get(name)
            }
            rewired = {
                name
                for name in retiring
                if not _keeps_ports(self.backlights[name], wanted.get(name))
            }
            while True:
                if retiring:
                    await asyncio.wait(retiring.values(), timeout=RELOAD_BATCH_S)
                retiring = {name: task for name, task in retiring.items() if not task.done()}
                waiting = set(retiring)
                if waiting & rewired:  # pins that it still holds may be wanted by any newcomer
                    waiting |= rewired | (wanted.keys() - self.backlights.keys())
                self._install(wanted, waiting, before)
                if not retiring:
                    return

    async def suspend(self) -> None:
        """Returns when every light is off and the levels are on disk."""
        self.is_suspended = True
        for backlight in self.backlights.values():
            backlight.suspend()
        async with self._changing:
            settling = [each.settle_for_absence() for each in self.backlights.values()]
            await asyncio.gather(self._saved.flush(), *settling)

    def resume(self) -> None:
        self.is_suspended = False
        for backlight in self.backlights.values():
            backlight.resume()

    async def wait_until_idle(self) -> None:
        await asyncio.gather(*(each.wait_until_idle() for each in self.backlights.values()))

    async def stop(self) -> None:
        """Apply on_exit. The ports stay claimed, so lines in systemd's store stay driven."""
        async with self._changing:
            lights = [each for each in self.backlights.values() if not each.settings.group]
            await asyncio.gather(self._saved.flush(), *map(self._stop, lights))
            await self._notes.flush()

    def backlight_changed(self, backlight: Backlight) -> None:
        name, saved, settings = backlight.name, backlight.saved, backlight.settings
        if self.backlights.get(name) is not backlight:  # a reload has replaced it
            return
        if self._known[name] is not saved:
            self._known[name] = saved
            self._saved.remember(name, saved)
        if settings.start != "saved":
            self._marks.follow(settings, backlight.intent)
        for observer in self.observers:
            observer.backlight_changed(backlight)

    def fault_occurred(self, backlight: Backlight, kind: str, message: str) -> None:
        for observer in self.observers:
            observer.fault_occurred(backlight, kind, message)

    async def _stop(self, light: Backlight) -> None:
        await light.stop(dark=light.settings.off_on_exit)
        members = [self.backlights[name] for name in light.settings.chip.members]
        await asyncio.gather(*map(self._stop, members))

    def _install(
        self,
        wanted: Mapping[str, Settings],
        waiting: Collection[str],
        before: Mapping[str, Backlight],
    ) -> None:
        old, present = self.backlights, dict(self.backlights)
        waiting = {*waiting}
        for name, settings in reversed([*wanted.items()]):  # a group stands before its members
            if waiting.intersection(settings.chip.members):
                waiting.add(name)
        due = [
            settings
            for name, settings in wanted.items()
            if name not in waiting and (name not in old or old[name].settings != settings)
        ]
        for settings in due:
            if settings.name not in self._ports:
                self._ports[settings.name] = self._connect(settings)
        for settings in reversed(due):
            present[settings.name] = self._create(settings, present, before)
        self.backlights = {name: present[name] for name in wanted if name in present}
        for settings in due:
            is_restart = self._marks.was_following_ambient(settings) and not before
            present[settings.name].start(self._find_sensors, is_restart=is_restart)
        for backlight in self.backlights.values():
            backlight.follow_sharing()
        for observer in self.observers:
            observer.backlights_replaced()

    async def _retire(self, backlight: Backlight, wanted: Mapping[str, Settings]) -> None:
        settings, successor = backlight.settings, wanted.get(backlight.name)
        if _keeps_ports(backlight, successor):
            await backlight.hand_over()
            return
        is_rewired = successor is not None and not successor.chip.members
        is_renamed = any(each.wiring == settings.wiring for each in wanted.values())
        if settings.chip.members or (is_renamed and not is_rewired):
            await backlight.hand_over()
        else:
            backlight.leave_group()
            await backlight.stop(dark=is_rewired or settings.off_on_exit)
        del self._ports[backlight.name]
        if not settings.chip.members:
            await self._hardware.disconnect(backlight.name)

    def _connect(self, settings: Settings) -> Ports:
        if settings.chip.members:
            return Ports()
        ports = self._hardware.connect(settings.name, settings.wiring)
        return ports._replace(notes=BacklightNotes(self._notes, settings.name))

    def _create(
        self, settings: Settings, present: Mapping[str, Backlight], before: Mapping[str, Backlight]
    ) -> Backlight:
        name, ports = settings.name, self._ports[settings.name]
        if predecessor := before.get(name):
            intent = carried_over(predecessor.intent, settings)
        else:
            intent = first_intent(settings, self._saved.get(name), self._marks.start_of(settings))
        self._known[name] = intent.saved
        sources = [predecessor] if predecessor else []
        if predecessor.settings.group if predecessor else settings.chip.members:
            from backlightd.core.regroup import regrouped

            intent, sources = regrouped(settings, intent, before)
        if settings.group or settings.chip.members:
            from backlightd.core.group import Grouped, Member

            kind = Member if settings.group else Grouped
            backlight: Backlight = kind(settings, ports, intent, self, present)
        else:
            backlight = Backlight(settings, ports, intent, self)
        backlight.is_suspended = self.is_suspended
        for source in () if settings.group else sources:
            backlight.limits.inherit(source.limits, settings.features)
            if source.name == name:
                backlight.inhibitors = source.inhibitors
        return backlight


def _keeps_ports(backlight: Backlight, successor: Settings | None) -> bool:
    return successor is not None and successor.wiring == backlight.settings.wiring
