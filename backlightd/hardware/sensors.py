"""What automation may ask of the world around a light. Linux and the simulation both provide it.

Making a sensor touches nothing and cannot fail. No call blocks the event loop, and every failure is
a HardwareError that names the cause and the mend. After one, the same call may be tried again.
Several lights may use one sensor or line.
"""

import math
from collections.abc import Callable
from typing import Protocol

from backlightd.errors import HardwareError
from backlightd.hardware.wiring import GpioSpec, InputChoice

# Beyond these are the marks of broken sensors, such as -127, -128, -274 and 255.
COLDEST_CELSIUS, HOTTEST_CELSIUS = -70, 200


def as_celsius(number: float, *, is_milli: bool = False) -> float:
    """NaN if it is none. What could be degrees or thousandths is taken for degrees, the hotter."""
    celsius = number / 1000 if is_milli or abs(number) >= 1000 else number
    return celsius if COLDEST_CELSIUS <= celsius <= HOTTEST_CELSIUS else math.nan


class Gauge(Protocol):
    """A sensor of lux or of degrees Celsius."""

    @property
    def latest(self) -> float:
        """The last reading, even a quiet one. NaN before the first, and after a failure."""

    async def read(self, rest_s: float = 0, quiet: tuple[float, float] | None = None) -> float:
        """Rest, and read a finite value; again for as long as low <= value <= high of `quiet`.

        Quiet readings do not wake the event loop. The caller may be cancelled at any time.
        """

    async def close(self) -> None: ...


class Switch(Protocol):
    async def claim(
        self,
        on_change: Callable[[bool], None],
        on_lost: Callable[[HardwareError], None] | None = None,
    ) -> bool:
        """Return whether it is active, and report each later change on the event loop.

        `on_lost` is called at most once for a claim. A lost line is looked for until it is back.
        """

    async def close(self) -> None: ...


class Inputs(Protocol):
    """The devices whose use keeps a light on. Their failures are told, not raised."""

    @property
    def can_hear(self) -> bool: ...

    @property
    def trouble(self) -> str:
        """With devices that are there: the cause and the mend, or nothing."""

    @property
    def absence(self) -> str:
        """The same, if none is there."""

    def open(self, on_news: Callable[[], None]) -> None:
        """`on_news` tells of a change in the properties, and of use while it listens."""

    def last_use_s(self) -> float:
        """On the loop's clock: now while anything is held down, and -inf before any use."""

    def listen(self, *, swallow: bool) -> None:
        """To `swallow` is to hide the next touch from applications, up to its end."""

    def rest(self) -> None:
        """Stop listening, so that use costs nothing."""

    def close(self) -> None: ...


class Sensors(Protocol):
    """One light's. `selector` is the value of a `sensor` key."""

    def light_gauge(self, selector: str) -> Gauge: ...

    def heat_gauge(self, selector: str) -> Gauge: ...

    def line(self, role: str, spec: GpioSpec) -> Switch:
        """`role` is "night line" or "presence line"."""

    def inputs(self, choice: InputChoice) -> Inputs: ...

    def lid(self, choice: InputChoice) -> Switch:
        """Active while shut."""

    def display(self, connector: str) -> Switch:
        """Active while blank."""
