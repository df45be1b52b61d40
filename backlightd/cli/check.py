"""backlightctl check: judge a configuration and its board without a daemon or hardware."""

import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence

from backlightd.bringup.placeholder import refuse_placeholders
from backlightd.cli.output import print_json
from backlightd.config.board import board_of
from backlightd.config.document import Document
from backlightd.config.load import Config, read_config
from backlightd.core.settings import Settings
from backlightd.design import report
from backlightd.design.assess import assess
from backlightd.design.review import Review
from backlightd.errors import EXIT_BAD_CONFIG, BacklightdError, ConfigError
from backlightd.text import quoted


def run(arguments: Namespace) -> int:
    try:
        document = Document.read(arguments.file)
        config = read_config(document)
        refuse_placeholders(document)
    except ConfigError as error:
        if arguments.json:
            print_json(_as_json(error.problems, (), (), is_ok=False))
        raise
    lights = chosen_lights(config, [] if arguments.all else arguments.devices)
    reviews = [
        assess(each, {} if each.chip.members else board_of(each, document)) for each in lights
    ]
    verdicts = Counter(finding.verdict for each in reviews for finding in each.findings)
    if arguments.json:
        print_json(_as_json((), config.warnings, reviews, is_ok=not verdicts["error"]))
    else:
        for review in reviews:
            print(*report.as_lines(review), "", sep="\n")
        for warning in config.warnings:
            print(f"warning: {warning}")
        warnings = verdicts["warning"] + len(config.warnings)
        skipped = sum(len(each.skipped) for each in reviews)
        print(
            f"{'Past a hard limit' if verdicts['error'] else 'Valid'}: "
            f"{', '.join(each.settings.name for each in _at_fault(reviews) or reviews)}. "
            f"Errors: {verdicts['error']}, warnings: {warnings}, checks skipped: {skipped}.",
            flush=True,
        )
    for review in _at_fault(reviews):
        checks = ", ".join(each.check for each in review.findings if each.verdict == "error")
        print(f"backlightctl: {review.settings.name}: fails on {checks}.", file=sys.stderr)
    return EXIT_BAD_CONFIG if verdicts["error"] else 0


def chosen_lights(config: Config, wanted: Sequence[str]) -> list[Settings]:
    """All of them, unless -d names some. A group's members follow it."""
    names = [each.name for each in config.lights]
    for name in wanted:
        if name not in names:
            known = ", ".join(names)
            raise BacklightdError(f"The file has no backlight {quoted(name)}. It has: {known}.")
    chosen: dict[str, Settings] = {}
    for each in config.lights:
        if each.name in (wanted or names) or each.group in chosen:
            chosen[each.name] = each
    return list(chosen.values())


def _at_fault(reviews: Sequence[Review]) -> list[Review]:
    return [each for each in reviews if any(f.verdict == "error" for f in each.findings)]


def _as_json(
    problems: Sequence[str], warnings: Sequence[str], reviews: Sequence[Review], *, is_ok: bool
) -> dict[str, object]:
    backlights = [report.as_json(review) for review in reviews]
    return {"ok": is_ok, "problems": problems, "warnings": warnings, "backlights": backlights}
