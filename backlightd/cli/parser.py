"""backlightctl's command line. Each command names its code, which is imported only to run it."""

import argparse
import re
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from backlightd.arguments import DEFAULT_CONFIG, add_bus_option, new_parser
from backlightd.catalog import CHIP_NAMES, part
from backlightd.cli.daily import DAILY_COMMANDS, OPERANDS, operand_of
from backlightd.core.fade import MAX_FADE_MS
from backlightd.text import either, quoted


class Commands:
    def __init__(self, parser: argparse.ArgumentParser) -> None:
        self._subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def add(self, name: str, code: str, summary: str, takes: str = "") -> argparse.ArgumentParser:
        """`code` is "module:function" (in backlightd.cli, unless it has dots): a function, or a
        coroutine function that also takes a Client. It returns the exit status.

        `takes` names the shared options that it obeys; any other gets a warning. They are --bus,
        --json, --all, and either --device for one `device` or --device... for a list, `devices`.
        """
        parser = self._subparsers.add_parser(name, help=summary, description=summary)
        parser.set_defaults(code=code, takes=takes.split())
        _add_shared_options(parser, takes.split(), follow_command=True)
        return parser


def read(argv: Sequence[str]) -> argparse.Namespace:
    """Exits after help or a usage error, and warns of each option that will have no effect."""
    arguments = build_parser().parse_args(argv)
    takes = vars(arguments).pop("takes")
    arguments.devices = [*(arguments.devices or ()), *vars(arguments).pop("later_devices", ())]
    for warning in _warnings(arguments, takes):
        print(f"backlightctl: warning: {warning}", file=sys.stderr)
    arguments.bus = arguments.bus or "system"
    if "--device" in takes:
        arguments.device = arguments.devices[-1] if arguments.devices else None
    return arguments


def _warnings(arguments: argparse.Namespace, takes: list[str]) -> list[str]:
    command, devices = arguments.command, arguments.devices
    given = {"--bus": arguments.bus, "--json": arguments.json, "--all": arguments.all}
    unused = [option for option, value in given.items() if value and option not in takes]
    if devices and "--device" not in takes and "--device..." not in takes:
        unused.append("-d")
    warnings = [f"{option} has no effect on {command}." for option in unused]
    if len(set(devices)) > 1 and "--device" in takes:
        warnings.append(f"{command} takes one -d, and uses the last: {quoted(devices[-1])}.")
    if devices and arguments.all and "--device..." in takes:
        warnings.append("-d has no effect with --all.")
    if getattr(arguments, "force", False) and arguments.output is None:
        warnings.append("--force has no effect without -o.")
    return warnings


def build_parser() -> argparse.ArgumentParser:
    purpose = (
        "Control the backlights of backlightd, and bring up new boards. "
        "Without -d or --all, the first backlight of the file is meant."
    )
    parser = new_parser("backlightctl", purpose)
    _add_shared_options(parser, ["--bus", "--json", "--device...", "--all"], follow_command=False)
    commands = Commands(parser)
    _add_daily_commands(commands)
    _add_inhibit(commands)
    _add_set_up_commands(commands)
    for chip in CHIP_NAMES:
        if own := part(chip, "commands"):
            own.add_to(commands)
    return parser


def add_file_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", nargs="?", default=DEFAULT_CONFIG)


def _add_shared_options(
    parser: argparse.ArgumentParser, takes: list[str], *, follow_command: bool
) -> None:
    """All are accepted, as in 0.1.0, but only those in `takes` are shown and completed."""
    several = "; repeat it for several" if "--device..." in takes else ""
    actions = {
        "--bus": add_bus_option(parser),
        "--device..." if several else "--device": parser.add_argument(
            "-d",
            "--device",
            action="append",
            # A command's values replace those before it, so the two lists are kept apart.
            dest="later_devices" if follow_command else "devices",
            metavar="NAME",
            help=f"the backlight{several}",
        ),
        "--all": parser.add_argument("--all", action="store_true", help="every backlight"),
        "--json": parser.add_argument("--json", action="store_true", help="print JSON"),
    }
    for option, action in actions.items():
        if option not in takes:
            action.help = argparse.SUPPRESS
        if follow_command:
            action.default = argparse.SUPPRESS
        elif option == "--bus":
            action.default = None  # so that `read` can tell whether it was given


def _add_daily_commands(commands: Commands) -> None:
    for name, (code, takes, summary) in DAILY_COMMANDS.items():
        parser = commands.add(name, code, summary, takes)
        if operand := operand_of(takes):
            parse, forms = OPERANDS[operand]
            parser.add_argument(
                "value",
                type=partial(_operand, parse),
                metavar=operand.strip("[]"),
                nargs="?" if operand.startswith("[") else None,
                help=forms,
            )
            # Let -10% reach _operand, which explains it, instead of passing for an option.
            parser._negative_number_matcher = re.compile(r"-[0-9.]")
        if "--fade" in takes:
            usual = "none" if name in ("on", "off", "toggle") else "fade_ms"
            length = f"the fade's length (default: {usual})"
            parser.add_argument("--fade", type=_fade_ms, metavar="MS", help=length)
        for flag, meaning in (
            ("--wait", "wait until the light has followed"),
            ("--percent", "print it as a percentage"),
        ):
            if flag in takes:
                parser.add_argument(flag, action="store_true", help=meaning)


def _add_inhibit(commands: Commands) -> None:
    summary = "run a command, and keep idleness from dimming the light meanwhile"
    inhibit = commands.add("inhibit", "inhibit:run", summary, "--bus --device... --all")
    inhibit.add_argument(
        "words", metavar="COMMAND", nargs=argparse.REMAINDER, help="with its arguments, after --"
    )


def _add_set_up_commands(commands: Commands) -> None:
    init = commands.add("init", "init:run", "print a commented starting file for a chip")
    init.add_argument("chip", metavar="CHIP", help=either(CHIP_NAMES))
    tree = commands.add("import", "import_tree:run", "turn a device tree into a configuration")
    tree.add_argument("file", type=Path, metavar="FILE", help="a .dtb file, or /proc/device-tree")
    tree.add_argument(
        "--overlay", type=Path, metavar="OUT.dtso", help="write the tree edits that free the pins"
    )
    for parser in (init, tree):
        parser.add_argument("-o", "--output", type=Path, metavar="OUT", help="write to this file")
        parser.add_argument("--force", action="store_true", help="replace OUT if it exists")
    doctor = commands.add(
        "doctor",
        "doctor:run",
        "list buses, lines and PWM chips, and find what is in the way",
        "--bus --json",
    )
    add_file_argument(doctor)
    check = commands.add(
        "check",
        "check:run",
        "check a configuration, without daemon or hardware",
        "--json --device... --all",
    )
    add_file_argument(check)
    plot = commands.add(
        "plot", "plot:run", "draw a configuration's curve and a fade", "--json --device"
    )
    plot.add_argument("file", type=Path, metavar="FILE")
    plot.add_argument(
        "-o", "--output", type=_picture, metavar="OUT", required=True, help="a .svg or .png file"
    )
    replay = commands.add(
        "replay", "replay:run", "print the light that a recorded trace would give", "--device"
    )
    replay.add_argument("file", type=Path, metavar="FILE")
    replay.add_argument(
        "trace", type=Path, metavar="TRACE.csv", help="columns: seconds, lux and optionally celsius"
    )
    replay.add_argument(
        "-o", "--output", type=_picture, metavar="OUT", help="also draw it, in a .svg or .png file"
    )
    commands.add(
        "grant",
        "backlightd.grant:run",
        "give the service the devices that its file chooses; systemd and udev do this for you",
    )
    install = commands.add(
        "install-service", "install:run", "put the systemd unit and bus policy in place, after pip"
    )
    install.add_argument("--root", type=Path, metavar="DIR", help="install into this tree instead")
    install.add_argument("--remove", action="store_true", help="take them away again")


def _operand(parse: Callable[[str], object], text: str) -> object:
    try:
        return parse(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _fade_ms(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,7}", text) or int(text) > MAX_FADE_MS:
        raise argparse.ArgumentTypeError(
            f"{quoted(text)} is not a whole number of milliseconds from 0 to {MAX_FADE_MS}"
        )
    return int(text)


def _picture(text: str) -> Path:
    if Path(text).suffix.lower() not in (".svg", ".png"):
        raise argparse.ArgumentTypeError(f"{quoted(text)} must end in .svg or .png")
    return Path(text)
