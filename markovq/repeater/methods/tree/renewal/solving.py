"""Repeat rounds until one succeeds: choose a solver for the renewal equation.

A short solution is an array. A long one is tried as a smooth function, from evenly spaced samples,
then panel by panel, and as a last resort as an array again.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from markovq.repeater.methods.tree.renewal.equation import Equation, HeadAndTail, period_of
from markovq.repeater.methods.tree.renewal.marching import solve_by_panels
from markovq.repeater.methods.tree.renewal.smooth import solve_smoothly
from markovq.repeater.methods.tree.renewal.spectral import solve_by_fft, solve_by_strides
from markovq.repeater.methods.tree.tables.convolution import (
    FFT_NOISE,
    convolve_arrays,
    doubled_resolvent,
)
from markovq.repeater.methods.tree.tables.fitting import (
    SHORT,
    TOLERANCE,
    Precision,
    Ragged,
    panel_budget,
    panels_of,
    too_ragged,
    trimmed,
)
from markovq.repeater.methods.tree.tables.forms import Array, Table
from markovq.size_limits import current_limits

_MOST_WORK = 100_000
_FEW = 14  # panels beyond one for each octave; so few are quick to march through
_FFT_FROM = 512  # shorter sums are quick without, and keep their smallest values exact


def renew(
    last: Table, failed: Table | None, chance: float, precision: Precision, until: float = math.inf
) -> HeadAndTail:
    """Return the law of the time to the first success; it may end at the step `until`."""
    if failed is None or failed.total <= precision.floor / 100:
        return HeadAndTail(last)
    equation = Equation(last, failed, chance, max(until, last.start + 1), precision)
    length, horizon = min(equation.reach, equation.until), current_limits().horizon
    short = SHORT // 4 if precision.strict else SHORT
    if length <= min(short, horizon) and (law := solve_by_array(equation, min(4 * short, horizon))):
        return law
    if until == math.inf and not precision.strict:
        with suppress(Ragged):
            if law := solve_smoothly(equation, panel_budget(length)):
                return law
        if short < length <= min(6 * short, horizon) and (
            law := solve_by_array(equation, min(12 * short, horizon))
        ):
            return law
        with suppress(Ragged):
            budget = panel_budget(length)
            edges = panels_of(last, precision, 2 * budget).edges
            kinked = len(edges) > _FEW + math.log2(edges[-1] / edges[1])
            if kinked and (law := solve_by_strides(equation, budget)):
                return law
    # The solution may settle soon, or only as it fades. Allow both forms the same work each time.
    faded = min(equation.until, equation.reach - math.log(precision.floor) / equation.tail.rate)
    sooner = sorted({4 * length, max(4 * length, 16 * SHORT)})
    for steps in [*(steps for steps in sooner if steps < min(faded, horizon)), faded]:
        with suppress(Ragged):
            return solve_by_panels(
                equation, panel_budget(steps), 200 + steps / 400 if steps <= horizon else _MOST_WORK
            )
        hopeless = length > horizon or (faded > 2 * horizon and period_of(failed) > 1)
        if not hopeless and (law := solve_by_array(equation, min(4 * steps, horizon))):
            return law
    raise too_ragged(faded)


def solve_by_array(equation: Equation, most: float) -> HeadAndTail | None:
    """Return the solution if it settles within about `most` steps."""
    whole = not equation.precision.strict and _FFT_FROM < equation.reach <= equation.until
    return (solve_by_fft(equation, most) if whole else None) or _by_doubling(equation, most)


def _by_doubling(equation: Equation, most: float) -> HeadAndTail | None:
    """Double the known stretch of the solution until it settles, fades or is long enough."""
    last, failed, until = equation.last, equation.failed, equation.until
    start, size, noise = last.start, 1, max(last.noise, failed.noise)
    resolvent = np.ones(1)  # 1 / (1 - failed)
    soonest = equation.reach * min(1, max(0.25, 1.4 * equation.chance))  # at which it may settle
    while size < most:
        fft = size >= (SHORT if equation.precision.strict else _FFT_FROM)
        noise = max(noise, FFT_NOISE * fft)
        kernel = failed(np.arange(1.0, max(2, min(2 * size, failed.stop))))
        resolvent, size = doubled_resolvent(resolvent, kernel, fft), 2 * size
        if start + size < min(soonest, until):
            continue
        k = np.arange(start, start + size)
        values = equation.chance * last(k)
        first = values[: int(last.stop - start)]
        later = convolve_arrays(first, resolvent[1:], fft)[: size - 1]
        if fft and equation.precision.strict:  # the tiny values of the first steps stay exact
            later[:SHORT] = np.convolve(first[:SHORT], resolvent[1 : SHORT + 1])[:SHORT]
        values[1:] += later
        if start + size >= until:
            return HeadAndTail(Array(np.maximum(values[: int(until - start)], 0), start, noise))
        noisy = noise * values.max()
        settled = 1 + np.flatnonzero(equation.unsettled(k, values, noisy)).max(initial=0)
        if settled <= size * 0.8:
            law = HeadAndTail(Array(np.maximum(values[:settled], 0), start, noise), equation.tail)
            if start + size >= equation.reach or equation.misfit(law) <= TOLERANCE:
                return law
        alive = np.flatnonzero(values > max(equation.negligible, noisy)).max(initial=0)
        if size - alive > equation.reach:
            return HeadAndTail(trimmed(values, start, noise, equation.precision))
    return None
