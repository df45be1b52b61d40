"""The Simulation interface, through which users make faults, light, heat and touches."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from backlightd.bus import names
from backlightd.bus.interface import Interface, Method, Property
from backlightd.errors import RequestError
from backlightd.simulation.board import SimulatedHardware
from backlightd.simulation.model import ChipModel
from backlightd.simulation.scene import Quantity, Scene, Signal
from backlightd.text import either


class _Simulated(NamedTuple):
    models: dict[str, ChipModel]  # by backlight
    scene: Scene

    @property
    def model(self) -> ChipModel:
        if len(self.models) > 1:
            raise RequestError(f"A group has no chip of its own. Choose {either(self.models)}.")
        return next(iter(self.models.values()))


def implementation(
    hardware: SimulatedHardware, light: str, chips: Sequence[str]
) -> tuple[Interface, object]:
    models = {name: hardware.model(name) for name in chips}
    return SIMULATION, _Simulated(models, hardware.scene(light))


def _led_milliamps(simulated: _Simulated) -> float:
    return float(sum(model.led_milliamps for model in simulated.models.values()))


def _violations(simulated: _Simulated) -> list[str]:
    return [each for model in simulated.models.values() for each in model.violations]


def _number(find: Callable[[Scene], Quantity]) -> Property:
    return Property(
        "d", lambda it: find(it.scene).value, lambda it, to: find(it.scene).set(to), "false"
    )


def _switch(find: Callable[[Scene], Signal]) -> Property:
    return Property(
        "b", lambda it: find(it.scene).is_active, lambda it, to: find(it.scene).set(to), "false"
    )


SIMULATION = Interface(
    names.SIMULATION,
    {
        "InjectFault": Method(lambda it, kind: it.model.inject_fault(kind), {"kind": "s"}),
        "RemoveFault": Method(lambda it, kind: it.model.remove_fault(kind), {"kind": "s"}),
        "Touch": Method(lambda it: it.scene.touch()),
    },
    {
        "LedMilliamps": Property("d", _led_milliamps, emits="false"),
        "Violations": Property("as", _violations, emits="false"),
        "Lux": _number(lambda scene: scene.lux),
        "Celsius": _number(lambda scene: scene.celsius),
        "NightLine": _switch(lambda scene: scene.night),
        "Presence": _switch(lambda scene: scene.presence),
        "LidClosed": _switch(lambda scene: scene.lid_closed),
        "DisplayBlank": _switch(lambda scene: scene.display_blank),
        "DeliveredTouches": Property(
            "u", lambda it: it.scene.touchscreen.delivered_touches, emits="false"
        ),
    },
)
