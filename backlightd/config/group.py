"""Reading the [group.NAME] tables."""

from collections.abc import Iterator, Mapping, Sequence

from backlightd.config.light import FEATURES, read_light
from backlightd.config.table import Table
from backlightd.core.mix import Mix, WarmMix
from backlightd.core.settings import Settings
from backlightd.text import either, quoted, shortened, suggestion

MAX_DEPTH = 4

_FORMS = 'members = ["left", "right"], or cool = "white" and warm = "amber"'
_COLOURS = ("cool", "warm")
_WARM_KEYS = (*_COLOURS, "warm_efficacy", "default_warmth")
# A member's output range still trims it, and its on_exit still holds.
_GROUPS_KEYS = ("default_brightness", "min_brightness", "steps", "start", "curve", "fade_ms")


class Groups:
    def __init__(self, groups: Mapping[str, Table], backlights: Mapping[str, Table]) -> None:
        self._groups = groups
        self._tables = {**backlights, **groups}
        self._leaders: dict[str, str] = {}
        self._has_cycle = False
        self._members = {
            group: [name for key, name in _named(table) if self._claim(group, key, name)]
            for group, table in groups.items()
        }
        # For each member, the group that decides its light.
        self.outermost = {name: self._above(name)[-1] for name in self._leaders}

    def lights(self, backlights: Sequence[Settings]) -> tuple[Settings, ...]:
        """In the order of the backlights. A group stands before its members, at its first one."""
        read = {each.name: each for each in backlights}
        for name in sorted(self._groups, key=lambda name: -len(self._above(name))):
            if settings := read_light(name, self._groups[name], self._read_mix(name, read)):
                read[name] = settings
        for name, group in self.outermost.items():
            _refuse_own_level(self._tables[name], self._tables[group].path)
        tops = dict.fromkeys(self.outermost.get(each.name, each.name) for each in backlights)
        return tuple(light for top in tops if top in read for light in _with_members(read[top]))

    def _above(self, name: str) -> list[str]:
        """The groups that it is in, from the inside out."""
        groups = []
        while name in self._leaders:
            groups.append(name := self._leaders[name])
        return groups

    def _claim(self, group: str, key: str, name: str) -> bool:
        if name not in self._tables:
            names = [quoted(each) for each in self._tables if each != group]
            hint = suggestion(quoted(name), names) or (
                f" Choose from {shortened(either(names))}." if names else ""
            )
            problem = f"is no backlight or group of this file.{hint}"
        elif name in (outward := [group, *self._above(group)]):
            self._has_cycle = True
            cycle = shortened(" > ".join([*outward[outward.index(name) :: -1], name]))
            problem = f"makes a cycle: {cycle}. A group cannot hold itself, so take it out."
        elif self._leaders.get(name) == group:
            problem = "is named twice. Name each member once."
        elif name in self._leaders:
            problem = f"is already in the group {self._leaders[name]}. Keep it in only one."
        else:
            self._leaders[name] = group
            return True
        self._groups[group].refuse(key, f"{quoted(name)} {problem}")
        return False

    def _read_mix(self, group: str, read: Mapping[str, Settings]) -> Mix | None:
        """None after any mistake in it or in a member, so that no false one follows."""
        table, names = self._groups[group], self._members[group]
        is_list = "members" in table
        if len(self._above(group)) == MAX_DEPTH and names and not self._has_cycle:
            key = "members" if is_list else "cool"
            table.refuse(key, f"would be inside more than {MAX_DEPTH} groups. Merge some of them.")
        members = [read[name] for name in names if name in read and self._is_sound(read[name])]
        is_whole = len(members) == len(names) and len(self._above(group)) < MAX_DEPTH
        if is_list:
            return Mix(members) if is_whole and table.ok("members") else None
        efficacy = table.number("warm_efficacy", 0.01, 100, 1.0)
        default_warmth = table.number("default_warmth", 0, 100, 50.0, unit="%")
        if not (is_whole and len(members) == len(_COLOURS) and table.ok("warm_efficacy")):
            return None
        for key, member in zip(_COLOURS, members, strict=True):
            if member.chip.only_max_brightness == 1:
                table.refuse(key, "cannot be dimmed, so it cannot be mixed. List both in members.")
                return None
        mix = WarmMix(members[0], members[1], efficacy, default_warmth)
        if mix.default_floor >= 1:
            table.refuse(
                "warm_efficacy" if "warm_efficacy" in table else "warm",
                "leaves no range: one member's least light is more than the other's most. Check "
                "warm_efficacy, and their min_output_percent and max_output_percent.",
            )
            return None
        return mix

    def _is_sound(self, member: Settings) -> bool:
        keys = ("min_output_percent", "max_output_percent", *member.chip.scale_keys)
        return self._tables[member.name].ok(*keys)


def _named(table: Table) -> list[tuple[str, str]]:
    """Each member's name, after the key that gives it."""
    if "members" in table:
        if stray := [key for key in _WARM_KEYS if key in table]:
            table.refuse(stray[0], f"does not go with members. Give either {_FORMS}.")
        names = table.raw("members")
        if isinstance(names, list) and names and all(isinstance(each, str) for each in names):
            return [("members", each.strip()) for each in names]
        table.refuse("members", 'must list names in quotes, as in ["left", "right"].')
    elif any(key in table for key in _COLOURS):
        for key in _COLOURS:
            table.require(key, f"the name of the {key} backlight")
        return [(key, name) for key in _COLOURS if (name := table.text(key, None))]
    else:
        table.require("members", _FORMS)
    return []


def _refuse_own_level(member: Table, group: str) -> None:
    for key in member.names():
        if key in FEATURES:
            member.refuse(key, f"belongs to its group, which decides the light: [{group}.{key}].")
        elif key in _GROUPS_KEYS:
            member.warn(key, f"has no effect on a member of a group. Move it to [{group}].")
        elif key == "hardware_fade":
            member.warn(key, "has no effect on a member of a group. Remove it.")


def _with_members(light: Settings) -> Iterator[Settings]:
    yield light
    if isinstance(light.chip, Mix):
        for member in light.chip.member_settings:
            yield from _with_members(
                member._replace(
                    group=light.name,
                    fade_ms=light.fade_ms,
                    start="saved",
                    hardware_fade=False,
                    off_on_exit=member.off_on_exit or light.off_on_exit,
                )
            )
