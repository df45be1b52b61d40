"""From a CSV file, however it was saved, to the cells of the columns that are wanted."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import IO

from backlightd.text import quoted

MAX_LINE_LENGTH = 1 << 16
MAX_TITLE_LINES = 200

_DELIMITERS = ",;\t| "
# UTF-32 first: its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PACKED = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")  # .xlsx and .ods, .xls, .gz
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|#+[,;\t])")  # but not a spreadsheet's #VALUE!
_PADDING = "\ufeff\0\x1a"  # left by joining files, a power cut and DOS


class BadLineError(Exception):
    def __init__(self, line: int, reason: str) -> None:
        super().__init__(reason)
        self.line = line  # 0 for the whole file


class Sheet:
    """The first of `names` marks the header. The others may be missing."""

    def __init__(self, file: IO[bytes], names: Sequence[str]) -> None:
        # Only digits and the names matter, so a legacy code page does no harm.
        self._text = io.TextIOWrapper(file, _encoding(file.read(64)), errors="replace")
        self._line = 0
        self.header_line, self.delimiter, self._header = self._find_header(names[0])
        for name in names:
            if self._header.count(name) > 1:
                raise BadLineError(self.header_line, f"two columns are named {name}. Rename one.")
        self.names = [name for name in names if name in self._header]
        self._columns = [self._header.index(name) for name in self.names]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's line, and its cells in the order of `names`. It begins anew at each call."""
        lines, width = islice(self._lines(), self.header_line, None), len(self._header)
        data = (line for line in lines if not _COMMENT.match(line))
        try:
            for row in csv.reader(
                data, delimiter=self.delimiter, skipinitialspace=True, strict=True
            ):
                if len(row) < width:
                    row += [""] * (width - len(row))
                elif len(row) > width and "".join(row[width:]).strip():
                    raise BadLineError(
                        self._line,
                        f"has {len(row)} cells, but the header has {width}. If a number holds a "
                        "comma, write it with a decimal point and no thousands separator.",
                    )
                cells = [row[column].strip() for column in self._columns]
                # A logger that restarts repeats the header.
                is_header = cells[0][:1].isalpha() and [*map(_name, row)] == self._header
                if any(cells) and not is_header:
                    yield self._line, cells
        except csv.Error as error:
            raise BadLineError(
                self._line, f"is not valid CSV ({error}). Look for a stray quote here or above."
            ) from None

    def _lines(self) -> Iterator[str]:
        self._text.seek(0)
        self._line = 0
        while line := self._text.readline(MAX_LINE_LENGTH):
            self._line += 1
            if len(line) == MAX_LINE_LENGTH:
                raise BadLineError(self._line, "is too long for a row. Give a CSV file.")
            yield line.rstrip("\n ").strip(_PADDING)

    def _find_header(self, name: str) -> tuple[int, str, list[str]]:
        first = ""
        for line in islice(self._lines(), MAX_TITLE_LINES):
            first = first or line.strip()
            for delimiter in _DELIMITERS if name in line.lower() else "":
                row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
                names = [_name(cell) for cell in row]
                is_prose = delimiter == " " and not {"lux", "celsius"}.intersection(names)
                if name in names and len(names) > 1 and not is_prose:
                    return self._line, delimiter, names
        found = f"It begins with {quoted(first)}" if first else "It is empty"
        raise BadLineError(
            0,
            f"has no header with the columns seconds and lux. {found}. Begin it with: seconds,lux",
        )


def _name(cell: str) -> str:
    """As in "# Seconds" and "Lux (lx)"."""
    return re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", cell.strip().strip("#' \t")).lower()


def _encoding(start: bytes) -> str:
    if start.startswith(_PACKED):
        raise BadLineError(0, "is a workbook or an archive. Save or unpack it as CSV.")
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    if start[:2].count(0) == 1:
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8"
