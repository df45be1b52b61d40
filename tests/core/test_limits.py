"""Limits and the choice of level, apart from the features that set them.

The light is linear, so a level of N thousandths gives 20 mA x (1% + 99% x (N - 1) / 999).
"""

import asyncio
import json
import math

import pytest

from backlightd.core.automaton import Automaton
from backlightd.core.saved_state import Correction, SavedLevel, SavedState, parse_state
from backlightd.errors import RequestError
from tests.support.virtual import Bench, example, mark, parse, virtual_time

LINEAR = example("pwm", 'curve = "linear"')


def near_ma(milliamps):
    return pytest.approx(milliamps, abs=0.05)


@virtual_time
async def test_the_lowest_limit_holds_and_only_those_that_bite_are_named():
    async with Bench(LINEAR) as bench:
        light = bench.light
        await bench.show(800)
        for reason, share in (("lid", 0.9), ("thermal", 0.5), ("idle", 0.25)):
            light.limit(reason, share, 0)
        await light.wait_until_idle()
        assert (bench.model.led_milliamps, light.level) == (near_ma(5), 800)
        assert (light.limited_by, light.state) == (["idle", "thermal"], "on")
        assert await bench.show(400) == near_ma(5)
        assert light.limited_by == ["idle"]
        assert (await bench.show(1), light.limited_by) == (near_ma(0.2), [])
        await bench.show(1000)
        light.turn_off(0)
        assert light.limited_by == []


@virtual_time
async def test_only_a_limit_of_zero_is_dark():
    async with Bench(LINEAR) as bench:
        for share, milliamps in ((1e-9, 0.2), (0, 0)):
            bench.light.limit("thermal", share, 0)
            await asyncio.sleep(1)
            assert bench.model.led_milliamps == near_ma(milliamps)


@pytest.mark.parametrize("pace_ms", [0, 500, None])
@virtual_time
async def test_a_limit_acts_at_its_own_pace_in_a_long_fade_that_then_goes_on(pace_ms):
    async def sunrise(is_interrupted):
        async with Bench(LINEAR) as bench:
            await bench.show(300)
            bench.light.set_level(1000, 100_000)
            await asyncio.sleep(40)
            if is_interrupted:
                bench.light.limit("idle", 0, pace_ms)
            await asyncio.sleep(1)
            assert (bench.model.led_milliamps == 0) == is_interrupted
            await asyncio.sleep(9)
            bench.light.limit("idle", None, pace_ms)
            await asyncio.sleep(1)
            seen = [bench.model.led_milliamps, bench.light.state]
            await asyncio.sleep(49.1)
            return [*seen, bench.model.led_milliamps, bench.light.state]

    undisturbed = await sunrise(False)
    assert undisturbed[1:] == ["fading", 20, "on"]
    assert await sunrise(True) == [near_ma(undisturbed[0]), *undisturbed[1:]]


@virtual_time
async def test_a_long_fade_does_not_carry_the_light_over_a_limit():
    async with Bench(LINEAR) as bench:
        await bench.show(1000)
        bench.light.limit("thermal", 0.5, 1000)
        await asyncio.sleep(0.1)
        bench.light.set_level(100, 60_000)
        await asyncio.sleep(1)
        since_s = await mark()
        await asyncio.sleep(60)
        assert 9 < max(bench.currents_since(since_s)) <= 10.001
        assert bench.light.actual_level == 100


@pytest.mark.parametrize(("first", "last"), [(1000, 100), (100, 1000)], ids=["down", "up"])
@pytest.mark.parametrize(("share", "pace_ms"), [(0.49, None), (0.51, None), (0.45, 250)])
@virtual_time
async def test_a_limit_that_moves_above_a_fade_makes_no_jump(first, last, share, pace_ms):
    async with Bench(LINEAR) as bench:
        bench.light.limit("thermal", 0.5, 0)
        await bench.show(first)
        bench.light.set_level(last, 10_000)
        await asyncio.sleep(4)
        before_ma = bench.model.led_milliamps
        bench.light.limit("thermal", share, pace_ms)
        await asyncio.sleep(0.3)
        assert bench.model.led_milliamps == pytest.approx(before_ma, rel=0.06)
        await asyncio.sleep(5.8)
        assert bench.model.led_milliamps == near_ma(20 * share if last == 1000 else 2.16)


@virtual_time
async def test_dim_outlasts_a_reload_that_rewires_the_light():
    async with Bench(LINEAR) as bench:
        bench.light.dim(10)
        rewired = "pwm = { chip = 3, frequency_hz = 1000 }"
        await bench.reload(example("pwm", 'curve = "linear"', rewired))
        await asyncio.sleep(1)
        assert max(bench.currents_since(0)) == near_ma(2.16)


@virtual_time
async def test_a_limit_above_the_light_leaves_a_fade_alone():
    async with Bench(LINEAR) as bench:
        bench.light.set_level(100, 1000)
        await asyncio.sleep(0.5)
        bench.light.limit("thermal", 0.9, 5000)
        await asyncio.sleep(0.55)
        assert (bench.light.state, bench.light.actual_level) == ("on", 100)


@virtual_time
async def test_dim_outlasts_a_reload_and_sleep_but_not_the_daemon(tmp_path):
    async with Bench(LINEAR, saved=SavedState(tmp_path)) as bench:
        bench.light.dim(10)
        await bench.reload(example("pwm", 'curve = "linear"', "steps = 7"))
        await bench.manager.suspend()
        bench.manager.resume()
        await asyncio.sleep(5)
        assert (bench.light.actual_level, bench.light.level) == (100, 500)
    assert bench.model.led_milliamps == near_ma(10.09)
    assert list(tmp_path.iterdir()) == []


@virtual_time
async def test_a_limit_is_written_back_over_another_programs_level():
    async with Bench(example("kernel", 'curve = "linear"')) as bench:
        bench.light.dim(20)
        await asyncio.sleep(1)
        dimmed_ma = bench.model.led_milliamps
        bench.model.write_brightness(255)
        await asyncio.sleep(5)
        assert (bench.light.level, bench.model.led_milliamps) == (1000, dimmed_ma)


@pytest.mark.parametrize("percent", [-1, 100.5, math.nan])
@virtual_time
async def test_a_dim_out_of_range_changes_nothing(percent):
    async with Bench(LINEAR) as bench:
        with pytest.raises(RequestError, match="use 0 to 100"):
            bench.light.dim(percent)
        assert bench.light.limited_by == []


@virtual_time
async def test_day_and_night_each_keep_their_level_and_neither_ends_level_zero():
    async with Bench(LINEAR) as bench:
        light, seen = bench.light, []
        for act in (
            lambda: light.set_level(900),
            lambda: light.follow_night(200, 0),
            lambda: light.set_level(50),
            lambda: light.follow_ambient(700, 0),
            lambda: light.follow_night(0, 0),
            lambda: light.set_level(0),
            lambda: light.follow_night(200, 0),
            lambda: light.turn_on(0),
        ):
            act()
            await asyncio.sleep(2)
            seen.append(light.actual_level)
        assert seen == [900, 200, 50, 50, 700, 0, 0, 50]
        assert light.saved == SavedLevel(900, 1000, night_level=50)


class Faulty(Automaton):
    """Darkens the light, and then has a bug, or hangs before its first look."""

    def __init__(self, hangs):
        super().__init__()
        self.hangs = hangs

    def automaton(self, light, sensors):
        self.light = light
        return self

    async def run(self, *, after_sleep):
        if self.hangs:
            await asyncio.Event().wait()
        self.light.limit("idle", 0, 0)
        raise ZeroDivisionError


@pytest.mark.parametrize(("hangs", "faults"), [(True, []), (False, ["internal-error"])])
@virtual_time
async def test_a_broken_feature_does_not_keep_the_light_off(hangs, faults):
    async with Bench(LINEAR.replace(".lcd]", ".other]")) as bench:
        (settings,) = parse(LINEAR).lights
        await bench.manager.apply([settings._replace(features={"idle": Faulty(hangs)})])
        await asyncio.sleep(0.5)
        assert (bench.light.actual_level, list(bench.light.faults)) == (500, faults)


def state_with(**fields):
    entry = {"level": 5, "max_brightness": 10, **fields}
    return json.dumps({"version": 1, "backlights": {"lcd": entry}}).encode()


def test_preferences_are_saved_beside_the_level(tmp_path):
    kept = SavedLevel(5, 10, 2, False, Correction(12.5, 40.0), 0.0)

    async def save():
        state = SavedState(tmp_path)
        state.remember("lcd", kept)
        await state.flush()

    asyncio.run(save())
    content = (tmp_path / "state.json").read_bytes()
    expected = state_with(night_level=2, auto=False, correction=[12.5, 40], warmth=0)
    assert (json.loads(content), parse_state(content)) == (json.loads(expected), {"lcd": kept})


@pytest.mark.parametrize(
    "fields",
    [
        {"night_level": 11},
        {"auto": 1},
        {"correction": [1]},
        {"correction": [-1, 5]},
        {"correction": [math.inf, 5]},
        {"correction": [1, "5"]},
        {"warmth": math.nan},
        {"warmth": True},
    ],
)
def test_an_impossible_preference_is_not_trusted(fields):
    with pytest.raises(ValueError, match="impossible"):
        parse_state(state_with(**fields))
