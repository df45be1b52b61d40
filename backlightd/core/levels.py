"""From the levels that users see to shares of full light and a chip's codes, and back."""

from bisect import bisect_left
from collections.abc import Callable

from backlightd.core.settings import Settings
from backlightd.hardware.pwm.grain import Grain


class LevelMap:
    def __init__(self, settings: Settings, grain: Callable[[], Grain] | None = None) -> None:
        """`grain` gives that of the PWM controller, which is learnt when the channel is claimed."""
        self._grain = grain if settings.chip.code_is_on_time else None
        self.scale = settings.chip.scale
        self.floor = settings.floor
        self._ceiling = settings.ceiling
        self._curve = settings.curve
        self._max_level = settings.max_brightness
        self.floor_code = self.scale.code_at_least(settings.floor)

    @property
    def output_steps(self) -> int:
        """How many different lights the hardware can make from the floor to the ceiling."""
        return self.shade(self._max_level) - self.shade(1) + 1

    def shown_share(self, code: int) -> float:
        """The light that a code gives, after the PWM controller's rounding."""
        return self.scale.share(self._grain().shown(code) if self._grain else code)

    def share(self, level: float) -> float:
        if level == 0:
            return 0.0
        if level == self._max_level:
            return self._ceiling
        position = (level - 1) / (self._max_level - 1)
        return self.floor + (self._ceiling - self.floor) * self._curve(position)

    def code_for_share(self, share: float) -> int:
        return max(self.scale.nearest_code(share), self.floor_code)

    def code(self, level: int) -> int:
        return self.code_for_share(self.share(level)) if level else 0

    def shade(self, level: int) -> int:
        """Levels of one shade give the same light."""
        return self.shade_of_share(self.share(level)) if level else -1

    def shade_of_share(self, share: float) -> int:
        code = self.code_for_share(share)
        if self._grain:
            grain = self._grain()
            code = grain.shown(code)
            if grain.counts < self.scale.resolution:
                return grain.count_of(code)
        return self.scale.shade(code)

    def is_within_range(self, code: int) -> bool:
        return self.floor_code <= code <= self.code(self._max_level)

    def level_for_share(self, share: float) -> int:
        """The nearest level that is not dark."""
        above = bisect_left(range(self._max_level), share, lo=1, key=self.share)
        return min(max(above - 1, 1), above, key=lambda level: abs(self.share(level) - share))
