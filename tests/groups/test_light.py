"""A group's light, by the currents of the chip models. Each chip gives 20 mA at full output."""

import asyncio
import math
from itertools import pairwise

import pytest

from backlightd.core.saved_state import SavedState
from backlightd.errors import RequestError
from backlightd.keys.actions import Key, apply_key
from tests.support.groups import (
    ALIKE,
    DETECTOR,
    SLOW_SUPPLY,
    WARM,
    GroupBench,
    backlight,
    group,
    pair,
)
from tests.support.virtual import mark, parse, virtual_time

CODE_MA = 20 / 4095
FLOOR_1 = "min_output_percent = 1"


def near(*currents_ma):
    return pytest.approx(list(currents_ma), abs=1.01 * CODE_MA)


def lightness(share):
    return 116 * share ** (1 / 3) - 16 if share > 216 / 24389 else share * 24389 / 27


@pytest.mark.parametrize(
    "members",
    [
        backlight("a") + backlight("b"),
        backlight("a") + backlight("b", enable=0),
        backlight("a") + backlight("b", SLOW_SUPPLY),
        backlight("a", chip="rt8532") + backlight("b"),
        backlight("a", chip="pwm") + backlight("b", SLOW_SUPPLY, chip="rt8532"),
    ],
    ids=["twins", "shared enable", "slow supply", "different chips", "different and slow"],
)
@virtual_time
async def test_members_fade_on_one_clock_from_dark_and_back(members):
    async with GroupBench(members + group(ALIKE, FLOOR_1, 'start = "off"')) as bench:
        assert bench.currents() == [0, 0]
        bench.light.set_level(1000)
        bench.light.turn_on(500)
        rising = await bench.sampled(1)
        assert rising[-1] == near(20, 20)
        bench.light.turn_off(500)
        falling = await bench.sampled(0.6)
        assert falling[-1] == [0, 0]
    for rows in (rising, falling):
        # One frame is 3.6 L*. A chip may take a few ms to follow its write.
        gaps = [abs(lightness(max(a, 0.2) / 20) - lightness(max(b, 0.2) / 20)) for a, b in rows]
        assert max(gaps) < 3.8
        assert sorted(gaps)[len(gaps) // 2] < 0.1
        for column in zip(*rows, strict=True):
            assert sum(0.21 < ma < 19.9 for ma in column) == pytest.approx(490, abs=25)
    assert all(b >= a for column in zip(*rising, strict=True) for a, b in pairwise(column))


@virtual_time
async def test_each_member_keeps_its_own_ceiling_and_floor():
    text = pair(ALIKE, a=["max_output_percent = 80"], b=["min_output_percent = 5"])
    async with GroupBench(text + backlight("c", chip="gpio")) as bench:
        await bench.reload(text.replace('"b"]', '"b", "c"]') + backlight("c", chip="gpio"))
        for level, expected in {1000: (16, 20, 20), 10: (0.16, 1, 20), 0: (0, 0, 0)}.items():
            bench.light.set_level(level)
            assert await bench.settled("abc") == near(*expected)


@pytest.mark.parametrize(
    ("efficacy", "a", "b", "full_ma", "slack_ma", "slack"),
    [
        (1, [], [], 20, CODE_MA, 0),
        (0.6, [], [], 12, CODE_MA, 0),
        (2.5, [], [], 20, 2.5 * CODE_MA, 0),
        (1, ["max_output_percent = 70"], ["max_output_percent = 90"], 14, CODE_MA, 0),
        (0.5, [FLOOR_1], ["min_output_percent = 5", "max_output_percent = 80"], 8, CODE_MA, 0),
        (1, ["resolution_bits = 8"], [], 20, 20 / 255 / 2, 0),
        (0.8, ['mapping = "exponential"'], ['mapping = "exponential"'], 16, 0, 0.002),
    ],
)
@virtual_time
async def test_warmth_leaves_the_total_as_it_was(efficacy, a, b, full_ma, slack_ma, slack):
    lines = (WARM, f"warm_efficacy = {efficacy}", "fade_ms = 0", "max_brightness = 41")
    text = pair(*lines, a=a, b=b).replace("min_output_percent = 0.1\n", "")
    floor = parse(text).lights[0].floor
    async with GroupBench(text) as bench:
        for level in range(1, 42):
            bench.light.set_level(level)
            total_ma = full_ma * (floor + (1 - floor) * (level - 1) / 40)
            for warmth in (0, 2, 30, 50, 99, 100):
                bench.light.set_warmth(warmth)
                cool, warm = await bench.settled()
                assert cool + efficacy * warm == pytest.approx(total_ma, abs=slack_ma, rel=slack)
                if level > 10 and warmth not in (2, 99):
                    assert efficacy * warm / total_ma == pytest.approx(warmth / 100, abs=0.01)
                assert (bench.light.level, bench.light.actual_level) == (level, level)


@virtual_time
async def test_a_fine_member_makes_up_for_a_coarse_ones_rounding():
    async with GroupBench(pair(WARM, a=["resolution_bits = 8"])) as bench:
        for level in range(20, 40):
            bench.light.set_level(level)
            assert sum(await bench.settled()) == pytest.approx(level / 50, abs=CODE_MA / 2)


@pytest.mark.parametrize(
    ("level", "warmth", "expected"),
    [
        (1, 30, (0.4, 0)),  # 2%: too little for both
        (1, 70, (0, 0.4)),
        (2, 10, (0.8, 0)),  # 4%: 0.4% of amber is nearer to none than to its floor
        (2, 30, (0.4, 0.4)),
        (2, 70, (0.24, 0.56)),
        (2, 80, (0.2, 0.6)),
    ],
)
@virtual_time
async def test_under_a_floor_the_brightness_is_kept(level, warmth, expected):
    lines = (WARM, "max_brightness = 50", "min_output_percent = 2")
    async with GroupBench(pair(*lines, a=[FLOOR_1], b=["min_output_percent = 2"])) as bench:
        bench.light.set_level(level)
        bench.light.set_warmth(warmth)
        assert await bench.settled() == near(*expected)


@pytest.mark.parametrize("b", [[], [SLOW_SUPPLY]], ids=["quick", "slow to power up"])
@virtual_time
async def test_the_total_holds_throughout_a_fade_of_the_warmth(b):
    lines = (WARM, "warm_efficacy = 0.5", "default_warmth = 0", "fade_ms = 800")
    async with GroupBench(pair(*lines, b=b)) as bench:
        for warmth, end in ((100, (0, 10)), (0, (5, 0))):
            bench.light.set_warmth(warmth)
            assert bench.light.state == bench["a"].state == "fading"
            rows = await bench.sampled(0.9)
            assert (rows[-1], bench.light.state) == (near(*end), "on")
            assert len({cool for cool, _ in rows}) > 20
            assert [cool + warm / 2 for cool, warm in rows] == pytest.approx(
                [5] * len(rows), rel=0.02
            )


@virtual_time
async def test_a_fade_of_the_level_is_the_same_at_any_warmth():
    async def totals(first, second):
        lines = (WARM, FLOOR_1, "default_brightness = 1", f"default_warmth = {first}")
        async with GroupBench(pair(*lines, a=[FLOOR_1], b=[FLOOR_1])) as bench:
            bench.light.set_level(1000, 1000)
            rows = await bench.sampled(0.31)
            bench.light.set_warmth(second)
            return [sum(row) for row in (rows + await bench.sampled(0.8))[9::20]]

    plain = await totals(0, 0)
    assert await totals(30, 30) == pytest.approx(plain, abs=0.03)
    assert await totals(10, 100) == pytest.approx(plain, abs=0.03)


@virtual_time
async def test_a_slider_that_is_faster_than_the_frames_moves_the_colour():
    async with GroupBench(pair(WARM, "default_warmth = 10")) as bench:
        for warmth in range(200):
            bench.light.set_warmth(80 + warmth / 20)
            await asyncio.sleep(0.005)
        assert bench.currents()[1] > 8


@virtual_time
async def test_level_and_warmth_are_saved_for_the_group_alone():
    saved = SavedState(None)
    async with GroupBench(pair(WARM), saved=saved) as bench:
        bench.light.set_level(800)
        bench.light.set_warmth(25)
        for bad in (math.nan, math.inf, -0.1, 100.1):
            with pytest.raises(RequestError, match="use 0 to 100"):
                bench.light.set_warmth(bad)
    assert (saved.get("a"), saved.get("b")) == (None, None)
    async with GroupBench(pair(WARM, "default_warmth = 90"), saved=saved) as bench:
        assert (bench.light.warmth, bench.currents()) == (25, near(12, 4))


@virtual_time
async def test_one_colour_has_no_warmth():
    async with GroupBench(pair(ALIKE)) as bench:
        assert math.isnan(bench.light.warmth)
        with pytest.raises(RequestError, match="g has one colour"):
            bench.light.set_warmth(5)


FOUR = "".join(map(backlight, "abcd"))
TWO_PAIRS = f'{FOUR}[group.x]\n{WARM}\n[group.y]\ncool = "c"\nwarm = "d"\n' + group(
    'members = ["x", "y"]'
)
PAIR_OF_TWOS = f'{FOUR}[group.x]\nmembers = ["a", "c"]\n[group.y]\nmembers = ["b", "d"]\n' + group(
    'cool = "x"\nwarm = "y"'
)


@pytest.mark.parametrize("text", [TWO_PAIRS, PAIR_OF_TWOS], ids=["two pairs", "pair of twos"])
@virtual_time
async def test_groups_in_a_group(text):
    async with GroupBench(text) as bench:
        assert bench.light.name == "g"
        bench.light.set_level(800)
        for warmth, expected in ((25, (12, 4)), (100, (0, 16)), (0, (16, 0))):
            bench.light.set_warmth(warmth)
            assert await bench.settled("abcd") == near(*expected, *expected)
            assert bench.light.warmth == warmth
        bench.chip("c").inject_fault("bus-error")
        bench.light.set_level(400)
        await asyncio.sleep(60)
        assert (bench.light.state, bench.currents("a")) == ("fault", near(8))
        assert ": c: " in bench.light.faults["bus-error"]
        for name in ("x", "a"):
            with pytest.raises(RequestError, match=f"{name} is part of the group g. Choose g"):
                bench[name].set_level(5)


@virtual_time
async def test_a_member_refuses_every_request_for_light():
    requests = [
        *(("set_level", 5), ("set_level", 5, 100), ("set_percent", 5), ("step", 1), ("adjust", 5)),
        *(("set_powered", False), ("turn_on", 0), ("turn_off", 0), ("toggle",), ("dim", 5)),
        *(("undim",), ("set_auto", False), ("forget_correction",), ("set_warmth", 5)),
    ]
    async with GroupBench(pair(WARM)) as bench:
        for method, *arguments in requests:
            with pytest.raises(RequestError, match="a is part of the group g"):
                getattr(bench["a"], method)(*arguments)
        assert await bench.settled() == near(5, 5)


@pytest.mark.parametrize(("form", "each_ma"), [(ALIKE, 16), (WARM, 8)])
@pytest.mark.parametrize(("cause", "kind"), [("bus-error",) * 2, ("open-led", "fault-pin")])
@virtual_time
async def test_a_members_fault_shows_on_the_group(form, each_ma, cause, kind):
    async with GroupBench(pair(form, b=[DETECTOR])) as bench:
        bench.chip("b").inject_fault(cause)
        bench.light.set_level(800)
        await asyncio.sleep(0.25)
        since_s = await mark()
        assert bench.light.state in ("recovering", "fault")
        await asyncio.sleep(600)
        assert [bench[name].state for name in "gab"] == ["fault", "on", "fault"]
        assert bench.light.faults == {kind: f"b: {bench['b'].faults[kind]}"}
        (_, _, message), on_group = bench.fault_signals[:2]
        assert on_group == ("g", kind, f"b: {message}")
        bench.chip("b").remove_fault(cause)
        bench.light.clear_fault()
        await asyncio.sleep(60)
        assert (bench.light.state, bench.light.faults) == ("on", {})
        assert bench.currents() == near(each_ma, each_ma)
        assert bench.span_since("a", since_s) == pytest.approx((each_ma, each_ma), abs=CODE_MA)


@virtual_time
async def test_a_slow_bus_holds_up_no_other_member():
    async with GroupBench(pair(ALIKE)) as bench:
        bench.chip("b").inject_fault("slow-bus")
        bench.light.set_level(1000, 400)
        rows = await bench.sampled(0.42)
        assert len({a for a, _ in rows}) >= 20
        assert rows[-1][0] == pytest.approx(20, abs=CODE_MA)
        bench.light.set_powered(False)
        await asyncio.sleep(10)
        bench.light.turn_on(100)
        await asyncio.sleep(0.7)
        assert bench.currents("a") == near(20)
        await asyncio.sleep(60)
        assert bench.currents() == near(20, 20)


@virtual_time
async def test_the_other_colour_stands_in_for_the_only_one_that_was_lit():
    async with GroupBench(pair(WARM, "default_warmth = 0", a=[DETECTOR])) as bench:
        since_s = await mark()
        bench.chip("a").inject_fault("bus-error")  # a glitch, under which it still shines
        bench.light.set_level(400, 0)
        await asyncio.sleep(0.02)
        bench.chip("a").remove_fault("bus-error")
        await asyncio.sleep(10)
        assert (bench.currents(), bench.span_since("b", since_s)) == (near(8, 0), (0, 0))
        bench.chip("a").inject_fault("over-voltage")
        await asyncio.sleep(600)
        assert bench.currents() == near(0, 8)
        bench.chip("a").remove_fault("over-voltage")
        bench.light.clear_fault()
        await asyncio.sleep(60)
        assert bench.currents() == near(8, 0)


@virtual_time
async def test_a_kernel_device_that_someone_else_writes_is_put_back():
    text = backlight("a") + backlight("b", chip="kernel") + group(ALIKE, FLOOR_1)
    async with GroupBench(text + "default_brightness = 1000") as bench:
        chip = bench.chip("b")
        for write, value in (("brightness", 10), ("brightness", 0), ("power", False)):
            getattr(chip, f"write_{write}")(value)
            await asyncio.sleep(2.1)
            assert (bench.currents(), bench.light.level) == (near(20, 20), 1000)
        bench.light.set_powered(False)
        await bench.settled()
        chip.write_brightness(99)
        chip.write_power(True)
        await asyncio.sleep(2.1)
        assert bench.currents() == [0, 0]


@virtual_time
async def test_a_limit_dims_the_total_and_keeps_the_colour():
    async with GroupBench(pair(WARM, "default_warmth = 25")) as bench:
        bench.light.dim(20)
        assert await bench.settled() == near(3, 1)
        light = bench.light
        assert (light.level, light.actual_level, light.limited_by) == (500, 200, ["dim"])
        light.undim()
        assert await bench.settled() == near(7.5, 2.5)


@virtual_time
async def test_each_key_press_changes_the_light():
    coarse = ["resolution_bits = 8"]
    text = backlight("a", *coarse) + backlight("b", *coarse) + f"[group.g]\n{WARM}\nsteps = 200\n"
    assert parse(f"{text}[keys]").keys.backlights == ("g",)
    async with GroupBench(f"{text}default_brightness = 1") as bench:
        totals = [sum(bench.currents())]
        for _ in range(30):
            apply_key([bench.light], Key.UP, is_repeat=False)
            totals.append(sum(await bench.settled()))
        assert all(b > a for a, b in pairwise(totals))
