"""Typed reading of one TOML table, collecting every problem instead of stopping at the first."""

import math
import re
from collections.abc import Collection, Iterable
from typing import Any, TypeVar

from backlightd.config.document import Document
from backlightd.text import either, parse_number, printable, quoted, shortened, suggestion

MAX_PROBLEMS = 100

_Default = TypeVar("_Default")
_Number = TypeVar("_Number", int, float)


class Report:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.problems: list[str] = []
        self.warnings: list[str] = []


class Table:
    """A reader that records a bad value and returns the default, so that reading can go on."""

    def __init__(self, values: dict[str, Any], keys: tuple[str, ...], report: Report) -> None:
        self._values = values
        self._keys = keys
        self._report = report
        self._known: dict[str, None] = {}
        self._bad: set[str] = set()
        self._missing: dict[str, str] = {}
        self._children: dict[str, Table] = {}

    def __contains__(self, key: str) -> bool:
        self._known[key] = None
        return key in self._values

    @property
    def path(self) -> str:
        return _dotted(self._keys)

    def names(self) -> list[str]:
        return list(self._values)

    def raw(self, key: str) -> Any:
        return self._values[key] if key in self else None

    def ok(self, *keys: str) -> bool:
        """Whether these keys were read without a problem, so that checks may build on them."""
        return not any(self._is_bad(key) for key in keys)

    def require(self, key: str, allowed: str) -> None:
        if key not in self:
            self._bad.add(key)
            self._missing[key] = allowed

    def refuse(self, key: str, reason: str) -> None:
        """Record a problem with `key`, unless it has one already."""
        self._known[key] = None
        if key not in self._bad:
            self._bad.add(key)
            if len(self._report.problems) < MAX_PROBLEMS:
                self._report.problems.append(self._describe(key, reason))

    def warn(self, key: str, reason: str) -> None:
        self._report.warnings.append(self._describe(key, reason))

    def number(
        self, key: str, low: float, high: float, default: _Default, *, unit: str = ""
    ) -> float | _Default:
        """A number within limits. Quoted, it may end in `unit`."""
        if key not in self:
            return default
        value = as_number(self._values[key], unit)
        if value is None or not low <= value <= high:
            self._refuse_number(key, f"a number from {low:.10g} to {high:.10g}")
            return default
        return float(value)

    def integer(self, key: str, low: int, high: int, default: _Default) -> int | _Default:
        if key not in self:
            return default
        value = as_number(self._values[key])
        if value is None or not low <= value <= high or value != int(value):
            self._refuse_number(key, f"a whole number from {low} to {high}")
            return default
        return int(value)

    def listed_number(
        self, key: str, options: Collection[_Number], default: _Default
    ) -> _Number | _Default:
        if key not in self:
            return default
        value = as_number(self._values[key])
        for option in options:
            if option == value:
                return option
        self._refuse_number(key, either(f"{option:g}" for option in options))
        return default

    def boolean(self, key: str, default: _Default) -> bool | _Default:
        if key not in self:
            return default
        value = self._values[key]
        word = str(value).strip().lower() if isinstance(value, bool | str) else ""
        if word not in ("true", "false"):
            self.refuse(key, "must be true or false.")
            return default
        return word == "true"

    def choice(self, key: str, options: Collection[str], default: _Default) -> str | _Default:
        if key not in self:
            return default
        value = self._values[key]
        word = value.strip().lower().replace("_", "-") if isinstance(value, str) else ""
        if word not in options:
            words = [quoted(option) for option in options]
            self.refuse(key, f"must be {either(words)}.{suggestion(quoted(word), words)}")
            return default
        return word

    def text(self, key: str, default: _Default) -> str | _Default:
        if key not in self:
            return default
        value = self._values[key]
        if (
            not isinstance(value, str)
            or not value.isprintable()
            or not 0 < len(value.strip()) < 256
        ):
            self.refuse(key, "must be text in quotes: 1 to 255 printable characters.")
            return default
        return value.strip()

    def table(self, key: str, example: str) -> "Table | None":
        if key not in self:
            return None
        if not isinstance(self._values[key], dict):
            self.refuse(key, f"must be a table, such as {example}.")
            return None
        if key not in self._children:
            self._children[key] = Table(self._values[key], (*self._keys, key), self._report)
        return self._children[key]

    def overlook(self, keys: Iterable[str]) -> None:
        """Accept keys unread, where an earlier problem leaves no way to judge them."""
        self._known.update(dict.fromkeys(keys))

    def finish(self) -> None:
        """Refuse the keys that nobody read and name those that are missing, here and below."""
        unused = [key for key in self._known if key not in self._values]
        known = ", ".join(sorted(self._known))
        for key in [key for key in self._values if key not in self._known][:MAX_PROBLEMS]:
            if len(self._report.problems) < MAX_PROBLEMS:
                hint = suggestion(key, unused) or f" The keys here are: {known}."
                self.refuse(key, f"is not a known key.{hint}")
        for key, allowed in self._missing.items():
            self._bad.remove(key)
            self.refuse(key, f"is missing. Give {allowed}.")
        for child in self._children.values():
            child.finish()

    def _is_bad(self, key: str) -> bool:
        child = self._children.get(key)
        return key in self._bad or (child is not None and bool(child._bad))

    def _refuse_number(self, key: str, allowed: str) -> None:
        value = self._values[key]
        hint = ""
        if isinstance(value, str) and re.search(r"\d,\d", value):
            hint = " A comma is ambiguous: write a decimal point, and no thousands separator."
        self.refuse(key, f"must be {allowed}.{hint}")

    def _describe(self, key: str, reason: str) -> str:
        keys = (*self._keys, key)
        path = _dotted(keys)
        if key in self._values and keys[:-1] not in (("backlight",), ("group",)):
            value = self._values[key]
            is_address = key == "address" and type(value) is int and 0 <= value <= 0xFFFF
            path += f" = {f'{value:#04x}' if is_address else shortened(_spelled(value))}"
        return f"{self._report.document.place(keys)}: {path}: {reason}"


def as_number(value: object, unit: str = "") -> int | float | None:
    """A finite number, quoted or not. True is no number."""
    if isinstance(value, str):
        return parse_number(value.strip().removesuffix(unit))
    if type(value) is int and abs(value) < 1 << 63:
        return value
    return value if type(value) is float and math.isfinite(value) else None


def _dotted(keys: tuple[str, ...]) -> str:
    return ".".join(k if re.fullmatch(r"[\w-]{1,80}", k, re.ASCII) else quoted(k) for k in keys)


def _spelled(value: object) -> str:
    """A value as TOML spells it, for a message."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return quoted(value)
    if isinstance(value, list):
        return f"[{', '.join(map(_spelled, value[:40]))}]"
    if isinstance(value, dict):
        pairs = (f"{printable(k[:80])} = {_spelled(v)}" for k, v in list(value.items())[:20])
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, int) and abs(value) >= 1 << 63:
        return f"{value:#x}"
    return str(value)
