"""Which level suits which light, and how a level chosen by the user bends that."""

import math
from bisect import bisect_right
from collections.abc import Iterable

REACH = math.log(1000)  # a correction is felt up to this far from its own light


class LuxCurve:
    """Levels joined by straight lines over log(1 + lux), and flat beyond the ends. Never falls."""

    def __init__(self, points: Iterable[tuple[float, float]]) -> None:
        self._luxes, self._levels = zip(*points, strict=True)
        self._places = [math.log1p(lux) for lux in self._luxes]

    def level(self, lux: float) -> float:
        """Unrounded."""
        place, places, levels = math.log1p(lux), self._places, self._levels
        above = bisect_right(places, place)
        if above in (0, len(places)):
            return float(levels[max(above - 1, 0)])
        part = (place - places[above - 1]) / (places[above] - places[above - 1])
        return float(levels[above - 1] + (levels[above] - levels[above - 1]) * part)

    def bent(self, lux: float, level: int, top_level: int) -> "LuxCurve":
        """Through this point, and less changed the further the light is from it."""
        place, usual = math.log1p(lux), self.level(lux)

        def moved(other_lux: float) -> tuple[float, float]:
            weight = max(1 - abs(math.log1p(other_lux) - place) / REACH, 0)
            before = self.level(other_lux)
            if level < usual:  # in proportion, or the dark end would fall to nothing
                return other_lux, max(before * (level / usual) ** weight, 1)
            return other_lux, min(before + (level - usual) * weight, top_level)

        ends = max(math.expm1(place - REACH), 0), math.expm1(place + REACH)
        others = sorted({*self._luxes, *ends} - {lux})
        points: list[tuple[float, float]] = [(lux, level)]
        for other_lux, other in map(moved, (each for each in others if each > lux)):
            points.append((other_lux, max(other, points[-1][1])))
        for other_lux, other in map(moved, (each for each in reversed(others) if each < lux)):
            points.insert(0, (other_lux, min(other, points[0][1])))
        return LuxCurve(points)
