"""All four features among requests, faults, sleep, reloads and kills.

A twin gets the same events, but has no limits. Whatever they do to the light, they may not make it
brighter than the twin, nor change its level or what is saved.
"""

import asyncio
import math

import async_solipsism
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from backlightd.core.saved_state import SavedState, format_state, parse_state
from tests.support.virtual import Bench, now

FULL_MA = 20
OFF_AFTER_S = 30
RT4539 = 'chip = "rt4539"\nmax_current_ma = 20\nstrings = [1]\ni2c = { bus = %d }\n'
PWM = 'chip = "pwm"\npwm = { chip = %d, frequency_hz = 1000 }\n'
# name: the chips' tables, and the light's own, for a light with this name and these two numbers.
BOARDS = {
    "pwm": lambda name, n, _: ("", f"backlight.{name}", PWM % n),
    "rt4539": lambda name, n, _: (
        "",
        f"backlight.{name}",
        RT4539 % n + f"enable_gpio = {{ chip = 0, line = {n} }}\n",
    ),
    "cool and warm": lambda name, n, m: (
        f"[backlight.{name}-cool]\n{PWM % n}[backlight.{name}-warm]\n{PWM % m}",
        f"group.{name}",
        f'cool = "{name}-cool"\nwarm = "{name}-warm"\n',
    ),
}
LEVELS = """
[{0}.ambient]
sensor = "opt3001"
[{0}.night]
gpio = {{ line = "HEADLIGHTS" }}
"""
LIMITS = """
[{0}.thermal]
sensor = "cpu-thermal"
points = [[65, "100%"], [85, "50%"]]
failed_limit = "30%"
[{0}.idle]
dim_after_s = 10
off_after_s = 30
lid = true
display = "DSI-1"
presence_gpio = {{ line = "PIR" }}
"""


class Board(RuleBasedStateMachine):
    def __init__(self, name):
        super().__init__()
        self.name = name
        self.runner = asyncio.Runner(loop_factory=async_solipsism.EventLoop)
        self.steps = 20
        self.is_asleep = False
        self.dim_percent = None
        self.used_s = self.heat_since_s = self.troubled_until_s = 0
        self.saved = SavedState(None)
        self.bench = self.runner.run(Bench(self.config(), saved=self.saved).__aenter__())

    def config(self):
        text = ""
        for name, numbers, tables in (("lcd", (0, 1), LEVELS + LIMITS), ("twin", (2, 3), LEVELS)):
            chips, table, keys = BOARDS[self.name](name, *numbers)
            text += f'{chips}[{table}]\n{keys}curve = "linear"\nsteps = {self.steps}\n'
            text += tables.format(table)
        return text

    @property
    def lights(self):
        return [self.bench.manager.backlights[name] for name in ("lcd", "twin")]

    @property
    def scenes(self):
        return [self.bench.hardware.scene(name) for name in ("lcd", "twin")]

    def models(self, light):
        return [self.bench.hardware.model(n) for n in light.settings.chip.chips or [light.name]]

    def milliamps(self, light):
        return sum(model.led_milliamps for model in self.models(light))

    def do(self, action, on, pause_s, *, is_use=False):
        async def act():
            for each in on:
                action(each)
            if is_use:
                self.used_s = now()
            await asyncio.sleep(pause_s)
            self.judge()

        self.runner.run(act())

    def judge(self):
        (light, twin), scene = self.lights, self.scenes[0]
        if any(model.injected for model in self.models(light)):
            self.troubled_until_s = math.inf
        if scene.presence.is_active:
            self.used_s = now()
        is_settled = {light.state, twin.state} <= {"on", "off", "suspended"}
        if now() < self.troubled_until_s or not is_settled:
            return
        shown_ma, twin_ma = self.milliamps(light), self.milliamps(twin)
        assert shown_ma <= twin_ma + 1e-6
        assert light.limited_by or shown_ma == pytest.approx(twin_ma, abs=1e-6)
        is_covered = scene.lid_closed.is_active or scene.display_blank.is_active
        if self.is_asleep or is_covered or now() > self.used_s + OFF_AFTER_S + 1:
            assert shown_ma == 0
        if self.dim_percent is not None:
            assert shown_ma <= FULL_MA * (self.dim_percent + 1) / 100
        if now() > self.heat_since_s + 35:
            allowed = {40: 1, 75: 0.75, 90: 0.5}.get(scene.celsius.value, 0.3)
            assert shown_ma <= FULL_MA * (allowed + 0.001)

    pauses = st.sampled_from([0.001, 0.03, 0.5, 0.5, 3, 12, 40])
    fades_ms = st.sampled_from([None, 0, 700, 20_000])

    @rule(level=st.sampled_from([0, 1, 1000]) | st.integers(0, 1000), ms=fades_ms, pause_s=pauses)
    def set_level(self, level, ms, pause_s):
        self.do(lambda light: light.set_level(level, ms), self.lights, pause_s)

    @rule(direction=st.sampled_from([1, -1]), pause_s=pauses)
    def step(self, direction, pause_s):
        self.do(lambda light: light.step(direction), self.lights, pause_s, is_use=True)

    @rule(ms=st.sampled_from([0, 700]), pause_s=pauses)
    def turn_on(self, ms, pause_s):
        self.dim_percent = self.dim_percent or None
        self.do(lambda light: light.turn_on(ms), self.lights, pause_s, is_use=True)

    @rule(ms=st.sampled_from([0, 700]), pause_s=pauses)
    def turn_off(self, ms, pause_s):
        self.do(lambda light: light.turn_off(ms), self.lights, pause_s)

    @rule(is_auto=st.booleans(), pause_s=pauses)
    def set_auto(self, is_auto, pause_s):
        self.do(lambda light: light.set_auto(is_auto), self.lights, pause_s)

    @rule(percent=st.sampled_from([None, 0, 10, 90]), pause_s=pauses)
    def dim(self, percent, pause_s):
        self.dim_percent = percent
        self.do(
            lambda it: it.undim() if percent is None else it.dim(percent), self.lights[:1], pause_s
        )

    @rule(lux=st.sampled_from([0, 10, 300, 20_000, math.nan]), pause_s=pauses)
    def change_light(self, lux, pause_s):
        self.do(lambda scene: scene.lux.set(lux), self.scenes, pause_s)

    @rule(celsius=st.sampled_from([40, 75, 90, math.nan]), pause_s=pauses)
    def change_heat(self, celsius, pause_s):
        def heat(scene):
            scene.celsius.set(celsius)
            self.heat_since_s = now()

        self.do(heat, self.scenes, pause_s)

    @rule(
        name=st.sampled_from(["night", "presence", "lid_closed", "display_blank"]), pause_s=pauses
    )
    def flip(self, name, pause_s):
        to = not getattr(self.scenes[0], name).is_active
        is_use = name == "presence" or (name != "night" and not to)
        self.do(lambda scene: getattr(scene, name).set(to), self.scenes, pause_s, is_use=is_use)

    @rule()
    def touch(self):
        self.do(lambda scene: scene.touch(), self.scenes, 0.5, is_use=True)
        assert self.is_asleep or "idle" not in self.lights[0].limited_by

    @rule(data=st.data(), pause_s=pauses)
    def toggle_fault(self, data, pause_s):
        model = self.models(self.lights[0])[0]
        kind = data.draw(st.sampled_from(model.fault_kinds))

        def toggle(model):
            (model.remove_fault if kind in model.injected else model.inject_fault)(kind)
            self.troubled_until_s = now() + 35  # the longest wait for a retry

        self.do(toggle, [model], pause_s)

    @rule(pause_s=pauses)
    def toggle_sleep(self, pause_s):
        self.is_asleep = not self.is_asleep
        if self.is_asleep:
            self.runner.run(self.bench.manager.suspend())
        self.do(
            lambda it: self.is_asleep or it.resume(), [self.bench.manager], pause_s, is_use=True
        )

    @rule(pause_s=pauses)
    def reload(self, pause_s):
        self.steps = 30 - self.steps
        self.runner.run(self.bench.reload(self.config()))
        # It keeps its stage of idleness, and counts anew from there.
        self.do(None, [], pause_s, is_use=True)

    @rule(pause_s=pauses)
    def kill(self, pause_s):
        async def kill_and_start():
            for task in asyncio.all_tasks() - {asyncio.current_task()}:
                task.cancel()
            await asyncio.sleep(0.5)
            kept = {name: saved for name in ("lcd", "twin") if (saved := self.saved.get(name))}
            self.saved = SavedState(None)
            for name, saved in parse_state(format_state(kept)).items():
                self.saved.remember(name, saved)
            self.bench = Bench(self.config(), self.bench.hardware, self.saved)
            await self.bench.__aenter__()

        self.is_asleep, self.dim_percent = False, None
        self.runner.run(kill_and_start())
        assert self.lights[0].is_on
        self.do(None, [], pause_s, is_use=True)

    @invariant()
    def no_limit_changes_the_level_or_is_saved(self):
        light, twin = self.lights
        assert (light.level, light.is_powered) == (twin.level, twin.is_powered)
        assert self.saved.get("lcd") == self.saved.get("twin")
        assert "internal-error" not in [kind for _, kind, _ in self.bench.fault_signals]

    def teardown(self):
        with self.runner:
            self.runner.run(self.end())

    async def end(self):
        """With nothing else against it, it goes dark by itself and a touch alone brings it back."""
        (light, twin), scene = self.lights, self.scenes[0]
        for model in self.models(light):
            for kind in list(model.injected):
                model.remove_fault(kind)
        for signal in (scene.presence, scene.lid_closed, scene.display_blank):
            signal.set(False)
        scene.celsius.set(40)
        self.bench.manager.resume()
        for each in (light, twin):
            each.undim()
            each.turn_on(0)
            each.clear_fault()
        await asyncio.sleep(100)
        assert (self.milliamps(light), light.limited_by) == (0, ["idle"])
        scene.touch()
        await asyncio.sleep(1)
        assert 0 < self.milliamps(light) == pytest.approx(self.milliamps(twin), abs=1e-6)
        await self.bench.__aexit__(None)


@pytest.mark.parametrize("name", BOARDS)
def test_no_limit_brightens_or_is_saved_and_a_touch_brings_light(name):
    run_state_machine_as_test(
        lambda: Board(name), settings=settings(max_examples=40, stateful_step_count=40)
    )
