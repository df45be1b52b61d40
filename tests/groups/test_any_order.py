"""Requests, faults, sleep and regrouping in any order."""

import asyncio

import async_solipsism
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from tests.support.groups import DETECTOR, SLOW_SUPPLY, WARM, GroupBench, backlight, group

FLOOR = "min_output_percent = 1"
A, C = backlight("a", FLOOR, DETECTOR), backlight("c", FLOOR, chip="rt8532")
B, B_REWIRED = backlight("b", FLOOR), backlight("b", FLOOR, SLOW_SUPPLY)
AC = '[group.ac]\nmembers = ["a", "c"]\n'
# Each has the group g, with the efficacy of b, or None if all move alike.
FILES = [
    (A + B + C + AC + group('cool = "ac"\nwarm = "b"', FLOOR), 1),
    (
        A
        + B_REWIRED
        + C
        + AC
        + group('cool = "ac"\nwarm = "b"\nwarm_efficacy = 0.5', "min_output_percent = 2"),
        0.5,
    ),
    (A + B + C + group(WARM, FLOOR, "fade_ms = 3000"), 1),
    (A + B + C + group('members = ["a", "b", "c"]', FLOOR), None),
    (A + B_REWIRED + C + AC + group('members = ["ac", "b"]', FLOOR), None),
]


class Board(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.runner = asyncio.Runner(loop_factory=async_solipsism.EventLoop)
        self.reloads = []
        self.text, self.efficacy = FILES[0]
        self.level, self.is_powered, self.is_asleep = 500, True, False
        self.warmth, self.dim_percent = 50, 100
        self.bench = self.runner.run(GroupBench(self.text).__aenter__())

    def do(self, action, pause_s):
        async def act():
            action(self.bench["g"])
            await asyncio.sleep(pause_s)

        self.runner.run(act())

    pauses = st.sampled_from([0, 0.001, 0.01, 0.03, 0.1, 0.5, 6])
    fades_ms = st.sampled_from([0, 30, 700, 5000])

    @rule(level=st.sampled_from([0, 1, 12, 300, 1000]), fade_ms=fades_ms, pause_s=pauses)
    def set_level(self, level, fade_ms, pause_s):
        self.level = level
        self.do(lambda light: light.set_level(level, fade_ms), pause_s)

    @rule(warmth=st.sampled_from([0, 1, 30, 100]), pause_s=pauses)
    def set_warmth(self, warmth, pause_s):
        if "cool" in self.text and self.bench["g"].warmth >= 0:
            self.warmth = warmth
            self.do(lambda light: light.set_warmth(warmth), pause_s)

    @rule(percent=st.sampled_from([20, 100]), pause_s=pauses)
    def dim(self, percent, pause_s):
        self.dim_percent = percent
        self.do(lambda light: light.dim(percent) if percent < 100 else light.undim(), pause_s)

    @rule(pause_s=pauses)
    def toggle_power(self, pause_s):
        self.is_powered = not self.is_powered
        self.do(lambda light: light.set_powered(self.is_powered), pause_s)

    @rule(pause_s=pauses)
    def toggle_sleep(self, pause_s):
        self.is_asleep = not self.is_asleep
        if self.is_asleep:
            self.runner.run(self.bench.manager.suspend())
        self.do(lambda _: self.is_asleep or self.bench.manager.resume(), pause_s)

    @rule(name=st.sampled_from("abc"), data=st.data(), pause_s=pauses)
    def toggle_fault(self, name, data, pause_s):
        chip = self.bench.chip(name)
        kind = data.draw(st.sampled_from(chip.fault_kinds))
        change = chip.remove_fault if kind in chip.injected else chip.inject_fault
        self.do(lambda _: change(kind), pause_s)

    @rule(pause_s=pauses)
    def clear_fault(self, pause_s):
        self.do(lambda light: light.clear_fault(), pause_s)

    @rule(file=st.sampled_from(FILES), pause_s=pauses)
    def reload(self, file, pause_s):
        self.text, self.efficacy = file
        reloading = self.bench.reload(self.text)
        self.do(lambda _: self.reloads.append(asyncio.create_task(reloading)), pause_s)

    @rule(pause_s=pauses)
    def dissolve_and_regroup(self, pause_s):
        async def act():
            await asyncio.gather(*self.reloads)
            await self.bench.reload(self.text.partition("[group")[0])
            await asyncio.sleep(pause_s)
            assert {self.bench[name].is_powered for name in "ab"} == {self.is_powered}
            await self.bench.reload(self.text)

        self.runner.run(act())
        # Each way, a level is rounded to those of another curve.
        light = self.bench["g"]
        assert light.level == pytest.approx(self.level, abs=self.level and 3)
        self.level = light.level
        if self.efficacy:
            assert self.level < 300 or light.warmth == pytest.approx(self.warmth, abs=1.5)
            self.warmth = light.warmth

    @invariant()
    def the_datasheet_is_kept_and_the_request_is_remembered(self):
        bench = self.bench
        assert [each for model in bench.hardware.models for each in model.violations] == []
        assert (bench["g"].level, bench["g"].is_powered) == (self.level, self.is_powered)
        assert "internal-error" not in [kind for _, kind, _ in bench.fault_signals]
        assert not (self.is_asleep and any(bench.currents("ab")))

    def teardown(self):
        with self.runner:
            self.runner.run(self.end())

    async def end(self):
        bench = self.bench
        await asyncio.gather(*self.reloads)
        light = bench["g"]
        for name in "abc":
            for kind in list(bench.chip(name).injected):
                bench.chip(name).remove_fault(kind)
        if self.is_asleep or not self.is_powered:
            await asyncio.sleep(30)
            assert bench.currents() == [0, 0]
        bench.manager.resume()
        light.set_powered(True)
        for name in "abc":  # only a has a fault line, so the group knows nothing of the others'
            bench[name].clear_fault()
        await asyncio.sleep(60)
        assert (light.state, light.faults) == ("on", {})
        a, b, c = bench.currents("abc")
        floor = 0.02 if self.efficacy == 0.5 else 0.01
        share = self.level and floor + (1 - floor) * (self.level - 1) / 999
        if self.dim_percent < 100 and share > 0.25:  # a dim keeps its share of light in a reload
            share = light.limits.get("dim")
            assert share == pytest.approx(0.21, abs=0.01)
        if self.efficacy is None:
            assert [a, b, c] == pytest.approx([20 * share] * 3, abs=0.02)
        else:
            total_ma, warm_ma = 20 * self.efficacy * share, self.efficacy * b
            assert a + warm_ma == pytest.approx(total_ma, abs=0.01)
            assert warm_ma == pytest.approx(total_ma * self.warmth / 100, abs=0.21)
        await bench.__aexit__(None)


def test_the_group_ends_at_the_light_asked_for():
    run_state_machine_as_test(Board, settings=settings(max_examples=40, stateful_step_count=30))
