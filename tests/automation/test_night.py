"""The night rule, on a virtual clock."""

import asyncio

import pytest

from backlightd.core.saved_state import SavedState
from backlightd.errors import ConfigError
from tests.support.virtual import Bench, now, parse, virtual_time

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
