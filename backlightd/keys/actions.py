"""The keys, and what each does to the backlights."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # backlightd-keys runs at each reload, and asyncio is slow to import
    from backlightd.core.backlight import Backlight

# However long fade_ms is, the light must not run on once a held key is let go.
REPEAT_FADE_MS = 100


class Key(IntEnum):
    """The codes of linux/input-event-codes.h."""

    DOWN = 224
    UP = 225
    CYCLE = 243
    TOGGLE = 431


def apply_key(backlights: Sequence[Backlight], key: Key, *, is_repeat: bool) -> bool:
    """Returns whether anything changed. Several lights switch, and wrap around, together."""
    before = [(each.level, each.is_on) for each in backlights]
    lit = [each for each in backlights if each.is_on]
    wraps = key is Key.CYCLE and all(each.level == each.settings.max_brightness for each in lit)
    for backlight in backlights:
        if backlight.is_suspended:
            continue
        settings = backlight.settings
        fade_ms = min(settings.fade_ms, REPEAT_FADE_MS) if is_repeat else None
        if key is Key.TOGGLE:
            (backlight.turn_off if lit else backlight.turn_on)(0)
        elif not backlight.is_on:
            _light_up(backlight, key, fade_ms)
        elif wraps:
            backlight.set_level(max(settings.min_brightness, 1))
        else:
            backlight.step(-1 if key is Key.DOWN else +1, fade_ms)
    return [(each.level, each.is_on) for each in backlights] != before


def _light_up(backlight: Backlight, key: Key, fade_ms: int | None) -> None:
    """One press ends a black screen, whatever made it black. Down changes nothing unseen."""
    backlight.wake()
    if key is not Key.DOWN:
        if backlight.level == 0:
            backlight.step(+1, fade_ms)
        backlight.set_powered(True)
