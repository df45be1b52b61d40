"""What a light begins with when a reload makes a group of backlights, or takes one apart."""

from collections.abc import Callable, Mapping

from backlightd.core.backlight import Backlight
from backlightd.core.group import Grouped
from backlightd.core.levels import LevelMap
from backlightd.core.mix import Mix
from backlightd.core.settings import Settings
from backlightd.core.start import Intent


def regrouped(
    settings: Settings, intent: Intent, before: Mapping[str, Backlight]
) -> tuple[Intent, list[Backlight]]:
    """The intent nearest to what its chips were to show, and the lights that had them."""
    chips = [name for name in settings.chip.chips or [settings.name] if name in before]
    sources = [*dict.fromkeys(_outermost(name, before) for name in chips)]
    above_zero = [each for each in sources if each.level]
    counted = [each for each in above_zero if each.is_powered] or above_zero or sources
    features = settings.features

    def joined(level_of: Callable[[Backlight], int]) -> tuple[float, float | None]:
        shares: dict[str, float] = {}
        for light in counted:
            shares[light.name] = share = light.levels.share(level_of(light))
            if isinstance(light, Grouped):
                shares.update(light.portions(share))
        return _joined(settings, shares)

    def nearest(level_of: Callable[[Backlight], int]) -> int:
        share, _ = joined(level_of)
        level = LevelMap(settings).level_for_share(share)
        return max(level, settings.min_brightness) if share else 0

    def users_level(light: Backlight) -> int:
        """A level that a feature has reached becomes the user's only if that feature ends."""
        goes_on = ("night" if light.is_night else light.is_auto and "ambient") in features
        return light.saved.level if goes_on else light.level or light.saved.level

    saved, (_, warmth) = intent.saved, joined(users_level)
    if warmth is not None and settings.name not in before:
        saved = saved._replace(warmth=warmth)
    if settings.group or not sources:  # a member has no level of its own
        return intent._replace(saved=saved), []
    level = nearest(users_level)
    saved = saved._replace(level=level or saved.level)
    night_default = ambient_level = 0
    if "night" in features:
        night_default = nearest(lambda light: light.intent.night_default)
        night_level = nearest(lambda light: light.saved.night_level)
        saved = saved._replace(night_level=night_level or saved.night_level)
    if "ambient" in features:
        ambient_level = nearest(lambda light: light.intent.ambient_level)
        for old in (each.saved for each in sources if "ambient" in each.settings.features):
            saved = saved._replace(auto=old.auto, correction=old.correction)
    is_powered = any(each.is_powered for each in counted)
    is_at_zero = not (level and above_zero)
    return Intent(saved, is_at_zero, is_powered, night_default, ambient_level), sources


def _outermost(name: str, lights: Mapping[str, Backlight]) -> Backlight:
    group = lights[name].settings.group
    return _outermost(group, lights) if group else lights[name]


def _joined(settings: Settings, shares: Mapping[str, float]) -> tuple[float, float | None]:
    if isinstance(mix := settings.chip, Mix):
        return mix.join([_joined(each, shares)[0] for each in mix.member_settings])
    return shares.get(settings.name, 0), None
