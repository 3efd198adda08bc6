"""Add runs to a simulation until its intervals are narrow enough."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

import numpy as np

from markovq.errors import warn
from markovq.repeater.methods.choosing import Solvers
from markovq.repeater.methods.simulation.blocks import LONG_SECONDS, Sample, joined, warn_of_length
from markovq.repeater.methods.simulation.intervals import Measured, errors_for, measure
from markovq.repeater.methods.simulation.sampling import sample
from markovq.size_limits import check_limit, current_limits

_FIRST_RUNS = 256
_MOST_GROWTH = 8


def until_precise(
    solvers: Solvers,
    rng: np.random.Generator,
    most: int | None,
    precision: float,
    confidence: float,
    aims: Sequence[str],
    quality: bool,
) -> Sample:
    """Add runs until each interval reaches no further than `precision` times its estimate."""
    limit, warned = current_limits().edges, False
    found = sample(solvers, min(_FIRST_RUNS, most or limit), rng, quality)
    seconds_per_run = 0.0
    while True:
        runs, measured = len(found.times), measure(found)
        errors = errors_for(confidence, runs)
        growth = {x: growth_needed(measured[x], errors, precision) for x in aims if x in measured}
        needs = {
            x: (runs * likely, runs * least) for x, (likely, least) in growth.items() if likely > 1
        }
        if most is None and "mean" in needs:
            what = f"The precision {precision:g} would take {{}} runs or more"
            check_limit("edges", needs["mean"][1], what, "Ask for less, or solve the model.")
        # A key rate near its threshold is near 0, and no number of runs gives its leading digits.
        wanted = max([x for x, least in needs.values() if least <= limit or most], default=0)
        if not wanted or runs >= (most or limit):
            if needs:
                _warn_of_missing(list(needs), runs, precision, runs == most)
            return found
        if not warned and (seconds := min(wanted, most or limit) * seconds_per_run) > LONG_SECONDS:
            warned = True
            warn_of_length(seconds)
        more = math.ceil(min(1.05 * wanted + 16, _MOST_GROWTH * runs, most or limit)) - runs
        begun = time.perf_counter()
        found = joined([found, sample(solvers, more, rng, quality)])
        elapsed = time.perf_counter() - begun
        seconds_per_run = elapsed / more if elapsed > 30 else 0  # less may be mostly compiling


def growth_needed(measured: Measured, errors: float, precision: float) -> tuple[float, float]:
    """Return the factor by which a sample must grow for a precision: likely, and at best."""
    low, high = measured.interval(errors)
    if low == high:  # also a key rate that is surely 0
        return 0, 0
    margin, size = errors * measured.standard_error, abs(measured.centre)
    likely, least = (margin / (x or 1e-300) / precision for x in (size, size + margin))
    return likely * likely, least * least


def _warn_of_missing(names: list[str], runs: int, precision: float, capped: bool) -> None:
    why = "Allow more runs" if capped else "A value too close to 0 would pass the limit `edges`"
    warn(f"After {runs:,} runs, {' and '.join(names)} missed the precision {precision:g}. {why}.")
