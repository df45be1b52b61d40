"""Command-line options that the programs share."""

import os
import re
from argparse import Action, ArgumentParser, ArgumentTypeError, HelpFormatter
from pathlib import Path

from backlightd import __version__
from backlightd.text import quoted

DEFAULT_CONFIG = Path("/etc/backlightd/backlightd.toml")
DEFAULT_STATE_DIRECTORY = Path("/var/lib/backlightd")


class _Formatter(HelpFormatter):
    """argparse would ask shutil for the width, and with it load 0.5 MB of compressors for good."""

    def __init__(self, prog: str) -> None:
        wanted = os.environ.get("COLUMNS", "")
        columns = int(wanted) if wanted.isdecimal() else 0
        if not columns and os.isatty(1):
            columns = os.get_terminal_size(1).columns
        super().__init__(prog, width=(columns or 80) - 2)


def add_bus_option(parser: ArgumentParser) -> Action:
    return parser.add_argument(
        "--bus",
        type=_bus,
        default="system",
        metavar="system|session|ADDRESS",
        help="the D-Bus bus to use (default: system)",
    )


def new_parser(
    program: str, purpose: str, hint: str = "", status_78: str = "bad configuration"
) -> ArgumentParser:
    epilog = f"{hint} Exit status: 0, 1 failure, 2 usage, 78 {status_78}."
    parser = ArgumentParser(
        prog=program, description=purpose, epilog=epilog.strip(), formatter_class=_Formatter
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    return parser


def _bus(text: str) -> str:
    if text in ("system", "session") or re.search(r"(^|;)unix:(.*,)?(path|abstract)=.", text):
        return text
    raise ArgumentTypeError(
        f"{quoted(text)} is not system, session or an address such as unix:path=/run/my-bus"
    )
