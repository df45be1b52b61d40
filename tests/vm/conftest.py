"""Fixtures for the tests that run in the guest, as root.

Judge by what the kernel saw (`board`, `timeline`), not by what the daemon says. Emulated time is
uneven: assert on order and on least delays, and use `wait_for` or `wait_until` rather than sleep.
A traceback in the service's journal fails the test. A configuration names the hardware thus:

    board.i2c                   bus = "SMBus stub driver", address 0x3c or 0x3d
    board.gpio                  chip = "rig-gpio", lines 0 to 15; or line = "RIG_3"
    board.pwm, board.other_pwm  chip = "rig-pwm.0" or "rig-pwm.1", channels 0 to 7
    board.UART                  /dev/ttyS1

uleds, uinput and evdev load with modprobe, and the bridge's module within `module_installed()`.
"""

from pathlib import Path
from typing import NamedTuple

import pytest

from tests.vm.guest.board import Board
from tests.vm.guest.bus import use_bus
from tests.vm.guest.panel import PANEL, wait_for_panel
from tests.vm.guest.service import Service
from tests.vm.guest.shell import run
from tests.vm.guest.timeline import Timeline

if not Path("/usr/local/sbin/rig-job").exists():
    raise pytest.UsageError("These tests change the machine that they run on. Use ./dev vm-test.")


class Users(NamedTuple):
    video: str
    other: str


@pytest.fixture(scope="session")
def users():
    """Two ordinary users, of whom one is in the group video."""
    names = Users(video="viewer", other="visitor")
    for name, groups in zip(names, ("video", "users"), strict=True):
        if run("id", name, check=False).returncode:
            run("useradd", "--groups", groups, name)
    return names


@pytest.fixture
def service():
    """The installed service: stopped, with no configuration and no saved state."""
    service = Service()
    service.reset()
    yield service
    messages = [str(entry["MESSAGE"]) for entry in service.journal()]
    print("The unit's journal:", *messages, sep="\n")  # pytest shows this after a failure
    assert not any("Traceback" in message for message in messages)


@pytest.fixture
def board(service):
    """The hardware, as after power-on."""
    board = Board()
    board.reset()
    return board


@pytest.fixture
def timeline(board):
    return Timeline(board.gpio)


@pytest.fixture
def panel(board, service):
    """The service running PANEL, lit at 40%."""
    service.start(PANEL)
    wait_for_panel(board, 40)
    return service.backlight("panel")


@pytest.fixture(scope="module", params=["dbus-daemon", "dbus-broker"])
def each_bus(request):
    use_bus(request.param)
    yield request.param
    use_bus("dbus-daemon")


@pytest.fixture
def kernel_backlight():
    """The folder of a real kernel backlight, whose maximum is 255."""
    run("modprobe", "rig-backlight")
    run("udevadm", "settle")
    yield Path("/sys/class/backlight/rig-backlight")
    run("modprobe", "-r", "rig-backlight")


@pytest.fixture
def system_file():
    """A function that writes a unit drop-in or a udev rule for the length of the test."""
    written = []

    def reload():
        run("systemctl", "daemon-reload")
        run("udevadm", "control", "--reload")

    def write(path, text):
        written.append(Path(path))
        written[-1].parent.mkdir(parents=True, exist_ok=True)
        written[-1].write_text(text)
        reload()

    yield write
    for path in written:
        path.unlink(missing_ok=True)
    for folder in {path.parent for path in written if path.parent.match("*.service.d")}:
        run("rmdir", "--ignore-fail-on-non-empty", folder)
    reload()
