"""Drawing a replay: what the sensors read, and the light that came of it."""

import math
from collections.abc import Iterable

from matplotlib.figure import Figure

from backlightd.design.plot import LINE_COLOUR, rendered, tick_formatter
from backlightd.replay.trace import Trace

_SLICES = 1500
_UNITS = (("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1))
_INPUTS = {"lux": ("light sensor (lx)", "#b45309"), "celsius": ("heat sensor (°C)", "#b91c1c")}

_Point = tuple[float, float]


class Outline:
    """The first, least, greatest and last value in each slice of time: all that a picture shows."""

    def __init__(self, length_s: float, points: Iterable[_Point] = ()) -> None:
        self._length_s = length_s or 1
        self._slices: dict[int, list[_Point]] = {}
        self.add(points)

    def add(self, points: Iterable[_Point]) -> None:
        for point in points:
            kept = self._slices.setdefault(int(point[0] / self._length_s * _SLICES), [point] * 4)
            if point[1] < kept[1][1] or math.isnan(kept[1][1]):
                kept[1] = point
            if point[1] > kept[2][1] or math.isnan(kept[2][1]):
                kept[2] = point
            kept[3] = point

    def points(self) -> list[_Point]:
        points = [point for kept in self._slices.values() for point in sorted({*kept})]
        return [*points, (self._length_s, points[-1][1])]


def render(name: str, trace: Trace, output: Outline, file_format: str) -> bytes:
    return rendered(lambda: _draw(name, trace, output), file_format)


def _draw(name: str, trace: Trace, output: Outline) -> Figure:
    lines = [
        (*_INPUTS[column], Outline(trace.length_s, zip(each.times_s, each.values, strict=True)))
        for column, each in trace.columns.items()
    ]
    lines.append(("output (% of full light)", LINE_COLOUR, output))
    unit, unit_s = next((each for each in _UNITS if trace.length_s > 3 * each[1]), _UNITS[-1])
    figure = Figure(figsize=(10, 0.8 + 2.1 * len(lines)), layout="constrained")
    figure.suptitle(f"{name}, replayed", x=0.005, ha="left", weight="bold")
    panels = figure.subplots(len(lines), sharex=True)
    for axes, (label, colour, outline) in zip(panels, lines, strict=True):
        times_s, values = zip(*outline.points(), strict=True)
        axes.step([at_s / unit_s for at_s in times_s], values, where="post", color=colour, lw=1)
        axes.set_ylabel(label)
        axes.margins(x=0)
    if "lux" in trace.columns:
        panels[0].set_yscale("symlog", linthresh=1, linscale=0.4)
        panels[0].yaxis.set_major_formatter(tick_formatter())
        panels[0].set_ylim(0, 2 * max(panels[0].dataLim.y1, 1))  # with no data, ymax is inf
    panels[-1].set(xlabel=f"time ({unit})", ylim=(0, 103))
    return figure
