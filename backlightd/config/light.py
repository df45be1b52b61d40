"""Reading the keys that a backlight and a group have in common."""

from importlib import import_module
from typing import TYPE_CHECKING

from backlightd.config.curve import read_curve
from backlightd.config.level import read_level
from backlightd.config.table import Table, as_number
from backlightd.core.chip import Chip
from backlightd.core.fade import MAX_FADE_MS
from backlightd.core.settings import Settings

if TYPE_CHECKING:
    from backlightd.core.automaton import Feature

FEATURES = ("ambient", "idle", "thermal", "night")
MAX_LEVEL = 1_000_000


def read_light(name: str, table: Table, chip: Chip | None) -> Settings | None:
    """Without a chip, it only looks for mistakes."""
    only = chip.only_max_brightness if chip else 0
    if only and as_number(table.raw("max_brightness")) not in (None, only):
        table.refuse("max_brightness", f"is always {only} for this chip. Remove the key.")
    max_brightness = table.integer("max_brightness", 1, MAX_LEVEL, only or 1000)
    highest_level = max_brightness if table.ok("max_brightness") else MAX_LEVEL
    min_brightness = table.integer("min_brightness", 0, highest_level, 1)
    default_brightness = read_level(
        table, "default_brightness", min_brightness, highest_level, default_percent=50
    )
    floor, ceiling = _read_output_range(table, chip)
    steps = table.integer("steps", 1, MAX_LEVEL, 20)
    fade_ms = table.integer("fade_ms", 0, MAX_FADE_MS, (chip or Chip).default_fade_ms)
    curve = read_curve(table, floor, ceiling)
    start = table.choice("start", ("saved", "default", "off"), "saved")
    on_exit = table.choice("on_exit", ("keep", "off"), "keep")
    if chip is None:
        table.overlook(table.names())
        return None
    settings = Settings(
        name=name,
        chip=chip,
        wiring=chip.wiring,
        max_brightness=max_brightness,
        min_brightness=min_brightness,
        default_brightness=default_brightness,
        steps=steps,
        fade_ms=fade_ms,
        curve=curve,
        floor=floor,
        ceiling=ceiling,
        start=start,
        off_on_exit=on_exit == "off",
    )
    return settings._replace(features=_read_features(table, settings))


def _read_features(table: Table, settings: Settings) -> dict[str, "Feature"]:
    """Each table's code is loaded only if the file has it."""
    return {
        key: import_module(f"backlightd.config.{key}").read(inner, settings)
        for key in FEATURES
        if (inner := table.table(key, f"[{table.path}.{key}] with its keys below it"))
    }


def _read_output_range(table: Table, chip: Chip | None) -> tuple[float, float]:
    lowest = table.number("min_output_percent", 0, 100, None, unit="%")
    ceiling = table.number("max_output_percent", 0, 100, 100, unit="%") / 100
    if chip is None:
        return 0, ceiling
    floor = chip.default_floor if lowest is None else lowest / 100
    if not table.ok(*chip.scale_keys, "min_output_percent"):
        return floor, ceiling
    # Messages give the chip's floor to four digits, and that figure must be accepted.
    if floor < chip.scale.floor * 0.9995:
        table.refuse(
            "min_output_percent",
            f"is below {chip.scale.floor * 100:.4g}, the least that this chip shows reliably at "
            "this frequency and mode. Raise it, or remove the key.",
        )
    floor = max(floor, chip.scale.floor)
    if floor < (cautious := chip.cautious_floor) * 0.9995:
        usual = f"the default floor of {cautious * 100:.4g}%"
        if lowest is None and ceiling > cautious:
            floor = cautious
        elif lowest is None:
            table.warn(
                "max_output_percent",
                f"leaves no range above {usual}, so level 1 is {floor * 100:.4g}%, where the "
                "light is unsure. Raise it, or set min_output_percent.",
            )
        elif risk := chip.risk_under_cautious_floor:
            table.warn("min_output_percent", f"{risk}. Check level 1, or remove it for {usual}.")
    if ceiling <= floor and chip.only_max_brightness != 1:
        key = "max_output_percent" if "max_output_percent" in table else "min_output_percent"
        table.refuse(
            key,
            f"leaves no range: max_output_percent ({ceiling * 100:g}) must be above "
            f"min_output_percent ({floor * 100:.4g}).",
        )
    return floor, ceiling
