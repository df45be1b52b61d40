"""backlightctl plot: draw a backlight's curve and a fade, without a daemon or hardware."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from backlightd.cli.check import chosen_lights
from backlightd.cli.output import print_json
from backlightd.config.load import load_config
from backlightd.errors import BacklightdError
from backlightd.text import printable


def run(arguments: Namespace) -> int:
    settings = chosen_lights(load_config(arguments.file), arguments.devices[-1:])[0]
    if group := settings.group:
        raise BacklightdError(f"{settings.name} is part of the group {group}. Plot that instead.")
    with needing_matplotlib("plot"):
        from backlightd.design.plot import render
    write_picture(arguments.output, render(settings, arguments.output.suffix[1:].lower()))
    if arguments.json:
        print_json({"backlight": settings.name, "output": str(arguments.output)})
    else:
        print(f"Drew {settings.name} in {printable(arguments.output)}")
    return 0


@contextmanager
def needing_matplotlib(command: str) -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise BacklightdError(
            f"{command} needs matplotlib ({printable(error)}). Install it: "
            "pip install 'backlightd[plot]', or on Debian: sudo apt install python3-matplotlib"
        ) from None


def write_picture(path: Path, picture: bytes) -> None:
    try:
        path.write_bytes(picture)
    except OSError as error:
        raise BacklightdError(
            f"{printable(path)}: cannot be written: {error.strerror}. "
            "Check that its folder exists, has room and is yours to write."
        ) from None
