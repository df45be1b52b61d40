"""What a light begins with when a reload makes a group of backlights, or takes one apart."""

from collections.abc import Mapping

from backlightd.core.backlight import Backlight
from backlightd.core.group import Grouped
from backlightd.core.levels import LevelMap
from backlightd.core.mix import Mix
from backlightd.core.settings import Settings
from backlightd.core.start import Intent


def regrouped(
    settings: Settings, intent: Intent, before: Mapping[str, Backlight]
) -> tuple[Intent, Backlight | None]:
    """The intent nearest to what its chips were to show, and the light that had them all."""
    chips = [name for name in settings.chip.chips or [settings.name] if name in before]
    sources = {_outermost(name, before) for name in chips}
    if not sources:
        return intent, None
    lit = {each for each in sources if each.is_powered and each.level}
    shares: dict[str, float] = {}
    for light in lit or sources:
        shares[light.name] = share = light.levels.share(light.level or light.saved.level)
        if isinstance(light, Grouped):
            shares.update(light.portions(share))
    share, warmth = _joined(settings, shares)
    if warmth is not None and settings.name not in before:
        intent = intent._replace(saved=intent.saved._replace(warmth=warmth))
    if settings.group:  # it has no level of its own
        return intent, None
    saved = intent.saved
    if share:
        level = LevelMap(settings).level_for_share(share)
        saved = saved._replace(level=max(level, settings.min_brightness))
    is_powered = any(each.is_powered for each in sources)
    is_at_zero = not share or (is_powered and not lit)
    return Intent(saved, is_at_zero, is_powered), sources.pop() if len(sources) == 1 else None


def _outermost(name: str, lights: Mapping[str, Backlight]) -> Backlight:
    group = lights[name].settings.group
    return _outermost(group, lights) if group else lights[name]


def _joined(settings: Settings, shares: Mapping[str, float]) -> tuple[float, float | None]:
    if isinstance(mix := settings.chip, Mix):
        return mix.join([_joined(each, shares)[0] for each in mix.member_settings])
    return shares.get(settings.name, 0), None
