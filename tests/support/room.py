"""A light sensor as awkward as real ones: slow, late, noisy, and in sight of the panel."""

import asyncio
import math
import random
from contextlib import asynccontextmanager

from backlightd.core.backlight import Observer
from tests.support.virtual import Bench, now

LIGHT = """[backlight.lcd]
chip = "pwm"
pwm = { chip = 0, frequency_hz = 1000, tick_ns = 1 }
min_output_percent = 0.1
"""


def config(*ambient_lines, light=""):
    return "\n".join([LIGHT, light, '[backlight.lcd.ambient]\nsensor = "any"', *ambient_lines, ""])


class Room(Observer):
    """It is its own Gauge. A reading shows the moment at which it was begun, or `lag_s` before."""

    def __init__(self, lux=100, *, panel_lux=0, read_s=0.15, lag_s=0, noise=0):
        self.lux, self.noise, self.read_s = lux, noise, read_s
        self.error = None
        self.stale = []  # what the next readings give instead
        self.latest = math.nan
        self.readings = self.wake_ups = self.closings = 0
        self.levels = []  # each one that the light has had, in order
        self._panel_lux, self._lag_s = panel_lux, lag_s
        self._shares = [(-math.inf, 0)]
        self._chance = random.Random(1)

    def backlight_changed(self, backlight):
        self._shares.append((now(), backlight.shown_share))
        if backlight.level not in self.levels[-1:] and backlight.shown_share:
            self.levels.append(backlight.level)

    async def read(self, rest_s=0, quiet=None):
        try:
            while True:
                await asyncio.sleep(rest_s)
                share = next(s for at_s, s in reversed(self._shares) if at_s <= now() - self._lag_s)
                lux = self.stale.pop(0) if self.stale else self.lux + self._panel_lux * share
                await asyncio.sleep(self.read_s)
                self.readings += 1
                if self.error:
                    self.latest = math.nan
                    raise self.error
                self.latest = lux * (1 + self._chance.uniform(-self.noise, self.noise))
                if not (quiet and quiet[0] <= self.latest <= quiet[1]):
                    return self.latest
        finally:
            self.wake_ups += 1

    async def close(self):
        self.closings += 1

    async def turn_to(self, lux, for_s=20):
        self.lux = lux
        await asyncio.sleep(for_s)


@asynccontextmanager
async def lit(room, text=None, saved=None):
    """The Bench, ten seconds after its start."""
    bench = Bench(text or config(), saved=saved)
    bench.hardware.scene("lcd").light_gauge = lambda selector: room
    bench.manager.observers.append(room)
    async with bench:
        await asyncio.sleep(10)
        yield bench
