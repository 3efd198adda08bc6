"""Measure one piece of work in a fresh process: its wall time and the peak memory."""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple


class Measurement(NamedTuple):
    seconds: float
    megabytes: float
    value: Any


def measure(prepare, *arguments, repeat=1):
    """Time the function that `prepare(*arguments)` returns; keep the best of `repeat` calls.

    `prepare` is a module-level function, and what it does itself (imports, input) is not timed.
    """
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure_here, prepare, arguments, repeat).result()


def _measure_here(prepare, arguments, repeat):
    work, best = prepare(*arguments), float("inf")
    for _ in range(repeat):
        begun = time.perf_counter()
        value = work()
        best = min(best, time.perf_counter() - begun)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Measurement(best, peak / (2**20 if sys.platform == "darwin" else 2**10), value)


def duration(seconds):
    return f"{seconds * 1000:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"


def cost(measurement):
    return duration(measurement.seconds), f"{measurement.megabytes:.0f} MB"


def row(*cells):
    """Print one row of a Markdown table, as soon as it is measured."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(title, *columns):
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))
