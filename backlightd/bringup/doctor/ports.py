"""Whether the daemon could claim each port of a backlight, found without claiming any."""

import errno
import fcntl
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TypeVar

from backlightd.bringup.doctor import kernel
from backlightd.bringup.doctor.account import READ, WRITE, Account
from backlightd.bringup.doctor.finding import Finding
from backlightd.bringup.doctor.survey import spelled, stable_name
from backlightd.config.pins import SOFTWARE_PWM
from backlightd.core.settings import Settings
from backlightd.errors import (
    BusyHardwareError,
    HardwareError,
    HardwarePermissionError,
    MissingHardwareError,
)
from backlightd.hardware.linux import conflicts, inventory, kernel_light, lookup
from backlightd.hardware.linux.explain import DENIED, UDEV_MEND, explain
from backlightd.hardware.linux.i2c import BYTE_DATA_FUNCTIONS, I2C_SLAVE
from backlightd.hardware.linux.inventory import GpioChip, I2cAdapter, PwmChip, Roots
from backlightd.hardware.linux.ownership import SERVICE_USER
from backlightd.hardware.linux.pwm import ATTRIBUTES
from backlightd.hardware.wiring import GpioSpec, I2cSpec, PwmSpec, Wiring

_INPUT_FAULTS = {"night": "night-line", "idle": "idle-input"}  # as the daemon would report them

_Spec = TypeVar("_Spec")
_Found = TypeVar("_Found")


class _CannotTellError(Exception):
    pass


class PortExaminer:
    def __init__(self, roots: Roots, account: Account, *, daemon_may_run: bool) -> None:
        self._roots = roots
        self._account = account
        self._daemon_may_run = daemon_may_run
        self._owners: dict[str, str] = {}
        self._shared: set[object] = set()
        self._subject = ""

    def examine(self, backlight: str, wiring: Wiring) -> Iterator[Finding]:
        for key, check in self._checks(wiring):
            yield self._judge(f"{backlight}.{key}", check)

    def examine_inputs(self, light: Settings) -> Iterator[Finding]:
        for table, key, spec in light.input_lines():
            check = partial(self._check_line, spec, shared_as=("input", spec.chip, spec.line))
            yield self._judge(f"{light.name}.{table}.{key}", check, _INPUT_FAULTS[table])

    def _judge(self, subject: str, check: Callable[[], str], fault: str = "") -> Finding:
        self._subject = subject
        try:
            return Finding("ok", subject, check())
        except HardwareError as error:
            return Finding("problem", subject, str(error), fault or error.kind)
        except _CannotTellError as error:
            return Finding("unchecked", subject, str(error))

    def _checks(self, wiring: Wiring) -> Iterator[tuple[str, Callable[[], str]]]:
        if wiring.i2c:
            yield "i2c", partial(self._check_i2c, wiring.i2c)
        if wiring.pwm:
            yield "pwm", partial(self._check_pwm, wiring.pwm)
        if wiring.one_wire and wiring.one_wire.uart:
            yield "one_wire", partial(self._check_uart, Path(wiring.one_wire.uart))
        if wiring.device:
            yield "device", partial(self._check_device, wiring.device)
        for key, spec in wiring.lines():
            shared_as = spec if key in wiring.shareable_lines() else None
            yield key, partial(self._check_line, spec, shared_as=shared_as)

    def _check_device(self, device: str) -> str:
        folder = kernel_light.find_kernel_light(self._roots, device)
        for path in (folder / name for name in kernel_light.WRITTEN):
            if path.exists():
                self._require_access(path, mend=kernel_light.GRANT_MEND)
        return str(folder)

    def _check_i2c(self, spec: I2cSpec) -> str:
        adapter = self._find(lookup.find_i2c_adapter, spec, "i2c", spec.bus)
        place = self._reserve(f"address {spec.address:#04x} on {adapter}")
        if inventory.i2c_driver(self._roots, adapter.number, spec.address):
            raise conflicts.address_is_held(self._roots, adapter, spec.address)
        self._require_access(adapter.node)
        self._ask_adapter(adapter, spec.address)
        return place + self._naming_advice("bus", spec.bus, adapter)

    def _ask_adapter(self, adapter: I2cAdapter, address: int) -> None:
        """The kernel answers both questions by itself: nothing goes onto the bus."""
        from smbus2 import SMBus

        bus = SMBus()
        try:
            bus.open(str(adapter.node))
            assert bus.fd is not None
            fcntl.ioctl(bus.fd, I2C_SLAVE, address)
        except OSError as error:
            if error.errno == errno.EBUSY:
                raise conflicts.address_is_held(self._roots, adapter, address) from error
            if error.errno in DENIED:
                raise _needs_root(f"open {adapter.node}") from error
            raise explain(error, f"open {adapter}", adapter.node) from error
        finally:
            bus.close()
        if bus.funcs & BYTE_DATA_FUNCTIONS != BYTE_DATA_FUNCTIONS:
            raise conflicts.adapter_is_unfit(adapter)

    def _check_line(self, spec: GpioSpec, *, shared_as: object) -> str:
        """Users of a line may share it if their `shared_as` is the same, and not None."""
        try:
            line = self._find(lookup.find_gpio_line, spec, "gpio", spec.chip)
        except HardwarePermissionError as error:
            if self._account.uid == os.geteuid():
                raise
            raise _needs_root("open the GPIO chips") from error
        place = str(line) if shared_as in self._shared else self._reserve(str(line))
        self._shared |= {shared_as} - {None}
        is_ours = line.consumer == conflicts.CONSUMER and self._daemon_may_run
        if line.used and not is_ours:
            raise conflicts.line_is_held(line)
        self._require_access(line.chip.node)
        place += ", held by backlightd" if is_ours else ""
        return place + self._naming_advice("chip", spec.chip, line.chip)

    def _check_pwm(self, spec: PwmSpec) -> str:
        try:
            chip = self._find(lookup.find_pwm_chip, spec, "pwm", spec.chip)
        except MissingHardwareError as error:
            for gpio in inventory.gpio_chips(self._roots):
                if spec.chip in (gpio.node.name, str(gpio.node), gpio.label, gpio.device):
                    raise MissingHardwareError(
                        f"{gpio} is a GPIO chip, which makes no PWM. {SOFTWARE_PWM}"
                    ) from error
            raise
        place = self._reserve(f"channel {spec.channel} of {chip}")
        if directory := inventory.exported_channel(chip, spec.channel):
            for name in ATTRIBUTES:
                self._require_access(directory / name)
        else:
            holders = kernel.pwm_holders(self._roots, chip)
            if holders and spec.channel in holders:
                raise conflicts.channel_is_held(chip, spec.channel, holders[spec.channel])
            self._require_access(chip.path / "export", WRITE)
            if holders is None:
                users = ", ".join(kernel.pwm_consumers(chip))
                raise _CannotTellError(
                    f"{place} exists, but only /sys/kernel/debug/pwm shows whether a kernel driver "
                    "holds it. Run this with sudo, and with debugfs mounted"
                    + (f". These devices use the chip: {users}" if users else "")
                )
        return place + self._naming_advice("chip", spec.chip, chip)

    def _check_uart(self, path: Path) -> str:
        """Never opened, since closing a serial port can change its pins."""
        node = Path(os.path.realpath(path))
        if not os.path.lexists(node):
            found = ", ".join(kernel.serial_ports(self._roots)) or "none"
            raise MissingHardwareError(
                f"there is no serial port {path}. Choose one that exists, or enable the UART with "
                f"a device tree overlay. Found: {found}"
            )
        place = self._reserve(str(node))
        if node.name in kernel.consoles(self._roots):
            raise BusyHardwareError(
                f"{path} is the kernel's console. Remove console={node.name} from the kernel's "
                "command line, or use another UART"
            )
        rule = f'SUBSYSTEM=="tty", KERNEL=="{node.name}", OWNER="{SERVICE_USER}"'
        self._require_access(node, mend=f"Add the udev rule {rule} and run `udevadm trigger`")
        return place

    def _find(
        self, find: Callable[[Roots, _Spec], _Found], spec: _Spec, kind: str, selector: object
    ) -> _Found:
        try:
            return find(self._roots, spec)
        except MissingHardwareError as error:
            is_absent = str(error).startswith("there is no")
            if is_absent and (cause := kernel.missing_driver(self._roots, kind, selector)):
                raise MissingHardwareError(f"{error}. {cause}") from error
            raise

    def _reserve(self, place: str) -> str:
        owner = self._owners.setdefault(place, self._subject)
        if owner != self._subject:
            backlight, key = owner.split(".", 1)
            raise conflicts.place_is_taken(place, f"{key} of backlight {backlight!r}")
        return place

    def _require_access(
        self, path: Path, wanted: int = READ | WRITE, mend: str = UDEV_MEND
    ) -> None:
        try:
            is_allowed = self._account.may(wanted, path)
        except PermissionError as error:
            raise _needs_root(f"see {path}") from error
        except OSError as error:
            raise explain(error, "look at the device", path) from error
        if not is_allowed:
            raise HardwarePermissionError(
                f"backlightd may not open {path}. {self._account.describe(path)}. {mend}"
            )

    def _naming_advice(
        self, key: str, selector: object, thing: I2cAdapter | GpioChip | PwmChip
    ) -> str:
        if isinstance(selector, int) and (name := stable_name(thing, self._roots)) != selector:
            return f". Its number may change: prefer {key} = {spelled(name)}"
        return ""


def _needs_root(action: str) -> _CannotTellError:
    return _CannotTellError(f"you may not {action}. Run this with sudo")
