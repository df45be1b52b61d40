"""The real backlightctl against the real daemon."""

import json
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from backlightd.cli.output import level_text
from backlightd.cli.value import parse_value
from backlightd.core.percent import level_of_percent
from tests.support.processes import PROGRAMS, backlightctl, private_environment, run
from tests.support.virtual import example


@pytest.fixture(params=["dbus-next", "dbus-fast"])
def library(request):
    return request.param


def test_values_are_spelled_as_for_brightnessctl(daemon):
    daemon.start(example("rt4539", "max_brightness = 4095"))
    for words, level in (
        (["set", "500"], 500),
        (["set", "50%"], 2048),
        (["set", "+10%"], 2458),
        (["set", "10%-", "--fade", "0"], 2048),
        (["set", "+5"], 2053),
        (["set", "3-"], 2050),
        (["set", "12.5 %", "--fade", "50"], 512),
        (["set", "200%+"], 4095),
        (["down"], 3890),
        (["up"], 4095),
        (["set", "0"], 0),
    ):
        assert daemon.ctl(*words).stdout.startswith(f"lcd: {level}/4095 ")
    assert daemon.ctl("get").stdout == "0\n"


def test_wait_returns_when_the_light_has_followed(daemon):
    light = daemon.start(example("rt4539", "slope_ms = 256")).light()
    assert (
        daemon.ctl("set", "100%", "--fade", "700", "--wait").stdout == "lcd: 1000/1000 (100%), on\n"
    )
    assert light.led_ma == 20
    assert json.loads(daemon.ctl("off", "--wait", "--json").stdout)["state"] == "off"
    assert light.led_ma == 0
    for command in ("on", "clear-fault"):
        assert (daemon.ctl(command, "--wait").returncode, light.led_ma) == (0, 20)


def test_list_and_status(daemon):
    daemon.start(example("five-chips"))
    assert daemon.ctl("-d", "panel", "set", "100%", "--wait").returncode == 0
    rows = [line.split() for line in daemon.ctl("list").stdout.splitlines()]
    assert [row[0] for row in rows] == ["NAME", "tablet", "phone", "notebook", "panel", "monitor"]
    assert rows[4] == ["panel", "rt8567a", "1000/1000", "(100%)", "20", "mA", "on"]
    assert daemon.ctl("status").stdout.split()[:2] == ["Name:", "tablet"]
    assert json.loads(daemon.ctl("status", "--json", "-d", "panel").stdout) == {
        "name": "panel",
        "chip": "rt8567a",
        "max_brightness": 1000,
        "scale": "non-linear",
        "brightness": 1000,
        "percent": 100,
        "actual_brightness": 1000,
        "powered": True,
        "state": "on",
        "faults": [],
        "fault_details": {},
        "current_milliamps": 20,
        "floor_percent": 1.0,
        "output_steps": 990_001,  # each nanosecond of an ideal controller
        "limited_by": [],
        "idle_inhibitors": [],
        "auto": False,
        "night": False,
        "group": "",
        "members": [],
    }


def test_mistakes_are_explained_and_change_nothing(daemon):
    assert "backlightd is not running" in daemon.ctl("get").stderr
    daemon.start(example("pwm"))
    for words, status, complaint in (
        (["set", "1001"], 2, "0 to 1000"),
        (["set", "9999999999"], 2, "0 to 1000"),
        (["set", "101%"], 2, "0% to 100%"),
        (["set", "-10%"], 2, "put the minus last"),
        (["set", "1,5%"], 2, "decimal point"),
        (["set", "nan"], 2, "is not a value"),
        (["set", "+5%", "--fade", "-1"], 2, "milliseconds"),
        (["-d", "lcd0", "up"], 1, "Did you mean lcd?"),
        (["-d", "../\n", "up"], 1, '"../\\n"'),
    ):
        result = daemon.ctl(*words)
        assert (result.returncode, complaint in result.stderr) == (status, True), result.stderr
    assert daemon.ctl("get").stdout == "500\n"
    result = backlightctl("get")
    assert (result.returncode, "Cannot connect to the system bus" in result.stderr) == (1, True)


def test_monitor_follows_changes_reloads_and_restarts(daemon, bus):
    daemon.start(example("pwm"))
    command = [PROGRAMS / "backlightctl", "--bus", bus.address, "--json", "monitor"]
    environment = private_environment(**daemon.environment)
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as monitor:
        try:
            levels = (json.loads(line)["brightness"] for line in monitor.stdout)
            assert next(levels) == 500
            daemon.ctl("set", "800")
            assert 800 in levels
            daemon.config.write_text(example("pwm", "max_brightness = 100"))
            daemon.ctl("reload")
            assert 80 in levels
            daemon.stop()
            daemon.start(example("pwm", "max_brightness = 10"))
            assert 8 in levels
            daemon.ctl("set", "3")
            assert 3 in levels
        finally:
            monitor.terminate()


@given(st.integers(1, 1_000_000), st.data())
def test_setting_the_percentage_shown_changes_nothing(top, data):
    level = data.draw(st.integers(0, top))
    text = level_text({"Brightness": level, "MaxBrightness": top, "Percent": 100 * level / top})
    assert level_of_percent(parse_value(text.partition("(")[2][:-1])[0], top) == level


@pytest.mark.parametrize("words", [["set", "+50%"], ["up"]])
def test_a_relative_move_takes_the_fade_that_it_is_given(daemon, words):
    light = daemon.start(example("pwm", "fade_ms = 0", "steps = 2")).light()
    assert daemon.ctl(*words, "--fade", "3600000").stdout == "lcd: 1000/1000 (100%), fading\n"
    assert light.get("ActualBrightness") < 550


def test_a_full_disk_behind_standard_output_is_a_plain_error():
    result = run("sh", "-c", '"$0" init pwm >/dev/full', PROGRAMS / "backlightctl")
    assert result.returncode == 1
    assert result.stderr == "backlightctl: [Errno 28] No space left on device\n"
