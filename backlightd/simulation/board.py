"""A board on which every backlight is a model."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

from backlightd.catalog import part
from backlightd.errors import RequestError
from backlightd.hardware.ports import Ports
from backlightd.hardware.shared_lines import Share, SharedLines
from backlightd.hardware.wiring import GpioSpec, Wiring
from backlightd.simulation.model import ChipModel
from backlightd.simulation.ports import (
    SimulatedFaultInput,
    SimulatedOutput,
    SimulatedPort,
)
from backlightd.simulation.pwm_output import SimulatedControllers
from backlightd.simulation.scene import Scene


class SimulatedHardware:
    """Like real chips, the models stay as they were left when their ports are given up.

    With `record`, they also keep their history, writes and latched words, for tests.
    """

    def __init__(self, record: bool = False) -> None:
        self.pwm_controllers = SimulatedControllers()
        self.models: list[ChipModel] = []  # every one ever made, oldest first
        self._record = record
        self._loop: asyncio.AbstractEventLoop | None = None
        self._by_backlight: dict[str, ChipModel] = {}
        self._shared = SharedLines()
        self._ports: dict[str, Ports] = {}
        self._scenes: defaultdict[str, Scene] = defaultdict(Scene)

    def scene(self, light: str) -> Scene:
        return self._scenes[light]

    def model(self, backlight: str) -> ChipModel:
        """The model that this backlight is, or was last, connected to."""
        if backlight not in self._by_backlight:
            names = ", ".join(self._by_backlight) or "none"
            raise RequestError(f"no simulated backlight is named {backlight!r}; there are: {names}")
        return self._by_backlight[backlight]

    def connect(self, backlight: str, wiring: Wiring) -> Ports:
        self._release(backlight)
        model = next((each for each in self.models if each.is_reached_by(wiring)), None)
        if model is None:
            model = part(wiring.chip, "model").Model(wiring, self._time, self._record)
            self.models.append(model)
        elif model.wiring != wiring:
            model.rewire(wiring)
        self._by_backlight[backlight], self._ports[backlight] = model, Ports()
        ports = self._ports[backlight] = self._ports_of(backlight, model)
        return ports

    async def disconnect(self, backlight: str) -> None:
        self._release(backlight)
        await self._shared.settle()

    def _ports_of(self, backlight: str, model: ChipModel) -> Ports:
        wiring = model.wiring
        return model.with_own_ports(
            Ports(
                pwm=self.pwm_controllers.output(model, wiring.pwm) if wiring.pwm else None,
                enable=self._join(backlight, wiring.enable_gpio, "enable line"),
                supply=self._join(backlight, wiring.supply_gpio, "supply line"),
                fault=SimulatedFaultInput(model) if wiring.fault_gpio else None,
            )
        )

    def _join(self, backlight: str, spec: GpioSpec | None, role: str) -> Share | None:
        """A line reaches every chip that is connected to it, and a newcomer gets its level."""
        if spec is None:
            return None

        def pins() -> Iterator[tuple[bool, Callable[[bool], None]]]:
            for model in map(self._by_backlight.__getitem__, self._ports):
                if model.wiring.enable_gpio == spec:
                    yield model.enable_high, model.set_enable
                if model.wiring.supply_gpio == spec:
                    yield model.has_supply, model.set_supply

        def sense() -> bool:
            return any(is_high for is_high, _ in pins())

        def drive(is_high: bool) -> None:
            for _, move in pins():
                move(is_high)

        drive(next(pins())[0])
        make = partial(SimulatedOutput, role, sense, drive)
        return self._shared.join(backlight, spec, make, is_supply=role == "supply line")

    def _release(self, backlight: str) -> None:
        ports = self._ports.pop(backlight, Ports())
        for port in (*ports, *ports.pins.values(), *self._shared.leave(backlight)):
            if isinstance(port, SimulatedPort):
                port.release()

    def _time(self) -> float:
        # The loop is remembered so that a model can still be read once it has stopped.
        with suppress(RuntimeError):
            self._loop = asyncio.get_running_loop()
        return self._loop.time() if self._loop else 0.0
