"""Fixtures for the guest with a screen."""

import pytest

from tests.vm.desktop.seat import Hands, Session
from tests.vm.guest.bridge import module_installed, stopped_afterwards
from tests.vm.guest.shell import run


@pytest.fixture(scope="session")
def hands():
    run("depmod")  # the screen's driver came in a second part of the initrd
    run("modprobe", "--all", "bochs", "evdev", "uinput")
    run("systemctl", "restart", "systemd-logind")  # it may open only kinds that it started with
    sound = (
        "pipewire.service",
        "pipewire.socket",
        "pipewire-pulse.service",
        "pipewire-pulse.socket",
    )
    run("systemctl", "--global", "mask", *sound)  # it only costs time
    hands = Hands()
    yield hands
    hands.close()


@pytest.fixture
def session(hands):
    """A new user, who is in no group but their own."""
    run("useradd", "--create-home", "newcomer")
    session = Session("newcomer")
    yield session
    session.log_out()
    run("userdel", "--force", "--remove", "newcomer")


@pytest.fixture
def bridge(panel, system_file):
    """The bridge's unit, not yet started."""
    with stopped_afterwards(system_file) as bridge:
        yield bridge
        bridge.systemctl("disable")


@pytest.fixture
def module():
    with module_installed():
        yield
