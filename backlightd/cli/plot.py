"""backlightctl plot: draw a backlight's curve and a fade, without a daemon or hardware."""

from argparse import Namespace

from backlightd.cli.check import chosen_lights
from backlightd.cli.output import print_json
from backlightd.config.load import load_config
from backlightd.errors import BacklightdError
from backlightd.text import printable


def run(arguments: Namespace) -> int:
    settings = chosen_lights(load_config(arguments.file), arguments.devices[-1:])[0]
    if group := settings.group:
        raise BacklightdError(f"{settings.name} is part of the group {group}. Plot that instead.")
    try:
        from backlightd.design.plot import render
    except ImportError as error:
        raise BacklightdError(
            f"plot needs matplotlib ({printable(error)}). Install it: "
            "pip install 'backlightd[plot]', or on Debian: sudo apt install python3-matplotlib"
        ) from None
    picture = render(settings, arguments.output.suffix[1:].lower())
    try:
        arguments.output.write_bytes(picture)
    except OSError as error:
        raise BacklightdError(
            f"{printable(arguments.output)}: cannot be written: {error.strerror}. "
            "Check that its folder exists, has room and is yours to write."
        ) from None
    if arguments.json:
        print_json({"backlight": settings.name, "output": str(arguments.output)})
    else:
        print(f"Drew {settings.name} in {printable(arguments.output)}")
    return 0
