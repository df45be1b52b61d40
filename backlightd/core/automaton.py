"""What a light needs from a feature that looks after it: ambient light, idleness, heat, night."""

import asyncio
import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from backlightd.core.backlight import Backlight
    from backlightd.hardware.sensors import Sensors


class Feature(Protocol):
    """One table's checked settings, equal to another's if they say the same."""

    def automaton(self, light: "Backlight", sensors: "Sensors") -> "Automaton": ...


class Automaton(ABC):
    """A feature at work. A new one is made after sleep, and when a reload changes the light.

    The limits and levels that the one before gave stand until this one gives others.
    """

    def __init__(self) -> None:
        # Set it once the light has been told what was found: the first light waits briefly for it.
        self.has_looked = asyncio.Event()

    @property
    def reading(self) -> float:
        """Its sensor's. NaN is unknown."""
        return math.nan

    @abstractmethod
    async def run(self, *, after_sleep: bool) -> None:
        """Until it is cancelled, and then give up its sensors. It reports their failures itself."""

    def used(self) -> None:  # noqa: B027
        """Someone has asked for light, or an idle inhibitor has come or gone."""

    def level_chosen(self, level: int) -> None:  # noqa: B027
        """The user has overruled the ambient level; 0 says that this has been taken back."""
