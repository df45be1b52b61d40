"""Which level is in force: the user's own, the night's or the ambient light's."""

from backlightd.core.lit_level import LitLevel
from backlightd.core.start import Intent


class Choices:
    """Level 0 stays until the user ends it. Meanwhile only the level to come back at moves."""

    def __init__(self, intent: Intent) -> None:
        self.saved = intent.saved  # replaced whenever there is something to save
        self.night_default = intent.night_default  # 0 by day
        self.ambient_level = intent.ambient_level  # 0 while unknown
        self._lit = LitLevel(self._in_force())
        self.level = 0 if intent.is_at_zero else self._lit.level

    @property
    def lit_level(self) -> int:
        return self._lit.level

    def choose(self, level: int, now_s: float) -> bool:
        """Returns whether it is a new lit level, rather than a way to 0 or back."""
        before = self._lit.level
        self._lit.follow(self.level, level, now_s)
        self.level, lit = level, self._lit.level
        if lit == before:
            self.saved = self.saved._replace()
        elif self.night_default:
            self.saved = self.saved._replace(night_level=lit)
        else:
            self.saved = self.saved._replace(level=lit)
            if self.saved.auto and self.ambient_level:
                self.ambient_level = lit
        return lit != before

    def set_auto(self, is_auto: bool) -> None:
        """The level that it has reached becomes the user's when it ends."""
        if is_auto != self.saved.auto:
            level = self.saved.level if is_auto else self.ambient_level or self.saved.level
            self.saved = self.saved._replace(level=level, auto=is_auto)

    def follow(self) -> bool:
        """Call it after a change that is not a level of the user's. Says if the level moved."""
        if (lit := self._in_force()) == self._lit.level:
            return False
        self._lit = LitLevel(lit)
        self.level = self.level and lit
        return self.level > 0

    def _in_force(self) -> int:
        if self.night_default:
            return self.saved.night_level or self.night_default
        return (self.saved.auto and self.ambient_level) or self.saved.level
