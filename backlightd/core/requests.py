"""What users and features may ask of a light, and what each request does to its intent."""

import asyncio
import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from backlightd.core.choices import Choices
from backlightd.core.fade import MAX_FADE_MS
from backlightd.core.levels import LevelMap
from backlightd.core.limits import LIFTED_BY_USE, Limits
from backlightd.core.percent import level_of_percent
from backlightd.core.saved_state import Correction, SavedLevel
from backlightd.core.settings import Settings
from backlightd.core.start import Intent
from backlightd.core.steps import Stepper
from backlightd.errors import RequestError

if TYPE_CHECKING:
    from backlightd.core.automaton import Automaton


class Requests(ABC):
    """A request that raises RequestError has changed nothing."""

    def __init__(self, settings: Settings, levels: LevelMap, intent: Intent) -> None:
        self.settings = settings
        self.name = settings.name
        self.levels = levels
        self.limits = Limits(levels.floor)
        self.inhibitors: dict[int, str] = {}  # against idleness: the reason, by cookie
        self.is_powered = intent.is_powered
        self._choices = Choices(intent)
        self._max_level = settings.max_brightness
        self._stepper = Stepper(settings.min_brightness, self._max_level, levels.shade)
        self._now = asyncio.get_running_loop().time

    @property
    def intent(self) -> Intent:
        now = self._choices
        return Intent(
            now.saved, not now.level, self.is_powered, now.night_default, now.ambient_level
        )

    @property
    def saved(self) -> SavedLevel:
        """Another object after each request that is worth saving."""
        return self._choices.saved

    @property
    def level(self) -> int:
        return self._choices.level

    @property
    def percent(self) -> float:
        return 100 * self.level / self._max_level

    @property
    def is_on(self) -> bool:
        """There is light, or `turn_on` would not bring any."""
        is_wanted = self.is_powered and self.level > 0
        return is_wanted and all(self.limits.get(reason) != 0 for reason in LIFTED_BY_USE)

    @property
    def is_auto(self) -> bool:
        return "ambient" in self.settings.features and self.saved.auto

    @property
    def is_night(self) -> bool:
        return self._choices.night_default > 0

    @property
    def warmth(self) -> float:
        return math.nan

    def set_level(self, level: int, fade_ms: int | None = None) -> None:
        self._check(fade_ms)
        if not 0 <= level <= self._max_level:
            raise RequestError(f"Level {level} is out of range: use 0 to {self._max_level}.")
        choices = self._choices
        if level == choices.level:
            if fade_ms is None:
                return
        elif choices.choose(level, self._now()) and self.is_auto and not choices.night_default:
            self._tell_of_choice(choices.lit_level)
        self._move(fade_ms)

    def set_percent(self, percent: float) -> None:
        self.set_level(level_of_percent(checked_percent(percent), self._max_level))

    def step(self, direction: int, fade_ms: int | None = None) -> int:
        return self._stride(direction * self._max_level / self.settings.steps, fade_ms)

    def adjust(self, percent: float, fade_ms: int | None = None) -> int:
        if not math.isfinite(percent):
            raise RequestError(f"Cannot adjust by {percent} percent: use a finite number.")
        return self._stride(min(max(percent, -100), 100) * self._max_level / 100, fade_ms)

    def set_powered(self, is_powered: bool) -> None:
        self._check()
        if is_powered:
            self._end_darkness(0)
        if not (is_powered and self.is_powered):
            self.is_powered = is_powered
            self._show(0)

    def turn_on(self, fade_ms: int) -> None:
        self._check(fade_ms)
        self._end_darkness(fade_ms)
        if not self.is_on:
            self.is_powered = True
            lit_level = max(self._choices.lit_level, self.settings.min_brightness)
            self.set_level(self.level or lit_level, fade_ms)

    def turn_off(self, fade_ms: int) -> None:
        self._check(fade_ms)
        self.is_powered = False
        self._show(fade_ms)

    def toggle(self) -> bool:
        (self.turn_off if self.is_on else self.turn_on)(0)
        return self.is_on

    def dim(self, percent: float) -> None:
        self._check()
        level = level_of_percent(checked_percent(percent), self._max_level)
        self.limit("dim", self.levels.share(level), self.settings.fade_ms)

    def undim(self) -> None:
        self._check()
        self.limit("dim", None, self.settings.fade_ms)

    def wake(self, fade_ms: int = 0) -> None:
        """Counts as input."""
        if self.limits.get("idle") is not None:
            self.limit("idle", None, fade_ms)
        for automaton in self._running.values():
            automaton.used()

    def set_auto(self, is_auto: bool) -> None:
        if self._has_ambient(or_refuse=is_auto):
            self._choices.set_auto(is_auto)
            self._follow_surroundings(None)

    def forget_correction(self) -> None:
        self._has_ambient(or_refuse=True)
        self.keep_correction(None)
        self._tell_of_choice(0)

    def set_warmth(self, warmth: float) -> None:
        self._check()
        raise RequestError(
            f"{self.name} has one colour. Warmth needs a [group.NAME] table with cool and warm."
        )

    def follow_ambient(self, level: int, fade_ms: int) -> None:
        """The level that suits the light around. It is kept for later while it is not in force."""
        self._choices.ambient_level = level
        self._follow_surroundings(fade_ms)

    def follow_night(self, default_level: int, fade_ms: int) -> None:
        """`default_level` holds until the user has chosen one for the night. 0 is day."""
        self._choices.night_default = default_level
        self._follow_surroundings(fade_ms)

    def keep_correction(self, correction: Correction | None) -> None:
        self._save(self.saved._replace(correction=correction))

    @abstractmethod
    def limit(self, reason: str, share: float | None, fade_ms: int | None) -> None: ...

    @property
    @abstractmethod
    def _running(self) -> dict[str, "Automaton"]: ...

    @abstractmethod
    def _show(self, fade_ms: int) -> None: ...

    @abstractmethod
    def _report(self) -> None: ...

    def _check(self, fade_ms: int | None = None) -> None:
        """Runs first in each request for a light."""
        if fade_ms is not None and not 0 <= fade_ms <= MAX_FADE_MS:
            raise RequestError(f"A fade of {fade_ms} ms is out of range: use 0 to {MAX_FADE_MS}.")

    def _has_ambient(self, *, or_refuse: bool) -> bool:
        self._check()
        if or_refuse and "ambient" not in self.settings.features:
            kind = "group" if self.settings.chip.members else "backlight"
            raise RequestError(
                f"{self.name} has no light sensor. Add a [{kind}.{self.name}.ambient] table."
            )
        return "ambient" in self.settings.features

    def _save(self, saved: SavedLevel) -> None:
        self._choices.saved = saved
        self._report()

    def _tell_of_choice(self, level: int) -> None:
        for automaton in self._running.values():
            automaton.level_chosen(level)

    def _end_darkness(self, fade_ms: int) -> None:
        self.wake(fade_ms)
        if self.limits.get("dim") == 0:
            self.limit("dim", None, fade_ms)

    def _stride(self, stride: float, fade_ms: int | None) -> int:
        """Steps are what keys are bound to, so someone is there."""
        self._check(fade_ms)
        self.wake()
        self.set_level(self._stepper.move(self.level, stride), fade_ms)
        return self.level

    def _follow_surroundings(self, fade_ms: int | None) -> None:
        if self._choices.follow():
            self._move(fade_ms)
        else:
            self._report()

    def _move(self, fade_ms: int | None) -> None:
        if self.is_powered:
            self._show(self.settings.fade_ms if fade_ms is None else fade_ms)
        else:  # a fade to off keeps its pace
            self._report()


def checked_percent(percent: float) -> float:
    if not 0 <= percent <= 100:
        raise RequestError(f"{percent:g} percent is out of range: use 0 to 100.")
    return percent
