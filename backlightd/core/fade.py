"""A change of light over time, computed from the clock so that a late frame costs nothing."""

from typing import NamedTuple

from backlightd.core.curves import cie1931, lightness

FRAME_S = 1 / 50
WRITE_GAP_S = 0.004  # levels that come faster than this cannot be seen, and would hog the bus
PROGRESS_INTERVAL_S = 0.25  # how often observers hear of a fade that is under way
MAX_FADE_MS = 3_600_000


class Fade(NamedTuple):
    """Even in perceived lightness, whatever the curve. Shares are of full light; 0 is dark."""

    origin: float
    target: float
    start_s: float
    duration_s: float
    floor: float  # a fade from or to dark runs from or to here

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s

    def share_at(self, now_s: float) -> float:
        origin, target, start_s, duration_s, floor = self
        if now_s >= start_s + duration_s:
            return target
        first = lightness(origin if origin > floor else floor)
        last = lightness(target if target > floor else floor)
        return cie1931(first + (last - first) * (now_s - start_s) / duration_s)


class ChipRamp(NamedTuple):
    """Where a chip's own slope has got to: an estimate, even in the chip's codes."""

    origin_code: int
    target_code: int
    start_s: float
    end_s: float

    def code_at(self, now_s: float) -> int:
        if now_s >= self.end_s:
            return self.target_code
        progress = (now_s - self.start_s) / (self.end_s - self.start_s)
        return round(self.origin_code + (self.target_code - self.origin_code) * progress)
