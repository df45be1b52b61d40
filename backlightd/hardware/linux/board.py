"""Makes each backlight's ports on the machine's own buses and pins."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from backlightd.hardware.linux.gpio import LinuxOutputLine
from backlightd.hardware.linux.gpio_input import LinuxInputLine
from backlightd.hardware.linux.i2c import LinuxI2cDevice
from backlightd.hardware.linux.inventory import Roots
from backlightd.hardware.linux.port import Claims, Context, Port
from backlightd.hardware.linux.store import DescriptorStore, NoStore
from backlightd.hardware.ports import KernelLight, OneWire, Ports, PwmOutput
from backlightd.hardware.shared_lines import Share, SharedLines
from backlightd.hardware.wiring import GpioSpec, OneWireSpec, PwmSpec, Wiring

if TYPE_CHECKING:
    from backlightd.hardware.pwm.output import Banks


class LinuxHardware:
    """smbus2 is imported by the first claim that needs it, on the port's thread."""

    def __init__(
        self,
        store: DescriptorStore | None = None,
        *,
        sysfs: Path = Path("/sys"),
        dev: Path = Path("/dev"),
    ) -> None:
        self._store = NoStore() if store is None else store
        self._roots = Roots(sysfs, dev)
        self.claims = Claims()
        self._pwm_banks: Banks | None = None
        self._shared = SharedLines()
        self._ports: dict[str, list[Port]] = {}

    def connect(self, backlight: str, wiring: Wiring) -> Ports:
        context = Context(backlight, self._roots, self.claims)

        def output(role: str, spec: GpioSpec) -> LinuxOutputLine:
            return LinuxOutputLine(context, role, spec, self._store)

        def shared(role: str, spec: GpioSpec | None) -> Share | None:
            if spec is None:
                return None
            make = partial(output, role, spec)
            return self._shared.join(backlight, spec, make, is_supply=spec == wiring.supply_gpio)

        fault = wiring.fault_gpio
        ports = Ports(
            i2c=LinuxI2cDevice(context, wiring.i2c) if wiring.i2c else None,
            pwm=self._pwm(context, wiring.pwm) if wiring.pwm else None,
            enable=shared("enable line", wiring.enable_gpio),
            supply=shared("supply line", wiring.supply_gpio),
            device=_kernel_light(context, wiring.device) if wiring.device else None,
            fault=LinuxInputLine(context, "fault line", fault) if fault else None,
            one_wire=self._one_wire(context, wiring.one_wire) if wiring.one_wire else None,
            pins={pin.name: output(pin.role, pin.gpio) for pin in wiring.pins},
        )
        made: list[object] = [*ports, *ports.pins.values()]
        self._ports.setdefault(backlight, []).extend(p for p in made if isinstance(p, Port))
        return ports

    async def disconnect(self, backlight: str) -> None:
        ports = self._ports.pop(backlight, [])
        ports += [line for line in self._shared.leave(backlight) if isinstance(line, Port)]
        for port in ports:
            port.close()
        for port in ports:
            await port.wait_closed()
        await self._shared.settle()

    def _pwm(self, context: Context, spec: PwmSpec) -> PwmOutput:
        from backlightd.hardware.linux.pwm import LinuxPwmOutput
        from backlightd.hardware.pwm.output import Banks

        self._pwm_banks = self._pwm_banks or Banks()
        return LinuxPwmOutput(context, spec, self._pwm_banks)

    def _one_wire(self, context: Context, spec: OneWireSpec) -> OneWire:
        if spec.uart:
            from backlightd.hardware.linux.one_wire_uart import LinuxUartOneWire

            return LinuxUartOneWire(context, Path(spec.uart))
        from backlightd.hardware.linux.one_wire_gpio import LinuxGpioOneWire

        assert spec.gpio is not None
        return LinuxGpioOneWire(context, "one-wire line", spec.gpio, self._store)


def _kernel_light(context: Context, device: str) -> KernelLight:
    from backlightd.hardware.linux.kernel_light import LinuxKernelLight

    return LinuxKernelLight(context, device)
