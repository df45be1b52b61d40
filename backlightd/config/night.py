"""Reading a light's `night` table."""

from backlightd.automation.night import NightSettings
from backlightd.config.level import read_level
from backlightd.config.pins import read_gpio
from backlightd.config.table import Table
from backlightd.core.settings import Settings
from backlightd.hardware.wiring import GpioSpec


def read(table: Table, settings: Settings) -> NightSettings:
    table.require("gpio", 'the line that is active at night, such as { line = "HEADLIGHTS" }')
    gpio = read_gpio(table, "gpio")
    lowest, highest = settings.min_brightness, settings.max_brightness
    level = read_level(table, "default_brightness", lowest, highest, default_percent=20)
    if not level:
        table.refuse("default_brightness", "would leave the screen dark all night. Raise it.")
    return NightSettings(gpio or GpioSpec(None, ""), level)
