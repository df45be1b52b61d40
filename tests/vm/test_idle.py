"""Idleness under the shipped unit: uinput devices, real libinput, logind and a DRM connector."""

import re
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from evdev import AbsInfo
from evdev import ecodes as e

from tests.vm.guest import display
from tests.vm.guest.panel import PANEL, panel_percent, wait_for_panel
from tests.vm.guest.shell import run, wait_for, wait_until
from tests.vm.guest.touch import Device, Libinput, Touchscreen, wait_for_open

IDLE = f"{PANEL}[backlight.panel.idle]\n"
PRESENCE_LINE = 5
PRESENCE = f'presence_gpio = {{ line = "RIG_{PRESENCE_LINE}" }}\n'
LETTERS = {e.EV_KEY: list(range(e.KEY_ESC, e.KEY_SPACE))}


def assert_stays(board, percent):
    wait_for_panel(board, percent)
    time.sleep(2)  # twice off_after_s
    assert panel_percent(board) == pytest.approx(percent, abs=0.01)


def fault(service, kind):
    return service.backlight("panel").get("FaultDetails").get(kind, "")


def in_sandbox(service, script):
    """Whether the service's user could do this, with the service's view of the files."""
    as_user = ("setpriv", "--reuid=backlightd", "--regid=backlightd", "--clear-groups")
    enter = ("nsenter", "--mount", f"--target={service.pid}")
    return run(*enter, *as_user, "sh", "-c", script, check=False).returncode == 0


@pytest.mark.parametrize("slots", [5, 0], ids=["multi-touch", "single-touch"])
def test_the_waking_touch_is_swallowed_whole_and_spoils_no_other(slots, board, service, tmp_path):
    def wake_by(*places):
        """The presence line then holds the light on, however slow the guest is."""
        board.gpio.pull(PRESENCE_LINE, high=False)
        wait_for_panel(board, 0)
        for slot, place in enumerate(places):
            screen.press(*place, slot)
        wait_for_panel(board, 40)
        board.gpio.pull(PRESENCE_LINE, high=True)
        for slot in reversed(range(len(places))):
            time.sleep(0.5)
            assert screen.is_grabbed()
            screen.lift(slot)
        wait_for(screen.is_grabbed, False)

    def assert_seen(*touches):
        expected.extend(touches)
        wait_for(application.touches, expected, 20)

    expected = []
    board.gpio.pull(PRESENCE_LINE, high=True)
    with Touchscreen(slots=slots) as screen, Libinput(screen, tmp_path) as application:
        service.start(f"{IDLE}off_after_s = 1\n{PRESENCE}")
        wait_for_open(service, screen)
        last = min(slots, 1)  # the application is left in another slot than the waking touch
        screen.press(10, 10, last)
        board.gpio.pull(PRESENCE_LINE, high=False)
        assert_stays(board, 40)
        board.gpio.pull(PRESENCE_LINE, high=True)
        screen.lift(last)
        assert_seen((10, 10), "up")

        wake_by(*[(70, 30), (20, 80)][: last + 1])
        screen.press(70, 30)
        assert_seen((70, 30))
        if slots:
            screen.press(20, 80, slot=1)
            screen.lift(1)
            assert_seen((20, 80), "up")
        screen.lift()
        assert_seen("up")

        screen.node.chmod(0o460)  # without the mend, the same tap lands on the place before
        wake_by((40, 60))
        screen.tap(40, 60)
        assert_seen((70, 30), "up")
        assert "may be misplaced" in service.wait_for_message("PRIORITY=4")


def test_no_grab_is_left_behind_and_anothers_grab_keeps_the_light_on(board, service):
    service.start(f"{IDLE}off_after_s = 1\n")
    assert "no touchscreen" in wait_until(lambda: fault(service, "idle-input"), "the fault")
    assert panel_percent(board) == pytest.approx(40, abs=0.01)
    with Touchscreen() as screen:
        wait_for_panel(board, 0)
        assert screen.is_grabbed()
        with inhibited("backlightctl", "inhibit", "--"):
            assert_stays(board, 40)
            screen.device.grab()
        assert "has grabbed" in wait_until(lambda: fault(service, "idle-input"), "the fault")
        assert_stays(board, 40)
        screen.device.ungrab()
        wait_for_panel(board, 0)
        assert fault(service, "idle-input") == ""
        with inhibited("systemd-inhibit", "--what=idle"):
            assert_stays(board, 40)
            assert not screen.is_grabbed()
        wait_for_panel(board, 0)
        service.configure(PANEL)
        service.systemctl("reload")
        wait_for_panel(board, 40)
        wait_for(screen.is_grabbed, False)
        assert screen.node.owner() == "root"


@contextmanager
def inhibited(*command):
    holder = [*command, "sh", "-c", "echo held; cat"]
    with subprocess.Popen(holder, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"held\n"
        yield
    assert process.returncode == 0


def test_touches_cost_nothing_while_lit_and_keyboards_are_read_only_when_named(board, service):
    def switches():
        threads = Path(f"/proc/{pid}/task").glob("*/status")
        counts = (re.findall(r"ctxt_switches:\s+(\d+)", each.read_text()) for each in threads)
        return sum(int(count) for both in counts for count in both)

    tilt = {e.EV_ABS: [(axis, AbsInfo(0, -99, 99, 0, 0, 0)) for axis in (e.ABS_X, e.ABS_Y)]}
    with (
        Touchscreen() as screen,
        Device("keyboard", LETTERS) as keyboard,
        Device("tilt", tilt, input_props=[e.INPUT_PROP_ACCELEROMETER]) as accelerometer,
    ):
        devices = (screen, keyboard, accelerometer)
        service.start(IDLE)
        wait_for_open(service, screen)
        assert [each.node.owner() for each in devices] == ["backlightd", "root", "root"]
        time.sleep(4)  # the devices settle
        pid = service.pid
        before, began_s = switches(), time.monotonic()
        for count in range(200):
            screen.tap(count % 100, 50)
            time.sleep(0.01)
        spent, seconds = switches() - before, time.monotonic() - began_s
        print(f"{spent} context switches for 200 taps in {seconds:.1f} s")
        assert spent < 20

        service.configure(f'{IDLE}dim_after_s = 1\ndim_to = 10\ndevices = "*"')
        service.systemctl("reload")
        assert [each.node.owner() for each in devices] == ["backlightd", "backlightd", "root"]
        run("udevadm", "trigger", "--settle", keyboard.node)
        assert in_sandbox(service, f": <{keyboard.node} >{screen.node}")
        assert not in_sandbox(service, f"chmod u+w {keyboard.node}; true >{keyboard.node}")
        wait_for_panel(board, 10)
        keyboard.report((e.EV_KEY, e.KEY_A, 1))
        wait_for_panel(board, 40)


def test_the_lid_and_the_display_put_the_light_out(board, service):
    with Device("lid", {e.EV_SW: [e.SW_LID]}) as lid:
        service.start(f'{IDLE}lid = true\ndisplay = "{display.CONNECTOR}"')
        assert "no connector" in wait_until(lambda: fault(service, "idle-display"), "the fault")
        for is_shut, percent in ((1, 0), (0, 40)):
            lid.report((e.EV_SW, e.SW_LID, is_shut))
            wait_for_panel(board, percent)
        run("modprobe", "bochs")
        wait_for(lambda: service.backlight("panel").get("Faults"), [])
        for blanked in (
            display.console_blanked,
            display.blanked_by_dpms,
            display.blanked_atomically,
        ):
            with blanked():
                wait_for_panel(board, 0)
                assert service.backlight("panel").get("LimitedBy") == ["display"]
            wait_for_panel(board, 40)
        lid.report((e.EV_SW, e.SW_LID, 1))
        wait_for_panel(board, 0)
    wait_for_panel(board, 40)
    assert "Lid ignored" in fault(service, "idle-input")
