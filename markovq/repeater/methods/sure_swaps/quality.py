"""The mean decay of the delivered link, where adjacent links are swapped at once.

Inner node i stores for |t_(i-1) - t_i| steps, and an end node from its segment's link to the last
one. Given that the last comes in step T, the mean of exp(-decay) is therefore one pass along the
chain, with a two-sided exponential filter over the T steps at each node.

The result is smooth in T, so a few values of T suffice, and the pass needs only a few points for
each doubling of T (see `panels`).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from markovq.distribution.rounds import Function
from markovq.numeric.long_sums import LongSum, long_sum
from markovq.progress import task
from markovq.repeater.methods.sure_swaps.link_times import LinkTimes
from markovq.repeater.methods.sure_swaps.panels import Panels
from markovq.repeater.methods.sure_swaps.round_starts import RoundStarts

_Share = Callable[[np.ndarray, bool], Any]

_TOLERANCE = 2e-10
_POINTS = 12
_CHECKED = np.array([1e-3, 0.1, 0.3, 0.5, 0.7, 0.9, 0.999])
_RARE = 30
_ROUNDING = 1e-13  # for each segment


def mean_decay(
    times: LinkTimes, decays: np.ndarray, expiry: int | None, within: int | None
) -> tuple[float, float]:
    """Return E[exp(-decay) | T <= within], and its estimated relative error.

    `decays` has the rate of each node, and `expiry` is the cutoff.
    """
    longest = float(min(times.horizon, within or math.inf))
    share: _Share = lambda steps, last: 1  # noqa: E731
    if expiry is not None and expiry + 1 < longest:
        longest, share = expiry + 1.0, _shares(times, expiry, within)
    # Relative to the chance of all these times, which may be far below the floats.
    log_all = times.log_done(np.array([longest]))[0]

    def summed(log_chance: Function, scale: float) -> LongSum:
        def term(steps: np.ndarray, last: bool = False) -> np.ndarray:
            return np.exp(log_chance(steps) - log_all) * share(steps, last)

        found = long_sum(lambda earlier: term(earlier + 1), longest - 1, scale, _TOLERANCE, 3_000)
        steps = np.append(found.points + 1, longest)
        return LongSum(steps, np.append(found.terms, term(steps[-1:], True)), found.error)

    # By Jensen's inequality the result is at least exp(-mean decay), so rarer T do not count.
    whole = summed(times.log_last, times.scale)
    mean = whole.points @ whole.terms / whole.total
    least = log_all + math.log(whole.total) - decays.sum() * mean - _RARE
    found: dict[float, float] = {}

    def log_kept(steps: np.ndarray) -> np.ndarray:
        counts = times.log_last(steps) + np.log(longest * share(steps, True)) > least
        logs = np.full(len(steps), -np.inf)
        if counts.any():
            logs[counts] = _log_decay(times, decays, steps[counts], _POINTS)
        found.update(zip(steps, logs, strict=True))
        return logs

    kept = summed(log_kept, min(times.scale, 4 / max(decays.max(), 1e-300)))
    if not kept.total > 1e-300:
        return 0.0, 0.0
    # A few T, drawn by their share of the sum, are checked on panels with fewer points.
    shares = abs(kept.terms).cumsum()
    steps = np.unique(kept.points[shares.searchsorted(shares[-1] * _CHECKED)])
    rough = _log_decay(times, decays, steps, _POINTS - 3)
    error = abs(rough - [found[step] for step in steps]).max() + _ROUNDING * times.segments
    error += kept.error / kept.total + whole.error / whole.total
    return min(kept.total / whole.total, 1.0), float(error)


def _shares(times: LinkTimes, expiry: int, within: int | None) -> _Share:
    """Return how much the links' times that end with step T count, under a cutoff m.

    A round has a link in its first step. The times of the rounds that last T steps are all
    those that end with T, less those that idle in step 1, which are the ones for T - 1 shifted.
    Summed over T, the two nearly cancel; this is what is left, before T = m + 1 and at it.
    """
    go = -math.expm1(-times.idle_rate)
    if within is None:
        return lambda steps, last: 1 if last else go
    starts = RoundStarts(times.round(expiry))

    def share(steps: np.ndarray, last: bool) -> np.ndarray:
        if last:
            return starts.by(within - steps + 1)
        return go * starts.by(within - steps) + starts.at(within - steps + 1)

    return share


@np.errstate(divide="ignore")
def _log_decay(times: LinkTimes, decays: np.ndarray, steps: np.ndarray, size: int) -> np.ndarray:
    """Return log E[exp(-decay); T = steps], from panels of `size` points.

    The pass carries a function of the time of the current segment's link, in two parts. The second
    holds the cases in which some segment so far has come in the last step.
    """
    rates = np.broadcast_to(times.rates, times.segments)
    panels = Panels(steps, 1 / (rates.max() / 4 + decays.max() / 2), size)
    mass, logs = np.zeros((2, *panels.roots.shape)), np.zeros(len(steps))
    mass[0] = panels.roots * np.exp(-decays[0] * panels.until)
    waited = lru_cache(1)(lambda rate: np.exp(-rate * panels.since))

    with task(f"Link quality of {times.segments:,} segments") as update:
        for segment, rate in enumerate(rates):
            if segment:
                mass = panels.filtered(mass, decays[segment])
            mass *= waited(rate)
            rows = np.einsum("lij,ij->i", mass, panels.roots)
            totals = np.maximum(np.bincount(panels.owner, abs(rows)), 1e-300)
            mass *= (1 / totals)[panels.owner, None]
            logs += np.log(totals) + math.log(-math.expm1(-rate))
            mass[1, panels.last] += mass[0, panels.last]
            mass[0, panels.last] = 0
            update(segment + 1, times.segments)
    ending = (mass[1] * panels.roots * np.exp(-decays[-1] * panels.until)).sum(axis=1)
    return logs + np.log(np.bincount(panels.owner, ending).clip(min=0))
