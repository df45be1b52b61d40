import csv
import io
import logging
import subprocess
import sys
from itertools import pairwise
from xml.etree import ElementTree

import pytest

from backlightd.catalog import CHIP_NAMES
from backlightd.cli.main import main
from backlightd.replay.picture import Outline
from benchmarks import ambient as yardsticks
from tests.support.processes import PROGRAMS
from tests.support.room import LIGHT, Room, config, lit
from tests.support.virtual import example, run_virtually

POINTS = 'points = [[0, "20%"], [1000, "80%"]]'
LINEAR = config(POINTS, light='curve = "linear"')
STEP = "seconds,lux\n0,0\n10,1000\n60,1000\n"
HEAT = '[backlight.lcd.thermal]\nsensor = "any"\npoints = [[65, "100%"], [85, "50%"]]\n'


@pytest.fixture
def replay(tmp_path, capsys):
    """Returns the rows as numbers, and the messages."""

    def replay(text, trace, *options, status=0):
        (tmp_path / "a.toml").write_text(text)
        (tmp_path / "a.csv").write_text(trace)
        assert main(["replay", f"{tmp_path}/a.toml", f"{tmp_path}/a.csv", *options]) == status
        out, err = capsys.readouterr()
        return [
            {k: float(v) for k, v in row.items()} for row in csv.DictReader(io.StringIO(out))
        ], err

    yield replay
    logging.disable(logging.NOTSET)


def percents(rows):
    return [round(row["output_percent"]) for row in rows]


def test_a_row_at_the_start_and_four_a_second_in_a_fade(replay):
    rows, messages = replay(LINEAR, STEP)
    # A fade of 0.4 s is even in the cube root of the light.
    assert (percents(rows), messages) == ([20, 20, 51, 80], "")
    start_s = rows[1]["seconds"]
    assert [row["seconds"] for row in rows] == pytest.approx(
        [0, start_s, start_s + 0.25, start_s + 0.5]
    )
    assert (rows[-1]["level"], rows[-1]["lux"]) == (800, 1000)


def test_it_chooses_the_levels_that_the_daemon_does(replay):
    luxes = [100, 3, 2000, 1200, 40, 0, 15, 9000]

    async def live():
        room = Room(luxes[0], read_s=0)
        async with lit(room):
            for lux in luxes:
                await room.turn_to(lux, 400)
        return room.levels

    trace = "".join(f"{400 * index},{lux}\n" for index, lux in enumerate([*luxes, 9000]))
    rows, _ = replay(config(), f"seconds,lux\n{trace}")
    assert [*dict.fromkeys(row["level"] for row in rows)] == run_virtually(live())


@pytest.mark.parametrize("chip", CHIP_NAMES)
def test_every_chip_is_lit_from_the_first_row_however_it_starts(replay, chip):
    text = example(chip, 'start = "off"') + '[backlight.lcd.ambient]\nsensor = "any"\n'
    rows, _ = replay(text, "seconds,lux\n0,0\n10,5000\n1e7,5000\n")
    assert rows[0]["output_percent"] > 0
    assert rows[-1]["output_percent"] == pytest.approx(100, abs=2)


def test_epoch_seconds_a_long_gap_and_a_failed_sensor(replay):
    trace = "seconds,lux\n1700000000,1000\n1700000010,NaN\n1725000000,0\n1725000060,0\n"
    rows, messages = replay(LINEAR, trace)
    assert (rows[0]["seconds"], percents(rows)[0], percents(rows)[-1]) == (1700000000, 80, 20)
    assert 1725000005 < rows[1]["seconds"] < 1725000010
    assert "rows whose lux counts as a failed sensor: 1" in messages
    assert (messages.count("replayed"), "replayed 100%" in messages) == (10, True)


def test_one_row_is_enough(replay):
    assert percents(replay(LINEAR, "seconds,lux\n5,0\n")[0]) == [20]


def test_heat_limits_the_light_and_not_the_level(replay):
    rows, _ = replay(LINEAR + HEAT, "seconds,lux,celsius\n0,1000,40\n10,,85\n100,,\n")
    assert (percents(rows)[0], percents(rows)[-1], rows[-1]["level"]) == (80, 50, 800)
    gaps_s = [later["seconds"] - row["seconds"] for row, later in pairwise(rows)]
    assert min(gaps_s) > 0.24


def test_it_says_what_it_leaves_out(replay):
    idle = "[backlight.lcd.idle]\noff_after_s = 5\n[backlight.lcd.night]\ngpio = { line = 'N' }\n"
    rows, messages = replay(LINEAR + HEAT + idle, STEP)
    assert percents(rows)[-1] == 80
    for table in ("idle", "thermal", "night"):
        assert f"the {table} table is left out" in messages
    rows, messages = replay(LIGHT, STEP)
    assert (len(rows), "lcd has no ambient table" in messages) == (1, True)
    assert "column named lux" in replay(LINEAR, "seconds,celsius\n0,40\n", status=1)[1]


def test_a_group_and_the_choice_of_a_light(replay):
    lights = "".join(
        LIGHT.replace("lcd", name).replace("chip = 0", f"chip = {index}")
        for index, name in enumerate(("keys", "white", "amber"))
    )
    text = f"""{lights}[group.front]\ncool = "white"\nwarm = "amber"\ncurve = "linear"
        [group.front.ambient]\nsensor = "any"\n{POINTS}"""
    assert percents(replay(text, STEP)[0]) == [20, 20, 51, 80]
    assert len(replay(text, STEP, "-d", "keys")[0]) == 1
    assert "part of the group front" in replay(text, STEP, "-d", "white", status=1)[1]
    assert 'no backlight "back"' in replay(text, STEP, "-d", "back", status=1)[1]


@pytest.mark.parametrize(
    "readings", ["0,0,40\n10,NaN,90\n20,1000,NaN\n60,5,40\n", "0,NaN,NaN\n60,NaN,NaN\n"]
)
def test_it_draws(replay, tmp_path, readings):
    trace = f"seconds,lux,celsius\n{readings}"
    rows, _ = replay(LINEAR + HEAT, trace, "-o", f"{tmp_path}/day.svg")
    assert percents(rows) == percents(replay(LINEAR + HEAT, trace)[0])
    assert ElementTree.parse(tmp_path / "day.svg").getroot().tag.endswith("svg")
    for label in ("light sensor (lx)", "heat sensor", "output (% of full light)"):
        assert label in (tmp_path / "day.svg").read_text()


def test_a_long_trace_is_drawn_from_few_points_with_its_peaks():
    points = Outline(1e5, ((at_s, 99 if at_s == 4321 else at_s % 7) for at_s in range(100_000)))
    assert len(points.points()) <= 6001
    assert (4321, 99) in points.points()


def test_it_reads_a_pipe_and_loads_matplotlib_only_to_draw(tmp_path):
    (tmp_path / "a.toml").write_text(LINEAR)
    command = [PROGRAMS / "backlightctl", "replay", tmp_path / "a.toml", "/dev/stdin"]
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *command], input=STEP, capture_output=True, text=True
    )
    assert done.stdout.endswith(",800,1000\n")
    assert ("replay.player" in done.stderr, "matplotlib" in done.stderr) == (True, False)


@pytest.mark.parametrize(("curve", "has_points"), [("cie1931", True), ("linear", False)])
def test_the_steps_and_the_shadow_meet_their_targets(tmp_path, monkeypatch, curve, has_points):
    monkeypatch.setattr(yardsticks, "TRIES", 20)
    text = yardsticks.configuration(curve, has_points=has_points)
    up_s, down_s = yardsticks.step_times_s(tmp_path, text)
    assert 0.5 < up_s <= 2.5
    assert 5 < down_s <= 10
    assert yardsticks.longest_shadow_s(tmp_path, text) >= 5


def test_the_yardsticks_count_what_they_say():
    rows = [(0, 50), (10, 55), (10.25, 60), (30, 59.5), (40, 50), (200, 70), (230, 80)]
    output = yardsticks.Held(rows)
    assert (yardsticks.changes(output), yardsticks.reversals(output)) == (4, 1)
