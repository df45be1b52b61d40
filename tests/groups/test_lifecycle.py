"""Start, sleep, exit and reloads, with no dark moment or flash that is not needed."""

import asyncio
from itertools import pairwise

import pytest

from backlightd.core.saved_state import Correction, SavedLevel, SavedState
from tests.groups.test_light import CODE_MA, PAIR_OF_TWOS, near
from tests.support.groups import ALIKE, SLOW_SUPPLY, WARM, GroupBench, backlight, group, pair
from tests.support.virtual import mark, virtual_time

LINEAR = ('curve = "linear"', "min_output_percent = 0.1")
SINGLES = backlight("a", *LINEAR) + backlight("b", *LINEAR)
OFF_ON_EXIT = 'on_exit = "off"'


def assert_stayed(bench, since_s, **currents_ma):
    for name, ma in currents_ma.items():
        assert bench.span_since(name, since_s) == pytest.approx((ma, ma), abs=0.03), name


async def reloaded(bench, text):
    """Returns the time just before."""
    await bench.manager.wait_until_idle()
    since_s = await mark()
    await bench.reload(text)
    await asyncio.sleep(5)
    return since_s


@virtual_time
async def test_sleep_darkens_all_and_waking_brings_the_same_light():
    async with GroupBench(pair(WARM, b=[SLOW_SUPPLY])) as bench:
        bench.light.set_level(800, 5000)
        bench.light.set_warmth(25)
        await asyncio.sleep(0.05)
        await bench.manager.suspend()
        assert bench.currents() == [0, 0]
        assert [bench[name].state for name in "gab"] == ["suspended"] * 3
        await asyncio.sleep(1)
        since_s = await mark()
        bench.manager.resume()
        assert await bench.settled() == near(12, 4)
        assert bench.span_since("a", since_s)[1] == pytest.approx(12, abs=CODE_MA)
        since_s = await mark()
        bench.manager.resume()  # from a sleep that nobody announced
        await asyncio.sleep(1)
        assert_stayed(bench, since_s, a=12, b=4)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (pair(WARM), (12, 4)),
        (pair(WARM, OFF_ON_EXIT), (0, 0)),
        (pair(WARM, b=[OFF_ON_EXIT]), (12, 0)),
        (PAIR_OF_TWOS, (12, 4)),
        (PAIR_OF_TWOS + OFF_ON_EXIT, (0, 0)),
    ],
    ids=["keep", "off", "one off", "nested keep", "nested off"],
)
@virtual_time
async def test_exit_ends_fades_and_lifts_limits(text, expected):
    async with GroupBench(text) as bench:
        bench.light.dim(0)
        await bench.settled()
        bench.light.undim()
        bench.light.set_level(800, 60_000)
        await asyncio.sleep(0.1)
        bench.light.set_warmth(25)
        bench.light.dim(1)
    await asyncio.sleep(1)
    assert bench.currents() == near(*expected)


@pytest.mark.parametrize("text", [pair(WARM), PAIR_OF_TWOS], ids=["flat", "nested"])
@virtual_time
async def test_a_panel_found_lit_is_faded_from_where_it_is(text):
    saved = SavedState(None)
    async with GroupBench(text, saved=saved) as first:
        first.light.set_level(800)
    since_s = await mark()
    async with GroupBench(text, first.hardware, saved) as bench:
        assert_stayed(bench, since_s, a=8, b=8)
    since_s = await mark()
    async with GroupBench(f"{text}fade_ms = 1000", first.hardware) as bench:
        assert await mark() - since_s == pytest.approx(1, abs=0.1)
        assert bench.span_since("a", since_s) == pytest.approx((5, 8), abs=CODE_MA)


@pytest.mark.parametrize(
    ("form", "levels", "level", "expected"),
    [
        (ALIKE, (800, 800), 800, (16, 16)),
        (ALIKE, (900, 700), 800, (16, 16)),
        (ALIKE, (800, 0), 800, (16, 16)),
        (WARM, (600, 200), 800, (12, 4)),
        (WARM, (0, 300), 300, (0, 6)),
        (WARM, (1000, 1000), 1000, (10, 10)),
        (WARM, (0, 0), 0, (0, 0)),
    ],
)
@virtual_time
async def test_a_new_group_starts_near_its_members_light(form, levels, level, expected):
    saved = SavedState(None)
    async with GroupBench(SINGLES, saved=saved) as bench:
        for name, own in zip("ab", levels, strict=True):
            bench[name].set_level(own)
        since_s = await reloaded(bench, pair(form))
        assert (bench.light.level, bench.currents()) == (level, near(*expected))
        for name, own, ma in zip("ab", levels, expected, strict=True):
            assert bench.span_since(name, since_s) == pytest.approx(
                sorted((own / 50, ma)), abs=0.01
            )
        assert saved.get("g").level == level or not level


@virtual_time
async def test_lights_that_are_off_stay_off_as_a_group_and_after_it():
    async with GroupBench(SINGLES) as bench:
        for name in "ab":
            bench[name].set_level(300)
            bench[name].set_powered(False)
        since_s = await reloaded(bench, pair(ALIKE))
        assert (bench.light.level, bench.light.state, bench["a"].is_powered) == (300, "off", False)
        await reloaded(bench, SINGLES)
        assert [(bench[name].level, bench[name].state) for name in "ab"] == [(300, "off")] * 2
        assert_stayed(bench, since_s, a=0, b=0)


@pytest.mark.parametrize(
    "text",
    [
        SINGLES,
        pair(WARM, "steps = 7"),
        pair(WARM, "max_brightness = 500", "min_output_percent = 0.2"),
        pair(WARM, a=["slope_ms = 8"]),
        pair(WARM).replace("group.g", "group.renamed"),
        pair(WARM.replace('"b"', '"c"')).replace("backlight.b", "backlight.c"),
    ],
    ids=["dissolved", "other keys", "other levels", "member's keys", "renamed", "member renamed"],
)
@virtual_time
async def test_a_reload_that_need_not_show_does_not(text):
    async with GroupBench(pair(WARM, OFF_ON_EXIT)) as bench:
        bench.light.set_level(800)
        bench.light.set_warmth(25)
        since_s = await reloaded(bench, text)
        assert_stayed(bench, since_s, a=12, b=4)
        assert {each.state for each in bench.manager.backlights.values()} == {"on"}
        bench.light.set_level(0)
        assert await bench.settled("a") == [0]


@virtual_time
async def test_a_backlight_hands_its_name_to_a_group_and_takes_it_back():
    single = backlight("g", *LINEAR, OFF_ON_EXIT, pins="a")
    async with GroupBench(single) as bench:
        bench.light.set_level(800)
        bench.light.dim(30)
        since_s = await reloaded(bench, pair(ALIKE))
        assert (bench.light.level, bench.currents()) == (800, near(6, 6))
        await reloaded(bench, single)
        assert bench.light.level == 800
        assert_stayed(bench, since_s, g=6)


@virtual_time
async def test_a_dimmed_group_is_dissolved_without_a_flash():
    async with GroupBench(pair(ALIKE)) as bench:
        bench.light.dim(10)
        since_s = await reloaded(bench, SINGLES)
        assert_stayed(bench, since_s, a=2, b=2)
        bench["a"].undim()
        assert await bench.settled() == near(10, 2)


@virtual_time
async def test_a_changed_group_fades_to_its_new_light():
    async with GroupBench(pair(ALIKE)) as bench:
        await bench.reload(pair(ALIKE, "max_output_percent = 50"))
        rows = await bench.sampled(0.3)
        assert rows[-1] == pytest.approx([5, 5], abs=0.02)
        assert len({a for a, _ in rows}) >= 10


@pytest.mark.parametrize("fault", [None, "slow-bus"])
@virtual_time
async def test_the_others_stay_as_they_are_while_one_is_rewired_added_or_removed(fault):
    three = group('members = ["a", "b", "c"]')
    async with GroupBench(pair(ALIKE)) as bench:
        if fault:
            bench.chip("b").inject_fault(fault)
        old, kept = bench.chip("b"), backlight("a") + backlight("b", pins="d")
        since_s = await reloaded(bench, kept + group(ALIKE))
        assert (old.led_milliamps, bench.currents()) == (0, near(10, 10))
        await reloaded(bench, kept + backlight("c", OFF_ON_EXIT) + three)
        assert bench.currents("abc") == near(10, 10, 10)
        await reloaded(bench, kept + group(ALIKE))
        assert bench.currents("abc") == near(10, 10, 0)
        assert_stayed(bench, since_s, a=10)


@virtual_time
async def test_requests_in_a_slow_reload_are_kept_and_do_not_outlive_it():
    async with GroupBench(pair(WARM, "fade_ms = 3000")) as bench:
        bench.chip("b").inject_fault("slow-bus")
        text = backlight("a") + backlight("b", pins="d") + group(WARM)
        reloading = asyncio.create_task(bench.reload(text))
        await asyncio.sleep(0.15)
        assert not reloading.done()
        bench.light.set_level(800)
        bench.light.set_warmth(25)
        await reloading
        await asyncio.sleep(10)
        assert bench.currents() == near(12, 4)


@virtual_time
async def test_inner_groups_come_and_go_unseen():
    flat = "".join(map(backlight, "abcd")) + group(WARM) + group('members = ["c", "d"]', name="h")
    nested = flat.replace("[group.g]", '[group.top]\nmembers = ["g", "h"]\n[group.g]')
    async with GroupBench(flat) as bench:
        bench["g"].set_warmth(25)
        since_s = await reloaded(bench, nested)
        assert (bench.light.name, bench.light.warmth) == ("top", 25)
        await reloaded(bench, flat)
        assert (bench.light.name, bench.light.warmth) == ("g", 25)
        assert_stayed(bench, since_s, a=7.5, b=2.5, c=10, d=10)


@pytest.mark.parametrize("text", [pair(WARM), PAIR_OF_TWOS], ids=["flat", "nested"])
@virtual_time
async def test_a_request_while_a_lit_panel_is_taken_over_makes_no_jump(text):
    async with GroupBench(text) as first:
        first.light.set_level(1000)
    bench = GroupBench(text, first.hardware)
    await bench.reload(f"{text}fade_ms = 1000\ndefault_brightness = 100")
    rows = await bench.sampled(0.2)
    bench.light.set_level(200)
    rows += await bench.sampled(1.2)
    assert max(abs(a - b) for (a, _), (b, _) in pairwise(rows)) < 0.5
    assert (rows[-1], bench.light.state) == (near(2, 2), "on")
    await bench.__aexit__(None)


@pytest.mark.parametrize("rest", [backlight("a") + group('members = ["a"]'), backlight("c")])
@pytest.mark.parametrize(
    ("act", "left_ma"),
    [
        (lambda light: light.dim(0), 10),
        (lambda light: light.dim(10), 10),
        (lambda light: light.set_level(800, 60_000), 16),
        (lambda light: light.limit("thermal", 0.25, 0), 5),
        (lambda light: light.turn_off(60_000), 0),
    ],
    ids=["dark", "dim", "fading", "hot", "going off"],
)
@virtual_time
async def test_a_member_that_leaves_the_file_is_left_as_at_exit(rest, act, left_ma):
    async with GroupBench(pair(ALIKE)) as bench:
        leaver = bench.chip("b")
        act(bench.light)
        await asyncio.sleep(1)
        await bench.reload(rest)
        await asyncio.sleep(1)
        assert [leaver.led_milliamps] == near(left_ma)


@virtual_time
async def test_dimmed_lights_become_a_group_without_a_flash():
    async with GroupBench(SINGLES) as bench:
        bench["a"].dim(10)
        bench["b"].dim(30)
        since_s = await reloaded(bench, pair(ALIKE))
        assert (bench.currents(), bench.light.limited_by) == (near(2, 2), ["dim"])
        assert_stayed(bench, since_s, a=2)


@pytest.mark.parametrize("is_night", [False, True])
@virtual_time
async def test_the_users_choices_pass_to_a_new_group_and_back(is_night):
    tables = '[{0}.ambient]\nsensor = "opt3001"\n[{0}.night]\ngpio = {{ line = "DUSK" }}\n'
    single = backlight("a", *LINEAR) + tables.format("backlight.a")
    saved = SavedState(None)
    async with GroupBench(single, saved=saved) as bench:
        bench.light.set_level(700)
        await asyncio.sleep(2)
        for night in (True, is_night):
            for name in "ag":
                bench.hardware.scene(name).night.set(night)
                bench.hardware.scene(name).lux.set(5000)
            await asyncio.sleep(5)
            if night:
                bench.light.set_level(50)
        chosen = SavedLevel(700, 1000, night_level=50, correction=Correction(100, 70))
        since_s = await reloaded(bench, pair(ALIKE) + tables.format("group.g"))
        assert saved.get("g") == chosen
        bench.light.forget_correction()
        await reloaded(bench, single)
        assert saved.get("a") == chosen._replace(correction=None)
        assert_stayed(bench, since_s, a=1 if is_night else 20)
