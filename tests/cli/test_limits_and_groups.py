"""dim, auto, warmth and groups from the command line, judged by the models' LEDs."""

import json

import pytest

from backlightd.cli.daily import read_usual
from backlightd.cli.parser import read

READER = """
[backlight.white]
chip = "pwm"
pwm = { chip = 0, frequency_hz = 20000 }

[backlight.amber]
chip = "pwm"
pwm = { chip = 0, channel = 1, frequency_hz = 20000 }

[group.front]
cool = "white"
warm = "amber"
fade_ms = 0

[backlight.lcd]
chip = "pwm"
pwm = { chip = 0, channel = 2, frequency_hz = 20000 }
max_brightness = 255
fade_ms = 0
"""


@pytest.fixture
def ctl(daemon):
    def printed(line):
        result = daemon.ctl(*line.split())
        assert (result.returncode, result.stderr) == (0, ""), line
        return result.stdout.strip()

    daemon.start(READER)
    return printed


def test_dim_never_brightens_and_undim_undoes_it(ctl, daemon):
    light = daemon.light()
    ctl("-d lcd set 5 --wait")
    at_five_ma = light.led_ma
    assert ctl("-d lcd dim 10% --wait") == "lcd: 5/255 (2%), on"
    assert light.led_ma == at_five_ma
    assert ctl("-d lcd set 255 --wait") == "lcd: 255/255 (100%), on, limited by dim"
    assert (light.get("ActualBrightness"), light.get("LimitedBy")) == (26, ["dim"])
    assert "backlightctl undim" in ctl("-d lcd status")
    ctl("-d lcd dim --wait")
    assert light.get("ActualBrightness") == 51
    ctl("-d lcd undim --wait")
    assert light.led_ma == 20


@pytest.mark.parametrize("command", ["on", "toggle", "toggle --fade 5"])
def test_asking_for_light_ends_a_dim_to_dark(ctl, daemon, command):
    ctl("-d lcd dim 0 --wait")
    assert daemon.light().led_ma == 0
    assert ctl(f"-d lcd {command} --wait") == "lcd: 128/255 (50.2%), on"


def test_a_group_is_one_light(ctl, daemon):
    assert ctl("--all set 100% --wait").splitlines() == [
        "front: 1000/1000 (100%), warmth 50, on",
        "lcd: 255/255 (100%), on",
    ]
    for value, warmth in (("100", 100), ("25%-", 75), ("+90", 100), ("12.5", 12.5)):
        ctl(f"--all warmth {value} --wait")
        assert float(ctl("warmth")) == warmth
        currents_ma = [daemon.light(name).led_ma for name in ("white", "amber")]
        assert currents_ma == pytest.approx([20 - warmth / 5, warmth / 5])
    assert [line.split()[1] for line in ctl("status").splitlines()[-2:]] == ["white:", "amber:"]
    assert [each["group"] for each in json.loads(ctl("list --json"))] == ["", "front", "front", ""]


def test_what_one_light_cannot_do_changes_none(ctl, daemon):
    for line, complaint in (
        ("-d lcd -d amber set 9", "Choose front"),
        ("-d front -d lcd warmth 9", "lcd has one colour"),
        ("-d lcd warmth", "lcd has one colour"),
        ("--all auto on", "Add a [group.front.ambient] table"),
        ("warmth 101", "0 (cool) to 100"),
        ("dim +5", "is a change"),
        ("dim 1,5", "decimal point"),
        ("auto maybe", "on, off or reset"),
    ):
        result = daemon.ctl(*line.split())
        assert (result.returncode, complaint in result.stderr) == (2, True), result.stderr
    assert (ctl("get -d lcd"), ctl("warmth"), ctl("auto")) == ("128", "50", "off")


@pytest.mark.parametrize("line", ["dim", "dim 5", "auto", "auto OFF", "warmth +5 --wait", "wake"])
def test_the_quick_reader_agrees_with_the_parser(line):
    assert vars(read_usual(line.split())) == vars(read(line.split()))
