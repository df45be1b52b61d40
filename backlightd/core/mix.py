"""How a group's light is split among its members. Touches no hardware."""

from collections.abc import Sequence

from backlightd.core.chip import Chip, Driver
from backlightd.core.levels import LevelMap
from backlightd.core.scale import Scale
from backlightd.core.settings import Settings
from backlightd.hardware.ports import Ports
from backlightd.hardware.wiring import Wiring

FULL_CODE = 1 << 30  # finer than any member, so that only their own rounding counts
_SLACK = 1 - 1e-6


class Mix(Chip):
    """Members that move alike, each toward its own ceiling."""

    scale_keys = ("members", "cool", "warm", "warm_efficacy")

    def __init__(self, members: Sequence[Settings]) -> None:
        self.wiring = Wiring("group")
        self.member_settings = tuple(members)
        self.members = tuple(each.name for each in members)
        self.chips = tuple(name for each in members for name in each.chip.chips or [each.name])
        floors = self._floors()
        self.only_max_brightness = 0 if floors else 1
        self.scale = Scale(FULL_CODE, min(floors, default=1))
        self._common_floor = max(floors, default=1)

    @property
    def default_floor(self) -> float:
        """Down to here, every member can still do its part."""
        return self._common_floor

    @property
    def power_up_s(self) -> float:
        return max(e.chip.power_up_s + e.supply_delay_ms / 1000 for e in self.member_settings)

    def driver(self, ports: Ports) -> Driver:
        from backlightd.core.splitter import Splitter

        return Splitter(self)

    def split(self, share: float, warmth: float, levels: Sequence[LevelMap]) -> list[float]:
        """Each member's share of its own full light. `levels` are theirs; `warmth` is 0..100."""
        return [share and max(share * each.ceiling, each.floor) for each in self.member_settings]

    def join(self, shares: Sequence[float]) -> tuple[float, float | None]:
        """The share, and any warmth, that come nearest to members at these shares."""
        pairs = zip(shares, self.member_settings, strict=True)
        lit = [share / each.ceiling for share, each in pairs if share]
        return sum(lit) / max(len(lit), 1), None

    def shade(self, shades: Sequence[int]) -> int:
        return max(shades)

    def _floors(self) -> list[float]:
        """As shares of the group's light. An on/off member is on whenever the group is."""
        dimmable = [each for each in self.member_settings if each.chip.only_max_brightness != 1]
        return [each.floor / each.ceiling for each in dimmable]


class WarmMix(Mix):
    """A cool and a warm member. Light is counted in shares of the cool one's full output."""

    def __init__(
        self, cool: Settings, warm: Settings, efficacy: float, default_warmth: float
    ) -> None:
        self.efficacy = efficacy
        self.default_warmth = default_warmth
        # What either gives alone, so that no warmth has to dim it.
        self.full_light = min(cool.ceiling, efficacy * warm.ceiling)
        super().__init__((cool, warm))

    def split(self, share: float, warmth: float, levels: Sequence[LevelMap]) -> list[float]:
        if share == 0:
            return [0, 0]
        total = share * self.full_light
        warm_light = self._nearest_possible(total, total * warmth / 100)
        cool, warm = total - warm_light, warm_light / self.efficacy
        if not (cool and warm):
            return [cool, warm]

        def shown(member: int, share: float) -> float:
            each = levels[member]
            return each.shown_share(each.code_for_share(share)) * (self.efficacy if member else 1)

        # Whichever is rounded first, the other makes up for it.
        pairs = (
            [cool, self._within_range(1, (total - shown(0, cool)) / self.efficacy)],
            [self._within_range(0, total - shown(1, warm)), warm],
        )
        return min(pairs, key=lambda pair: abs(shown(0, pair[0]) + shown(1, pair[1]) - total))

    def alone(self, member: int, share: float) -> float:
        """What one member needs to give all of the group's light."""
        return share * self.full_light / (self.efficacy if member else 1)

    def join(self, shares: Sequence[float]) -> tuple[float, float | None]:
        warm_light = shares[1] * self.efficacy
        total = shares[0] + warm_light
        return total / self.full_light, warm_light / total * 100 if total else None

    def least_share_for(self, warmth: float) -> float:
        """Under this, a floor keeps the colour from being true."""
        parts = zip(self._floors(), (1 - warmth / 100, warmth / 100), strict=True)
        return max(floor / part for floor, part in parts if part)

    def shade(self, shades: Sequence[int]) -> int:
        return sum(shades)

    def _within_range(self, member: int, share: float) -> float:
        settings = self.member_settings[member]
        return min(max(share, settings.floor), settings.ceiling)

    def _nearest_possible(self, total: float, wanted: float) -> float:
        """The warm one's light. Neither can shine under its floor, and the total comes first."""
        least_cool, least_warm = (floor * self.full_light for floor in self._floors())
        possible = [0.0] if total >= least_cool * _SLACK or least_cool <= least_warm else []
        if total >= least_warm * _SLACK or least_warm < least_cool:
            possible.append(total)
        if total >= (least_cool + least_warm) * _SLACK:
            possible.append(min(max(wanted, least_warm), total - least_cool))
        return min(possible, key=lambda light: abs(light - wanted))

    def _floors(self) -> list[float]:
        cool, warm = self.member_settings
        return [cool.floor / self.full_light, warm.floor * self.efficacy / self.full_light]
