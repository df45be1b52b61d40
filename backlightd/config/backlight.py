"""Reading one [backlight.NAME] table."""

from backlightd.catalog import CHIP_NAMES, declared, part
from backlightd.config.light import read_light
from backlightd.config.pins import read_gpio
from backlightd.config.table import Table
from backlightd.core.chip import Chip
from backlightd.core.settings import Settings
from backlightd.hardware.wiring import GpioSpec
from backlightd.text import either, quoted

MAX_FAULT_RETRIES = 100
MAX_SUPPLY_DELAY_MS = 2000  # a request to go dark waits behind it, even before sleep


def read_backlight(name: str, table: Table) -> Settings | None:
    table.require("chip", either(map(quoted, CHIP_NAMES)))
    chip_name = table.choice("chip", CHIP_NAMES, None)
    chip: Chip | None = part(chip_name, "settings").read(table) if chip_name else None
    settings = read_light(name, table, chip)
    hardware_fade = table.boolean("hardware_fade", False)
    fault_gpio = read_gpio(table, "fault_gpio", active_low=True)
    fault_retries = table.integer("fault_retries", 0, MAX_FAULT_RETRIES, 3)
    supply_gpio, supply_delay_ms = _read_supply(table, chip)
    if chip is None or settings is None:
        return None
    if "board" in table:
        from backlightd.config.board import read_board

        read_board(table, chip.wiring.chip)  # for its mistakes: only `check` uses the values
    if hardware_fade and not chip.has_slope:
        table.refuse(
            "hardware_fade",
            f"needs a chip with a slope of its own: {either(declared('HAS_SLOPE'))}. "
            "Remove the key to fade in software.",
        )
    return settings._replace(
        wiring=chip.wiring._replace(fault_gpio=fault_gpio, supply_gpio=supply_gpio),
        hardware_fade=hardware_fade,
        fault_retries=fault_retries,
        supply_delay_ms=supply_delay_ms,
    )


def _read_supply(table: Table, chip: Chip | None) -> tuple[GpioSpec | None, int]:
    gpio = read_gpio(table, "supply_gpio")
    if gpio and chip and chip.refuses_supply:
        table.refuse("supply_gpio", f"cannot switch this chip: it {chip.refuses_supply}.")
    if "supply_delay_ms" in table and "supply_gpio" not in table:
        table.refuse("supply_delay_ms", "is the wait after supply_gpio. Add that, or remove this.")
    return gpio, table.integer("supply_delay_ms", 0, MAX_SUPPLY_DELAY_MS, 0)
