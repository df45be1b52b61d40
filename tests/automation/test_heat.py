"""The heat rule, on a virtual clock."""

import asyncio
import math
import random
from itertools import pairwise

import pytest

from backlightd.errors import ConfigError
from tests.support.virtual import Bench, example, now, parse, virtual_time

LIGHT = """
[backlight.lcd]
chip = "pwm"
pwm = { chip = 0, frequency_hz = 1000 }
default_brightness = "100%"
curve = "linear"
[backlight.lcd.thermal]
sensor = "cpu-thermal"
"""
POINTS = 'points = [[65, "100%"], [85, "50%"]]\n'
SETTLED_S = 31


def lstar(share):
    return 116 * share ** (1 / 3) - 16


def hot_bench(celsius, text=LIGHT + POINTS):
    bench = Bench(text)
    bench.hardware.scene("lcd").celsius.set(celsius)
    return bench


async def share_after(bench, celsius, seconds=SETTLED_S):
    bench.scene.celsius.set(celsius)
    await asyncio.sleep(seconds)
    return bench.light.shown_share


async def watch(bench, seconds):
    """The light, twenty times a second."""
    shares = []
    for _ in range(seconds * 20):
        shares.append(bench.light.shown_share)
        await asyncio.sleep(0.05)
    return shares


@virtual_time
async def test_a_bug_in_reading_the_sensor_leaves_the_safe_limit():
    async with Bench(LIGHT + POINTS) as bench:
        assert await share_after(bench, "a TypeError") == pytest.approx(0.5, abs=1e-4)
        assert "TypeError" in "".join(bench.light.faults.values())


@virtual_time
async def test_a_rise_is_followed_exactly_and_a_fall_two_degrees_late():
    async with Bench(LIGHT + POINTS) as bench:
        steps = [(65, 1), (66, 0.975), (75, 0.75), (73.1, 0.75), (70, 0.825), (71.9, 0.825)]
        for celsius, share in [*steps, (120, 0.5), (83.5, 0.5), (64, 0.975), (63, 1), (-40, 1)]:
            assert await share_after(bench, celsius) == pytest.approx(share, abs=1e-4), celsius
            assert bench.light.limited_by == ["thermal"] * (share < 1)
            assert (bench.light.level, bench.light.reading("thermal")) == (1000, celsius)


@pytest.mark.parametrize("last", [50, 5])
@virtual_time
async def test_no_step_can_be_seen(last):
    async with Bench(LIGHT + f'points = [[65, "100%"], [85, "{last}%"]]') as bench:
        for celsius, share in ((90, last / 100), (40, 1)):
            bench.scene.celsius.set(celsius)
            shares = await watch(bench, SETTLED_S)
            assert max(abs(lstar(a) - lstar(b)) for a, b in pairwise(shares)) < 0.5
            assert shares == sorted(shares, reverse=share < 1)
            assert shares[-1] == pytest.approx(share)


@pytest.mark.parametrize("owner", ["backlight.lcd", "group.front"])
@virtual_time
async def test_the_state_stays_on_meanwhile_even_with_a_chip_that_lags(owner):
    text = example("rt4539", "slope_ms = 512")
    if owner == "group.front":
        text += example("pwm").replace(".lcd]", ".b]") + '[group.front]\nmembers = ["lcd", "b"]\n'
    async with Bench(f'{text}[{owner}.thermal]\nsensor = "cpu-thermal"') as bench:
        bench.light.set_level(1000, 0)
        await bench.light.wait_until_idle()
        bench.states.clear()
        assert await share_after(bench, 90, 20) < 0.9
        assert bench.states == ["on"]
        bench.light.set_level(100, 1000)
        assert bench.light.state == "fading"


@virtual_time
async def test_a_dim_panel_is_protected_as_soon_as_a_bright_one():
    async with Bench(LIGHT + 'points = [[65, "100%"], [85, "10%"]]') as bench:
        await bench.show(200)
        before = bench.light.shown_share
        assert await share_after(bench, 90, 7) < before - 0.002


@virtual_time
async def test_a_light_under_the_limit_cannot_be_raised_past_it():
    async with Bench(LIGHT + POINTS) as bench:
        await bench.show(100)
        await share_after(bench, 90, 5.1)
        await bench.show(1000)
        assert bench.light.shown_share == pytest.approx(0.5)


@pytest.mark.parametrize("celsius", [85, math.nan])
@virtual_time
async def test_the_first_light_is_already_limited(celsius):
    async with hot_bench(celsius) as bench:
        await asyncio.sleep(1)
        assert max(bench.currents_since(0)) == pytest.approx(bench.model.led_milliamps)
        assert bench.light.shown_share == pytest.approx(0.5)


@virtual_time
async def test_a_failed_sensor_limits_promptly_and_recovers_gradually():
    async with Bench(LIGHT + POINTS + 'failed_limit = "30%"') as bench:
        assert await share_after(bench, math.nan, 7.5) == pytest.approx(0.3)
        await asyncio.sleep(60)
        ((_, kind, message),) = bench.fault_signals
        assert kind == "heat-sensor"
        assert "30%" in message
        assert "the simulated sensor fails" in message
        assert math.isnan(bench.light.reading("thermal"))
        assert 0.3 < await share_after(bench, 40, 12) < 0.7
        assert bench.light.faults == {}
        assert await share_after(bench, 40, 25) == 1


@virtual_time
async def test_a_failure_never_brightens():
    async with hot_bench(85, LIGHT + POINTS + 'failed_limit = "80%"') as bench:
        assert await share_after(bench, math.nan) == pytest.approx(0.5)


@virtual_time
async def test_a_last_point_of_nothing_goes_dark_and_comes_back():
    async with Bench(LIGHT + 'points = [[65, "100%"], [85, "0%"]]') as bench:
        assert await share_after(bench, 85) == 0
        assert await share_after(bench, 84) == 0
        assert await share_after(bench, 60) == 1


@pytest.mark.parametrize("mean", [40, 75, 100])
@virtual_time
async def test_noise_does_not_move_the_light(mean):
    noise = random.Random(1)
    async with hot_bench(mean + 0.9) as bench:
        await asyncio.sleep(1)
        since_s = now()
        for _ in range(100):
            await share_after(bench, mean + noise.uniform(-0.9, 0.9), 5)
        assert bench.currents_since(since_s) == []


@virtual_time
async def test_the_limit_goes_with_its_table_and_follows_new_points_at_once():
    async with hot_bench(90) as bench:
        await bench.reload(LIGHT + 'points = [[65, "100%"], [85, "70%"]]')
        assert await share_after(bench, 90, 1) == pytest.approx(0.7)
        await bench.reload(LIGHT.partition("[backlight.lcd.thermal]")[0])
        assert await share_after(bench, 90, 1) == 1


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('points = [[65, "100%"]]', "2 to 64 pairs"),
        ('points = [65, "100%"]', "entry 1 must be degrees Celsius"),
        ('points = [[65000, "100%"], [85000, "50%"]]', "entry 1 must be degrees Celsius"),
        ('points = [[65, "100%"], [85, 0.5]]', "entry 2 must be degrees Celsius"),
        ('points = [[65, "100%"], [nan, "50%"]]', "entry 2 must be degrees Celsius"),
        ('points = [[65, "101%"], [85, "50%"]]', "entry 1 must be degrees Celsius"),
        ('points = [[85, "50%"], [65, "100%"]]', "entry 2 must be hotter"),
        ('points = [[65, "100%"], [65, "50%"]]', "entry 2 must be hotter"),
        ('points = [[65, "50%"], [85, "100%"]]', "entry 2 must allow no more light"),
        ("failed_limit = 500", "a share of full light"),
        ("hysteresis_celsius = -1", "from 0 to 20"),
    ],
)
def test_mistakes_are_named(line, words):
    with pytest.raises(ConfigError) as caught:
        parse(LIGHT + line)
    (problem,) = caught.value.problems
    assert words in problem


def test_an_empty_table_asks_for_a_sensor():
    with pytest.raises(ConfigError, match="sensor: is missing"):
        parse(LIGHT.replace('sensor = "cpu-thermal"', ""))


@pytest.mark.parametrize(
    ("points", "words"),
    [('[[65, "100%"], [85, 0]]', "puts the light out"), ('[[65, "80%"], [85, "50%"]]', "cool")],
)
def test_surprising_points_get_a_warning(points, words):
    (warning,) = parse(f"{LIGHT}points = {points}").warnings
    assert words in warning
