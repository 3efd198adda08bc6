"""Moments of the waiting time, and the mean decay of the delivered link.

Each is compared with its value without a cutoff, which is cheap on every clock, the true one too.
Their ratio is 1 + x. For long cutoffs x falls exponentially, so log |x| is what is extrapolated;
where x changes its sign, log(1 + x) is.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from markovq.repeater.methods.rescaling.clocks import Clock
from markovq.repeater.methods.rescaling.extrapolation import (
    UNKNOWN,
    Approximation,
    degrees_within,
    stencils,
)
from markovq.repeater.methods.rescaling.ladder import Ladder
from markovq.repeater.methods.rescaling.probabilities import Probabilities
from markovq.repeater.model.noise import Rates

_AIM = 8e-10
_BASELINE_ERROR = 1e-13
_FAR, _MOST_GAIN = 40, 30
_BEST_OF_MANY = 2
"""A further safety factor, since the least of many estimated errors tends to be too low."""


def moment(ladder: Ladder, order: int) -> Approximation:
    """Return E[T^order]."""
    what = "the mean" if order == 1 else f"the moment of order {order}"
    return _of_time(ladder, what, lambda clock: clock.time.moment(order), order)


def variance(ladder: Ladder) -> Approximation:
    """Return the variance of T."""
    return _of_time(ladder, "the variance", lambda clock: clock.time.var(), 2)


def _of_time(ladder: Ladder, what: str, ask: Callable[[Clock], float], power: int) -> Approximation:
    true = ladder.true
    if ladder.is_idle:
        # Only the runs that outlast a period differ, and they soon end.
        longest = 2 * true.steps + 10 * power * true.uncut.time.mean()
        value = ask(true.uncut)
        change = math.exp(min(power * math.log(longest), 700)) * ladder.exposure
        change += value * max(_BASELINE_ERROR, true.uncut.time.error)
        if (idle := Approximation(value, change)).relative <= _AIM:
            return idle

    def measure(clock: Clock) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.full((1, 1), ask(clock) * np.float64(clock.scale) ** power)

    return _estimates(ladder, what, measure, [0.0])[0]


def decays(ladder: Ladder, rates: Sequence[Rates], within: int | None) -> list[Approximation]:
    """Return E[exp(-decay) | T <= within] for each of the `rates`."""
    is_far = within is not None and within > _FAR * ladder.true.steps
    if is_far and ladder.is_idle:
        within = None
    elif within and is_far and (far := _by_far(ladder, rates, within)):
        return far
    return _decays(ladder, rates, within)


def _decays(ladder: Ladder, rates: Sequence[Rates], within: int | None) -> list[Approximation]:
    period = ladder.true.steps

    def measure(clock: Clock) -> np.ndarray:
        clock.time.mean()  # refuses a repeater that can get stuck
        scaled = [_times(rate, clock.scale) for rate in rates]
        if within is None or clock.steps == period:
            return np.array(clock.decays(scaled, within))[:, None]
        return _between_steps(clock, scaled, within / period)

    if ladder.has_baseline and within is not None and within <= period:
        return [
            Approximation(x, x * _BASELINE_ERROR) for x in measure(ladder.true.uncut)[:, 0].tolist()
        ]
    if ladder.is_idle:
        values = measure(ladder.true.uncut)[:, 0].tolist()
        return [Approximation(x, x * _BASELINE_ERROR + 2 * ladder.exposure) for x in values]
    nodes = range(ladder.true.protocol.model.segments + 1)
    fastest = [2 * period * max(map(rate, nodes)) for rate in rates]
    return _estimates(ladder, "the link quality", measure, fastest)


def _by_far(ladder: Ladder, rates: Sequence[Rates], within: int) -> list[Approximation] | None:
    """Return the decays by a time in the geometric tail, or None if that begins later.

    All runs that end in the tail have the same mean decay. So the result lies between that of the
    runs that end before the tail and that of all runs.
    """
    law = Probabilities(ladder)
    start = law.start_of_tail() + ladder.true.steps  # the delivered link is at most a period old
    if within <= 2 * start:
        return None
    times = np.array([start, within], float)
    (cdf, errors), (sf, _) = (law.probabilities(name, times) for name in ("cdf", "sf"))
    share = cdf[0] / cdf[1] * sf[1] / sf[0] if sf[1] else 0.0
    doubt = share * (errors / (cdf * sf)).sum() if share else 0.0
    return [
        Approximation(
            float(late.value + share * (early.value - late.value)),
            float(early.error * share + late.error + doubt * abs(early.value - late.value)),
        )
        for early, late in zip(
            _decays(ladder, rates, int(start)), _decays(ladder, rates, None), strict=True
        )
    ]


def _times(rate: Rates, scale: float) -> Rates:
    return lambda node: rate(node) * scale


def _between_steps(clock: Clock, rates: Sequence[Rates], periods: float) -> np.ndarray:
    """Interpolate the decays by a time in periods: a column for each of two degrees."""
    whole = math.ceil(periods) - 1
    ways = [stencils(np.array([periods - whole]), clock.steps, degree) for degree in
            degrees_within(clock.steps)]  # fmt: skip
    steps = np.union1d(ways[0][0], ways[1][0])
    if whole == 0 and steps[0] == 0:  # no run has ended by then
        return np.full((len(rates), 2), math.nan)
    table = clock.decays_by(rates, whole * clock.steps + steps)
    return np.column_stack([table[:, steps.searchsorted(at[0])] @ w[0] for at, w in ways])


def _estimates(
    ladder: Ladder, what: str, measure: Callable[[Clock], np.ndarray], rates: Sequence[float]
) -> list[Approximation]:
    """Extrapolate each row of `measure`, whose quickest decay per period is in `rates`.

    A second column holds the same by a rougher method, and its distance adds to the error.
    """
    based = ladder.has_baseline
    baseline = measure(ladder.true.uncut)[:, 0] if based else np.ones(len(rates))

    def ratios(clock: Clock) -> np.ndarray:
        with np.errstate(all="ignore"):
            return measure(clock) / measure(clock.uncut) if based else measure(clock)

    def combine(
        clocks: Sequence[Clock], measured: Sequence[np.ndarray]
    ) -> tuple[list[Approximation], float]:
        found = []
        for row, rate, unit in zip(np.swapaxes(measured, 0, 1), rates, baseline, strict=True):
            ratio, error = _ratio(ladder, clocks, row, rate)
            found.append(Approximation(float(ratio * unit), float(error * unit)))
        return found, max(estimate.relative for estimate in found)

    return ladder.climb(what, ratios, combine, _AIM) or [UNKNOWN] * len(rates)


def _ratio(
    ladder: Ladder, clocks: Sequence[Clock], ratios: np.ndarray, rate: float
) -> Approximation:
    """Return the ratio on the true clock, by the form and the degree with the least error."""
    extrapolation = ladder.extrapolation(clocks, rate)
    unresolved = ladder.unresolved(extrapolation, clocks[0], rate)
    if ladder.has_baseline and not rate:  # a cutoff changes higher moments more than the mean
        gain = abs(ratios[0, 0] - 1) / (clocks[0].cutoff_effect or 1)
        unresolved = unresolved * np.clip(gain**2, 1, _MOST_GAIN)  # squared, for safety
    floor = extrapolation.noise + unresolved
    best = UNKNOWN
    forms = [(0, 1), (1, 1 if ratios[0, 0] > 1 else -1)] if ladder.has_baseline else [(0, 1)]
    with np.errstate(all="ignore"):
        for origin, sign in forms:
            logs, log_errors = extrapolation(np.log(sign * (ratios - origin)))
            distance = np.exp(logs[:, 0])
            values = origin + sign * distance
            errors = distance * np.expm1(log_errors[:, 0] + np.ptp(logs, axis=1))
            errors *= _BEST_OF_MANY
            errors += abs(values) * (floor + _BASELINE_ERROR)
            for value, error in zip(values, errors, strict=True):
                if value > 0 and (found := Approximation(value, error)).relative < best.relative:
                    best = found
    return best
