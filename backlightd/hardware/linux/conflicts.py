"""Why an address, a line or a channel cannot be had. The daemon and doctor say the same."""

from backlightd.errors import BusyHardwareError, MissingHardwareError
from backlightd.hardware.linux.inventory import GpioLine, I2cAdapter, PwmChip, Roots, i2c_driver

CONSUMER = "backlightd"  # the name under which lines are requested


def address_is_held(roots: Roots, adapter: I2cAdapter, address: int) -> BusyHardwareError:
    place = f"i2c-{adapter.number} address 0x{address:02x}"
    bound = i2c_driver(roots, adapter.number, address)
    if bound is None:
        return BusyHardwareError(
            f"{place} is held by a kernel driver, perhaps across a multiplexer. Find "
            "its device in /sys/bus/i2c/devices and unbind it, or disable its device tree node"
        )
    device, driver = bound
    return BusyHardwareError(
        f"{place} is held by the kernel driver {driver!r}. Disable its device tree "
        f"node, or run: {_unbind_command(device, f'/sys/bus/i2c/devices/{device}/driver')}"
    )


def adapter_is_unfit(adapter: I2cAdapter) -> MissingHardwareError:
    return MissingHardwareError(
        f"{adapter} cannot read and write byte registers. Check that `bus` is the right one"
    )


def line_is_held(line: GpioLine) -> BusyHardwareError:
    if line.consumer == CONSUMER:
        return BusyHardwareError(
            f"{line} is held by another backlightd, or by systemd on its behalf. Stop that service"
        )
    if line.consumer == "sysfs":
        return BusyHardwareError(
            f"{line} is held by 'sysfs'. Write its number to /sys/class/gpio/unexport, and remove "
            "the script that exports it"
        )
    holder = repr(line.consumer) if line.consumer else "the kernel or an unnamed program"
    return BusyHardwareError(
        f"{line} is held by {holder}. Stop that program, or disable the device tree node that "
        "uses the pin"
    )


def channel_is_held(chip: PwmChip, channel: int, holder: str = "") -> BusyHardwareError:
    """`holder` is the channel's label in debugfs, which only root can read."""
    drivers = _consumers(chip)
    if holder in drivers:
        drivers = {holder: drivers[holder]}
    if holder:
        which = f" as {holder!r}"
    elif len(drivers) == 1:
        which = f" for {next(iter(drivers))!r}"
    else:
        which = ", often pwm-backlight; /sys/kernel/debug/pwm names its device"
    drivers = drivers or {"DEVICE": "/sys/bus/platform/drivers/DRIVER"}
    commands = " or: ".join(_unbind_command(*each) for each in drivers.items())
    return BusyHardwareError(
        f"channel {channel} of {chip} is held by a kernel driver{which}. Disable its device tree "
        f"node or, until the next boot, run: {commands}"
    )


def place_is_taken(place: str, owner: str) -> BusyHardwareError:
    return BusyHardwareError(
        f"{place} is already the {owner}. Give each its own, or remove one from the configuration"
        + (
            ". To share an enable, supply or input line, spell it alike"
            if " line " in place
            else ""
        )
    )


def _consumers(chip: PwmChip) -> dict[str, str]:
    """The driver's folder of each device that the kernel has linked to the chip."""
    links = sorted(chip.path.glob("device/consumer:*/consumer/driver"))
    return {link.parent.resolve().name: str(link.resolve()) for link in links}


def _unbind_command(device: str, driver_folder: str) -> str:
    import shlex

    return f"echo {shlex.quote(device)} | sudo tee {shlex.quote(f'{driver_folder}/unbind')}"
