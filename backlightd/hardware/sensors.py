"""What automation may ask of the world around a light. Linux and the simulation both provide it.

Making a sensor touches nothing and cannot fail. No call blocks the event loop, and every failure is
a HardwareError that names the cause and the mend. After one, the same call may be tried again.
Several lights may use one sensor or line.
"""

from collections.abc import Callable
from typing import Protocol

from backlightd.errors import HardwareError
from backlightd.hardware.wiring import GpioSpec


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


class Sensors(Protocol):
    """One light's. `selector` is the value of a `sensor` key."""

    def light_gauge(self, selector: str) -> Gauge: ...

    def heat_gauge(self, selector: str) -> Gauge: ...

    def line(self, role: str, spec: GpioSpec) -> Switch:
        """`role` is "night line" or "presence line"."""
