"""The machine's own sensors, from the kernel and the bus. Each kind is loaded when it is used."""

from backlightd.hardware.linux.inventory import Roots
from backlightd.hardware.sensors import Gauge, Inputs, Switch
from backlightd.hardware.wiring import GpioSpec, InputChoice


class SystemSensors:
    """One serves all lights, so that they can share a line or an input device."""

    def __init__(self, bus: str, roots: Roots) -> None:
        self._bus = bus
        self._roots = roots

    def light_gauge(self, selector: str) -> Gauge:
        raise NotImplementedError

    def heat_gauge(self, selector: str) -> Gauge:
        raise NotImplementedError

    def line(self, role: str, spec: GpioSpec) -> Switch:
        raise NotImplementedError

    def inputs(self, choice: InputChoice) -> Inputs:
        raise NotImplementedError

    def lid(self, choice: InputChoice) -> Switch:
        raise NotImplementedError

    def display(self, connector: str) -> Switch:
        raise NotImplementedError
