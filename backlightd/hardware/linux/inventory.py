"""Lists the machine's I2C adapters, GPIO lines and PWM chips. Sends nothing and claims nothing."""

import os
import re
from pathlib import Path
from typing import NamedTuple

from backlightd.hardware.linux import chip_ioctl


class Roots(NamedTuple):
    sysfs: Path = Path("/sys")
    dev: Path = Path("/dev")


class I2cAdapter(NamedTuple):
    number: int
    name: str
    device: str  # the controller, such as "fe804000.i2c"
    node: Path  # absent until i2c-dev is loaded

    def __str__(self) -> str:
        return _describe(f"i2c-{self.number}", self.name, self.device)


class GpioChip(NamedTuple):
    number: int
    node: Path
    label: str
    line_count: int
    device: str  # the controller, such as "fe200000.gpio"; it may have several chips
    error: OSError | None = None  # why the label and the count could not be read

    def __str__(self) -> str:
        name = f"gpiochip{self.number}"
        return f"{name} ({self.error.strerror})" if self.error else _describe(name, self.label)


class GpioLine(NamedTuple):
    chip: GpioChip
    offset: int
    name: str
    used: bool
    consumer: str

    def __str__(self) -> str:
        return _describe(f"gpiochip{self.chip.number} line {self.offset}", self.name)


class PwmChip(NamedTuple):
    number: int
    device: str  # such as "fe20c000.pwm"
    channel_count: int
    path: Path

    def __str__(self) -> str:
        return _describe(f"pwmchip{self.number}", self.device)


def i2c_adapters(roots: Roots) -> list[I2cAdapter]:
    return [
        I2cAdapter(number, attribute(path / "name"), _controller(path), roots.dev / path.name)
        for number, path in numbered(roots.sysfs / "bus/i2c/devices", "i2c-")
    ]


def i2c_driver(roots: Roots, bus: int, address: int) -> tuple[str, str] | None:
    """Return the kernel's name for the device at an address, and the driver bound to it."""
    device = f"{bus}-{address:04x}"
    driver = _link_name(roots.sysfs / "bus/i2c/devices" / device / "driver")
    return (device, driver) if driver else None


def gpio_chips(roots: Roots) -> list[GpioChip]:
    return [
        _gpio_chip(number, node, _controller(roots.sysfs / "bus/gpio/devices" / node.name))
        for number, node in numbered(roots.dev, "gpiochip")
        if behind_link(roots, "gpiochip", number) == number
    ]


def gpio_lines(chip: GpioChip, offset: int | None = None) -> list[GpioLine]:
    """Return a chip's lines, or only the one at `offset`. Raises OSError if the chip has gone."""
    offsets = range(chip.line_count) if offset is None else [offset]
    return [GpioLine(chip, *line) for line in chip_ioctl.read_lines(chip.node, offsets)]


def pwm_chips(roots: Roots) -> list[PwmChip]:
    return [
        PwmChip(number, _link_name(path / "device"), int(count), path)
        for number, path in numbered(roots.sysfs / "class/pwm", "pwmchip")
        if (count := attribute(path / "npwm"))
    ]


def exported_channel(chip: PwmChip, channel: int) -> Path | None:
    """Return a channel's directory if it is exported. Some BeagleBone kernels say `pwm-N:M`."""
    pattern = re.compile(rf"pwm(-\d+:)?{channel}")
    return next((path for path in entries(chip.path) if pattern.fullmatch(path.name)), None)


def exported_periods_ns(chip: PwmChip) -> dict[int, int]:
    """The period of each exported channel."""
    folders = ((each, exported_channel(chip, each)) for each in range(chip.channel_count))
    return {each: int(attribute(folder / "period") or 0) for each, folder in folders if folder}


def pwm_driver_names(chip: PwmChip) -> list[str]:
    """The controller's `compatible` strings, most exact first, and then its driver's name."""
    compatible = attribute(chip.path / "device/of_node/compatible").split("\0")
    return [name for name in (*compatible, _link_name(chip.path / "device/driver")) if name]


def behind_link(roots: Roots, prefix: str, selector: int | str) -> int | str:
    """The number of the node to which a selector is a link, or else the selector.

    Raspberry Pi OS keeps old numbers alive in this way: gpiochip4 is a link to gpiochip0.
    """
    name = f"{prefix}{selector}" if isinstance(selector, int) else selector
    if name.startswith(("/", prefix)) and "\0" not in name and os.path.islink(roots.dev / name):  # noqa: PTH114
        node = Path(os.path.realpath(roots.dev / name))
        match = re.fullmatch(prefix + "([0-9]+)", node.name)
        if match and node.parent == roots.dev.resolve():
            return int(match[1])
    return selector


def _gpio_chip(number: int, node: Path, device: str) -> GpioChip:
    try:
        return GpioChip(number, node, *chip_ioctl.read_chip(node), device)
    except OSError as error:
        return GpioChip(number, node, "", 0, device, error)


def _describe(place: str, *names: str) -> str:
    known = ", ".join(repr(name) for name in names if name)
    return f"{place} ({known})" if known else place


def numbered(directory: Path, prefix: str) -> list[tuple[int, Path]]:
    pattern = re.compile(prefix + "([0-9]+)")
    matches = ((pattern.fullmatch(path.name), path) for path in entries(directory))
    return sorted((int(match[1]), path) for match, path in matches if match)


def _controller(device: Path) -> str:
    parent = device.resolve().parent.name
    # A virtual adapter has no parent, and that of a multiplexer's channel is another adapter.
    return "" if re.fullmatch("devices|i2c-[0-9]+", parent) else parent


# Devices come and go while they are being listed, so the three readers below take a failure to
# mean that there is nothing there.


def entries(directory: Path) -> list[Path]:
    try:
        return list(directory.iterdir())
    except OSError:
        return []


def attribute(path: Path) -> str:
    try:
        return path.read_bytes().decode(errors="replace").strip()
    except OSError:
        return ""


def _link_name(link: Path) -> str:
    try:
        return link.readlink().name
    except OSError:
        return ""
