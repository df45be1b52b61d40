"""A group through the real programs: the daemon, busctl, the mounted bridge, check and plot."""

import errno
import json

import pytest

from backlightd.design.plot import level_series, member_series
from backlightd.sysfs.attributes import actual_brightness
from tests.support.bridge import error_of
from tests.support.groups import ALIKE, WARM, GroupBench, backlight, pair
from tests.support.processes import EXAMPLES, backlightctl, wait_until
from tests.support.virtual import parse, virtual_time

EXAMPLE = EXAMPLES / "warm-light.toml"


def test_the_bus_and_the_bridge_have_one_light(daemon, bridge):
    singles = backlight("a") + backlight("b")
    daemon.start(pair(WARM))
    group, a, b = map(daemon.light, "gab")
    folder = bridge.start().tree / "g"
    assert bridge.names() == ["g"]
    assert error_of((bridge.tree / "a/brightness").read_text) == errno.ENOENT

    (folder / "brightness").write_text("800")
    group.set("Warmth", "d", 25)
    wait_until(lambda: [a.led_ma, b.led_ma] == pytest.approx([12, 4], abs=0.01), "the mix")
    assert "part of the group g" in a.attempt("call", "SetBrightness", "u", 5).stderr
    assert "use 0 to 100" in group.attempt("set-property", "Warmth", "d", "nan").stderr

    group.call("Dim", "d", 20)
    wait_until(lambda: (folder / "actual_brightness").read_text() == "200\n", "the limit")
    assert (folder / "brightness").read_text() == "800\n"
    group.call("Undim")
    wait_until(lambda: [a.led_ma, b.led_ma] == pytest.approx([12, 4], abs=0.01), "the same mix")

    for text, names in ((singles, ["a", "b"]), (pair(WARM), ["g"])):
        daemon.config.write_text(text)
        daemon.manager.call("Reload", interface="Manager")
        assert bridge.names() == names
        wait_until(lambda: f"Following {', '.join(names)} in" in bridge.log.splitlines()[-1])  # noqa: B023
    assert group.violations == []

    b.call("InjectFault", "s", "bus-error", interface="Simulation")
    group.call("SetBrightness", "u", 500)
    group.wait_for("recovering", "fault")
    assert group.get("FaultDetails")["bus-error"].startswith("b: ")
    findings = json.loads(daemon.ctl("--json", "doctor", daemon.config).stdout)["findings"]
    told = [each["message"] for each in findings if "is injected" in each["message"]]
    assert [message.partition(":")[0] for message in told] == ["b"]


def test_a_fade_under_a_limit_is_not_shown_as_ending_above_it():
    fading = {"Powered": True, "State": "fading", "Brightness": 800, "ActualBrightness": 300}
    assert actual_brightness(fading) == actual_brightness(fading | {"LimitedBy": []}) == 800
    assert actual_brightness(fading | {"LimitedBy": ["dim"]}) == 300


def test_check_reports_on_the_group_and_on_each_chip(tmp_path):
    file = tmp_path / "file.toml"
    lines = (WARM, "warm_efficacy = 0.5", "max_brightness = 50", "min_output_percent = 2")
    floor = ["min_output_percent = 1"]
    file.write_text(pair(*lines, a=floor, b=floor) + backlight("c"))
    result = backlightctl("--json", "-d", "g", "check", file)
    group, *members = json.loads(result.stdout)["backlights"]
    assert [(each["name"], each["group"]) for each in members] == [("a", "g"), ("b", "g")]
    assert all(each["figures"]["full-scale current"]["value"] == 20 for each in members)
    # Level N gives N% of a's full light, of which a needs 1% and b 0.5%.
    assert {name: each["value"] for name, each in group["figures"].items()} == pytest.approx(
        {
            "floor": 2,
            "contrast ratio": 50,
            "distinct light levels": 50,
            "power-up time": members[0]["figures"]["power-up time"]["value"],
            "most output of a": 50,
            "most output of b": 100,
            "warmth 10 is true from level": 5,
            "warmth 50 is true from level": 2,
            "warmth 90 is true from level": 10,
        },
        rel=0.01,
    )
    assert "g (group of a, b)\n" in backlightctl("check", file).stdout


def test_plot_draws_the_group(tmp_path):
    picture = tmp_path / "out.svg"
    assert backlightctl("plot", EXAMPLE, "-o", picture).stdout.startswith("Drew front")
    assert "output of amber" in picture.read_text()
    refusal = backlightctl("-d", "amber", "plot", EXAMPLE, "-o", picture).stderr
    assert "amber is part of the group front" in refusal


@pytest.mark.parametrize(("form", "full_ma"), [(ALIKE, 40), (WARM, 20)])
@virtual_time
async def test_the_plotted_lines_are_the_models_currents(form, full_ma):
    text = pair(form, "max_brightness = 20", "min_output_percent = 1", a=["resolution_bits = 8"])
    settings = parse(text).lights[0]
    lines = [each.light for each in (level_series(settings), *member_series(settings).values())]
    async with GroupBench(text) as bench:
        for level, (total, a, b) in enumerate(zip(*lines, strict=True), 1):
            bench.light.set_level(level)
            assert await bench.settled() == pytest.approx([a / 5, b / 5])
            assert sum(bench.currents()) == pytest.approx(total / 100 * full_ma)
