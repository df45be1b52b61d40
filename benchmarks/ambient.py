"""The ambient rule's yardsticks, measured from the rows that `backlightctl replay` prints.

Lightness is CIE L*, worked out here. A trace and the output are each held between their rows.
"""

import csv
import io
import random
import subprocess
import time
from bisect import bisect_right
from itertools import pairwise

from backlightd.replay.trace import read_trace
from tests.support.processes import PROGRAMS

# The Pixel Tablet's curve. Its panel gives 500 nits.
_LUX = (0, 1, 2, 3, 4, 8, 12, 20, 33, 55, 90, 148, 245, 403, 665, 1097, 1808, 2981, 4915)
_NITS = (5.1, 10, 18.3, 21.6, 24, 30.6, 35.1, 45.4, 62.2, 88, 119, 148, 175, 191, 226)
PIXEL_TABLET = dict(zip(_LUX, (*_NITS, 295, 396, 441, 600), strict=True))
LIGHT = """[backlight.lcd]
chip = "pwm"
pwm = { chip = 0, frequency_hz = 1000, tick_ns = 1 }
min_output_percent = 0.1
"""
TRIES = 100  # of each step, at random moments of the polling
SPACING_S = 600


def lightness(share):
    return 116 * share ** (1 / 3) - 16 if share > 0.008856 else 903.3 * share


def configuration(curve="cie1931", *, has_points=True):
    """With the Pixel Tablet's curve as its points, or with the default ones."""
    percent = lightness if curve == "cie1931" else lambda share: 100 * share
    points = [[x, f"{percent(min(nits / 500, 1)):.2f}%"] for x, nits in PIXEL_TABLET.items()]
    text = f'{LIGHT}curve = "{curve}"\n[backlight.lcd.ambient]\nsensor = "any"\n'
    return f"{text}points = {points}\n" if has_points else text


def pixel_lightness(lux):
    for (x0, y0), (x1, y1) in pairwise(PIXEL_TABLET.items()):
        if lux < x1:
            return lightness(min((y0 + (y1 - y0) * (lux - x0) / (x1 - x0)) / 500, 1))
    return 100


class Held:
    """Rows of seconds and a value."""

    def __init__(self, rows):
        self.rows = list(rows)
        self._times_s = [at_s for at_s, _ in self.rows]

    def at(self, at_s):
        return self.rows[max(bisect_right(self._times_s, at_s) - 1, 0)][1]

    def during(self, start_s, length_s):
        first, last = (bisect_right(self._times_s, each) for each in (start_s, start_s + length_s))
        return self.rows[first:last]


def replay(folder, config, trace):
    """The output's lightness. `trace` is a file, or rows of seconds and lux."""
    (folder / "replay.toml").write_text(config)
    if isinstance(trace, list):
        text, trace = "".join(f"{at_s},{lux}\n" for at_s, lux in trace), folder / "replay.csv"
        trace.write_text(f"seconds,lux\n{text}")
    command = [PROGRAMS / "backlightctl", "replay", folder / "replay.toml", trace]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return Held(
        (float(row["seconds"]), lightness(float(row["output_percent"]) / 100))
        for row in csv.DictReader(io.StringIO(done.stdout))
    )


def _pulses(usual, other, lengths_s):
    """A trace, and when each pulse begins."""
    chance, starts_s, rows = random.Random(1), [], [(0, usual)]
    for length_s in lengths_s:
        starts_s.append(rows[-1][0] + SPACING_S + chance.uniform(0, 10))
        rows += [(starts_s[-1], other), (starts_s[-1] + length_s, usual)]
    return [*rows, (rows[-1][0] + SPACING_S, usual)], starts_s


def step_times_s(folder, config):
    """The longest times to 90% of the step from 10 to 1000 lx, and back."""
    trace, starts_s = _pulses(10, 1000, [SPACING_S + 0.037 * each for each in range(TRIES)])
    output = replay(folder, config, trace)

    def time_s(start_s):
        before, after = output.at(start_s), output.at(start_s + SPACING_S - 1)
        rows = output.during(start_s, SPACING_S)
        return next(s for s, value in rows if (value - before) / (after - before) >= 0.9) - start_s

    return max(map(time_s, starts_s)), max(time_s(at_s) for at_s, _ in trace[2:-1:2])


def longest_shadow_s(folder, config):
    """The longest dip from 300 to 30 lx, in quarters of a second, that never moves 2 L*."""
    lengths_s = [quarters / 4 for quarters in range(1, 40) for _ in range(TRIES // 4)]
    trace, starts_s = _pulses(300, 30, lengths_s)
    output = replay(folder, config, trace)
    for start_s, length_s in zip(starts_s, lengths_s, strict=True):
        if any(abs(value - output.at(0)) >= 2 for _, value in output.during(start_s, 60)):
            return length_s - 0.25
    return lengths_s[-1]


def changes(output):
    """Moves of 1 L* or more between rests of 1 s."""
    ends = [*pairwise([*output.rows, (float("inf"), 0)])]
    rests = [output.rows[0][1], *(row[1] for row, later in ends if later[0] - row[0] >= 1)]
    return sum(abs(after - before) >= 1 for before, after in pairwise(rests))


def reversals(output):
    """Turns of 2 L* or more that come within 60 s of the end of the move before."""
    count, direction, (turned_s, extreme) = 0, 0, output.rows[0]
    for at_s, value in output.rows:
        if (value - extreme) * direction > 0:
            turned_s, extreme = at_s, value
        elif abs(value - extreme) >= 2:
            count += direction != 0 and at_s - turned_s <= 60
            direction, turned_s, extreme = 1 if value > extreme else -1, at_s, value
    return count


def day_figures(folder, config, path):
    """Changes and reversals an hour, and the percentage of time over 10 L* from the curve."""
    start_s, length_s, columns = read_trace(path)
    readings = zip(columns["lux"].times_s, columns["lux"].values, strict=True)
    wanted = Held((start_s + at_s, pixel_lightness(lux)) for at_s, lux in readings if lux >= 0)
    output = replay(folder, config, path)
    times_s = [start_s + quarters / 4 for quarters in range(int(4 * length_s))]
    astray = sum(abs(output.at(at_s) - wanted.at(at_s)) > 10 for at_s in times_s) / len(times_s)
    return changes(output) * 3600 / length_s, reversals(output) * 3600 / length_s, 100 * astray


def changeable_trace(length_s):
    """A row a second, with 5% of noise, and another light from 1 to 10,000 lx twice a minute."""
    chance, lux, rows = random.Random(1), 100, []
    for at_s in range(length_s):
        lux = 10 ** chance.uniform(0, 4) if chance.random() < 1 / 30 else lux
        rows.append((at_s, round(lux * chance.gauss(1, 0.05), 2)))
    return rows


def ambient(traces, rig):
    """The baselines are those of a model of Android's filter."""
    folder, config = rig.folder, configuration()
    up_s, down_s = step_times_s(folder, config)
    yield "Ambient: follows 10 to 1000 lx", f"{up_s:.1f} s", "5.8 s", "2.5 s", up_s <= 2.5
    yield "Ambient: back down", f"{down_s:.1f} s", "10 s", "10 s", down_s <= 10
    shadow_s = longest_shadow_s(folder, config)
    yield "Ambient: ignores a shadow of", f"{shadow_s:g} s", "8 s", "5 s or more", shadow_s >= 5
    for path in sorted(traces.glob("*.csv")) if traces else ():
        figures = day_figures(folder, config, path)
        name = f"Ambient, {path.name}: changes; reversals, an hour; time over 10 L* off"
        measured = "{:.1f}; {:.1f}; {:.1f}%".format(*figures)
        if path.name == "worn.csv":
            is_met = all(each <= most for each, most in zip(figures, (12, 7, 3), strict=True))
            yield name, measured, "37; 22; 2.5%", "12; 7; 3%", is_met
        else:
            yield name, measured, "", "none", None
    trace, began_s = changeable_trace(3 * 86400), time.monotonic()
    replay(folder, config, trace)
    taken_s = time.monotonic() - began_s
    yield "Replay of three changeable days at 1 Hz", f"{taken_s:.0f} s", "", "60 s", taken_s < 60
