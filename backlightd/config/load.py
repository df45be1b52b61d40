"""Reading a whole configuration file. Nothing here touches hardware."""

import re
from pathlib import Path
from typing import NamedTuple

from backlightd.config.backlight import read_backlight
from backlightd.config.clashes import Clashes
from backlightd.config.document import Document
from backlightd.config.keys import KeySettings, read_keys
from backlightd.config.table import MAX_PROBLEMS, Report, Table
from backlightd.core.settings import Settings
from backlightd.errors import ConfigError

MAX_BACKLIGHTS = 256

_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_-]{0,47}")
_EXAMPLE = "a [backlight.NAME] table for each backlight (backlightctl init CHIP prints one)"


class Config(NamedTuple):
    lights: tuple[Settings, ...] = ()  # backlights and groups; a group stands before its members
    warnings: tuple[str, ...] = ()
    keys: KeySettings | None = None

    @property
    def backlights(self) -> tuple[Settings, ...]:
        """Those with a chip."""
        return tuple(each for each in self.lights if not each.chip.members)


def load_config(path: Path) -> Config:
    return read_config(Document.read(path))


def read_config(document: Document) -> Config:
    """Raises ConfigError with every problem that the document has."""
    report = Report(document)
    root = Table(document.values, (), report)
    root.require("backlight", _EXAMPLE)
    paths: dict[str, str] = {}
    backlights = _named_tables(root, "backlight", "[backlight.lcd]", paths)
    clashes = Clashes()
    lights = _read_backlights(backlights, clashes)
    outermost: dict[str, str] = {}
    if groups := _named_tables(root, "group", "[group.front]", paths):
        from backlightd.config.group import Groups

        grouping = Groups(groups, backlights)
        lights, outermost = grouping.lights(lights), grouping.outermost
    tables = backlights | groups
    for light in lights:
        clashes.judge_inputs(light, tables[light.name])
    names = (*(each.name for each in lights), *paths.values())
    keys = read_keys(root, {name: outermost.get(name, "") for name in names})
    root.finish()
    if len(report.problems) >= MAX_PROBLEMS:
        report.problems.append(f"{document.source}: stopped after {MAX_PROBLEMS} problems.")
    if report.problems:
        raise ConfigError(report.problems)
    return Config(lights, tuple(report.warnings), keys)


def _named_tables(root: Table, kind: str, example: str, paths: dict[str, str]) -> dict[str, Table]:
    """`paths` gathers the names of both kinds, by their spelling on D-Bus."""
    tables = root.table(kind, example)
    if tables is None:
        return {}
    names = tables.names()
    count = len(names) if any(isinstance(tables.raw(name), dict) for name in names) else 0
    if not 1 <= count <= MAX_BACKLIGHTS:
        mend = "" if count else f" Each must be a table with a name, as in {example}."
        root.refuse(kind, f"has {count} {kind}s; 1 to {MAX_BACKLIGHTS} are allowed.{mend}")
        tables.overlook(names)
        return {}
    found = {}
    for name in names:
        if name in paths.values():
            tables.refuse(name, "is also the name of a backlight. Rename one.")
            continue
        if not _NAME.fullmatch(name):
            tables.refuse(name, "a name is 1 to 48 letters, digits, _ or -, and - is not first.")
        elif (other := paths.setdefault(name.replace("-", "_"), name)) != name:
            tables.refuse(name, f"clashes with {other}: on D-Bus, - becomes _. Rename one.")
        if (table := tables.table(name, f"{example} with the keys below it")) is not None:
            found[name] = table
    return found


def _read_backlights(tables: dict[str, Table], clashes: Clashes) -> tuple[Settings, ...]:
    backlights = []
    for name, table in tables.items():
        if settings := read_backlight(name, table):
            backlights.append(settings)
            clashes.add(settings, table)
    return tuple(backlights)
