"""The daemon's presence on the bus, kept up across losses of the bus."""

import asyncio
import logging
from collections.abc import Awaitable, Callable

from backlightd.bus import api, names
from backlightd.bus.address import BusUnavailableError, describe_bus
from backlightd.bus.calls import CallError
from backlightd.bus.connection import FIRST_RECONNECT_S, LONGEST_RECONNECT_S, Connection
from backlightd.bus.dispatch import Dispatcher
from backlightd.bus.inhibitors import Inhibitors
from backlightd.bus.objects import OBJECT_MANAGER, Implementations, ObjectTree
from backlightd.core.backlight import Backlight, Observer
from backlightd.errors import BacklightdError
from backlightd.hardware.coldplug import hardware_may_be_coming

_DO_NOT_QUEUE = 4
_PRIMARY_OWNER = 1
_log = logging.getLogger(__name__)


class NameTakenError(BacklightdError):
    def __init__(self, bus: str) -> None:
        super().__init__(f"Another backlightd is already on {describe_bus(bus)}. Stop it first.")


class BusService(Observer):
    def __init__(
        self, bus: str, controller: api.Controller, simulator: api.Simulator | None
    ) -> None:
        self._bus = bus
        self._controller = controller
        self._simulator = simulator
        self._tree = ObjectTree()
        self._paths: dict[str, str] = {}
        self.first_try_ended = asyncio.Event()
        self.connected = asyncio.Event()
        self.backlights_replaced()

    async def connect(self, before_name: Callable[[], Awaitable[None]] | None = None) -> None:
        """`before_name` runs once the name is known to be free, and before clients can see us."""
        connection = await Connection.open(self._bus)
        inhibitors = Inhibitors(connection, self._controller.manager)
        connection.on_call = Dispatcher(self._tree, connection, inhibitors).handle
        try:
            if before_name:
                if await connection.call_bus("NameHasOwner", "s", names.BUS_NAME) == [True]:
                    raise NameTakenError(self._bus)
                await before_name()
            await self._take_name(connection)
        except BaseException:
            connection.close()
            raise
        self._tree.connection = connection
        self.connected.set()

    async def stay_connected(self) -> None:
        """Never returns. Raises NameTakenError if another daemon was on the bus before us."""
        delay_s, complaint, has_served = FIRST_RECONNECT_S, "", False
        while True:
            try:
                if self._tree.connection is None:
                    await self.connect()
                    if complaint:
                        _log.info("Connected to %s.", describe_bus(self._bus))
                assert self._tree.connection is not None
                self.first_try_ended.set()
                delay_s, has_served = FIRST_RECONNECT_S, True
                await self._tree.connection.closed.wait()
                self.close()
                raise BusUnavailableError(f"Lost the connection to {describe_bus(self._bus)}.")
            except BacklightdError as error:
                if isinstance(error, NameTakenError) and not has_served:
                    raise
                if not has_served and hardware_may_be_coming():  # the bus starts about then
                    if not complaint:
                        complaint = f"Waiting for {describe_bus(self._bus)}."
                        _log.info("%s", complaint)
                elif complaint != str(error):
                    complaint = str(error)
                    _log.warning("%s The light stays as it is, and we keep trying.", complaint)
            self.first_try_ended.set()
            await asyncio.sleep(delay_s)
            delay_s = min(2 * delay_s, LONGEST_RECONNECT_S)

    def close(self) -> None:
        self._tree.announce_changes()
        if self._tree.connection:
            self._tree.connection.close()
        self._tree.connection = None
        self.connected.clear()

    def notice_changed(self) -> None:
        self._tree.changed(names.ROOT_PATH)

    def backlight_changed(self, backlight: Backlight) -> None:
        if path := self._paths.get(backlight.name):
            self._tree.changed(path)

    def fault_occurred(self, backlight: Backlight, kind: str, message: str) -> None:
        path = names.device_path(backlight.name)
        self._tree.emit(path, names.DEVICE, "Fault", "ss", kind, message)

    def backlights_replaced(self) -> None:
        backlights = self._controller.manager.backlights
        self._paths = {name: names.device_path(name) for name in backlights}
        objects: dict[str, Implementations] = {
            names.ROOT_PATH: [(OBJECT_MANAGER, self._tree), (api.MANAGER, self._controller)]
        }
        for name, backlight in backlights.items():
            chips = backlight.settings.chip.chips or [name]
            simulation = [self._simulator(name, chips)] if self._simulator else []
            objects[self._paths[name]] = [(api.DEVICE, backlight), *simulation]
        self._tree.replace(objects)

    async def _take_name(self, connection: Connection) -> None:
        try:
            (answer,) = await connection.call_bus(
                "RequestName", "su", names.BUS_NAME, _DO_NOT_QUEUE
            )
        except CallError as error:
            raise BacklightdError(
                f"The bus refused us the name {names.BUS_NAME} ({error}). Install the bus policy "
                "with: sudo backlightctl install-service"
            ) from None
        if answer != _PRIMARY_OWNER:
            raise NameTakenError(self._bus)
