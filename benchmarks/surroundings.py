"""Plain files and pipes that stand in for a board's sensors, its touchscreen and a GPIO line."""

import os
from pathlib import Path

TABLES = """
[backlight.lcd0.ambient]
sensor = "{0}/lux"
[backlight.lcd0.thermal]
sensor = "{0}/celsius"
[backlight.lcd0.night]
gpio = {{ line = "HEADLIGHTS" }}
[backlight.lcd0.idle]
dim_after_s = 600
"""
# As sysfs prints them: EV_KEY and EV_ABS, ABS_X and ABS_Y, and INPUT_PROP_DIRECT.
_TOUCHSCREEN = {"name": "touch", "properties": 2, "capabilities/ev": "b", "capabilities/abs": 3}


def lay_out(folder):
    device = folder / "sys/class/input/event0/device"
    for each in (device / "capabilities", folder / "dev/input"):
        each.mkdir(parents=True, exist_ok=True)
    nothing = {f"capabilities/{each}": 0 for each in ("key", "rel", "sw")}
    for name, value in (_TOUCHSCREEN | nothing).items():
        (device / name).write_text(f"{value}\n")
    os.mkfifo(folder / "dev/input/event0")


def stand_in(sysfs):
    """In the daemon. Only ioctls are replaced, and in modules that the tables load anyway."""
    from backlightd.hardware.linux import chip_ioctl, inventory, line_ioctl
    from backlightd.hardware.linux.input import node
    from backlightd.service import sensors

    roots = inventory.Roots(sysfs, sysfs.with_name("dev"))
    Path(roots.dev, "gpiochip0").touch()
    os.open(roots.dev / "input/event0", os.O_RDWR)  # evdev never gives an end of file
    chip_ioctl.read_chip = lambda *_: ("soc", 1)
    chip_ioctl.read_lines = lambda *_: [(0, "HEADLIGHTS", False, "")]
    chip_ioctl.request_line = lambda *_: os.pipe()[0]
    line_ioctl.get_level = lambda _: False
    node.ioctl = lambda _fd, _request, argument: argument
    real = sensors.SystemSensors
    sensors.SystemSensors = lambda bus, _roots, claims: real(bus, roots, claims)
