"""The daily commands, and a reader for their usual lines that need not wait for argparse.

It accepts or declines, and never complains: help, errors, warnings and rarer spellings are left
to parser.py, which is built from the same table.
"""

from __future__ import annotations

from types import SimpleNamespace

from backlightd.cli.value import parse_mode, parse_percent, parse_value, parse_warmth

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

_CHOOSES = "--bus --json --device... --all"
_FOLLOWS = f"{_CHOOSES} --wait"
_CHANGES = f"{_FOLLOWS} --fade"
# By name: its code, what it takes, and its summary. See Commands.add.
DAILY_COMMANDS = {
    "list": ("query:list_all", "--bus --json --all", "list the backlights"),
    "status": ("query:status", _CHOOSES, "show a backlight's state and faults"),
    "get": ("query:get", f"{_CHOOSES} --percent", "print the level"),
    "set": ("control:set_level", f"{_CHANGES} VALUE", "set or change the level"),
    "up": ("control:step", _CHANGES, "go one step brighter"),
    "down": ("control:step", _CHANGES, "go one step dimmer"),
    "on": ("control:switch", _CHANGES, "give light, at the last lit level"),
    "off": ("control:switch", _CHANGES, "switch the light off, and keep its level"),
    "toggle": ("control:toggle", _CHANGES, "switch off if there is light, and on if there is none"),
    "dim": ("control:dim", f"{_FOLLOWS} [PERCENT]", "hold the light down, and keep its level"),
    "undim": ("control:undim", _FOLLOWS, "take back dim"),
    "wake": ("control:wake", _FOLLOWS, "end idleness, as a touch does"),
    "auto": ("control:auto", f"{_FOLLOWS} [MODE]", "follow the ambient light, or stop"),
    "warmth": ("control:warmth", f"{_FOLLOWS} [WARMTH]", "mix a group's cool and warm light"),
    "clear-fault": ("control:clear_fault", _FOLLOWS, "run the chip's reset sequence"),
    "monitor": ("query:monitor", _CHOOSES, "print a line now and at every change"),
    "reload": ("control:reload", "--bus", "make the daemon read its configuration again"),
}
# By its name in a command's list, which is in brackets if it may be left out: its reader and help.
OPERANDS: dict[str, tuple[Callable[[str], object], str]] = {
    "VALUE": (parse_value, "500, 50%%, +10%% or 10%%-"),
    "[PERCENT]": (parse_percent, "the highest level to show (default: 20%%)"),
    "[MODE]": (parse_mode, "on, off, or reset to forget your correction; none prints it"),
    "[WARMTH]": (parse_warmth, "0 (cool) to 100 (warm), +10 or 10-; none prints it"),
}
_OWN_DEFAULTS = {"--fade": None, "--wait": False, "--percent": False}
_SURE_FADE_DIGITS = 6  # longer ones need the parser's check of their range


def read_usual(argv: Sequence[str]) -> Any:
    """What parser.read would return, or None to leave the line to it."""
    values: dict[str, Any] = {"bus": "system", "json": False, "all": False, "devices": []}
    command, operand, given, words = "", "", set(), iter(argv)
    for word in words:
        if word in ("--json", "--all") or (command and word in ("--wait", "--percent")):
            values[word[2:]] = True
        elif word.startswith("-"):
            word, equals, text = ("--device" if word == "-d" else word).partition("=")
            text = text if equals else next(words, "")
            if not text or text.startswith("-"):
                return None
            if word == "--device":
                values["devices"].append(text)
                word = "--device..."
            elif word == "--bus" and _is_usual_bus(text):
                values["bus"] = text
            elif word == "--fade" and command and _is_usual_fade(text):
                values["fade"] = int(text)
            else:
                return None
        elif not command and word in DAILY_COMMANDS:
            command, operand = word, operand_of(DAILY_COMMANDS[word][1])
            continue
        elif operand and "value" not in values:
            try:
                values["value"], word = OPERANDS[operand][0](word), operand
            except ValueError:
                return None
        else:
            return None
        given.add(word)
    if not command or (values["all"] and values["devices"]):
        return None
    code, takes = DAILY_COMMANDS[command][0], DAILY_COMMANDS[command][1].split()
    if not given.issubset(takes) or ("VALUE" in takes and "VALUE" not in given):
        return None
    defaults = {name[2:]: value for name, value in _OWN_DEFAULTS.items() if name in takes}
    if operand:
        values.setdefault("value", None)
    return SimpleNamespace(command=command, code=code, **defaults | values)


def operand_of(takes: str) -> str:
    return next((word for word in takes.split() if word in OPERANDS), "")


def _is_usual_bus(text: str) -> bool:
    return text in ("system", "session") or text.startswith("unix:path=/")


def _is_usual_fade(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) <= _SURE_FADE_DIGITS
