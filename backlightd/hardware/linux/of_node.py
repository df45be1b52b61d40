"""The path of the device-tree node behind an adapter or a chip. It is "" where there is none.

Each is the node by which the kernel itself would find that adapter or chip for a driver.
"""

import re
from pathlib import Path


def of_gpio_chip(sysfs: Path, number: int) -> str:
    """Only the chip's own link will do: its parent may be the controller of many banks."""
    return _linked(sysfs / f"bus/gpio/devices/gpiochip{number}")


def of_pwm_chip(chip: Path) -> str:
    """A PWM chip has no node, but its device has.

    Some cells of a multi-function device borrow their parent's node too late to get a link.
    """
    return _own_or_parents(chip / "device")


def of_adapter(sysfs: Path, number: int) -> str:
    """Some drivers leave the node on the controller, and give none to its adapter."""
    return _own_or_parents(sysfs / f"bus/i2c/devices/i2c-{number}")


def of_sensor(device: Path) -> str:
    """An IIO device may have a node of its own. A hwmon device's may be its bus controller's."""
    parent = device / "device"
    return _linked(parent) if parent.exists() else _linked(device) or _linked(device.parent)


def without_clash_mark(name: str) -> str:
    """In sysfs, a node that has the name of one of its parent's properties gains "#1"."""
    return re.sub(r"#[0-9]+(?=/|$)", "", name)


def _own_or_parents(device: Path) -> str:
    if path := _linked(device):
        return path
    parent = device.resolve().parent
    # An adapter's node describes neither a multiplexer's channel nor a chip that was added by hand.
    return "" if re.fullmatch("i2c-[0-9]+", parent.name) else _linked(parent)


def _linked(device: Path) -> str:
    try:
        target = str((device / "of_node").readlink())
    except OSError:
        return ""
    return without_clash_mark(target.partition("firmware/devicetree/base")[2])
