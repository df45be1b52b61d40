"""Installing, upgrading and removing: the Debian package, and install-service in its place."""

import shutil
import sys
from pathlib import Path

import pytest

from tests.vm.guest.bridge import TREE, stopped_afterwards
from tests.vm.guest.panel import LCD, PANEL, lcd_code, panel_percent, wait_for_lcd, wait_for_panel
from tests.vm.guest.service import CONFIG, PACKAGE, STATE_FOLDER
from tests.vm.guest.shell import run
from tests.vm.guest.timeline import LineReleased, LineSet, PwmState, RegisterWrite

MODULES = Path("/usr/lib/python3/dist-packages/backlightd")
RELEASED = Path("/opt/released.deb")


def apt(*words):
    return run("apt-get", "--yes", "--no-install-recommends", *words).stdout


def leftovers():
    folders = ("/etc", "/usr", "/var/lib", "-path", "/var/lib/dpkg", "-prune", "-o")
    return run("find", *folders, "-iname", "*backlightd*", "-print").stdout.split()


@pytest.fixture
def installed_afterwards():
    yield
    if not MODULES.exists():
        apt("install", PACKAGE)


def test_package_is_intact_and_starts_from_bytecode(service):
    assert run("dpkg", "--verify", "backlightd").stdout == ""
    trace = run("python3", "-I", "-B", "-v", "-c", "import backlightd.main").stderr
    assert f"code object from '{MODULES}" in trace
    assert f"code object from {MODULES}" not in trace, "a module had to be compiled"
    assert len(list(MODULES.rglob("*.pyc"))) == len(list(MODULES.rglob("*.py")))


@pytest.mark.skipif(sys.version_info >= (3, 12), reason="0.1.0 installs on Debian 12 only")
@pytest.mark.usefixtures("installed_afterwards")
def test_upgrade_from_the_first_release_never_darkens(board, service, timeline, system_file):
    apt("purge", "backlightd")
    apt("install", RELEASED)
    assert run("backlightctl", "--version").stdout.split()[-1] == "0.1.0"
    service.configure(PANEL + LCD)
    service.systemctl("reload")
    run("backlightctl", "-d", "panel", "set", 73)
    run("backlightctl", "-d", "lcd", "set", 1234)
    wait_for_panel(board, 73)
    wait_for_lcd(board, 1234)
    pid = service.pid
    with stopped_afterwards(system_file) as bridge:
        bridge.start()
        registers = [board.i2c.read(register) for register in range(0x10)]
        timeline.clear()
        apt("install", PACKAGE)
        service.wait_for_successor(pid)
        for name, level in (("panel", 73), ("lcd", 1234)):
            service.backlight(name).wait_for_state("on")
            assert (TREE / name / "brightness").read_text() == f"{level}\n"

    assert (CONFIG.read_text(), panel_percent(board), lcd_code(board)) == (PANEL + LCD, 73, 1234)
    assert timeline.events(LineReleased) == []
    assert [event for event in timeline.events(LineSet) if not event.high] == []
    assert [event for event in timeline.events(PwmState) if event.high_share != 0.73] == []
    writes = timeline.events(RegisterWrite)
    assert [write for write in writes if write.value != registers[write.register]] == []
    assert service.show("UnitFileState") == "enabled"
    assert run("backlightctl", "--version").stdout.split()[-1] != "0.1.0"
    assert [path.name for path in Path("/usr/lib/backlightd").iterdir()] == ["grant.sh"]


def test_upgrade_keeps_configuration_level_and_light(panel, board, service, timeline):
    panel.call("SetBrightness", "u", 73)
    wait_for_panel(board, 73)
    pid = service.pid
    timeline.clear()
    apt("install", "--reinstall", PACKAGE)  # to dpkg and the package's scripts, an upgrade
    service.wait_for_successor(pid)
    panel.wait_for_state("on")
    assert (CONFIG.read_text(), panel.get("Brightness"), panel_percent(board)) == (PANEL, 73, 73)
    assert timeline.events(LineReleased) == []
    assert all(event.high_share == 0.73 for event in timeline.events(PwmState))


def test_upgrade_leaves_a_disabled_service_alone(service):
    service.systemctl("disable")
    try:
        run("dpkg", "--install", PACKAGE)
        assert service.backlight("panel").get("Brightness", check=False) is None
        states = service.show("UnitFileState"), service.show("ActiveState")
        assert states == ("disabled", "inactive")
    finally:
        service.systemctl("enable")


@pytest.mark.usefixtures("installed_afterwards")
def test_remove_purge_and_first_installation(panel, board, service):
    panel.call("SetBrightness", "u", 73)
    apt("remove", "backlightd")
    assert service.show("ActiveState") == "inactive"
    assert CONFIG.read_text() == PANEL
    assert list(STATE_FOLDER.iterdir())

    apt("purge", "backlightd")
    assert leftovers() == []
    assert run("getent", "passwd", "backlightd", check=False).stdout == ""
    assert run("find", "/dev", "/sys/devices/platform", "-nouser").stdout == ""

    assert str(CONFIG) in apt("install", PACKAGE)
    assert service.show("ActiveState") == "active"
    example = Path("/usr/share/doc/backlightd/examples/rt8567a.toml")
    run("backlightctl", "check", example)
    service.configure(PANEL + LCD)
    service.systemctl("reload")
    wait_for_panel(board, 40)
    wait_for_lcd(board, 2000)


@pytest.mark.usefixtures("installed_afterwards")
def test_install_service_from_a_virtual_environment(board, service, users):
    # The guest has no network for pip, so a copy of the package's modules stands in.
    venv = Path("/opt/backlightd")
    run("python3", "-m", "venv", "--without-pip", "--system-site-packages", venv)
    (site,) = venv.glob("lib/python3*/site-packages")
    shutil.copytree(MODULES, site / "backlightd")
    for packaged in Path("/usr/bin").glob("backlight[dc]*"):
        program = Path(shutil.copy(packaged, venv / "bin"))
        program.write_text(program.read_text().replace("/usr/bin/python3", f"{venv}/bin/python3"))
    command = (venv / "bin/backlightctl", "install-service")
    try:
        assert "apt remove backlightd" in run(*command, check=False).stderr
        run("dpkg", "--purge", "backlightd")
        assert "sudo" in run(*command, user=users.video, check=False).stderr
        run(*command)
        assert str(venv) in service.show("ExecStart")
        service.configure(PANEL + LCD)
        service.systemctl("reload")
        wait_for_lcd(board, 2000)
        service.backlight("panel").call("SetBrightness", "u", 66, user=users.video)
        wait_for_panel(board, 66)
    finally:
        run(*command, "--remove")
        shutil.rmtree(venv)
    assert service.show("LoadState") == "not-found"
    assert [path for path in leftovers() if not path.startswith(str(STATE_FOLDER))] == [
        str(CONFIG.parent),
        str(CONFIG),
    ]
