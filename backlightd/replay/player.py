"""The daemon's lights on simulated chips, with a trace for their sensors."""

import asyncio
import copy
from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

from backlightd.core.backlight import Backlight, Observer
from backlightd.core.fade import PROGRESS_INTERVAL_S
from backlightd.core.keeper import InternalError
from backlightd.core.manager import Manager
from backlightd.core.saved_state import SavedState
from backlightd.core.settings import Settings
from backlightd.errors import BacklightdError
from backlightd.hardware.sensors import Sensors
from backlightd.replay.clock import VirtualLoop, sleep_until, trace_time_s
from backlightd.replay.recording import RecordedGauge
from backlightd.replay.trace import Trace
from backlightd.simulation.board import SimulatedHardware

COLUMNS = {"ambient": "lux", "thermal": "celsius"}  # what each table needs of a trace
BATCH_S = 3600.0


class Row(NamedTuple):
    at_s: float  # since the trace began
    share: float  # of full light
    level: int


def play(lights: Sequence[Settings], trace: Trace) -> Iterator[tuple[float, list[Row]]]:
    """Yields how many seconds have been played, and the new rows of the first light. The others
    are its members."""
    with asyncio.Runner(loop_factory=VirtualLoop) as runner:
        sensors = cast(Sensors, _Gauges(trace))  # the tables that need more are left out
        manager = Manager(SimulatedHardware(), SavedState(None), find_sensors=lambda _: sensors)
        recorder = _Recorder()
        manager.observers.append(recorder)
        runner.run(manager.apply([_for_replay(each, trace) for each in lights]))
        runner.run(recorder.begin(manager.backlights[lights[0].name]))
        batch_s, done_s = min(trace.length_s / 10, BATCH_S), 0.0
        while True:
            done_s = min(done_s + batch_s, trace.length_s)
            runner.run(sleep_until(done_s))
            yield done_s, recorder.take()
            if done_s == trace.length_s:
                return


def _for_replay(settings: Settings, trace: Trace) -> Settings:
    """Without the work that no row would show: most of a fade's frames, and reading back."""
    chip = copy.copy(settings.chip)
    vars(chip).update(readback_s=0, poll_s=0)
    features = {
        table: feature
        for table, feature in settings.features.items()
        if COLUMNS.get(table) in trace.columns
    }
    return settings._replace(chip=chip, features=features, frame_s=PROGRESS_INTERVAL_S)


class _Gauges:
    def __init__(self, trace: Trace) -> None:
        self._columns = trace.columns

    def light_gauge(self, selector: str) -> RecordedGauge:
        return RecordedGauge(self._columns["lux"])

    def heat_gauge(self, selector: str) -> RecordedGauge:
        return RecordedGauge(self._columns["celsius"])


class _Recorder(Observer):
    """Notes each change of one light, but no more than four a second."""

    def __init__(self) -> None:
        self._light: Backlight | None = None
        self._rows: list[Row] = []
        self._last = Row(0, 0, 0)
        self._is_due = False
        self._bug = ""

    async def begin(self, light: Backlight) -> None:
        light.turn_on(0)
        await sleep_until(0)
        self._light, self._last = light, Row(0, light.shown_share, light.level)
        self._rows.append(self._last)

    def take(self) -> list[Row]:
        if self._bug:
            raise BacklightdError(self._bug)
        rows, self._rows = self._rows, []
        return rows

    def backlight_changed(self, backlight: Backlight) -> None:
        if backlight is not self._light or self._is_due:
            return
        row, last = Row(trace_time_s(), backlight.shown_share, backlight.level), self._last
        if row[1:] == last[1:]:
            return
        if (early_s := last.at_s + PROGRESS_INTERVAL_S - row.at_s) > 1e-3:
            self._is_due = True
            asyncio.get_running_loop().call_later(early_s, self._catch_up, backlight)
        else:
            self._last = row
            self._rows.append(row)

    def fault_occurred(self, backlight: Backlight, kind: str, message: str) -> None:
        if kind == InternalError.kind:
            self._bug = message

    def _catch_up(self, light: Backlight) -> None:
        self._is_due = False
        self.backlight_changed(light)
