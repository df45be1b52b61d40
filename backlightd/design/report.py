"""A review as text, and as JSON."""

import textwrap
from collections.abc import Iterator
from typing import Any

from backlightd.design.review import Figure, Finding, Review

_WIDTH = 100
_ORDER = ("ok", "warning", "error")


def as_json(review: Review) -> dict[str, Any]:
    return {
        "name": review.settings.name,
        "chip": review.settings.wiring.chip,
        "group": review.settings.group,
        "members": review.settings.chip.members,
        "figures": {name: figure._asdict() for name, figure in review.figures.items()},
        "conduction": review.conduction,
        "findings": [finding._asdict() for finding in review.findings],
        "skipped": [skipped._asdict() for skipped in review.skipped],
        "assumptions": review.assumptions,
    }


def as_lines(review: Review) -> Iterator[str]:
    settings = review.settings
    members = f" of {', '.join(settings.chip.members)}" if settings.chip.members else ""
    group = f", in {settings.group}" if settings.group else ""
    yield f"{settings.name} ({settings.wiring.chip}{members}{group})"
    for name, figure in review.figures.items():
        yield f"  {name:<35} {_figure_text(figure)}"
    if review.conduction:
        yield f"  {'conduction at full light':<36}{review.conduction}"
    # What needs reading comes last, where it does not scroll away.
    for finding in sorted(review.findings, key=lambda each: _ORDER.index(each.verdict)):
        yield _finding_line(finding)
        yield from _wrapped("", finding.advice)
    for cause, checks in _skipped_by_cause(review).items():
        yield from _wrapped("skipped", f"{', '.join(checks)}: {cause}")
    for sentence in review.assumptions:
        yield from _wrapped("assumed", sentence)


def _skipped_by_cause(review: Review) -> dict[str, list[str]]:
    """One entry has all that lack keys."""
    every_need = dict.fromkeys(key for skipped in review.skipped for key in skipped.needs)
    checks_by_cause: dict[str, list[str]] = {}
    for skipped in review.skipped:
        cause = skipped.reason or f"for want of {', '.join(every_need)}"
        checks_by_cause.setdefault(cause, []).append(skipped.check)
    return checks_by_cause


def _quantity(value: float, unit: str, digits: int = 4) -> str:
    number = f"{value:.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:.{digits}g}"
    return f"{number}{unit}" if unit in ("", "%", ":1") else f"{number} {unit}"


def _figure_text(figure: Figure) -> str:
    is_duty = not figure.unit and figure.value < 1
    text = f"{figure.value:.2f}" if is_duty else _quantity(figure.value, figure.unit)
    return f"about {text}" if figure.is_estimate else text


def _finding_line(finding: Finding) -> str:
    # A near miss gets the digits that it takes to see it.
    for digits in range(4, 13):
        value, limit = (_quantity(x, finding.unit, digits) for x in (finding.value, finding.limit))
        if value != limit or finding.verdict == "ok":
            break
    verdict = "ERROR" if finding.verdict == "error" else finding.verdict
    source = f"only typical: {finding.source}" if finding.limit_is_typical else finding.source
    return f"  {verdict:<9}{finding.check:<27}{value}, {finding.bound} {limit} ({source})"


def _wrapped(label: str, text: str) -> list[str]:
    return textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=f"  {label:<9}",
        subsequent_indent=" " * 11,
        break_on_hyphens=False,
    )
