"""Reading the [group.NAME] tables."""

from collections.abc import Iterator, Mapping

from backlightd.config.light import FEATURES, read_light
from backlightd.config.table import Table
from backlightd.core.mix import Mix, WarmMix
from backlightd.core.settings import Settings
from backlightd.text import either, quoted, shortened, suggestion

MAX_DEPTH = 4

_FORMS = 'members = ["left", "right"], or cool = "white" and warm = "amber"'
_WARM_KEYS = ("cool", "warm", "warm_efficacy", "default_warmth")
# A member's output range still trims it, and its on_exit still holds.
_GROUPS_KEYS = ("default_brightness", "min_brightness", "steps", "start", "curve", "hardware_fade")


class Groups:
    def __init__(
        self,
        groups: Mapping[str, Table],
        backlights: Mapping[str, Table],
        settings: Mapping[str, Settings],
    ) -> None:
        """A backlight with mistakes has a table, but may have no settings."""
        self._groups = groups
        self._tables = {**backlights, **groups}
        self._settings: dict[str, Settings | None] = {n: settings.get(n) for n in backlights}
        self._leaders: dict[str, str] = {}

    def lights(self) -> Iterator[Settings]:
        """In the order of the backlights. A group stands before its members, at its first one."""
        backlights = list(self._settings)
        for name in self._groups:
            self._read(name, ())
        for name in dict.fromkeys(map(self._top, backlights)):
            if settings := self._settings[name]:
                yield from _with_members(settings)

    def _top(self, name: str) -> str:
        return self._top(self._leaders[name]) if name in self._leaders else name

    def _read(self, name: str, inside: tuple[str, ...]) -> Settings | None:
        if name not in self._settings:
            table = self._groups[name]
            mix = self._read_mix(table, (*inside, name))
            self._settings[name] = read_light(name, table, mix)
        return self._settings[name]

    def _read_mix(self, table: Table, path: tuple[str, ...]) -> Mix | None:
        if "members" in table:
            for key in _WARM_KEYS:
                if key in table:
                    table.refuse(key, f"does not go with members. Give either {_FORMS}.")
            members = [self._claim(table, "members", name, path) for name in _read_names(table)]
            found = [each for each in members if each]
            return Mix(found) if found and found == members else None
        if "cool" not in table and "warm" not in table:
            table.require("members", _FORMS)
            return None
        efficacy = table.number("warm_efficacy", 0.01, 100, 1.0)
        default_warmth = table.number("default_warmth", 0, 100, 50.0, unit="%")
        cool, warm = (self._read_colour(table, key, path) for key in ("cool", "warm"))
        return WarmMix(cool, warm, efficacy, default_warmth) if cool and warm else None

    def _read_colour(self, table: Table, key: str, path: tuple[str, ...]) -> Settings | None:
        table.require(key, f"the name of the {key} backlight")
        name = table.text(key, None)
        member = self._claim(table, key, name, path) if name else None
        if member and member.chip.only_max_brightness == 1:
            table.refuse(key, "cannot be dimmed, so it cannot be mixed. List both in members.")
            return None
        return member

    def _claim(self, table: Table, key: str, name: str, path: tuple[str, ...]) -> Settings | None:
        group = path[-1]
        if name not in self._tables:
            names = [quoted(each) for each in self._tables if each != group]
            hint = suggestion(quoted(name), names) or f" Choose from {shortened(either(names))}."
            problem = f"is no backlight or group of this file.{hint}"
        elif name in path:
            cycle = " > ".join((*path[path.index(name) :], name))
            problem = f"makes a cycle: {cycle}. A group cannot hold itself."
        elif self._leaders.get(name) == group:
            problem = "is named twice. Name each member once."
        elif name in self._leaders:
            problem = f"is already in the group {self._leaders[name]}, and can be in only one."
        elif len(path) > MAX_DEPTH:
            problem = f"is inside more than {MAX_DEPTH} groups. Merge some of them."
        else:
            self._leaders[name] = group
            _refuse_own_level(self._tables[name], table.path)
            member = self._read(name, path)
            return member and member._replace(group=group, start="saved", hardware_fade=False)
        table.refuse(key, f"{quoted(name)} {problem}")
        return None


def _read_names(table: Table) -> list[str]:
    names = table.raw("members")
    if not (isinstance(names, list) and names and all(isinstance(each, str) for each in names)):
        table.refuse("members", 'must list backlights in quotes, such as ["left", "right"].')
        return []
    return [each.strip() for each in names]


def _refuse_own_level(member: Table, group: str) -> None:
    for key in member.names():
        if key in FEATURES:
            member.refuse(key, f"belongs to its group, which decides the light: [{group}.{key}].")
        elif key in _GROUPS_KEYS or (key == "fade_ms" and "cool" not in member.names()):
            mend = "Remove it" if key == "hardware_fade" else f"Move it to [{group}]"
            member.warn(key, f"has no effect on a member of a group. {mend}.")


def _with_members(settings: Settings) -> Iterator[Settings]:
    yield settings
    if isinstance(settings.chip, Mix):
        for member in settings.chip.member_settings:
            yield from _with_members(member)
