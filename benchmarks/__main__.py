"""./dev bench: measures the daemon beside its baselines, and prints a Markdown table."""

import argparse
import compileall
import os
import platform
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.ambient import ambient
from benchmarks.figures import ALL
from benchmarks.rig import Rig
from tests.support.processes import REPOSITORY

IN_GUESTS = {
    "guest": ["-qs", "tests/vm/bench_request_to_write.py"],
    "board": ["--arm", "-qs", "tests/arm/bench_board.py"],
}
figures = {each.__name__: each for each in ALL}
names = [*figures, "ambient", *IN_GUESTS]
parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
parser.add_argument("only", nargs="*", metavar="FIGURE", help=f"any of: {', '.join(names)}")
parser.add_argument("--traces", type=Path, metavar="DIR", help="CSV files of light, for ambient")
options = parser.parse_args()
if options.traces and not any(options.traces.glob("*.csv")):
    parser.error(f"{options.traces} holds no .csv file")
figures["ambient"] = partial(ambient, options.traces)
chosen = options.only or [*figures, "guest"]
if unknown := set(chosen) - set(names):
    parser.error(f"unknown figure {', '.join(unknown)}; choose from {', '.join(names)}")

compileall.compile_dir(REPOSITORY / "backlightd", quiet=1)  # as an installation does
load = os.getloadavg()[0]
print(f"Python {platform.python_version()}, {os.cpu_count()} cores, load average {load:.1f}\n")
print("| Figure | Measured | Baseline | Target | |\n|---|---|---|---|---|")
all_are_met = True
with tempfile.TemporaryDirectory(prefix="bench-") as folder:
    rig = Rig(Path(folder))
    try:
        for figure in (figures[name] for name in chosen if name in figures):
            for *cells, is_met in figure(rig):
                verdict = {True: "met", False: "**missed**", None: ""}[is_met]
                print(f"| {' | '.join([*cells, verdict])} |", flush=True)
                all_are_met &= is_met is not False
    finally:
        rig.bus.stop()
for arguments in (IN_GUESTS[name] for name in chosen if name in IN_GUESTS):
    all_are_met &= subprocess.run([REPOSITORY / "dev", "vm-test", *arguments]).returncode == 0
sys.exit(0 if all_are_met else 1)
