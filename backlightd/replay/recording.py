"""A trace's values, kept on disk however long it is, and the sensor that reads them."""

import asyncio
import math
import mmap
import struct
import tempfile
from bisect import bisect_right
from collections.abc import Sequence
from typing import cast

from backlightd.errors import HardwareError
from backlightd.replay.clock import sleep_until, trace_time_s

_PAIR = struct.Struct("dd")
_LOOKAHEAD_ROWS = 256


class Series:
    """Each value holds until the next, and the first also before its time. NaN is a failure."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._last: float | None = None
        self.failures = 0
        self.times_s: Sequence[float] = ()
        self.values: Sequence[float] = ()

    def add(self, at_s: float, value: float) -> None:
        if value != self._last:
            self._last = value
            self.failures += math.isnan(value)
            self._file.write(_PAIR.pack(at_s, value))

    def finish(self) -> None:
        with self._file as file:
            if self._last is not None:
                file.flush()
                pairs = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)).cast("d")
                self.times_s = cast("Sequence[float]", pairs[0::2])
                self.values = cast("Sequence[float]", pairs[1::2])

    def row_at(self, at_s: float) -> int:
        return max(bisect_right(self.times_s, at_s) - 1, 0)

    def value_at(self, at_s: float) -> float:
        return self.values[self.row_at(at_s)]


class RecordedGauge:
    """Sees only what holds at the moments when a real one would be read."""

    def __init__(self, series: Series) -> None:
        self._series = series
        self._failures_in_a_row = 0
        self.latest = math.nan

    async def read(self, rest_s: float = 0, quiet: tuple[float, float] | None = None) -> float:
        series = self._series
        low, high = quiet or (math.inf, -math.inf)
        is_failure_known = self._failures_in_a_row > 2 and rest_s > 0

        def is_news(value: float) -> bool:
            return not (is_failure_known if math.isnan(value) else low <= value <= high)

        at_s = trace_time_s() + rest_s
        while True:
            row = series.row_at(at_s)
            if is_news(value := series.values[row]):
                break
            self.latest = value
            ahead = range(row + 1, min(row + _LOOKAHEAD_ROWS, len(series.values)))
            if not ahead:
                await asyncio.Event().wait()
            row = next((each for each in ahead if is_news(series.values[each])), ahead[-1])
            await sleep_until(at_s)
            at_s += math.ceil((series.times_s[row] - at_s) / rest_s) * rest_s
        await sleep_until(at_s)
        self.latest = value
        self._failures_in_a_row = self._failures_in_a_row + 1 if math.isnan(value) else 0
        if self._failures_in_a_row:
            raise HardwareError("the trace has no reading here")
        return value

    async def close(self) -> None:
        pass
