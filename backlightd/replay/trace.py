"""Reading a trace: a CSV file with the columns seconds, lux and celsius."""

import math
import re
import shutil
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import IO, NamedTuple

from backlightd.errors import BacklightdError
from backlightd.hardware.sensors import as_celsius
from backlightd.replay.cells import BadLineError, Sheet
from backlightd.replay.recording import Series
from backlightd.text import printable, quoted

MAX_GAP_DAYS = 366
MAX_SECONDS = 1e11  # as milliseconds since 1970, this was in 1973

_FAILURES = ("nan", "-nan", "na", "n/a", "#n/a", "null", "none")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([.,'\u2019\s])\d{3})(?:\1\d{3})*(?!\d)")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class Trace(NamedTuple):
    start_s: float  # in the file; the series count from it
    length_s: float
    columns: dict[str, Series]  # lux and celsius, if they have values


def read_trace(path: Path) -> Trace:
    try:
        with ExitStack() as files:
            file: IO[bytes] = files.enter_context(path.open("rb"))
            if not file.seekable():
                pipe, file = file, files.enter_context(tempfile.TemporaryFile())
                shutil.copyfileobj(pipe, file)
                file.seek(0)
            return _read(Sheet(file, ("seconds", "lux", "celsius")))
    except BadLineError as error:
        place = f"{printable(path)}:{error.line}" if error.line else printable(path)
        raise BacklightdError(f"{place}: {error}") from None
    except OSError as error:
        raise BacklightdError(
            f"{printable(path)}: cannot be read: {error.strerror}. "
            "Check the path, its permissions and the room in TMPDIR."
        ) from None


def _read(sheet: Sheet) -> Trace:
    if len(sheet.names) < 2:
        raise BadLineError(sheet.header_line, "the header has no column named lux. Rename one.")
    mark = _decimal_mark(sheet)
    columns = {name: Series() for name in sheet.names[1:]}
    start_s = last_s = math.nan
    try:
        for line, (time, *cells) in sheet.rows():
            at_s = _number(line, "seconds", time, mark)
            if not 0 <= at_s - last_s <= MAX_GAP_DAYS * 86400:
                _check_time(line, at_s, last_s)
                start_s = at_s
            last_s = at_s
            for (name, series), cell in zip(columns.items(), cells, strict=True):
                if cell:
                    series.add(at_s - start_s, _number(line, name, cell, mark))
    finally:
        for series in columns.values():
            series.finish()
    columns = {name: series for name, series in columns.items() if series.values}
    if not columns:
        raise BadLineError(sheet.header_line, "no readings follow the header. Add some rows.")
    return Trace(start_s, last_s - start_s, columns)


def _check_time(line: int, at_s: float, last_s: float) -> None:
    """Returns only for a sound first row."""
    if at_s < last_s:
        reason = (
            f"time runs backwards, from {last_s:.15g} to {at_s:.15g}. Sort the rows by seconds."
        )
    elif at_s > last_s:
        reason = (
            f"time jumps by {(at_s - last_s) / 86400:.0f} days. If the logger's clock was set "
            "here, remove the rows above."
        )
    elif abs(at_s) > MAX_SECONDS:
        reason = f"{at_s:.15g} is too large for seconds. If it counts milliseconds, divide by 1000."
    else:
        return
    raise BadLineError(line, reason)


def _decimal_mark(sheet: Sheet) -> str:
    """That of the first number that leaves no doubt, as 1,5 does and 1,500 does not."""
    doubt = None
    for line, cells in sheet.rows():
        for cell in (each for each in cells if not each.isdigit()):
            marks = re.findall(r"[.,]", cell)
            if _EITHER_WAY.fullmatch(cell):
                if marks == [","] or sheet.delimiter == ";":
                    doubt = doubt or (line, cell)
            elif marks and marks.count(marks[-1]) == 1:
                return str(marks[-1])
    if doubt:
        line, cell = doubt
        raise BadLineError(
            line,
            f"{quoted(cell)} could hold a decimal mark or a thousands separator. Save the numbers "
            "without thousands separators, or with two decimals.",
        )
    return "."


def _number(line: int, name: str, cell: str, mark: str) -> float:
    if name != "seconds" and cell.lower() in _FAILURES:
        return math.nan
    text = cell.replace("\u2212", "-")
    if (grouped := _GROUPED.match(text)) and grouped[1] != mark:
        text = text.replace(grouped[1], "")
    try:
        if math.isfinite(value := float(text.replace(mark, "."))):
            if name == "celsius":  # both as from a sensor's file
                return as_celsius(value)
            return math.nan if name == "lux" and value < 0 else value
    except ValueError:
        pass
    mend = "Write the number alone, or remove the row"
    if name == "seconds" and re.search(r"\d[-:/]\d", cell):
        mend = "Give the time as a count of seconds, not as a date"
    if mark == "." and re.fullmatch(r"[+-]?\d+,\d+", cell):
        mend = "Other numbers here have a decimal point: use one mark throughout"
    raise BadLineError(line, f"{name} is {quoted(cell)}, which is not a number. {mend}.")
