"""Whole commands, from the start of Python to its exit."""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks.harness import duration, header, row

SOLVE = "solve --segments 1024 -p 0.1 -a 0.5"
CUTOFF = "solve --segments 4 -p 0.001 -a 0.5 --cutoff 1000 --werner 0.99 --coherence-time 20000"
SWEEP = "sweep --segments 64 -p log:1e-4:0.5:40 -a lin:0.3:1:25"


def timed(*arguments, repeat=1):
    """Return the best wall time, the peak memory of the largest process, and the output."""
    best = float("inf")
    for _ in range(repeat):
        begun = time.perf_counter()
        with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE) as process:
            output = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
        best = min(best, time.perf_counter() - begun)
        assert status == 0, arguments
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return duration(best), f"{megabytes:.0f} MB", output


def markovq(line, *more, repeat=1):
    return timed("-m", "markovq", *line.split(), *more, repeat=repeat)


def run():
    header("Whole commands", "Command", "Time", "Peak memory")
    row("Baseline: start Python", *timed("-c", "", repeat=5)[:2])
    row("Baseline: import NumPy and SciPy", *timed("-c", "import scipy.linalg", repeat=5)[:2])
    row("`markovq --help`", *markovq("--help", repeat=5)[:2])
    assert round(json.loads(markovq(SOLVE, "--json")[2])["mean"], 4) == 372385.2034
    row(f"`markovq {SOLVE}`", *markovq(SOLVE, repeat=5)[:2])
    assert round(json.loads(markovq(CUTOFF, "--json")[2])["mean"], 3) == 30147.996
    row(f"`markovq {CUTOFF}`", *markovq(CUTOFF, repeat=3)[:2])
    with tempfile.TemporaryDirectory() as folder:
        table, alone = Path(folder, "table.csv"), Path(folder, "alone.csv")
        row(f"`markovq {SWEEP}`: 1,000 points", *markovq(SWEEP, "-o", table)[:2])
        with table.open() as file:
            assert sum(not cells["error"] for cells in csv.DictReader(file)) == 1000
        row("The same again, with nothing missing", *markovq(SWEEP, "-o", table)[:2])
        row(
            "Baseline: the same with one worker",
            *markovq(SWEEP, "--workers=1", "-o", alone)[:2],
        )
