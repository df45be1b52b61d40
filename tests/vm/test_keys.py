"""Brightness keys from uinput devices, through udev and the unit's sandbox, to the PWM pin."""

import os
import re
import signal
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from evdev import InputDevice, UInput, ecodes
from evdev.ecodes import EV_KEY, EV_REP, KEY_A, KEY_BRIGHTNESS_CYCLE, KEY_DISPLAYTOGGLE
from evdev.ecodes import KEY_BRIGHTNESSDOWN as DOWN
from evdev.ecodes import KEY_BRIGHTNESSUP as UP

from tests.vm.guest.panel import PANEL, panel_percent, wait_for_panel
from tests.vm.guest.service import CONFIG
from tests.vm.guest.shell import run, wait_for, wait_until
from tests.vm.guest.touch import wait_for_open

PAGE = Path(__file__).resolve().parents[2] / "docs/keys.md"
# With the controller's tick known, level 1 is not raised over 1%.
EXACT = PANEL.replace("frequency_hz = 1000", "frequency_hz = 1000, tick_ns = 1")
KEYS = f"{EXACT}[keys]\n"  # 20 steps of 5%, from 40%
ALL_KEYS = (UP, DOWN, KEY_BRIGHTNESS_CYCLE, KEY_DISPLAYTOGGLE, KEY_A)
QUIET_S = 1.5  # several times the delay before a repeat


class Keyboard(UInput):
    def __init__(self, name, keys, autorepeat):
        super().__init__({EV_KEY: keys, **({EV_REP: []} if autorepeat else {})}, name=name)
        self.node = Path(self.device.path)

    def send(self, key, *values):
        for value in values:
            self.write(EV_KEY, key, value)
            self.syn()

    def tap(self, key):
        self.send(key, 1, 0)


@pytest.fixture
def plug():
    run("modprobe", "--all", "evdev", "uinput")
    plugged = []

    def plug(name="buttons", keys=ALL_KEYS, autorepeat=False):
        plugged.append(Keyboard(name, keys, autorepeat))
        run("udevadm", "settle")
        return plugged[-1]

    yield plug
    for keyboard in plugged:
        keyboard.close()
    run("udevadm", "settle")


@pytest.fixture
def start(board, service):
    def start(configuration, *keyboards):
        service.start(configuration)
        service.systemctl("reload")
        wait_for_panel(board, 40)
        wait_for_open(service, *keyboards)

    return start


@contextmanager
def stalled(service):
    pid = service.pid
    os.kill(pid, signal.SIGSTOP)
    try:
        wait_until(lambda: "T (stopped)" in Path(f"/proc/{pid}/status").read_text(), "the stop")
        yield
    finally:
        os.kill(pid, signal.SIGCONT)


def assert_stays(board, percent):
    wait_for_panel(board, percent)
    time.sleep(QUIET_S)
    assert panel_percent(board) == pytest.approx(percent, abs=0.01)


def test_the_documented_steps_switch_keys_on_and_removal_takes_the_device_back(
    plug, panel, board, service
):
    buttons = plug()
    assert buttons.node.owner() == "root"
    table, commands = re.findall(r"```\w+\n(.*?)```", PAGE.read_text(), re.DOTALL)[:2]
    service.configure(PANEL + table)
    listing = run("sh", "-ec", f'sudo() {{ "$@"; }}\n{commands}').stdout
    assert f'"buttons" ({buttons.node}): down, up, cycle, toggle' in listing
    assert (buttons.node.owner(), buttons.node.group()) == ("backlightd", "input")

    for key, percent in (
        (UP, 45),
        (DOWN, 40),
        (KEY_BRIGHTNESS_CYCLE, 45),
        (KEY_DISPLAYTOGGLE, 0),
        (KEY_DISPLAYTOGGLE, 45),
        (KEY_DISPLAYTOGGLE, 0),
        (UP, 45),
    ):
        buttons.tap(key)
        wait_for_panel(board, percent)

    service.configure(PANEL)
    service.systemctl("reload")
    wait_for_open(service)
    assert buttons.node.owner() == "root"


def test_repeats_step_it(plug, start, board, service):
    keyboard, buttons = plug("keyboard", autorepeat=True), plug("buttons")
    start(KEYS, keyboard, buttons)
    panel = service.backlight("panel")

    def level_after_three_repeats():
        panel.call("SetBrightness", "u", 40)
        buttons.send(UP, 1, 2, 2, 2, 0)
        return panel.get("Brightness")

    wait_for(level_after_three_repeats, 60)  # again if emulation made the daemon read them late
    assert_stays(board, 60)
    keyboard.send(UP, 1)  # the kernel repeats
    wait_for_panel(board, 100)
    keyboard.send(UP, 0)
    buttons.send(DOWN, 1)  # the daemon repeats
    assert_stays(board, 1)


@pytest.mark.parametrize("autorepeat", [True, False])
def test_light_stops_on_release_and_on_unplugging(autorepeat, plug, start, board, service):
    keyboard = plug(autorepeat=autorepeat)
    start(f"{EXACT}steps = 100\n[keys]\n", keyboard)
    panel = service.backlight("panel")
    for end_hold in (lambda: keyboard.send(UP, 0), keyboard.close):
        panel.call("SetBrightness", "u", 1)
        wait_for_panel(board, 1)
        keyboard.send(UP, 1)
        wait_until(lambda: panel_percent(board) > 4, "some repeats")
        end_hold()
        level = panel.get("Brightness")
        assert level < 100
        assert_stays(board, level)
    wait_for_open(service)


def test_stall_and_overflow_do_not_run_the_light_on(plug, start, board, service):
    buttons = plug()
    start(KEYS, buttons)
    with stalled(service):
        buttons.send(UP, 1, *[2] * 8)
        time.sleep(0.5)
        buttons.send(UP, 2, 0)
    assert_stays(board, 45)

    service.configure(f"{PANEL}steps = 100\n[keys]\n")
    service.systemctl("reload")
    buttons.send(UP, 1)
    wait_until(lambda: panel_percent(board) > 47, "the daemon's repeats")
    with stalled(service):
        level = panel_percent(board)
        assert level < 95
        buttons.send(UP, 0)
        buttons.send(DOWN, *[2] * 2000)  # pushes the release out of the kernel's queue
    time.sleep(QUIET_S)
    assert panel_percent(board) < level + 2.5  # a step may have been under way


def test_two_devices_that_report_one_press_step_once(plug, start, board, service):
    first, second = plug("first"), plug("second")
    start(KEYS, first, second)
    with stalled(service):  # so that the daemon does not take the processor between the two
        for value in (1, 0):
            first.send(UP, value)
            second.send(UP, value)
    assert_stays(board, 45)
    second.tap(UP)
    wait_for_panel(board, 50)


def test_hot_plug_gives_only_chosen_devices_with_such_keys(
    plug, start, board, service, system_file
):
    rule = 'KERNEL=="event*", ATTRS{name}=="linked", SYMLINK+="input/by-mine/pad"\n'
    system_file("/etc/udev/rules.d/60-pad.rules", rule)
    start(f'{KEYS}devices = ["gpio-*", "/dev/input/by-mine/*"]')
    others = [plug("keyboard"), plug("gpio-letters", keys=[KEY_A])]
    chosen = [plug("gpio-keys", keys=[KEY_DISPLAYTOGGLE]), plug("linked")]
    wait_for_open(service, *chosen)
    assert [each.node.owner() for each in others] == ["root", "root"]
    others[0].tap(DOWN)
    chosen[1].tap(UP)
    assert_stays(board, 45)

    chosen[1].close()
    again = plug("linked")
    wait_for_open(service, chosen[0], again)
    again.tap(UP)
    wait_for_panel(board, 50)


def test_typing_does_not_wake_the_daemon_and_others_still_get_every_key(plug, start, service):
    keyboard = plug()
    start(KEYS, keyboard)
    status = Path(f"/proc/{service.pid}/status")

    def wake_ups():
        return int(re.search(r"^voluntary_ctxt_switches:\s+(\d+)", status.read_text(), re.M)[1])

    time.sleep(QUIET_S)
    before, began_s = wake_ups(), time.monotonic()
    for _ in range(50):
        keyboard.tap(KEY_A)
        time.sleep(0.1)
    seconds = time.monotonic() - began_s
    assert wake_ups() - before <= 2 * (1 + seconds // 7.5)  # the watchdog's

    reader = InputDevice(str(keyboard.node))
    keyboard.tap(UP)
    assert [each.value for each in reader.read() if each.type == ecodes.EV_KEY] == [1, 0]
    reader.close()


def test_missing_permission_is_explained_and_the_mend_works(plug, board, service):
    buttons = plug()
    service.start(PANEL)
    service.configure(KEYS)
    os.kill(service.pid, signal.SIGHUP)  # unlike systemctl, this hands over nothing
    wait_for_panel(board, 40)
    wait_until(lambda: "sudo systemctl reload" in service.show("StatusText"), "the advice")
    assert f'"buttons" ({buttons.node})' in run("backlightctl", "status").stderr
    CONFIG.write_text(f"{KEYS}repeat = 7\n")
    assert service.systemctl("reload", check=False).returncode
    assert buttons.node.owner() == "root"
    CONFIG.write_text(KEYS)
    service.systemctl("reload")
    assert run("backlightctl", "status").stderr == ""
    buttons.tap(UP)
    wait_for_panel(board, 45)


def test_keys_work_under_simulate(plug, board, service, system_file):
    drop_in = "[Service]\nExecStart=\nExecStart=/usr/bin/backlightd --simulate\n"
    system_file("/etc/systemd/system/backlightd.service.d/simulate.conf", drop_in)
    service.start(KEYS)
    buttons = plug()
    wait_for_open(service, buttons)
    buttons.tap(UP)
    wait_for(lambda: service.backlight("panel").get("Brightness"), 45)
    assert panel_percent(board) == 0
