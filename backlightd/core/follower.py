"""Following what others do to a light, without undoing it and without losing a request."""

import math
from collections.abc import Callable

from backlightd.core.chip import FollowedDriver
from backlightd.core.lamp import Lamp
from backlightd.core.levels import LevelMap

Follow = Callable[[int | None, bool | None], None]  # takes what is new of level and `Powered`


class Follower:
    def __init__(
        self, driver: FollowedDriver, lamp: Lamp, levels: LevelMap, follow: Follow
    ) -> None:
        self._driver = driver
        self._lamp = lamp
        self._levels = levels
        self._follow = follow
        self.has_request = False  # since the last look, so it may be newer than what is found

    async def look(self) -> float:
        """Call before each write. Returns the longest wait for the next look."""
        if change := await self._driver.look():
            levels, (asked_code, is_powered, shown_code) = self._levels, change
            if not self.has_request:
                level = asked_code and levels.level_for_share(levels.scale.share(asked_code))
                self._follow(level, is_powered)
                if self._is_near_target(shown_code):
                    shown_code = levels.code_for_share(self._lamp.target)
            self.has_request = False
            await self._lamp.find_at(shown_code)
        else:
            self.has_request = False
        return self._driver.poll_s or math.inf

    def _is_near_target(self, code: int) -> bool:
        """Near enough to leave alone, which it is not where a limit or a group overrules it."""
        levels, target = self._levels, self._lamp.target
        if not (target and levels.is_within_range(code)):
            return False
        return levels.level_for_share(levels.scale.share(code)) == levels.level_for_share(target)
