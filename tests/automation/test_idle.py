"""Idleness on a virtual clock, with a chip's model showing what the user would see."""

from asyncio import sleep

import pytest

from backlightd.errors import ConfigError, HardwareError, PendingHardwareError
from backlightd.simulation.scene import SimulatedSwitch
from tests.support.virtual import Bench, example, mark, parse, virtual_time

PRESENCE = 'presence_gpio = { line = "PIR" }'


def config(*lines, light=()):
    return "\n".join([example("pwm", *light), "[backlight.lcd.idle]", *lines, ""])


def seen(bench):
    light = bench.light
    if bench.model.led_milliamps == 0:
        return "dark"
    return "lit" if light.actual_level == light.level else "dim"


async def seen_at(bench, *times_s):
    """At these times from now."""
    sights = []
    for before_s, time_s in zip((0, *times_s), times_s, strict=False):
        await sleep(time_s - before_s)
        sights.append(seen(bench))
    return sights


@pytest.mark.parametrize(
    ("lines", "stages"),
    [
        ([], [(60, 200), (300, 0)]),
        (["dim_after_s = 600"], [(600, 200)]),
        (["off_after_s = 30"], [(30, 0)]),
        (["off_after_s = 0"], [(60, 200)]),
        (['dim_after_s = "never"'], [(300, 0)]),
        (["dim_after_s = false", "off_after_s = inf"], []),
        (["off_after_s = 30", 'dim_to = "5%"'], [(15, 50), (30, 0)]),
        (["dim_after_s = 0.5", 'off_after_s = "1.5s"', "dim_to = 7"], [(0.5, 7), (1.5, 0)]),
        (['display = "DSI-1"'], []),
        (["lid = true"], []),
        (["lid = false"], [(60, 200), (300, 0)]),
        (['display = "DSI-1"', PRESENCE], [(60, 200), (300, 0)]),
    ],
)
def test_a_table_has_the_stages_that_its_writer_expects(lines, stages):
    assert list(parse(config(*lines)).lights[0].features["idle"].stages) == stages


@pytest.mark.parametrize(("line", "level"), [("", 300), ("dim_to = 100", 100)])
def test_only_the_default_dim_level_is_raised_to_min_brightness(line, level):
    text = config(line, light=["min_brightness = 300"])
    assert parse(text).lights[0].features["idle"].stages[0] == (60, level)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["dim_after_s = -1"], "or 0 for never"),
        (["off_after_s = true"], "or 0 for never"),
        (["off_after_s = nan"], "or 0 for never"),
        (['off_after_s = "5 min"'], "seconds"),
        (["dim_after_s = 60", "off_after_s = 30"], "both count from the last use"),
        (["dim_to = 0.2"], 'as in "50%"'),
        (['devices = ["/etc/shadow"]'], "must be a path in /dev/input/"),
        (['display = "../../power"'], "must name a connector"),
        (["dim_after = 5"], "dim_after_s"),
    ],
)
def test_a_mistake_is_named_once(lines, message):
    with pytest.raises(ConfigError, match=message) as caught:
        parse(config(*lines))
    assert len(caught.value.problems) == 1


@virtual_time
async def test_it_dims_goes_out_and_wakes_and_the_level_stays():
    async with Bench(config()) as bench:
        saved = bench.light.saved
        assert await seen_at(bench, 59, 61, 299) == ["lit", "dim", "dim"]
        assert bench.light.actual_level == 200
        assert await seen_at(bench, 2) == ["dark"]
        assert (bench.light.level, bench.light.limited_by) == (500, ["idle"])
        bench.scene.touch()
        assert await seen_at(bench, 0.1, 59, 61) == ["lit", "lit", "dim"]
        assert bench.light.saved is saved


@virtual_time
async def test_use_while_lit_is_not_listened_for_and_still_counts():
    async with Bench(config()) as bench:
        await sleep(50)
        assert not bench.scene.touchscreen.is_listening
        bench.scene.touch()
        assert await seen_at(bench, 59, 61) == ["lit", "dim"]


@virtual_time
async def test_a_level_under_dim_to_is_not_raised():
    async with Bench(config()) as bench:
        await bench.show(50)
        since_s = await mark()
        await sleep(100)
        assert (bench.currents_since(since_s), bench.light.limited_by) == ([], [])


@pytest.mark.parametrize(
    ("lines", "after_s", "delivered"),
    [([], 100, 1), ([], 400, 0), (["swallow_wake = false"], 400, 1), (["dim_to = 0"], 100, 0)],
)
@virtual_time
async def test_only_the_touch_on_a_dark_screen_is_swallowed(lines, after_s, delivered):
    async with Bench(config(*lines)) as bench:
        await sleep(after_s)
        for count in (delivered, delivered + 1):
            bench.scene.touch()
            assert await seen_at(bench, 1) == ["lit"]
            assert bench.scene.touchscreen.delivered_touches == count


@pytest.mark.parametrize("holder", ["finger", "presence", "inhibitor"])
@virtual_time
async def test_what_lasts_is_use_until_it_ends(holder):
    async with Bench(config(PRESENCE)) as bench:

        def inhibit(is_held):
            bench.light.inhibitors = {1: "a film"} if is_held else {}
            bench.light.wake()

        signals = {"finger": bench.scene.touchscreen.finger, "presence": bench.scene.presence}
        hold = signals[holder].set if holder in signals else inhibit
        assert await seen_at(bench, 400) == ["dark"]
        hold(True)
        assert await seen_at(bench, 1, 100, 1010) == ["lit"] * 3
        hold(False)
        assert await seen_at(bench, 59, 61) == ["lit", "dim"]


@virtual_time
async def test_a_step_wakes_and_ends_the_swallowing_but_a_level_does_not():
    async with Bench(config()) as bench:
        await sleep(400)
        assert await bench.show(900) == 0
        bench.light.step(-1)
        assert await seen_at(bench, 1) == ["lit"]
        assert not bench.scene.touchscreen.is_swallowing


@virtual_time
async def test_a_light_that_nothing_could_wake_stays_on_and_says_why():
    async with Bench(config()) as bench:
        await sleep(400)
        bench.scene.touchscreen.unplugged.set(True)
        assert await seen_at(bench, 1, 100, 1000) == ["lit"] * 3
        assert bench.light.faults["idle-input"].startswith("The light is kept on: ")
        assert len(bench.fault_signals) == 1
        bench.scene.touchscreen.unplugged.set(False)
        assert await seen_at(bench, 301) == ["dark"]
        assert bench.light.faults == {}


@pytest.mark.parametrize("line", [PRESENCE, "devices = []"])
@virtual_time
async def test_a_light_that_is_woken_otherwise_needs_no_device(line):
    async with Bench(config(line)) as bench:
        bench.scene.touchscreen.unplugged.set(True)
        assert await seen_at(bench, 301) == ["dark"]
        assert bench.light.faults == {}


@pytest.mark.parametrize(
    ("reason", "signal"), [("lid", "lid_closed"), ("display", "display_blank")]
)
@virtual_time
async def test_a_cover_darkens_lets_touches_through_and_wakes_when_lifted(reason, signal):
    async with Bench(config("lid = true", 'display = "DSI-1"', "off_after_s = 30")) as bench:
        getattr(bench.scene, signal).set(True)
        assert await seen_at(bench, 0.1, 40) == ["dark", "dark"]
        bench.scene.touch()
        assert await seen_at(bench, 1) == ["dark"]
        assert (bench.light.limited_by, bench.scene.touchscreen.delivered_touches) == ([reason], 1)
        await sleep(100)
        getattr(bench.scene, signal).set(False)
        assert await seen_at(bench, 0.1, 29, 31) == ["lit", "lit", "dark"]


@virtual_time
async def test_a_shut_lid_never_flashes_at_start_and_goes_with_its_key():
    bench = Bench(config("lid = true"))
    bench.hardware.scene("lcd").lid_closed.set(True)
    async with bench:
        await sleep(1)
        assert not any(bench.currents_since(0))
        await bench.reload(config())
        assert await seen_at(bench, 1) == ["lit"]


@pytest.mark.parametrize(
    ("line", "kind"),
    [('display = "DSI-1"', "idle-display"), (f"{PRESENCE}\ndevices = []", "idle-input")],
)
@virtual_time
async def test_a_switch_that_fails_leaves_the_light_on_until_it_is_back(line, kind, monkeypatch):
    errors, losses, claim = [PendingHardwareError("not yet")], [], SimulatedSwitch.claim

    async def awkward_claim(switch, on_change, on_lost):
        if errors:
            raise errors[0]
        losses.append(on_lost)
        return await claim(switch, on_change)

    monkeypatch.setattr(SimulatedSwitch, "claim", awkward_claim)
    async with Bench(config(line)) as bench:
        bench.scene.display_blank.set(True)
        assert (await seen_at(bench, 5), bench.light.faults) == (["lit"], {})
        for _ in range(2):
            errors.clear()
            assert (await seen_at(bench, 400), bench.light.faults) == (["dark"], {})
            errors.append(HardwareError("it has gone"))
            losses.pop()(errors[0])
            assert await seen_at(bench, 1, 400) == ["lit", "lit"]
            assert "it has gone" in bench.light.faults[kind]


@virtual_time
async def test_a_reload_is_not_use_but_waking_from_sleep_is():
    async with Bench(config()) as bench:
        await sleep(100)
        await bench.reload(config("dim_to = 100"))
        assert (await seen_at(bench, 1), bench.light.actual_level) == (["dim"], 100)
        assert await seen_at(bench, 241) == ["dark"]
        since_s = await mark()
        await bench.reload(config("off_after_s = 1000"))
        await sleep(1)
        assert not any(bench.currents_since(since_s))
        assert bench.scene.touchscreen.is_swallowing
        await bench.manager.suspend()
        assert not bench.scene.touchscreen.is_swallowing
        bench.manager.resume()
        assert await seen_at(bench, 1, 999, 1001) == ["lit", "lit", "dark"]


@pytest.mark.parametrize("successor", [example("pwm"), config('display = "DSI-1"')])
@virtual_time
async def test_a_reload_that_ends_the_stages_gives_light_and_touches_back(successor):
    async with Bench(config()) as bench:
        await sleep(400)
        await bench.reload(successor)
        assert await seen_at(bench, 1, 1000) == ["lit", "lit"]
        assert not bench.scene.touchscreen.is_swallowing
