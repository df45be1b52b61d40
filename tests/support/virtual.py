"""The state machine and the chip models together, on a virtual clock."""

import asyncio
import functools

import async_solipsism

from backlightd.config.document import Document
from backlightd.config.load import read_config
from backlightd.core.backlight import Observer
from backlightd.core.manager import Manager
from backlightd.core.saved_state import SavedState
from backlightd.simulation.board import SimulatedHardware
from tests.support.processes import EXAMPLES

CHIPS = ("rt4539", "rt4531", "rt8532", "rt8567a", "rt6032a", "pwm")


def run_virtually(coroutine):
    with asyncio.Runner(loop_factory=async_solipsism.EventLoop) as runner:
        return runner.run(coroutine)


def virtual_time(test):
    """Runs an async test on a loop whose clock jumps straight to the next timer."""

    @functools.wraps(test)
    def run(*arguments, **keywords):
        run_virtually(test(*arguments, **keywords))

    return run


def now():
    return asyncio.get_running_loop().time()


async def mark():
    """A time that is later than everything so far."""
    await asyncio.sleep(1e-5)
    return now()


def parse(text):
    return read_config(Document(text.encode(), "test.toml"))


def example(name, *lines, without=()):
    """An example file, less some keys, with lines added or put in place of those of their key."""
    dropped = {*without, *(line.partition("=")[0].strip() for line in lines)}
    original = (EXAMPLES / f"{name}.toml").read_text().splitlines()
    kept = [line for line in original if line.partition("=")[0].strip() not in dropped]
    return "\n".join([*kept, *lines, ""])


class Bench(Observer):
    """`async with Bench(text) as bench`: starts settled, and must end with no violation."""

    def __init__(self, config, hardware=None, saved=None, notes=None, run_directory=None):
        self.hardware = hardware or SimulatedHardware(record=True)
        saved, scene = saved or SavedState(None), lambda name: self.hardware.scene(name)
        self.manager = Manager(self.hardware, saved, notes, run_directory, scene)
        self.manager.observers.append(self)
        self.fault_signals = []
        self.states = []
        self._config = config

    async def __aenter__(self):
        await self.reload(self._config)
        await self.manager.wait_until_idle()
        return self

    async def __aexit__(self, failure, *_):
        await self.manager.stop()
        if failure is None:
            assert [each for model in self.hardware.models for each in model.violations] == []

    async def reload(self, config):
        await self.manager.apply(parse(config).lights)

    @property
    def light(self):
        return next(iter(self.manager.backlights.values()))

    @property
    def model(self):
        return self.hardware.model(self.light.name)

    @property
    def scene(self):
        return self.hardware.scene(self.light.name)

    async def show(self, level):
        """The model's current once the light has gone to this level."""
        self.light.set_level(level, 0)
        await self.light.wait_until_idle()
        return self.model.led_milliamps

    def currents_since(self, time_s):
        return [current_ma for at_s, current_ma in self.model.history if at_s >= time_s]

    def backlight_changed(self, backlight):
        if backlight.state not in self.states[-1:]:
            self.states.append(backlight.state)

    def fault_occurred(self, backlight, kind, message):
        self.fault_signals.append((now(), kind, message))
