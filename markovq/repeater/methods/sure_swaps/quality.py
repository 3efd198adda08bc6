"""The mean decay of the delivered link, where adjacent links are swapped at once.

Inner node i stores for |t_(i-1) - t_i| steps, and an end node from its segment's link to the last
one. Given that the last comes in step T, the mean of exp(-decay) is therefore one pass along the
chain, with a two-sided exponential filter over the T steps at each node.

The result is smooth in T, so a few values of T suffice. It is also smooth in the length of a step,
so a large T is computed on a few coarser clocks, and interpolated to the true one.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.linalg.lapack import dpttrs

from markovq.numeric.long_sums import long_sum
from markovq.progress import task
from markovq.repeater.methods.sure_swaps.attempts import Attempts
from markovq.repeater.methods.sure_swaps.link_times import LinkTimes
from markovq.repeater.model.noise import Rates

_Share = Callable[[np.ndarray, bool], Any]

_TOLERANCE = 2e-10
_CLOCKS = np.rint(16 * 2 ** (np.arange(19) / 2))
_DEGREE = 8
_FASTEST = 1e3  # a decay per step that leaves nothing
_FLOOR = -1e4  # a logarithm that stands for 0


def mean_decay(times: LinkTimes, rate: Rates, within: int | None = None) -> tuple[float, float]:
    """Return E[exp(-decay) | T <= within], and its estimated relative error."""
    decays = np.minimum([rate(node) for node in range(times.segments + 1)], _FASTEST)
    longest = min(times.horizon, within or math.inf)
    share: _Share = lambda steps, last: 1  # noqa: E731
    if times.expiry is not None and times.expiry + 1 < longest:
        longest, share = times.expiry + 1, _shares(times, times.expiry, within)
    # Relative to the chance of all these times, which may be far below the floats.
    log_all = times.log_done(np.array([float(longest)]))[0]
    peak, doubt = 1e-300, 0.0

    def weight(steps: np.ndarray, last: bool = False) -> np.ndarray:
        return np.exp(times.log_last(steps) - log_all) * share(steps, last)

    def weighted(earlier: np.ndarray) -> np.ndarray:
        nonlocal peak, doubt
        values, errors = _weighted_decays(times, decays, earlier + 1, weight(earlier + 1), peak)
        peak = max(peak, values.max())
        doubt = max(doubt, errors.max() / peak)
        return values

    scale = min(times.scale, 8 / max(decays.max(), 1e-300))
    kept = long_sum(weighted, longest - 1, scale, _TOLERANCE, most_values=2_000)
    whole = long_sum(lambda earlier: weight(earlier + 1), longest - 1, times.scale).total
    end = np.array([float(longest)])
    (rest,), (error,) = _weighted_decays(times, decays, end, weight(end, True), kept.total)
    total = kept.total + rest
    relative = (doubt * kept.total + kept.error + error) / max(total, 1e-300)
    return float(total / (whole + weight(end, True)[0])), float(relative)


def _shares(times: LinkTimes, expiry: int, within: int | None) -> _Share:
    """Return how much the links' times that end with step T count, under a cutoff m.

    An attempt has a link in its first step. The times of the attempts that last T steps are all
    those that end with T, less those that idle in step 1, which are the ones for T - 1 shifted.
    Summed over T, the two nearly cancel; this is what is left, before T = m + 1 and at it.
    """
    go = -math.expm1(-times.idle_rate)
    if within is None:
        return lambda steps, last: 1 if last else go
    attempts = Attempts(times.round(expiry))

    def share(steps: np.ndarray, last: bool) -> np.ndarray:
        if last:
            return attempts.by(within - steps + 1)
        return go * attempts.by(within - steps) + attempts.at(within - steps + 1)

    return share


def _weighted_decays(
    times: LinkTimes, decays: np.ndarray, steps: np.ndarray, weights: np.ndarray, peak: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return weights * E[exp(-decay) | T = steps], and its errors, small beside the top term."""
    todo, logs = np.arange(len(steps)), np.zeros((len(_CLOCKS), len(steps)))
    values, errors = np.zeros((3, len(steps))), np.zeros(len(steps))  # on the last three clocks
    # Where all times are short, their own clock costs less than several coarse ones.
    reach = math.inf if steps.mean() <= 400 else 3
    for level, clock in enumerate(_CLOCKS):
        exact = steps[todo] <= reach * clock
        lengths = np.where(exact, steps[todo], clock).astype(int)
        logs[level, todo] = found = _log_decay(times, decays, lengths, steps[todo] / lengths)
        used = slice(max(level - _DEGREE, 0), level + 1)
        guess = _interpolated(1 / _CLOCKS[used], logs[used, todo], 1 / steps[todo])
        newest = weights[todo] * np.exp(np.where(exact, found, np.minimum(guess, 0)))
        values[:, todo] = *values[1:, todo], newest
        errors[todo] = np.where(exact, 0, np.ptp(values[:, todo], axis=0))
        top = max(peak, values[-1].max())
        # Coarse clocks can overrate every term, so none counts as small until the top is known.
        known = level >= 2 and errors.max() <= 1e-3 * top
        todo = todo[~exact & ~(known & (errors[todo] <= _TOLERANCE * top))]
        if not len(todo):
            break
    return values[-1], errors


def _interpolated(nodes: np.ndarray, rows: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Neville's scheme, for each column at a point of its own."""
    x = nodes[:, None]
    for gap in range(1, len(nodes)):
        rows = ((at - x[gap:]) * rows[:-1] - (at - x[:-gap]) * rows[1:]) / (x[:-gap] - x[gap:])
    return rows[0]


@np.errstate(divide="ignore", invalid="ignore")
def _log_decay(
    times: LinkTimes, decays: np.ndarray, lengths: np.ndarray, scale: np.ndarray
) -> np.ndarray:
    """Return log E[exp(-decay)], given that the last link comes after `lengths` steps of `scale`.

    The stretches of time lie end to end in one array, by the time of the current segment's link.
    Its second column holds the cases in which some segment so far has come in the last step.
    """
    last = np.cumsum(lengths) - 1
    first = last - lengths + 1
    step = np.repeat(scale, lengths)
    since = (np.arange(len(step)) - np.repeat(first, lengths)) * step
    until = np.repeat(since[last], lengths) - since
    rates = np.broadcast_to(times.rates, times.segments)
    mass, logs = np.zeros((len(step), 2), order="F"), np.zeros(len(lengths))
    mass[:, 0] = np.exp(-decays[0] * until)

    @lru_cache(1)
    def filter_factors(decay: float) -> tuple[np.ndarray, np.ndarray]:
        """The filter is the inverse of a tridiagonal matrix, whose factors are known."""
        diagonal, beside = abs(1 / np.expm1(-2 * decay * step)), -np.exp(-decay * step)
        diagonal[last], beside[last] = 1, 0
        return diagonal, beside[: max(len(step) - 1, 1)]

    @lru_cache(1)
    def waited(rate: float) -> np.ndarray:
        return np.exp(-rate * since)

    with task(f"Link quality of {times.segments:,} segments") as update:
        for segment, rate in enumerate(rates):
            if segment:
                mass = dpttrs(*filter_factors(decays[segment]), mass, overwrite_b=True)[0]
            chances = waited(rate)
            totals = np.maximum(np.add.reduceat((mass[:, 0] + mass[:, 1]) * chances, first), 1e-300)
            mass *= (chances / np.repeat(totals, lengths))[:, None]
            logs += np.log(totals * -np.expm1(-rate * scale))
            mass[last, 1] += mass[last, 0]
            mass[last, 0] = 0
            update(segment + 1, times.segments)
    ending = np.add.reduceat(mass[:, 1] * np.exp(-decays[-1] * until), first)
    logs += np.log(ending) - times.log_last(lengths.astype(float), scale)
    return np.nan_to_num(logs, nan=_FLOOR, neginf=_FLOOR, posinf=_FLOOR)
