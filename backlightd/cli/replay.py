"""backlightctl replay: run a recorded trace through a configuration, without daemon or hardware."""

import logging
import math
import sys
from argparse import Namespace

from backlightd.cli.check import chosen_lights
from backlightd.cli.plot import needing_matplotlib, write_picture
from backlightd.config.load import Config, load_config
from backlightd.core.settings import Settings
from backlightd.errors import BacklightdError
from backlightd.replay.player import COLUMNS, Row, play
from backlightd.replay.trace import Trace, read_trace
from backlightd.text import printable

PROGRESS_FROM_S = 3600  # a shorter trace takes no time


def run(arguments: Namespace) -> int:
    config = load_config(arguments.file)
    light, *members = chosen_lights(config, arguments.devices[-1:] or [_default_name(config)])
    if group := light.group:
        raise BacklightdError(f"{light.name} is part of the group {group}. Replay that instead.")
    if arguments.output:
        with needing_matplotlib("replay -o"):
            from backlightd.replay import picture
    trace = read_trace(arguments.trace)
    if "ambient" in light.features and "lux" not in trace.columns:
        raise BacklightdError(
            f"{printable(arguments.trace)}: has no readings in a column named lux, which the "
            f"ambient table of {light.name} needs. Add or rename one."
        )
    for note in (*(f"warning: {each}" for each in config.warnings), *_notes(light, trace)):
        _say(note)
    logging.disable()  # the rows tell what the journal would
    outline = picture.Outline(trace.length_s) if arguments.output else None
    print("seconds", "output_percent", "level", *trace.columns, sep=",")
    tenths = 0
    for done_s, rows in play([light, *members], trace):
        print("".join(_line(row, trace) for row in rows), end="")
        if outline:
            outline.add((row.at_s, 100 * row.share) for row in rows)
        if trace.length_s >= PROGRESS_FROM_S and int(10 * done_s / trace.length_s) > tenths:
            tenths = int(10 * done_s / trace.length_s)
            _say(f"replayed {10 * tenths}% of {trace.length_s / 3600:.1f} hours")
    if outline:
        file_format = arguments.output.suffix[1:].lower()
        write_picture(arguments.output, picture.render(light.name, trace, outline, file_format))
        _say(f"drew {light.name} in {printable(arguments.output)}")
    return 0


def _default_name(config: Config) -> str:
    """The first light that a trace can move."""
    movable = (each for each in config.lights if COLUMNS.keys() & each.features)
    return next(movable, config.lights[0]).name


def _notes(light: Settings, trace: Trace) -> list[str]:
    notes = []
    for table in light.features:
        column = COLUMNS.get(table)
        if column not in trace.columns:
            cause = f"the trace has no {column}" if column else "a trace has no input for it"
            notes.append(f"the {table} table is left out: {cause}")
        elif failures := trace.columns[column].failures:
            notes.append(f"rows whose {column} counts as a failed sensor: {failures}")
    if "ambient" not in light.features:
        notes.append(f"{light.name} has no ambient table, so lux does not move it")
    return notes


def _line(row: Row, trace: Trace) -> str:
    seconds = f"{trace.start_s + row.at_s:.3f}".rstrip("0").rstrip(".")
    readings = (series.value_at(row.at_s) for series in trace.columns.values())
    cells = ("NaN" if math.isnan(reading) else f"{reading:g}" for reading in readings)
    return f"{seconds},{100 * row.share:.5g},{row.level},{','.join(cells)}\n"


def _say(text: str) -> None:
    print(f"backlightctl: {text}", file=sys.stderr)
