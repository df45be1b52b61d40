"""Printing backlights, for people and as JSON."""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any


def print_json(value: object) -> None:
    import json

    print(json.dumps(value), flush=True)


def print_columns(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def as_json(device: Mapping[str, Any]) -> dict[str, Any]:
    """The D-Bus properties, with MaxBrightness spelled max_brightness and so on."""
    import re

    return {
        # JSON has no NaN, which alone differs from itself.
        re.sub(r"(?<!^)(?=[A-Z])", "_", name).lower(): value if value == value else None
        for name, value in device.items()
    }


def percent_text(device: Mapping[str, Any]) -> str:
    # Enough decimals that setting the percentage shown gives the same level.
    decimals = max(len(str(device["MaxBrightness"] - 1)) - 2, 0)
    return f"{round(device['Percent'], decimals):.10g}"


def level_text(device: Mapping[str, Any]) -> str:
    return f"{device['Brightness']}/{device['MaxBrightness']} ({percent_text(device)}%)"


def current_text(device: Mapping[str, Any]) -> str:
    current_ma = device["CurrentMilliamps"]
    return "unknown" if current_ma < 0 else f"{current_ma:.4g} mA"


def state_text(device: Mapping[str, Any]) -> str:
    faults = f" ({', '.join(device['Faults'])})" if device["Faults"] else ""
    limits = f", limited by {' and '.join(device['LimitedBy'])}" if device.get("LimitedBy") else ""
    return f"{device['State']}{faults}{limits}"


def warmth_text(device: Mapping[str, Any]) -> str:
    return f"{device['Warmth']:.4g}"


def one_line(device: Mapping[str, Any]) -> str:
    source = ", night" if device.get("Night") else ", auto" if device.get("Auto") else ""
    warmth = f", warmth {warmth_text(device)}" if "Warmth" in device else ""
    return f"{device['Name']}: {level_text(device)}{source}{warmth}, {state_text(device)}"
