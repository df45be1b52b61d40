"""The machine's own sensors, from the kernel and the bus. Each kind is loaded when it is used."""

from typing import TYPE_CHECKING

from backlightd.hardware.linux.inventory import Roots
from backlightd.hardware.linux.port import Claims, Context
from backlightd.hardware.sensors import Gauge, Inputs, Switch
from backlightd.hardware.wiring import GpioSpec, InputChoice

if TYPE_CHECKING:
    from backlightd.hardware.linux.input.hub import Hub
    from backlightd.hardware.linux.sensor import Kind
    from backlightd.hardware.linux.switches import SharedInput

SENSOR_PROXY = "iio-sensor-proxy"


class SystemSensors:
    """One serves all lights, so that they can share a line or an input device."""

    def __init__(self, bus: str, roots: Roots, claims: Claims | None = None) -> None:
        """`claims` are those of the backlights' own pins."""
        self._bus = bus
        self._roots = roots
        self._context = Context("", roots, claims or Claims())
        self._lines: dict[tuple[object, object], SharedInput] = {}
        self._hub: Hub | None = None

    def light_gauge(self, selector: str) -> Gauge:
        if selector.lower() == SENSOR_PROXY:
            from backlightd.service.sensor_proxy import ProxyGauge

            return ProxyGauge(self._bus)
        from backlightd.hardware.linux.light_sensors import LIGHT

        return self._gauge(LIGHT, selector)

    def heat_gauge(self, selector: str) -> Gauge:
        from backlightd.hardware.linux.heat_sensors import HEAT

        return self._gauge(HEAT, selector)

    def line(self, role: str, spec: GpioSpec) -> Switch:
        from backlightd.hardware.linux.switches import LinuxSwitch, SharedInput

        shared = self._lines.setdefault((spec.chip, spec.line), SharedInput(self._context))
        return LinuxSwitch(shared, role, spec)

    def inputs(self, choice: InputChoice) -> Inputs:
        from backlightd.hardware.linux.input.hub import Hub, LinuxInputs

        self._hub = self._hub or Hub(self._roots)
        return LinuxInputs(self._hub, choice)

    def lid(self, choice: InputChoice) -> Switch:
        from backlightd.hardware.linux.input.lid import Lid

        return Lid(self._roots, choice)

    def display(self, connector: str) -> Switch:
        from backlightd.hardware.linux.display import Display

        return Display(self._roots.sysfs, connector)

    def _gauge(self, kind: "Kind", selector: str) -> Gauge:
        from backlightd.hardware.linux.sensor import Selection
        from backlightd.hardware.threaded_gauge import ThreadedGauge

        return ThreadedGauge(f"the {kind.noun}", Selection(kind, self._roots, selector).measure)
