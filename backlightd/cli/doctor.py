"""backlightctl doctor: what this machine has, and what is in the daemon's way."""

import asyncio
import textwrap
from argparse import Namespace

from backlightd.bringup.doctor.diagnosis import diagnose
from backlightd.bringup.doctor.finding import Finding
from backlightd.bringup.doctor.running import ask_daemon
from backlightd.bringup.doctor.sensors import describe_sensors, survey_sensors
from backlightd.bringup.doctor.survey import describe_survey, take_survey
from backlightd.cli.output import print_json
from backlightd.errors import EXIT_FAILURE
from backlightd.hardware.linux.inventory import Roots
from backlightd.text import printable

_THIS_MACHINE = Roots()
_COLUMNS = 100
_INDENT = 11


def run(arguments: Namespace, roots: Roots = _THIS_MACHINE) -> int:
    survey = take_survey(roots) | asyncio.run(survey_sensors(roots))
    daemon = asyncio.run(ask_daemon(arguments.bus))
    findings = diagnose(arguments.file, roots, daemon, arguments.bus)
    statuses = [finding.status for finding in findings]
    if arguments.json:
        print_json({**survey, "findings": [finding._asdict() for finding in findings]})
    else:
        print(*describe_survey(survey), *describe_sensors(survey), sep="\n")
        print("", *map(_paragraph, findings), "", sep="\n")
        unchecked = f" Not checked: {statuses.count('unchecked')}." * ("unchecked" in statuses)
        print(f"Problems: {statuses.count('problem') or 'none'}.{unchecked}")
    return EXIT_FAILURE if "problem" in statuses else 0


def _paragraph(finding: Finding) -> str:
    # A command stays on one line, so that it can be copied.
    message = printable(f"{finding.subject}: {finding.message}")
    prose, colon, command = message.replace("Run: ", "run: ").rpartition("run: ")
    prose = message[: len(prose) + len(colon)] if colon else message
    label = finding.status.upper() if finding.status == "problem" else finding.status
    lines = textwrap.wrap(
        prose,
        _COLUMNS,
        initial_indent=label.ljust(_INDENT),
        subsequent_indent=" " * _INDENT,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return "\n".join(lines + ([f"{'':{_INDENT + 2}}{command}"] if colon else []))
