"""What a backlight begins with: at boot, after a restart of the daemon, and after a reload."""

import logging
import os
from pathlib import Path
from typing import NamedTuple

from backlightd.core.percent import level_of_percent
from backlightd.core.saved_state import SavedLevel
from backlightd.core.settings import Settings
from backlightd.text import printable

_log = logging.getLogger(__name__)


class Intent(NamedTuple):
    saved: SavedLevel  # its level is never 0
    is_at_zero: bool
    is_powered: bool
    # What the night line and the light sensor last said; see Choices.
    night_default: int = 0
    ambient_level: int = 0


def first_intent(settings: Settings, saved: SavedLevel | None, start: str) -> Intent:
    default, top = settings.default_brightness, settings.max_brightness
    kept = _rescaled_saved(saved, settings) if saved else SavedLevel(0, top)
    # Release 0.1.0 saved a blanked light as 0.
    lit_level = max(kept.level or default or top // settings.steps, settings.min_brightness, 1)
    night_level = kept.night_level and max(kept.night_level, settings.min_brightness)
    is_restored = saved is not None and start != "default"
    if not is_restored:
        lit_level, night_level = default or lit_level, 0
    kept = kept._replace(level=lit_level, night_level=night_level)
    return Intent(kept, not (is_restored or default), start != "off")


def carried_over(intent: Intent, new: Settings) -> Intent:
    def rescaled(table: str, level: int) -> int:
        return _rescaled(level, intent.saved.max_brightness, new) if table in new.features else 0

    return intent._replace(
        saved=_rescaled_saved(intent.saved, new),
        night_default=rescaled("night", intent.night_default),
        ambient_level=rescaled("ambient", intent.ambient_level),
    )


def _rescaled_saved(saved: SavedLevel, settings: Settings) -> SavedLevel:
    return saved._replace(
        level=_rescaled(saved.level, saved.max_brightness, settings),
        night_level=_rescaled(saved.night_level, saved.max_brightness, settings),
        max_brightness=settings.max_brightness,
    )


def _rescaled(level: int, old_max_brightness: int, settings: Settings) -> int:
    return level_of_percent(100 * level / old_max_brightness, settings.max_brightness)


class StartMarks:
    """A file for each light that has left its `start`, in a folder that no reboot outlasts.

    A crash or an upgrade must not darken a screen whose application will not switch it on again.
    """

    def __init__(self, directory: Path | None) -> None:
        self._directory = directory
        self._has_left: dict[str, bool] = {}

    def start_of(self, settings: Settings) -> str:
        if settings.start == "saved" or not self._directory:
            return settings.start
        is_marked = os.path.lexists(self._directory / f"{settings.name}.started")
        return "saved" if is_marked else settings.start

    def was_following_ambient(self, settings: Settings) -> bool:
        """Whether a daemon before this one did. It marks the light for the next."""
        if self._directory and "ambient" in settings.features:
            try:
                (self._directory / f"{settings.name}.ambient").touch(exist_ok=False)
            except OSError as error:
                return isinstance(error, FileExistsError)
        return False

    def follow(self, settings: Settings, intent: Intent) -> None:
        level = 0 if intent.is_at_zero else intent.saved.level
        has_moved = level != settings.default_brightness or intent.saved.night_level > 0
        has_left = intent.is_powered if settings.start == "off" else has_moved
        if not self._directory or self._has_left.get(settings.name) == has_left:
            return
        self._has_left[settings.name] = has_left
        mark = self._directory / f"{settings.name}.started"
        try:
            if has_left:
                mark.touch()
            else:
                mark.unlink(missing_ok=True)
        except OSError as error:
            _log.warning(
                "Cannot change %s: %s. A restart of the daemon may not keep this light as it is. "
                "Give RUNTIME_DIRECTORY a writable folder.",
                printable(mark),
                error.strerror,
            )
