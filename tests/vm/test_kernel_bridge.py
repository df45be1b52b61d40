"""Real backlight devices: the module, the relay under its unit, and the daemon."""

import ctypes
import os
import select
import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.bridge import error_of, opened
from tests.vm.guest.bridge import (
    CLASS,
    DROP_IN,
    TREE,
    UNIT,
    assert_writes_fare_alike,
    may_write,
    module_installed,
    seated_session,
    stopped_afterwards,
    uevents,
)
from tests.vm.guest.panel import LCD, PANEL, panel_percent, wait_for_panel
from tests.vm.guest.shell import PATIENCE_S, run, wait_for, wait_until
from tests.vm.guest.timeline import PwmState

PARENT = Path("/sys/devices/backlightd-bridge")
FOLDER = CLASS / "panel"
BRIGHTNESS = FOLDER / "brightness"
IN_MODIFY = 2


@pytest.fixture(scope="module", autouse=True)
def module():
    with module_installed():
        yield


@pytest.fixture
def bridge(system_file):
    with stopped_afterwards(system_file) as bridge:
        yield bridge
    wait_for(devices, [])


def devices():
    return sorted(path.name for path in PARENT.glob("backlight/*"))


def read(file, folder=FOLDER):
    """None while there is no such device."""
    try:
        return (folder / file).read_text().strip()
    except OSError:
        return None


def test_the_unit_as_shipped_is_there_for_the_desktop(board, service, bridge, system_file, users):
    service.configure(PANEL + LCD)
    system_file(
        "/run/systemd/system/display-manager.service",
        f"[Unit]\nWants={UNIT} backlightd.service\n"  # one transaction, as at boot
        f"[Service]\nType=oneshot\nExecStart=/bin/ls {FOLDER} {CLASS}/lcd\n",
    )
    saved = Path("/var/lib/systemd/backlight/backlight:panel")
    system_file(saved, "90\n")
    run("systemctl", "start", "display-manager")
    files = ("type", "max_brightness", "brightness", "actual_brightness", "bl_power", "scale")
    assert [read(file) for file in files] == ["platform", "100", "40", "40", "0", "linear"]
    assert read("type", CLASS / "lcd") == "raw"
    assert "Kernel devices: panel, lcd." in bridge.show("StatusText")
    assert read("brightness", TREE / "panel") == "40"
    assert not list(Path("/sys/class/leds").glob("backlightd:*"))

    run("udevadm", "settle")
    assert "SYSTEMD_READY=0" in run("udevadm", "info", FOLDER).stdout
    assert run("journalctl", "-q", "--unit=systemd-backlight@backlight:panel").stdout == ""
    assert panel_percent(board) == 40
    assert not may_write(BRIGHTNESS, 90, users.other)
    assert may_write(BRIGHTNESS, 60, users.video)
    wait_for_panel(board, 60)
    assert may_write(FOLDER / "bl_power", 4, users.video)
    wait_for_panel(board, 0)

    run("rpi-backlight", FOLDER, "--set-power", "on", user=users.video)
    for percent, command in (
        (75, ("brightnessctl", "-d", "panel", "set", "75%")),
        (25, ("light", "-s", "sysfs/backlight/panel", "-S", 25)),
        (55, ("rpi-backlight", FOLDER, "--set-brightness", 55)),
    ):
        run(*command)
        wait_for_panel(board, percent)
    with seated_session(users.other) as logind_sets:
        assert logind_sets("backlight", "panel", 33) == ""
    wait_for_panel(board, 33)


def test_writes_fare_as_on_a_kernel_backlight(board, service, bridge, kernel_backlight):
    service.start(PANEL.replace("max_brightness = 100", "max_brightness = 255"))
    bridge.start()
    assert_writes_fare_alike(FOLDER, kernel_backlight)


def test_every_watcher_hears_of_changes_and_nothing_echoes(panel, board, bridge, timeline):
    bridge.start(f"--kernel --mount {CLASS} --leds --led-name {{name}}")
    assert read("brightness", Path("/sys/class/leds/backlightd:panel")) == "40"
    actual = FOLDER / "actual_brightness"
    libc = ctypes.CDLL(None)
    with (
        uevents("panel") as heard,
        opened(actual) as polled,
        os.fdopen(libc.inotify_init(), "rb", buffering=0) as inotify,
    ):
        assert libc.inotify_add_watch(inotify.fileno(), bytes(actual), IN_MODIFY) > 0
        for change, level in (
            (lambda: panel.call("SetBrightness", "u", 70), 70),
            (lambda: BRIGHTNESS.write_text("90"), 90),
            (lambda: panel.set("Powered", "b", "false"), 0),
            (lambda: (FOLDER / "bl_power").write_text("0"), 90),
        ):
            os.pread(polled, 32, 0)
            change()
            assert select.select([], [], [polled], PATIENCE_S)[2]
            assert select.select([inotify], [], [], PATIENCE_S)[0]
            inotify.read(4096)
            wait_for(lambda: read("actual_brightness"), str(level))
            wait_for_panel(board, level)
        assert heard() == ["change"] * 4
    duties = [state.high_share for state in timeline.events(PwmState)]
    assert duties[:2] == pytest.approx([0.7, 0.9])
    assert "Rename ours" not in bridge.journal.rpartition("Starting")[2]


def test_no_bridge_sends_an_ambient_level_back_as_a_correction(board, service, bridge, system_file):
    lux, led = Path("/run/test-lux"), Path("/sys/class/leds/backlightd:panel")
    options = f"--kernel --mount {TREE} --leds --led-name {{name}}"

    def shown_everywhere(level):
        wait_for(lambda: [read("brightness", each) for each in (FOLDER, led)], [str(level)] * 2, 30)
        wait_for_panel(board, level)
        return service.backlight("panel").get("Corrected")

    system_file(lux, "0")
    table = f'[backlight.panel.ambient]\nsensor = "{lux}"\npoints = [[0, 5], [9, 30], [99, 90]]'
    service.start(PANEL + table)
    bridge.start(options)
    assert not shown_everywhere(5)
    lux.write_text("9")
    assert not shown_everywhere(30)
    bridge.systemctl("restart")
    lux.write_text("99")
    assert not shown_everywhere(90)
    lux.write_text("0")
    service.systemctl("restart")
    assert not shown_everywhere(5)
    BRIGHTNESS.write_text("20")
    assert shown_everywhere(20)


def test_the_device_and_the_last_write_outlive_both_processes(panel, board, service, bridge):
    bridge.start()
    with opened(BRIGHTNESS, os.O_WRONLY) as file, uevents("panel") as heard:

        def write_burst(last):
            for level in (*range(1, 20), last):
                os.write(file, b"%d" % level)

        write_burst(21)
        wait_for_panel(board, 21)

        pid = int(bridge.show("MainPID"))
        os.kill(pid, signal.SIGSTOP)
        write_burst(22)
        os.kill(pid, signal.SIGCONT)
        wait_for_panel(board, 22)

        os.kill(pid, signal.SIGSTOP)
        write_burst(23)
        bridge.kill_and_await_successor()
        wait_for_panel(board, 23)

        service.stop()
        write_burst(24)
        bridge.systemctl("restart")
        assert service.show("ActiveState") == "inactive", "writing must not start the daemon"
        service.start()
        wait_for_panel(board, 24)

        pid = service.pid
        os.kill(pid, signal.SIGSTOP)
        write_burst(25)
        os.kill(pid, signal.SIGKILL)
        service.wait_for_successor(pid)
        wait_for_panel(board, 25)
        assert set(heard()) == {"change"}

    service.configure(PANEL.replace("max_brightness = 100", "max_brightness = 200") + LCD)
    service.systemctl("reload")
    wait_for(lambda: (read("max_brightness"), read("brightness")), ("200", "50"))
    assert devices() == ["lcd", "panel"]
    service.configure(PANEL)
    service.systemctl("reload")
    wait_for(lambda: (read("max_brightness"), devices()), ("100", ["panel"]))


def test_it_carries_on_without_fuse(panel, board, bridge, system_file):
    system_file(DROP_IN, "[Service]\nEnvironment=PATH=/nonexistent\n")
    bridge.start()
    BRIGHTNESS.write_text("65")
    wait_for_panel(board, 65)
    wait_until(lambda: "No tree: --mount needs fusermount3" in bridge.journal, "the warning")


def test_it_runs_with_no_privileges(panel, board, bridge, system_file):
    run("useradd", "--system", "--groups", "video", "backlightd-bridge")
    system_file(DROP_IN, Path("examples/bridge-unprivileged.conf").read_text())
    try:
        bridge.start()
        status = Path(f"/proc/{bridge.show('MainPID')}/status").read_text()
        assert "CapBnd:\t0000000000000000" in status
        assert "Uid:\t0\t" not in status
        BRIGHTNESS.write_text("65")
        wait_for_panel(board, 65)
    finally:
        bridge.systemctl("stop")
        os.chown("/dev/backlightd-bridge", 0, 0)
        run("userdel", "backlightd-bridge")


def test_a_kernel_chip_keeps_its_name_and_never_drives_ours(board, service, bridge):
    real = CLASS / "rig-backlight"
    table = '[backlight.{}]\nchip = "kernel"\ndevice = "{}"\nfade_ms = 0\n'
    service.start(PANEL + table.format(real.name, real.name))
    bridge.start()
    assert devices() == ["panel"]
    run("modprobe", real.name)
    try:
        wait_for(devices, [f"backlightd:{real.name}", "panel"])
        ours = CLASS / f"backlightd:{real.name}"
        wait_for(
            lambda: error_of((ours / "brightness").write_text, read("max_brightness", ours)), None
        )
        wait_for(lambda: read("brightness", real), "255")

        service.configure(PANEL + table.format("loop", "panel"))
        service.systemctl("reload")
        loop = service.backlight("loop")
        wait_until(lambda: "backlightd-sysfs's own" in str(loop.get("FaultDetails")), "a refusal")
        assert BRIGHTNESS.stat().st_uid == 0
        assert "backlightd-sysfs's own" in run("backlightctl", "doctor", check=False).stdout
    finally:
        service.stop()
        run("modprobe", "-r", real.name)


@contextmanager
def container(tmp_path, *folders):
    """Yields where each folder is, in a mount namespace that binds them as rslave."""
    inside = [tmp_path / str(index) for index in range(len(folders))]
    binds = [f"mkdir {to}; mount --rbind {of} {to}" for of, to in zip(folders, inside, strict=True)]
    script = "; ".join(["set -e", *binds, "echo", "exec cat"])
    command = ["unshare", "--mount", "--propagation=slave", "sh", "-c", script]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline()
        yield [Path(f"/proc/{process.pid}/root{path}") for path in inside]


def test_a_container_keeps_both_routes_across_restarts(panel, board, bridge, tmp_path):
    bridge.start()
    with container(tmp_path, PARENT, "/run/backlightd", TREE / "panel") as (parent, tree, naive):
        for percent, upset in (
            (10, bridge.kill_and_await_successor),
            (20, lambda: (bridge.systemctl("stop"), wait_for(devices, []), bridge.start())),
        ):
            upset()
            (parent / "backlight/panel/brightness").write_text(str(percent))
            wait_for_panel(board, percent)
            (tree / "class/backlight/panel/brightness").write_text(str(percent + 1))
            wait_for_panel(board, percent + 1)
            assert read("brightness", naive) is None
