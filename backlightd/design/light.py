"""What a configuration makes of the light itself: range, steps, flicker and noise."""

from itertools import pairwise
from typing import NamedTuple

from backlightd.core.levels import LevelMap
from backlightd.core.settings import Settings
from backlightd.design.review import Figure, Limit, Review
from backlightd.hardware.pwm.controllers import grain_of, identify

MOST_LEVELS_COUNTED = 4096
# Low risk is a modulation under 0.08% for each hertz, and chopping modulates by 100%.
FLICKER = Limit(1250, "IEEE 1789-2015, practice 1", "warning")
AUDIBLE = Limit(20_000, "the top of human hearing", "warning")


class Chopping(NamedTuple):
    """How the LEDs are switched on and off, which need not be what the PWM pin does."""

    frequency_hz: float
    below_share: float  # above this the current is steady
    highest_hz: float  # that the configuration could ask for
    mend: str
    is_certain: bool = True


def review_light(review: Review) -> None:
    settings = review.settings
    floor, ceiling = (shown_share(settings, level) for level in (1, settings.max_brightness))
    if full_ma := settings.chip.full_scale_ma:
        review.figures["full-scale current"] = Figure(full_ma, "mA")
        review.figures["ceiling current"] = Figure(full_ma * ceiling, "mA")
        review.figures["floor current"] = Figure(full_ma * floor, "mA")
    review.figures["floor"] = Figure(100 * floor, "%")
    review.figures["contrast ratio"] = Figure(ceiling / floor, ":1")
    if not settings.group:  # a member has no levels of its own
        review.figures["distinct light levels"] = Figure(
            count_shades(settings), "", is_estimate=settings.max_brightness > MOST_LEVELS_COUNTED
        )
    review.figures["power-up time"] = Figure(1000 * settings.chip.power_up_s, "ms")
    if settings.is_dark_by_pwm_alone and settings.wiring.pwm and settings.wiring.pwm.inverted:
        advice = (
            "For sleep the kernel disables the PWM channel. Most controllers then drive their pin "
            "low, which is full light behind an inverter. Wire an enable_gpio, or see what "
            "`backlightctl doctor` says of this controller."
        )
        limit = Limit(0, "Linux, pwm_class_suspend", "warning")
        review.at_most("light during sleep", 100, "%", limit, advice=advice)


def level_map(settings: Settings) -> LevelMap:
    """With the PWM controller's rounding, where the file describes it."""
    levels, spec = LevelMap(settings), settings.wiring.pwm
    if not (spec and (spec.resolution or spec.tick_ns)):
        return levels
    grain = grain_of(identify((), spec), settings.chip.period_ns, levels.floor_code)
    return LevelMap(settings, lambda: grain)


def shown_share(settings: Settings, level: int) -> float:
    """The share of full light that the chip is told to give, after rounding to a code."""
    levels = level_map(settings)
    return levels.shown_share(levels.code(level))


def count_shades(settings: Settings) -> int:
    """Exact up to MOST_LEVELS_COUNTED levels.

    Beyond that it looks at short stretches. In each, either every level is a new shade or every
    shade is reached, except in the few where the curve's slope crosses one shade a level.
    """
    levels, span = level_map(settings), settings.max_brightness - 1
    stretches = max(min(span, MOST_LEVELS_COUNTED - 1), 1)
    ends = [1 + span * index // stretches for index in range(stretches + 1)]
    points = [(level, levels.shade(level)) for level in ends]
    return 1 + sum(min(b[0] - a[0], b[1] - a[1]) for a, b in pairwise(points))


def review_chopping(review: Review, chopping: Chopping) -> None:
    if shown_share(review.settings, 1) >= chopping.below_share:
        return
    frequency_hz = chopping.frequency_hz
    review.figures["LED chopping"] = Figure(frequency_hz, "Hz")
    when = "When dimmed,"
    if chopping.below_share < 1:
        when = f"Below {chopping.below_share:.0%} of full light,"
    if not chopping.is_certain:
        when = "If the LED driver chops at its input's frequency,"
    effects = (
        ("flicker", FLICKER, "some people will see the light flicker"),
        ("audible noise", AUDIBLE, "ceramic capacitors and the inductor may be heard"),
    )
    for check, limit, effect in effects:
        mend = chopping.mend
        if chopping.highest_hz < limit.value:
            mend = f"This chip goes no higher than {chopping.highest_hz:g} Hz."
        review.at_least(check, frequency_hz, "Hz", limit, advice=f"{when} {effect}. {mend}")
