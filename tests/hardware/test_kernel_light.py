"""Kernel backlights and LEDs, on a directory tree. The guest tests the real classes."""

import errno
import os

import pytest

from backlightd.bringup.doctor.kernel import kernel_backlights
from backlightd.errors import ConfigError, HardwarePermissionError, MissingHardwareError
from backlightd.grant import grant
from backlightd.hardware.linux.inventory import Roots
from tests.hardware.machine import in_loop
from tests.support.virtual import example

PANEL = {"brightness": 255, "bl_power": 0, "max_brightness": 255, "scale": "non-linear"}


def add(machine, device, files):
    folder = machine._device(f"platform/{device}", f"class/{device}")
    for name, value in files.items():
        (folder / name).write_text(f"{value}\n")
    return folder


@in_loop
async def test_the_files_are_read_and_written(machine):
    folder = add(machine, "backlight/10-0045", PANEL)
    add(machine, "leds/lcd", {"brightness": 0, "max_brightness": 1})
    device = machine.connect(device="backlight/10-0045").device
    assert (await device.claim(), await device.read()) == ((255, True), (255, True))
    await device.set_brightness(7)
    await device.set_power(False)
    assert (await device.read(), (folder / "bl_power").read_text()) == ((7, False), "4\n")
    led = machine.connect("led", device="leds/lcd").device
    assert (await led.claim(), await led.read()) == ((1, False), (0, None))
    for name in ("lcd", "led"):
        await machine.hardware.disconnect(name)
    assert machine.held_fds() == set()


@in_loop
async def test_each_refusal_names_its_mend(machine):
    add(machine, "backlight/10-0045", PANEL)
    add(machine, "leds/ACT", {})
    add(machine, "leds/backlightd:lcd:lcd", {})
    with pytest.raises(MissingHardwareError, match=r"Found: 10-0045, leds/ACT\. Correct `device`"):
        await machine.connect(device="backlight/rpi_backlight").device.claim()
    machine.denied["bl_power"] = errno.EACCES
    with pytest.raises(HardwarePermissionError, match=r"bl_power.*sudo systemctl reload"):
        await machine.connect("two", device="backlight/10-0045").device.claim()
    assert machine.held_fds() == set()


def test_grant_gives_only_the_named_device_and_takes_back_the_rest(machine, monkeypatch):
    add(machine, "backlight/10-0045", PANEL)
    add(machine, "backlight/other", PANEL)
    add(machine, "leds/ACT", {"brightness": 0, "trigger": "none"})
    changes = []
    monkeypatch.setattr(
        os, "chown", lambda path, uid, gid, **_: changes.append((*path.parts[-2:], uid, gid))
    )
    config, roots = machine.root / "config.toml", Roots(machine.sysfs, machine.dev)
    config.write_text(example("kernel"))
    grant(config, roots, 4321)
    assert changes == [("10-0045", "brightness", 4321, -1), ("10-0045", "bl_power", 4321, -1)]

    changes.clear()
    grant(config, roots, os.geteuid())  # as if the service owned them all
    assert [change[:3] for change in changes] == [
        ("other", "brightness", 0),
        ("other", "bl_power", 0),
        ("ACT", "brightness", 0),
    ]

    changes.clear()
    config.write_text("[backlight.lcd")
    with pytest.raises(ConfigError, match="nothing changed"):
        grant(config, roots, os.geteuid())
    assert changes == []


@in_loop
async def test_the_bridges_own_backlight_is_neither_driven_offered_nor_granted(
    machine, monkeypatch
):
    folder = machine._device("backlightd-bridge/backlight/10-0045", "class/backlight/10-0045")
    (folder / "brightness").write_text("1\n")
    add(machine, "backlight/backlightd-bridge", PANEL)
    with pytest.raises(MissingHardwareError, match="backlightd-sysfs's own"):
        await machine.connect(device="backlight/10-0045").device.claim()
    with pytest.raises(MissingHardwareError, match=r"Found: backlightd-bridge\. "):
        await machine.connect("two", device="backlight/absent").device.claim()
    roots = Roots(machine.sysfs, machine.dev)
    assert kernel_backlights(roots) == ["backlightd-bridge"]
    monkeypatch.setattr(os, "chown", lambda path, *_, **__: pytest.fail(f"granted {path}"))
    config = machine.root / "config.toml"
    config.write_text(example("kernel"))
    grant(config, roots, 4321)
