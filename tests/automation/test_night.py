"""The night rule, on a virtual clock."""

import asyncio

import pytest

from backlightd.core.saved_state import SavedState
from backlightd.errors import ConfigError
from backlightd.simulation.scene import SimulatedSwitch
from tests.support.virtual import Bench, mark, now, parse, virtual_time

LIGHT = """
[backlight.lcd]
chip = "pwm"
pwm = { chip = 0, frequency_hz = 1000 }
default_brightness = 800
[backlight.lcd.night]
gpio = { line = "HEADLIGHTS" }
"""


async def level_after(bench, is_night, seconds=2):
    bench.scene.night.set(is_night)
    await asyncio.sleep(seconds)
    return bench.light.level


@virtual_time
async def test_day_and_night_each_remember_a_level():
    saved = SavedState(None)
    async with Bench(LIGHT, saved=saved) as bench:
        assert await level_after(bench, True) == 200
        bench.light.set_level(120)
        assert await level_after(bench, False) == 800
        bench.light.set_level(900)
        assert await level_after(bench, True) == 120
    async with Bench(LIGHT, saved=saved) as bench:
        assert [await level_after(bench, each) for each in (False, True)] == [900, 120]


@virtual_time
async def test_flashes_and_bounces_are_no_night():
    async with Bench(LIGHT) as bench:
        await asyncio.sleep(1)
        since_s = now()
        for flash_s in (0.002, 0.01, 0.3, 0.8, 0.8):
            await level_after(bench, True, flash_s)
            await level_after(bench, False, 0.1)
        await asyncio.sleep(5)
        assert bench.currents_since(since_s) == []
        for is_night in (True, False, True, False):
            await level_after(bench, is_night, 0.005)
        assert await level_after(bench, True, 1.1) == 200


@virtual_time
async def test_a_start_at_night_never_shows_the_day_level():
    bench = Bench(LIGHT + 'default_brightness = "10%"')
    bench.hardware.scene("lcd").night.set(True)
    async with bench:
        await asyncio.sleep(3)
        assert bench.light.level == 100
        assert max(bench.currents_since(0)) == pytest.approx(bench.model.led_milliamps)


@virtual_time
async def test_a_change_during_sleep_is_found_at_once():
    async with Bench(LIGHT) as bench:
        await bench.manager.suspend()
        bench.scene.night.set(True)
        bench.manager.resume()
        await asyncio.sleep(0.01)
        assert bench.light.level == 200


@pytest.fixture
def slow_line(monkeypatch):
    """As on an I2C expander."""
    claim = SimulatedSwitch.claim

    async def claim_slowly(*arguments):
        await asyncio.sleep(0.05)
        return await claim(*arguments)

    monkeypatch.setattr(SimulatedSwitch, "claim", claim_slowly)


@pytest.mark.parametrize("tables", ["", '[backlight.lcd.ambient]\nsensor = "opt3001"'])
@virtual_time
async def test_waking_at_night_never_shows_the_day_level(slow_line, tables):
    async with Bench(LIGHT + tables) as bench:
        await bench.manager.suspend()
        bench.scene.night.set(True)
        since_s = await mark()
        bench.manager.resume()
        await bench.light.wait_until_idle()
        assert (bench.light.actual_level, now() - since_s) == (200, pytest.approx(0.05, abs=0.02))
        assert max(bench.currents_since(since_s)) == bench.model.led_milliamps


@virtual_time
async def test_an_exit_just_after_waking_leaves_light(slow_line):
    async with Bench(LIGHT) as bench:
        lit_ma = bench.model.led_milliamps
        await bench.manager.suspend()
        bench.manager.resume()
    assert bench.model.led_milliamps == lit_ma > 0


@virtual_time
async def test_start_default_forgets_the_nights_level_at_boot_but_not_at_a_restart(tmp_path):
    config, saved = LIGHT.replace("800", '800\nstart = "default"'), SavedState(None)
    async with Bench(config, saved=saved, run_directory=tmp_path) as bench:
        await level_after(bench, True)
        bench.light.set_level(120)
    for run_directory, level in ((tmp_path, 120), (None, 200)):
        async with Bench(config, saved=saved, run_directory=run_directory) as bench:
            assert await level_after(bench, True) == level


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LIGHT + "default_brightness = 0", "dark all night"),
        (LIGHT + "default_brightness = 1001", "from 0 to 1000"),
        (LIGHT.replace('gpio = { line = "HEADLIGHTS" }', ""), "gpio: is missing"),
        (LIGHT.replace('"HEADLIGHTS"', "4"), "chip: is missing"),
    ],
)
def test_mistakes_are_named(text, words):
    with pytest.raises(ConfigError) as caught:
        parse(text)
    (problem,) = caught.value.problems
    assert words in problem
