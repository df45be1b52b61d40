"""The [keys] table, whose presence switches the brightness keys on."""

from collections.abc import Mapping
from typing import NamedTuple

from backlightd.config.table import Table
from backlightd.hardware.wiring import INPUT_FOLDER
from backlightd.text import either, quoted, shortened, suggestion

_MAX_PATTERNS = 32
_EXAMPLE = f'["gpio-keys", "{INPUT_FOLDER}/by-id/usb-*"]'


class KeySettings(NamedTuple):
    backlights: tuple[str, ...]
    devices: tuple[str, ...] = ("*",)  # patterns of names, and of paths in INPUT_FOLDER
    repeat: bool = True


def read_keys(root: Table, backlights: Mapping[str, str]) -> KeySettings | None:
    """`backlights` has each light's name, and that of any group that it is in."""
    table = root.table("keys", "[keys] on a line of its own")
    if table is None:
        return None
    return KeySettings(
        _read_backlights(table, backlights), read_devices(table), table.boolean("repeat", True)
    )


def _read_backlights(table: Table, backlights: Mapping[str, str]) -> tuple[str, ...]:
    if "backlight" not in table:
        return tuple(backlights)[:1]
    value = table.raw("backlight")
    entries = value if isinstance(value, list) else [value]
    if not entries or not all(map(_is_text, entries)):
        table.refuse("backlight", 'must be text in quotes, or a list such as ["lcd", "clock"].')
        return ()
    chosen = tuple(dict.fromkeys(entry.strip() for entry in entries))
    for name in chosen:
        if backlights and name not in backlights:
            names = [quoted(each) for each in backlights]
            hint = suggestion(quoted(name), names)
            table.refuse("backlight", f"{quoted(name)} must be {shortened(either(names))}.{hint}")
        elif group := backlights.get(name):
            table.refuse("backlight", f"{quoted(name)} is part of the group {group}. Name that.")
    return chosen


def read_devices(table: Table) -> tuple[str, ...]:
    value = table.raw("devices") if "devices" in table else "*"
    entries = value if isinstance(value, list) else [value]
    if not 1 <= len(entries) <= _MAX_PATTERNS or not all(map(_is_text, entries)):
        table.refuse(
            "devices",
            f"must list 1 to {_MAX_PATTERNS} names or paths in quotes, such as {_EXAMPLE}. "
            "The command backlightd-keys prints this machine's.",
        )
        return ()
    patterns = tuple(entry.strip() for entry in entries)
    for pattern in patterns:
        is_inside = pattern.startswith(f"{INPUT_FOLDER}/") and ".." not in pattern.split("/")
        if pattern.startswith("/") and not is_inside:
            table.refuse("devices", f"{quoted(pattern)} must be a path in {INPUT_FOLDER}/.")
    return patterns


def _is_text(entry: object) -> bool:
    return isinstance(entry, str) and entry.isprintable() and 0 < len(entry.strip()) < 256
