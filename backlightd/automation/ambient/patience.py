"""When a difference between the light that is wanted and the light that is held is worth a move."""

from typing import NamedTuple


class Wait(NamedTuple):
    gap: float  # in lightness; negative is darker
    seconds: float


WAITS = (Wait(20, 0.6), Wait(10, 12), Wait(6, 30), Wait(-20, 6), Wait(-10, 12), Wait(-6, 40))
DEAD_BAND = 6


class Patience:
    """The greater the difference, the sooner it counts. It must last for all of the wait."""

    def __init__(self) -> None:
        self._since_s: dict[Wait, float] = {}

    @property
    def due_s(self) -> float | None:
        return min(
            (since_s + wait.seconds for wait, since_s in self._since_s.items()), default=None
        )

    def reset(self) -> None:
        self._since_s = {}

    def is_spent(self, now_s: float, difference: float) -> bool:
        self._since_s = {
            wait: self._since_s.get(wait, now_s) for wait in WAITS if difference / wait.gap > 1
        }
        due_s = self.due_s
        return due_s is not None and now_s >= due_s - 1e-3
