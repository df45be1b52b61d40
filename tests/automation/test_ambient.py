"""The default points give level 100 at 0 lx, 550 at 100 lx and 1000 at 5000 lx."""

import asyncio
import math
import random

import pytest

from backlightd.core.saved_state import SavedState
from backlightd.errors import HardwareError, MissingHardwareError, PendingHardwareError
from tests.support.groups import backlight
from tests.support.room import Room, config, lit
from tests.support.virtual import Bench, now, virtual_time


@pytest.mark.parametrize(
    ("lux", "lines", "level"),
    [
        (0, (), 100),
        (100, (), 550),
        (1e300, (), 1000),
        (25, ("scale = 4",), 550),
        (9, ("points = [[0, 200], [99, 600]]",), 400),  # 10 is half way from 1 to 100
        (1, ("points = [[10, 200], [99, 600]]",), 200),
        (0, ('points = [[0, 0], [99, "50%"]]',), 1),
    ],
)
@virtual_time
async def test_the_first_light_is_the_curves(lux, lines, level):
    room = Room(lux)
    async with lit(room, config(*lines)) as bench:
        assert room.levels == [level]
        assert bench.light.saved.level == 500
    assert room.closings == 1


@virtual_time
async def test_darkness_dims_but_not_under_min_brightness():
    room = Room(1000)
    async with lit(room, config(light="min_brightness = 150")) as bench:
        await room.turn_to(0, 10)
        assert (bench.light.level, bench.light.reading("ambient")) == (150, 0)


@virtual_time
async def test_a_sensor_that_takes_a_second_delays_nothing_else():
    room = Room(0, read_s=1)
    async with lit(room) as bench:
        assert room.levels == [500, 100]
        await room.turn_to(5000, 5)
        assert (bench.light.level, bench.light.state) == (1000, "on")


@virtual_time
async def test_a_restart_waits_for_a_slow_sensor_and_so_does_not_flash(tmp_path):
    boot = Bench(config(), run_directory=tmp_path)
    boot.hardware.scene("lcd").light_gauge = lambda selector: Room(0, read_s=1)
    async with boot:
        assert (now(), boot.light.actual_level) == (pytest.approx(0.3, abs=0.05), 500)
        await asyncio.sleep(5)
    since_s, dim_ma = now(), boot.model.led_milliamps
    async with Bench(config(), boot.hardware, run_directory=tmp_path) as restart:
        await asyncio.sleep(5)
        assert restart.light.actual_level == 100
        assert set(restart.currents_since(since_s)) <= {dim_ma}


@virtual_time
async def test_the_targets_hold_with_a_sensor_that_takes_its_time():
    room, chance = Room(10, read_s=0.15, noise=0.02), random.Random(1)
    async with lit(room) as bench:
        for _ in range(20):
            await room.turn_to(1000, 2.5)
            assert bench.light.actual_level > 760  # 90% of the way from 334 to 814
            await room.turn_to(1000, 10 + chance.random())
            await room.turn_to(30, 5)
            await room.turn_to(1000, 10 + chance.random())
            assert bench.light.actual_level > 800
            await room.turn_to(10, 10)
            assert bench.light.actual_level < 380
            await room.turn_to(10, 10 + chance.random())
        assert len(room.levels) == 41


@virtual_time
async def test_flashes_and_shadows_pass_even_while_a_small_change_is_waited_out():
    room = Room(100)
    async with lit(room):
        for _ in range(10):
            await room.turn_to(5000, 0.4)
            await room.turn_to(100, 3.3)
        await room.turn_to(30, 11)
        await room.turn_to(0, 4)
        await room.turn_to(30)
        assert room.levels == [550, 435]


@virtual_time
async def test_a_small_lasting_change_is_followed_in_the_end():
    room = Room(100)
    async with lit(room):
        await room.turn_to(60, 120)
        assert room.levels == [550]
        await room.turn_to(60, 120)
        assert room.levels == [550, 501]


@pytest.mark.parametrize("max_brightness", [1000, 7])
@virtual_time
async def test_a_noisy_dusk_never_turns_back(max_brightness):
    room = Room(2000, noise=0.1)
    async with lit(room, config(light=f"max_brightness = {max_brightness}")):
        for minute in range(120):
            await room.turn_to(2000 * 0.92**minute, 60)
        await room.turn_to(0, 400)
        assert room.levels == sorted(room.levels, reverse=True)
        assert room.levels[-1] <= 0.15 * max_brightness


@pytest.mark.parametrize("lux", [0, 100, 67, 145, 60_000])
@virtual_time
async def test_a_steady_noisy_scene_hardly_wakes_the_daemon(lux):
    """67 and 145 lx lie on the edges of the dead band about 100."""
    room = Room(100, noise=0.1)
    async with lit(room, config("scale = 1.01", "own_light_lux = 0.5")):
        await room.turn_to(lux, 300)
        room.readings = room.wake_ups = 0
        await asyncio.sleep(1800)
        assert room.wake_ups <= (40 if lux in (67, 145) else 1)
        assert 1300 < room.readings < 1800 / 1.15


@virtual_time
async def test_a_sensor_that_flickers_between_0_and_1_lx_neither_moves_nor_wakes():
    room, chance = Room(0), random.Random(1)
    async with lit(room):
        for _ in range(1800):
            await room.turn_to(chance.randrange(2), 1)
        assert room.levels == [100]
        assert room.wake_ups < 50


@virtual_time
async def test_a_failed_sensor_is_reported_once_and_holds_the_level():
    room = Room(100)
    async with lit(room) as bench:
        light = bench.light
        await room.turn_to(0, 4)
        room.error = HardwareError("it is saturated")
        await asyncio.sleep(60)
        assert light.faults == {"light-sensor": "it is saturated. The level is held."}
        assert (room.levels, light.state, len(bench.fault_signals)) == ([550], "on", 1)
        assert math.isnan(light.reading("ambient"))
        room.error = None
        await asyncio.sleep(4)
        assert (light.faults, light.level) == ({}, 550)  # the time before it does not count
        await asyncio.sleep(6)
        assert light.level == 100


@virtual_time
async def test_one_lost_reading_is_no_fault():
    room = Room(100)
    async with lit(room) as bench:
        room.error, readings = HardwareError("it is busy"), room.readings
        while room.readings == readings:
            await asyncio.sleep(0.01)
        room.error = None
        await asyncio.sleep(10)
        assert bench.fault_signals == []


@virtual_time
async def test_a_sensor_that_is_late_at_boot_is_no_fault_until_it_is_missing():
    room = Room(0)
    room.error = PendingHardwareError("not there yet")
    async with lit(room) as bench:
        assert (bench.light.faults, bench.light.state, room.levels) == ({}, "on", [500])
        room.error = MissingHardwareError("not there")
        await asyncio.sleep(3)
        assert list(bench.light.faults) == ["light-sensor"]
        room.error = None
        await asyncio.sleep(2.5)
        assert (bench.light.faults, room.levels) == ({}, [500, 100])


@pytest.mark.parametrize(("stale", "true", "levels"), [(0, 100, [550]), (5000, 0, [550, 100])])
@virtual_time
async def test_the_first_reading_after_sleep_is_dropped_and_the_second_acts(stale, true, levels):
    room = Room(100)
    async with lit(room) as bench:
        await bench.manager.suspend()
        room.stale, room.lux = [stale], true
        bench.manager.resume()
        await asyncio.sleep(0.5)
        assert math.isnan(bench.light.reading("ambient"))
        await asyncio.sleep(1.5)
        assert room.levels == levels


@virtual_time
async def test_it_keeps_reading_while_auto_is_off_or_the_level_is_0():
    room = Room(100)
    async with lit(room) as bench:
        light = bench.light
        light.set_auto(False)
        light.set_level(300)
        await room.turn_to(5000)
        assert (light.level, light.saved.correction) == (300, None)
        light.set_auto(True)
        assert light.level == 1000
        light.set_level(0)
        await room.turn_to(0)
        assert light.level == 0
        light.turn_on(0)
        assert (light.level, light.saved.correction) == (100, None)


@pytest.mark.parametrize("lux", [0, 0.2, 100, 4900, 50_000])
@pytest.mark.parametrize("level", [1, 333, 999])
@virtual_time
async def test_a_users_level_holds_in_its_light_and_the_curve_still_rises(lux, level):
    room = Room(lux)
    async with lit(room) as bench:
        bench.light.set_level(level)
        await asyncio.sleep(400)
        assert room.levels[1:] == [level]
        levels = {}
        for other in sorted({0, 1, 10, 100, 1000, 1e4, 1e5, lux}):
            room.lux = other
            bench.manager.resume()  # to act without the waits
            await asyncio.sleep(2)
            levels[other] = bench.light.level
        assert levels[lux] == level
        assert [*levels.values()] == sorted(levels.values())
        assert 1 <= levels[0] < levels[1e5]


@virtual_time
async def test_a_correction_is_saved_restored_and_forgotten():
    room = Room(100)
    saved = SavedState(None)
    async with lit(room, saved=saved) as bench:
        bench.light.set_level(300)
    assert saved.get("lcd").correction == (100, 30)
    room = Room(100)
    async with lit(room, config(light="max_brightness = 100"), saved) as bench:
        assert room.levels == [30]
        bench.light.forget_correction()
        assert bench.light.level == 55
        await asyncio.sleep(400)
        assert (room.levels, saved.get("lcd").correction) == ([30, 55], None)


@virtual_time
async def test_a_forgotten_correction_no_longer_hides_a_rise():
    room = Room(0)
    async with lit(room) as bench:
        bench.light.set_level(1000)
        await asyncio.sleep(20)
        bench.light.forget_correction()
        await room.turn_to(100)
        assert room.levels == [100, 1000, 100, 550]


@pytest.mark.parametrize("delay_s", [0, 1.5, 2, 7.5])
@pytest.mark.parametrize("lux", [1, 3000])
@virtual_time
async def test_a_level_set_as_the_light_changes_belongs_to_the_new_light(lux, delay_s):
    room = Room(100)
    async with lit(room) as bench:
        await room.turn_to(lux, delay_s)
        bench.light.set_level(420)
        await asyncio.sleep(400)
        assert (bench.light.level, bench.light.saved.correction) == (420, (lux, 42))


@pytest.mark.parametrize("ever_worked", [True, False])
@virtual_time
async def test_a_level_set_while_the_sensor_fails_holds_when_it_is_back(ever_worked):
    room = Room(100)
    room.error = None if ever_worked else HardwareError("gone")
    async with lit(room) as bench:
        room.error = HardwareError("gone")
        await room.turn_to(3)
        bench.light.set_level(800)
        await asyncio.sleep(20)
        room.error = None
        await asyncio.sleep(400)
        assert (bench.light.level, bench.light.saved.correction) == (800, (3, 80))


@virtual_time
async def test_a_slider_does_not_starve_a_slow_sensor():
    room = Room(100, read_s=1)
    async with lit(room) as bench:
        room.lux = 7
        for level in range(600, 800):
            bench.light.set_level(level)
            await asyncio.sleep(0.02)
        assert bench.light.saved.correction == (7, 79.9)


@virtual_time
async def test_a_level_under_min_brightness_holds_only_as_the_users_own():
    room = Room(100)
    async with lit(room, config(light="min_brightness = 200")) as bench:
        bench.light.set_level(5)
        await asyncio.sleep(400)
        assert bench.light.level == 5
        await room.turn_to(3000, 400)
        assert room.levels == [550, 5, 200]


async def dim_and_restore(bench):
    """Returns the levels after each limit."""
    levels = []
    for reason, share in (("idle", 0.01), ("idle", 0), ("thermal", 0.02)):
        for limit in (share, None):
            bench.light.limit(reason, limit, 0)
            await asyncio.sleep(400)
        levels.append(bench.light.level)
    return levels


@pytest.mark.parametrize("lag_s", [0, 1])
@pytest.mark.parametrize("panel_lux", [20, 500, 20_000])
@virtual_time
async def test_with_own_light_lux_the_panel_moves_nothing(panel_lux, lag_s):
    room = Room(0, panel_lux=panel_lux, lag_s=lag_s)
    async with lit(room, config(f"own_light_lux = {panel_lux}")) as bench:
        await room.turn_to(100)
        await dim_and_restore(bench)
        assert bench.light.reading("ambient") == pytest.approx(100)
        await room.turn_to(0)
        bench.light.set_level(900, 0)
        await asyncio.sleep(400)
        assert room.levels == [100, 550, 100, 900]


@pytest.mark.parametrize(("lux", "level"), [(0, 100), (5, 275)])
@pytest.mark.parametrize(
    ("panel_lux", "said_lux"),
    [(30, 0), (500, 0), (5000, 0), (500, 250), (0, 100), (0, 3000), (100, 500), (500, 700)],
)
@virtual_time
async def test_a_missing_or_wrong_own_light_lux_neither_runs_away_nor_cycles(
    panel_lux, said_lux, lux, level
):
    room = Room(lux, panel_lux=panel_lux, lag_s=0.5, noise=0.01)
    async with lit(room, config(f"own_light_lux = {said_lux}")) as bench:
        await asyncio.sleep(900)
        moves = len(room.levels)
        await asyncio.sleep(900)
        assert len(room.levels) == moves <= 6
        assert bench.light.level == pytest.approx(level, abs=100), room.levels
        assert await dim_and_restore(bench) == pytest.approx([level] * 3, abs=100), room.levels


@virtual_time
async def test_a_users_level_wins_over_an_unknown_own_light(caplog):
    caplog.set_level("INFO")
    room = Room(2, panel_lux=40)
    async with lit(room) as bench:
        bench.light.set_level(700)
        await asyncio.sleep(900)
        assert bench.light.level == 700, room.levels
        assert "own_light_lux = 40" in caplog.text


@pytest.mark.parametrize("length_s", [10, 30, 300])
@virtual_time
async def test_a_light_that_really_rises_is_not_taken_for_the_panels(length_s):
    room = Room(0)
    async with lit(room) as bench:
        began_s = now()
        while now() < began_s + length_s:
            await room.turn_to(5000 * ((now() - began_s) / length_s) ** 3, 0.25)
        await room.turn_to(5000, 400)
        assert room.levels == sorted(room.levels)
        assert (bench.light.reading("ambient"), bench.light.level > 950) == (5000, True)


@virtual_time
async def test_a_kernel_device_never_sends_a_level_back_as_a_correction():
    chance = random.Random(1)
    tables = '[backlight.a.ambient]\nsensor = "x"\n[backlight.a.thermal]\nsensor = "y"\n'
    tables += "[backlight.a.idle]\ndim_after_s = 20\noff_after_s = 40"
    async with Bench(backlight("a", chip="kernel") + tables) as bench:
        saved, scene = bench.light.saved, bench.scene
        for _ in range(200):
            scene.lux.set(chance.choice([0, 5, 100, 9000]))
            scene.celsius.set(chance.choice([40, 75, 90]))
            if chance.random() < 0.2:
                scene.touch()
            if chance.random() < 0.1:
                await bench.manager.suspend()
                bench.manager.resume()
            await asyncio.sleep(chance.choice([0.1, 3, 15]))
        assert bench.light.saved is saved
