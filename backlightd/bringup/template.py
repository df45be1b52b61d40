"""A starting file for each chip: its example, and the keys and tables that every chip has."""

import re

from backlightd.catalog import FOLDER
from backlightd.config.document import Document
from backlightd.config.load import read_config
from backlightd.errors import ConfigError

_HEAD = """\
# `backlightctl doctor` lists this machine's buses, lines, PWM chips and sensors, and
# `backlightctl check` judges this file. To switch a key on, remove the # before it.
#
"""
_SHARED_KEYS = """\
#max_brightness = 1000       # the highest level
#default_brightness = "50%"  # until a level has been saved
#curve = "cie1931"           # steps that look even; or "linear", or { gamma = 2.2 }
#min_output_percent = 10     # the light at level 1; by default, the least that the chip shows
#max_output_percent = 100    # lower it to cap the light
#fade_ms = 200
#on_exit = "keep"            # or "off"
#supply_gpio = { chip = "gpiochip0", line = 27 }  # if a GPIO switches its power
"""
_FEATURES = """\
# Dim when unused, and wake on a touch. Switch a table on whole: its heading and its keys.
#[backlight.lcd.idle]
#dim_after_s = 60
#dim_to = "20%"
#off_after_s = 300

# Follow the ambient light.
#[backlight.lcd.ambient]
#sensor = "opt3001"
#points = [[0, "10%"], [100, "55%"], [5000, "100%"]]  # lux and level

# Give less light when hot.
#[backlight.lcd.thermal]
#sensor = "cpu-thermal"
#points = [[65, "100%"], [85, "50%"]]  # Celsius and share of full light

# Keep a second level for while a line is active.
#[backlight.lcd.night]
#gpio = { line = "HEADLIGHTS" }
#default_brightness = "20%"
"""


def starting_file(chip: str) -> str:
    example = (FOLDER / chip / "example.toml").read_text(encoding="utf-8")
    named = re.findall(r"^#?(\w+) =", example, re.MULTILINE)
    # Keys that follow a later table's header would belong to that table.
    own, *tables = re.split(r"(?m)^(?=(?:# .*\n)*#?\[backlight\.lcd\.)", example, maxsplit=1)
    lines = _SHARED_KEYS.splitlines(True)
    shared = [line for line in lines if line[1:].split()[0] not in named and _loads(own + line[1:])]
    return "\n".join([f"{_HEAD}{own.rstrip()}\n", "".join(shared), *tables, _FEATURES])


def _loads(text: str) -> bool:
    try:
        read_config(Document(text.encode(), "example"))
    except ConfigError:
        return False
    return True
