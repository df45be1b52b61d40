"""Each feature acts on a group's total, and leaves its colour."""

import asyncio

import pytest

from tests.support.groups import WARM, GroupBench, pair
from tests.support.virtual import mark, virtual_time

GROUP = pair(WARM, "default_warmth = 25")


async def assert_total(bench, after_s, total_ma):
    await asyncio.sleep(after_s)
    assert bench.currents() == pytest.approx([0.75 * total_ma, 0.25 * total_ma], abs=0.02)


@virtual_time
async def test_idleness_heat_and_night():
    tables = """
    [group.g.idle]
    dim_after_s = 100
    dim_to = "10%"
    off_after_s = 200
    [group.g.thermal]
    sensor = "cpu"
    points = [[60, "100%"], [80, "40%"]]
    [group.g.night]
    gpio = { line = "LAMPS" }
    default_brightness = "20%"
    """
    async with GroupBench(GROUP + tables) as bench:
        await assert_total(bench, 1, 10)
        await assert_total(bench, 110, 2)
        await assert_total(bench, 100, 0)
        assert (bench.light.level, bench.light.limited_by) == (500, ["idle"])
        bench["b"].wake()
        await assert_total(bench, 1, 10)
        bench.scene.celsius.set(90)
        await assert_total(bench, 80, 8)
        bench.scene.touch()
        bench.scene.night.set(True)
        await assert_total(bench, 10, 4)


@virtual_time
async def test_ambient_light_sets_the_first_light_and_outlasts_a_reload():
    table = (
        '[group.g.ambient]\nsensor = "als"\npoints = [[10, "10%"], [100, "30%"], [1000, "90%"]]\n'
    )
    async with GroupBench(GROUP + table) as bench:
        await assert_total(bench, 5, 6)
        assert bench.span_since("a", 0)[1] == pytest.approx(4.5, abs=0.02)
        bench.scene.lux.set(5000)
        await assert_total(bench, 60, 18)
        since_s = await mark()
        await bench.reload(f"{GROUP}steps = 7\n{table}")
        await asyncio.sleep(60)
        assert bench.span_since("a", since_s) == pytest.approx((13.5, 13.5), abs=0.02)
