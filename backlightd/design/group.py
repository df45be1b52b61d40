"""What a group makes of its members' light, at its default warmth."""

from bisect import bisect_left

from backlightd.core.levels import LevelMap
from backlightd.core.mix import Mix, WarmMix
from backlightd.core.settings import Settings
from backlightd.design.light import MOST_LEVELS_COUNTED, level_map
from backlightd.design.review import Figure, Review


class Output:
    """The light that a backlight or a group gives for a share, after each chip's rounding."""

    def __init__(self, settings: Settings) -> None:
        self.levels = level_map(settings)
        self._mix = mix = settings.chip if isinstance(settings.chip, Mix) else None
        self._members = [Output(each) for each in mix.member_settings] if mix else []

    def of_members(self, share: float) -> list[float]:
        """Each as a share of its own full light."""
        assert self._mix
        warmth = self._mix.default_warmth if isinstance(self._mix, WarmMix) else 0
        shares = self._mix.split(share, warmth, [each.levels for each in self._members])
        return [own and each.total(own) for each, own in zip(self._members, shares, strict=True)]

    def total(self, share: float) -> float:
        if self._mix:
            return self._mix.join(self.of_members(share))[0]
        return self.levels.shown_share(self.levels.code_for_share(share))


def review_group(review: Review) -> None:
    settings, figures = review.settings, review.figures
    output, mix, top = Output(settings), settings.chip, settings.max_brightness
    floor, ceiling = output.total(settings.floor), output.total(settings.ceiling)
    figures["floor"] = Figure(100 * floor, "%")
    figures["contrast ratio"] = Figure(ceiling / floor, ":1")
    if top <= MOST_LEVELS_COUNTED:
        shares = map(output.levels.share, range(1, top + 1))
        figures["distinct light levels"] = Figure(len({*map(output.total, shares)}), "")
    figures["power-up time"] = Figure(1000 * mix.power_up_s, "ms")
    if not isinstance(mix, WarmMix):
        for name, share in zip(mix.members, output.of_members(settings.ceiling), strict=True):
            figures[f"most output of {name}"] = Figure(100 * share, "%")
        return
    for index, name in enumerate(mix.members):
        figures[f"most output of {name}"] = Figure(100 * mix.alone(index, settings.ceiling), "%")
    for warmth in sorted({10, 50, 90, mix.default_warmth} - {0, 100}):
        if level := _first_level(output.levels, top, mix.least_share_for(warmth)):
            figures[f"warmth {warmth:g} is true from level"] = Figure(level, "")
        else:
            review.cannot(f"warmth {warmth:g}", "a member's floor forbids it at every level")
    cool, warm = mix.members
    review.assume(f"At full output, {warm} gives {mix.efficacy:g} times the light of {cool}.")


def _first_level(levels: LevelMap, top: int, share: float) -> int | None:
    level = bisect_left(range(top + 1), share * (1 - 1e-9), lo=1, key=levels.share)
    return level if level <= top else None
