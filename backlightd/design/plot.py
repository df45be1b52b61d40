"""Drawing one light's curve and a fade, with the code that the daemon runs."""

import io
import math
from collections.abc import Callable
from itertools import cycle
from typing import NamedTuple

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from backlightd.core.fade import FRAME_S, ChipRamp, Fade
from backlightd.core.levels import LevelMap
from backlightd.core.settings import Settings
from backlightd.design.group import Output

_MOST_POINTS = 250
_MOST_DOTS = 32
LINE_COLOUR = "#1f5fa8"
_FLOOR = "#c2410c"
_MEMBERS = ("#6b7280", "#d99a06", "#15803d", "#9333ea")
_STYLE = {
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "font.size": 9,
    "grid.color": "#e5e5e5",
    "svg.hashsalt": "backlightd",  # the same file each time
}


class Series(NamedTuple):
    x: list[float]
    light: list[float]  # in mA, or in percent if the current is unknown


def level_series(settings: Settings) -> Series:
    """Levels spread evenly and by ratio, so that they look smooth on both scales."""
    top = settings.max_brightness
    places = [index / _MOST_POINTS for index in range(_MOST_POINTS + 1)]
    levels = sorted({round(x) for p in places for x in (1 + (top - 1) * p, math.pow(top, p))})
    level_map = LevelMap(settings)
    return Series([*levels], _light(settings, [level_map.code(level) for level in levels]))


def member_series(settings: Settings) -> dict[str, Series]:
    """Of a group at its default warmth, each in percent of its own full light."""
    output, levels = Output(settings), level_series(settings).x
    rows = [output.of_members(output.levels.share(int(level))) for level in levels]
    return {
        name: Series(levels, [100 * row[index] for row in rows])
        for index, name in enumerate(settings.chip.members)
    }


def fade_series(settings: Settings) -> Series:
    """From level 1 to the top and back, in ms. Each value holds until the next."""
    levels, duration_s = LevelMap(settings), settings.fade_ms / 1000
    hold_s = duration_s / 4 or 0.1
    frame_s = max(FRAME_S, duration_s / _MOST_POINTS)
    if settings.hardware_fade:
        frame_s = duration_s / _MOST_POINTS or FRAME_S
    offsets_s = [index * frame_s for index in range(math.ceil(duration_s / frame_s))]
    top = settings.max_brightness
    points = [(-hold_s, levels.code(1))]
    for origin, target, start_s in ((1, top, 0), (top, 1, duration_s + hold_s)):
        fade = Fade(levels.share(origin), levels.share(target), 0, duration_s, levels.floor)
        ramp = ChipRamp(levels.code(origin), levels.code(target), 0, duration_s)
        for at_s in (*offsets_s, duration_s):
            code = levels.code_for_share(fade.share_at(at_s))
            points.append((start_s + at_s, ramp.code_at(at_s) if settings.hardware_fade else code))
    points.append((2 * (duration_s + hold_s), levels.code(1)))
    return Series([1000 * at_s for at_s, _ in points], _light(settings, [c for _, c in points]))


def render(settings: Settings, file_format: str) -> bytes:
    return rendered(lambda: _draw(settings), file_format)


def rendered(draw: Callable[[], Figure], file_format: str) -> bytes:
    picture = io.BytesIO()
    with rc_context(_STYLE):  # type: ignore[arg-type]
        metadata = {"Date": None} if file_format == "svg" else {}
        draw().savefig(picture, format=file_format, dpi=110, metadata=metadata)
    return picture.getvalue()


def _draw(settings: Settings) -> Figure:
    figure = Figure(figsize=(10, 3.3), layout="constrained")
    figure.suptitle(f"{settings.name} ({settings.wiring.chip})", x=0.005, ha="left", weight="bold")
    whole, dim_end, fading = figure.subplots(1, 3)
    unit = " mA" if settings.chip.full_scale_ma else "%"
    whole.set_ylabel("mean LED current a string (mA)" if unit == " mA" else "light (% of full)")
    series = level_series(settings)
    _draw_levels(whole, series, "Level against light", unit)
    whole.set_xlim(0, 1.02 * settings.max_brightness)
    whole.set_ylim(0, 1.08 * series.light[-1])
    whole.xaxis.set_major_formatter(tick_formatter())
    if settings.chip.members:
        for (name, own), colour in zip(member_series(settings).items(), cycle(_MEMBERS)):
            for axes in (whole, dim_end):
                axes.plot(*own, color=colour, linewidth=1, label=f"output of {name}")
            whole.set_ylim(0, max(whole.get_ylim()[1], 1.08 * own.light[-1]))
    whole.legend(loc="best", handlelength=1, edgecolor="none")
    _draw_dim_end(dim_end, series, unit)
    _draw_fade(fading, settings)
    fading.set_ylim(whole.get_ylim())
    return figure


def _draw_levels(axes: Axes, series: Series, title: str, unit: str) -> None:
    floor, ceiling = series.light[0], series.light[-1]
    axes.plot(*series, color=LINE_COLOUR, marker="." if len(series.x) <= _MOST_DOTS else "")
    top = f"level {series.x[-1]:.0f}: {ceiling:.4g}{unit}"
    axes.plot(series.x[-1], ceiling, "o", color=LINE_COLOUR, markersize=5, label=top)
    bottom = f"level 1, the floor: {floor:.3g}{unit}"
    axes.plot(1, floor, "o", color=_FLOOR, markersize=5, label=bottom, clip_on=False, zorder=4)
    axes.axhline(floor, color=_FLOOR, linestyle="--", linewidth=1, clip_on=False, zorder=3)
    axes.set(title=title, xlabel="level")


def _draw_dim_end(axes: Axes, series: Series, unit: str) -> None:
    _draw_levels(axes, series, "The same, logarithmic: the dim end", unit)
    floor = series.light[0]
    axes.set_xlim(0.85, max(1.2 * series.x[-1], 10))
    axes.set_ylim(floor / 2.5, max(1.5 * series.light[-1], 10 * floor))
    axes.set(xscale="log", yscale="log")
    axes.annotate(
        f"floor {floor:.3g}{unit}",
        (1, floor),
        xycoords=axes.get_yaxis_transform(),
        xytext=(-2, -3),
        textcoords="offset points",
        ha="right",
        va="top",
        color=_FLOOR,
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(tick_formatter())
        axis.set_minor_formatter(NullFormatter())


def _draw_fade(axes: Axes, settings: Settings) -> None:
    series = fade_series(settings)
    title = f"A {settings.fade_ms} ms fade, up and down"
    if not settings.fade_ms:
        title = "Up and down, with fade_ms = 0"
    elif settings.hardware_fade:
        title = "The chip's own slope (an estimate)"
    per_unit, unit = (1000, "s") if settings.fade_ms >= 2000 else (1, "ms")
    axes.step([ms / per_unit for ms in series.x], series.light, where="post", color=LINE_COLOUR)
    axes.set(title=title, xlabel=f"time ({unit})")
    axes.margins(x=0)


def tick_formatter() -> FuncFormatter:
    return FuncFormatter(_tick_label)


def _tick_label(value: float, _position: int) -> str:
    if value >= 1e6:
        return f"{value / 1e6:g}M"
    return f"{value / 1000:g}k" if value >= 10_000 else f"{value:g}"


def _light(settings: Settings, codes: list[int]) -> list[float]:
    shares = map(settings.chip.scale.share, codes)
    if settings.chip.members:
        shares = map(Output(settings).total, shares)
    return [(settings.chip.full_scale_ma or 100) * share for share in shares]
