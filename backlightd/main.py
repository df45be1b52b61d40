"""The backlightd command."""

import backlightd.service.without_tls  # noqa: F401

# isort: split
import argparse
import asyncio
import logging
import signal
from collections.abc import Sequence
from pathlib import Path

from backlightd.arguments import DEFAULT_CONFIG, DEFAULT_STATE_DIRECTORY, add_bus_option, new_parser
from backlightd.daemon import Daemon, Options
from backlightd.errors import BacklightdError
from backlightd.service.journal import set_up_logging
from backlightd.service.notify import Notifier
from backlightd.text import quoted

_log = logging.getLogger("backlightd")


def build_parser() -> argparse.ArgumentParser:
    purpose = "Drive LCD backlights from userspace and offer them on D-Bus."
    parser = new_parser("backlightd", purpose, "SIGHUP reloads the configuration.")
    parser.add_argument(
        "--config", type=Path, metavar="FILE", help=f"the configuration (default: {DEFAULT_CONFIG})"
    )
    add_bus_option(parser)
    parser.add_argument(
        "--state-dir",
        type=Path,
        metavar="DIR",
        help=f"where levels are saved (default: {DEFAULT_STATE_DIRECTORY}; "
        "with --simulate, nowhere)",
    )
    parser.add_argument(
        "--simulate", action="store_true", help="run on chip models and touch no hardware"
    )
    parser.add_argument(
        "--trace",
        type=_trace_path,
        metavar="FILE.vcd",
        help="record pins, duty and register writes, for PulseView or GTKWave",
    )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    # A reload that comes before the daemon can take it must wait, not kill.
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    arguments = build_parser().parse_args(argv)
    set_up_logging("backlightd")
    default_state_directory = None if arguments.simulate else DEFAULT_STATE_DIRECTORY
    options = Options(
        config_path=arguments.config or DEFAULT_CONFIG,
        config_may_be_missing=arguments.config is None,
        bus=arguments.bus,
        state_directory=arguments.state_dir or default_state_directory,
        simulate=arguments.simulate,
    )
    notifier = None
    try:
        notifier = Notifier()
        asyncio.run(_run(options, notifier, arguments.trace))
    except BacklightdError as error:
        for line in str(error).splitlines():
            _log.error("%s", line)
        if notifier:
            notifier.status(str(error).partition("\n")[0])
        return error.exit_status
    return 0


async def _run(options: Options, notifier: Notifier, trace_path: Path | None) -> None:
    if trace_path is None:
        await Daemon(options, notifier).run()
        return
    try:
        from backlightd.trace.hardware import tracing
    except ImportError as error:
        raise BacklightdError(
            f"--trace needs pyvcd ({error}). Install it: pip install 'backlightd[plot]'"
        ) from None
    with tracing(trace_path) as wrap:
        await Daemon(options._replace(wrap_hardware=wrap), notifier).run()


def _trace_path(text: str) -> Path:
    """The file is overwritten, so a slip must not name the configuration."""
    if Path(text).suffix.lower() != ".vcd":
        raise argparse.ArgumentTypeError(f"{quoted(text)} must end in .vcd")
    return Path(text)
