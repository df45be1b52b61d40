"""What the state machine needs from a chip."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from backlightd.core.scale import Scale
from backlightd.hardware.ports import Ports
from backlightd.hardware.wiring import Wiring


class Chip(ABC):
    """One chip's checked settings and what follows from them. Touches no hardware."""

    wiring: Wiring
    scale: Scale
    scale_keys: tuple[str, ...] = ("pwm",)  # the keys that `scale` rests on
    # Down to the scale's floor is allowed but unsure, so only a file that asks goes under this.
    cautious_floor = 0.0
    risk_under_cautious_floor = ""  # if it is worth a warning: "gives ..."
    full_scale_ma: float | None = None
    current_key = "r_iset_kohm"  # the key that would give `full_scale_ma`
    period_ns = 0  # of its PWM input
    code_is_on_time = False  # in ns, at that input
    lights_with_pwm = False  # pulses alone light it, if it is enabled
    only_max_brightness = 0  # for a light that has just so many levels
    default_fade_ms = 200
    # These complete "it ...", for a chip that a shared enable, or any supply line, would light.
    needs_own_enable = refuses_supply = ""
    has_slope = False  # its driver has `ramp`
    # A group stands where a chip would. Its members, and the backlights with chips among and
    # under them.
    members: tuple[str, ...] = ()
    chips: tuple[str, ...] = ()
    readback_s = 0.0  # how often to call `is_intact`; 0 is never
    # For a chip with a fault pin, which darkens itself: the PWM on-time before faults show.
    fault_blanking_s: float | None = None

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    @property
    def default_floor(self) -> float:
        return self.scale.floor

    @property
    @abstractmethod
    def power_up_s(self) -> float:
        """From shut down to lit: the sum of the delays in `power_up`."""

    @abstractmethod
    def driver(self, ports: Ports) -> "Driver": ...


class Driver(ABC):
    """A chip's sequences. One task makes all the calls; any of them may raise HardwareError.

    Calls that set a code return the seconds that the light then needs to follow.
    """

    _rested_at_s = 0.0

    @abstractmethod
    async def attach(self, wanted_code: int) -> int | None:
        """Claim the ports and look at the chip. Runs first, and again after any error.

        A lit chip is given our settings without changing its light, and its code is returned.
        If its light cannot be told, it is set to `wanted_code`, which may be 0. A dark chip gives
        None.
        """

    def supply_changed(self, is_on: bool) -> None:  # noqa: B027
        """While it is not on, `attach` and `power_down` must not expect the chip to answer."""

    async def prepare(self, code: int) -> None:
        """The waits before `power_up`, after which another code, or none, may be wanted."""
        await self.rest()

    @abstractmethod
    async def power_up(self, code: int) -> float:
        """Program a prepared chip in full, level included, and only then light it."""

    @abstractmethod
    async def write(self, code: int) -> float:
        """Change the level of a lit chip."""

    @abstractmethod
    async def power_down(self) -> None:
        """Darken the chip from any state. Raises only if the light may still be on."""

    async def cut_power(self) -> bool:
        """Lower the enable pin without using the bus. False if that does not keep it dark."""
        return False

    async def ramp(self, code: int, duration_s: float) -> float | None:
        """Like `write`, but on the chip's own slope. None, and no write, if none is near."""
        return None

    async def is_intact(self) -> bool:
        """Whether a lit chip still holds what was written to it."""
        return True

    async def rest(self) -> None:
        """Wait until the last `power_down` has lasted long enough to reset the chip."""
        await pause(self._rested_at_s - asyncio.get_running_loop().time())

    def _begin_rest(self, duration_s: float) -> None:
        self._rested_at_s = asyncio.get_running_loop().time() + duration_s


class RegisterDriver(Driver):
    @abstractmethod
    async def read_registers(self) -> bytes: ...


class Change(NamedTuple):
    """What someone else has done to a light. None is for what they left alone."""

    asked_code: int | None
    is_powered: bool | None
    shown_code: int


class FollowedDriver(Driver):
    """For a light that others may change too."""

    poll_s: float  # how often to look if there is no news; 0 is never

    @abstractmethod
    def watch(self, on_news: Callable[[], None]) -> None: ...

    @abstractmethod
    async def look(self) -> Change | None:
        """What has changed since the last call of any method."""


async def pause(duration_s: float) -> None:
    if duration_s > 0:
        await asyncio.sleep(duration_s)
