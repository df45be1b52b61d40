"""When a difference between the light that is wanted and the light that is held is worth a move."""

import math
from typing import NamedTuple


class Wait(NamedTuple):
    gap: float  # in CIE L*, of which full light has 100; negative is darker
    seconds: float
    fade_ms: int


DRIFT_S = 180.0
# The greatest gap of each direction comes first. Too dim a screen cannot be read, so a rise is
# hurried; a fall may be a hand over the sensor.
WAITS = (
    Wait(12, 0.5, 400),
    Wait(9, 12, 1000),
    Wait(4, DRIFT_S, 2000),
    Wait(-20, 6, 1000),
    Wait(-9, 12, 1000),
    Wait(-4, DRIFT_S, 2000),
)
_WAITS_IN_NOISE = tuple(wait for wait in WAITS if wait.seconds < DRIFT_S)


class Patience:
    """A gap must show in every reading for all of its wait."""

    def __init__(self) -> None:
        self._since_s: dict[Wait, float] = {}  # those under way, greatest first
        # A drift that does not last was noise, and watching that would keep waking the daemon.
        self._noisy_until_s = -math.inf

    def reset(self) -> None:
        self._since_s = {}

    def see(self, now_s: float, difference: float) -> Wait | None:
        """The wait that is over, if any."""
        before = self._since_s
        self._since_s = {
            wait: before.get(wait, now_s)
            for wait in self._waits(now_s)
            if difference / wait.gap > 1
        }
        if any(wait.seconds == DRIFT_S for wait in before.keys() - self._since_s.keys()):
            self._noisy_until_s = now_s + DRIFT_S
            self._since_s = {w: s for w, s in self._since_s.items() if w in _WAITS_IN_NOISE}
        # Only the greatest counts, or a lesser one could end in a shadow and follow that.
        for wait, since_s in self._since_s.items():
            return wait if now_s >= since_s + wait.seconds - 1e-3 else None
        return None

    def due_s(self, now_s: float) -> float:
        """When to look again even if nothing changes."""
        for wait, since_s in self._since_s.items():
            return since_s + wait.seconds
        return self._noisy_until_s if now_s < self._noisy_until_s else math.inf

    def band(self, now_s: float) -> tuple[float, float]:
        """The differences that would neither begin nor end a wait."""
        edges = [(w.gap, (w.gap > 0) == (w in self._since_s)) for w in self._waits(now_s)]
        return (
            max((gap for gap, is_below in edges if is_below), default=-math.inf),
            min((gap for gap, is_below in edges if not is_below), default=math.inf),
        )

    def _waits(self, now_s: float) -> tuple[Wait, ...]:
        return _WAITS_IN_NOISE if now_s < self._noisy_until_s else WAITS
