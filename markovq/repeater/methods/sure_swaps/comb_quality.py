"""The mean decay of the delivered link, where attempts and news take time.

As in `quality`, one pass along the chain gives F(k): the mean of exp(-decay up to step k) over the
runs with T <= k. It needs only the teeth of each comb. The end nodes decay by a known factor from
one value of T to the next, so the result is a sum of F over all those values, or just the last one
if the ends do not decay.

Where there are too many values, F(k) / P(T <= k) is interpolated between some of them. It is smooth
but for a small ripple from the teeth, whose effect is estimated from the values' scatter.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg.lapack import dpttrs

from markovq.distribution.rounds import Function, RoundTimes
from markovq.progress import task
from markovq.repeater.methods.sure_swaps.combs import ALL_TEETH, MOST_TEETH, Arrivals, Combs

_FEWEST_PASSES, _LITTLE_WORK, _MOST_WORK = 64, 2e6, 3e7  # work is passes times teeth
_AIM, _ROUNDING = 2e-7, 1e-12
_USELESS = 0.1
"""A link that keeps less is of no use, so its error is measured against this instead."""
_ENTRIES = 2**16


def mean_decay(
    combs: Combs, decays: np.ndarray, round_: RoundTimes | None, within: int | None
) -> tuple[float, float]:
    """Return E[exp(-decay) | T <= within], and its estimated relative error.

    `decays` has the rate of each node. Under a cutoff, `round_` is the law of a round, in attempts.
    """
    until, share = within or math.inf, _share(combs, round_, within)
    most = MOST_TEETH if round_ else min(MOST_TEETH, ALL_TEETH // len(combs.rates))
    arrivals = combs.arrivals(most, until)
    work = sum([len(teeth.times) for teeth in arrivals.teeth])
    passes = max(_FEWEST_PASSES, int(_LITTLE_WORK / work))
    value, error = _summed(combs, arrivals, decays, share, passes)
    while error > _AIM * max(value, _USELESS) and 3 * passes * work <= _MOST_WORK:
        passes = int(
            min(passes * 2 * (error / _AIM / max(value, _USELESS)) ** 2, _MOST_WORK / work)
        )
        value, error = _summed(combs, arrivals, decays, share, passes)
    if arrivals.merging:
        rough = _summed(combs, combs.arrivals(most // 2, until), decays, share, passes)[0]
        error += abs(rough - value) + arrivals.merging * value
    return min(value, 1.0), error / max(value, _USELESS) + _ROUNDING


def _share(combs: Combs, round_: RoundTimes | None, within: int | None) -> Function:
    """Return how many rounds, on average, begin early enough for a T to meet the deadline."""
    if round_ is None or within is None:
        return np.ones_like

    from markovq.repeater.methods.sure_swaps.round_starts import RoundStarts

    starts = RoundStarts(round_)
    return lambda times: starts.by((within - times) // combs.periods[0] + 1)


@np.errstate(divide="ignore")
def _summed(
    combs: Combs,
    arrivals: Arrivals,
    decays: np.ndarray,
    share: Function,
    passes: int,
) -> tuple[float, float]:
    """Return the mean of exp(-decay) and its absolute error, from at most so many passes."""
    times, shares, cdf = arrivals.times, share(arrivals.times), arrivals.pmf.cumsum()
    ends = decays[0] + decays[-1]
    kept = np.expm1(-ends * np.diff(times, append=times[-1]))
    following = np.append(shares[1:], 0)
    weights = (shares - following - following * kept) / (shares @ arrivals.pmf)
    counts = weights * cdf > 0
    times, cdf, weights = times[counts], cdf[counts], weights[counts]
    if len(times) <= passes:
        return float(weights @ np.exp(_log_passes(combs, arrivals, decays, times))), 0.0

    from scipy.interpolate import CubicSpline

    chosen = _spread_out(times, cdf, arrivals.pmf[counts], passes)
    ratios = _log_passes(combs, arrivals, decays, times[chosen]) - np.log(cdf[chosen])
    smooth = np.maximum(ratios, -700) + ends * times[chosen]  # constant between the teeth

    def terms(used: np.ndarray) -> np.ndarray:
        logs = CubicSpline(times[chosen[used]], smooth[used])(times) - ends * times
        return weights * cdf * np.exp(np.minimum(logs, 0))

    places = np.arange(len(chosen))
    found = terms(places)
    halves = [terms(np.union1d(places[odd::2], places[[0, -1]])) for odd in (0, 1)]
    misses = np.add.reduceat(
        halves[0] - halves[1], np.append(0, (chosen[1:] + chosen[:-1] + 1) // 2)
    )
    drift = max(abs(half.sum() - found.sum()) for half in halves)
    return float(found.sum()), float(drift + 4 * math.sqrt(misses @ misses))


def _spread_out(times: np.ndarray, cdf: np.ndarray, pmf: np.ndarray, count: int) -> np.ndarray:
    """Choose some of the times, most densely where T is likely, but far into both tails too.

    They follow evenly spaced steps, so that they meet the ripple at any phase.
    """
    sf = np.append(0, pmf[:0:-1]).cumsum()[::-1]
    rank = (cdf / cdf[-1]) ** 0.2 - (sf / cdf[-1]) ** 0.2
    knots = np.interp(np.linspace(rank[0], rank[-1], 24), rank, times)
    steps = np.interp(np.linspace(0, 23, count), np.arange(24), knots)
    return np.union1d(times.searchsorted(steps, "right") - 1, [0, len(times) - 1])


def _log_passes(
    combs: Combs, arrivals: Arrivals, decays: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """Return log F(k) for each k in `steps`. Early k need few teeth, so they go together."""
    most = max(len(teeth.times) for teeth in arrivals.teeth)
    parts = np.array_split(steps, min(len(steps) * most // _ENTRIES + 1, len(steps)))
    logs = []
    with task(f"Link quality of {len(combs.rates):,} segments") as update:
        for part in parts:
            logs.append(_log_pass(combs, arrivals, decays, part))
            update(len(logs), len(parts))
    return np.concatenate(logs)


def _log_pass(
    combs: Combs, arrivals: Arrivals, decays: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """The pass has a row for each k, and a column for each tooth of the current segment.

    Under a cutoff it has two layers. The second holds the cases in which some segment so far has
    made its link in the first attempt.
    """
    k, logs, before = steps[:, None], np.zeros(len(steps)), np.empty(0)
    for segment, (teeth, delay) in enumerate(zip(arrivals.teeth, combs.delays, strict=True)):
        ends = teeth.times + delay
        count = ends.searchsorted(steps[-1], "right")
        times = teeth.times[:count]
        if not segment:
            mass = np.zeros((1 if combs.window is None else 2, len(steps), count))
            mass[0] = np.exp(-decays[0] * np.maximum(k - times, 0))
        else:
            mass = _filtered(mass, before, times, decays[segment])
        mass *= np.where(ends[:count] <= k, teeth.chances[:count], 0)
        if combs.window is not None:
            mass[1, :, 0] += mass[0, :, 0]
            mass[0, :, 0] = 0
        totals = np.maximum(mass.sum(axis=(0, 2)), 1e-300)
        mass /= totals[:, None]
        logs, before = logs + np.log(totals), times
    return logs + np.log((mass[-1] * np.exp(-decays[-1] * np.maximum(k - before, 0))).sum(axis=1))


def _filtered(mass: np.ndarray, times: np.ndarray, at: np.ndarray, rate: float) -> np.ndarray:
    """Return the sum over the `times` t of exp(-rate |s - t|) mass(t), for each s in `at`."""
    if rate * (max(times[-1], at[-1]) - min(times[0], at[0])) < 1e-17:
        return mass.sum(axis=2, keepdims=True).repeat(len(at), axis=2)
    # On its own times, the filter is the inverse of a tridiagonal matrix whose factors are known.
    gaps = np.diff(times, append=math.inf)
    factors = -1 / np.expm1(-2 * rate * gaps), -np.exp(-rate * gaps[: max(len(gaps) - 1, 1)])
    own = dpttrs(*factors, mass.reshape(-1, len(times)).T, overwrite_b=True)[0]
    own = own.T.reshape(mass.shape)
    # Between two of them, it is the sum of a rising and a falling exponential.
    right = times.searchsorted(at)
    bounds = np.concatenate([[-math.inf], times, [math.inf]])
    since, until = rate * (at - bounds[right]), rate * (bounds[right + 1] - at)
    whole = np.expm1(-2 * (since + until))
    result = own.take(right - 1, axis=2, mode="clip")
    result *= np.exp(-since) * np.expm1(-2 * until) / whole
    later = own.take(right, axis=2, mode="clip")
    later *= np.exp(-until) * np.expm1(-2 * since) / whole
    result += later
    return result
