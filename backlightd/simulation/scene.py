"""What goes on around a simulated light, and the sensors that tell of it."""

import asyncio
import math
from collections.abc import Callable

from backlightd.errors import HardwareError
from backlightd.hardware.wiring import GpioSpec, InputChoice


class Quantity:
    """Lux or degrees Celsius. NaN is a failing sensor."""

    def __init__(self, name: str, value: float) -> None:
        self.name = name
        self.value = value
        self.changed = asyncio.Event()  # replaced at each change

    def set(self, value: float) -> None:
        self.value = value
        self.changed.set()
        self.changed = asyncio.Event()


class SimulatedGauge:
    """Sees only what holds at the moments when a real one would be read."""

    def __init__(self, quantity: Quantity) -> None:
        self._quantity = quantity
        self.latest = math.nan

    async def read(self, rest_s: float = 0, quiet: tuple[float, float] | None = None) -> float:
        quantity, now = self._quantity, asyncio.get_running_loop().time
        await asyncio.sleep(rest_s)
        while math.isfinite(value := quantity.value):
            self.latest, read_at_s = value, now()
            if not (quiet and quiet[0] <= value <= quiet[1]):
                return value
            await quantity.changed.wait()  # the readings in between would all be the same
            await asyncio.sleep(rest_s and rest_s - (now() - read_at_s) % rest_s)
        self.latest = math.nan
        raise HardwareError(f"the simulated sensor fails. Set {quantity.name} to a number")

    async def close(self) -> None:
        pass


class Signal:
    def __init__(self) -> None:
        self.is_active = False
        self.watchers: dict[object, Callable[[bool], None]] = {}

    def set(self, is_active: bool) -> None:
        if is_active != self.is_active:
            self.is_active = is_active
            for watcher in list(self.watchers.values()):
                watcher(is_active)


class SimulatedSwitch:
    def __init__(self, signal: Signal) -> None:
        self._signal = signal

    async def claim(self, on_change: Callable[[bool], None], on_lost: object = None) -> bool:
        self._signal.watchers[self] = on_change
        return self._signal.is_active

    async def close(self) -> None:
        self._signal.watchers.pop(self, None)


class Touchscreen:
    """Its own Inputs: a light's automatons run one after another."""

    trouble = ""

    def __init__(self) -> None:
        self.finger = Signal()
        self.finger.watchers[self] = self._moved
        self.unplugged = Signal()
        self.unplugged.watchers[self] = lambda _: self._on_news()
        self.delivered_touches = 0  # those that an application has seen
        self.is_listening = self.is_swallowing = self.is_chosen = False
        self._on_news: Callable[[], None] = lambda: None
        self._used_s = -math.inf

    @property
    def can_hear(self) -> bool:
        return self.is_chosen and not self.unplugged.is_active

    @property
    def absence(self) -> str:
        is_missed = self.is_chosen and self.unplugged.is_active
        return "the simulated touchscreen is unplugged" if is_missed else ""

    def open(self, on_news: Callable[[], None]) -> None:
        self._on_news, self._used_s = on_news, -math.inf

    def last_use_s(self) -> float:
        is_held = self.finger.is_active and self.can_hear
        return asyncio.get_running_loop().time() if is_held else self._used_s

    def listen(self, *, swallow: bool) -> None:
        self.is_listening, self.is_swallowing = True, swallow and self.can_hear

    def rest(self) -> None:
        self.is_listening = self.is_swallowing = False

    def close(self) -> None:
        self.rest()

    def _moved(self, is_down: bool) -> None:
        if is_down and not (self.is_swallowing or self.unplugged.is_active):
            self.delivered_touches += 1
        if self.can_hear:
            self._used_s = asyncio.get_running_loop().time()
            if self.is_listening:
                self._on_news()


class Scene:
    """One light's Sensors. It begins as a lit room by day."""

    def __init__(self) -> None:
        self.lux = Quantity("Lux", 100.0)
        self.celsius = Quantity("Celsius", 40.0)
        self.night = Signal()
        self.presence = Signal()
        self.lid_closed = Signal()
        self.display_blank = Signal()
        self.touchscreen = Touchscreen()

    def touch(self) -> None:
        self.touchscreen.finger.set(True)
        self.touchscreen.finger.set(False)

    def light_gauge(self, selector: str) -> SimulatedGauge:
        return SimulatedGauge(self.lux)

    def heat_gauge(self, selector: str) -> SimulatedGauge:
        return SimulatedGauge(self.celsius)

    def line(self, role: str, spec: GpioSpec) -> SimulatedSwitch:
        return SimulatedSwitch(self.night if role == "night line" else self.presence)

    def inputs(self, choice: InputChoice) -> Touchscreen:
        self.touchscreen.is_chosen = choice.watches_use and choice.devices != ()
        return self.touchscreen

    def lid(self, choice: InputChoice) -> SimulatedSwitch:
        return SimulatedSwitch(self.lid_closed)

    def display(self, connector: str) -> SimulatedSwitch:
        return SimulatedSwitch(self.display_blank)
