"""The law of a sum of exponential waits, by uniformisation (Jensen).

Let a Poisson clock tick at twice the fastest rate. At each tick a wait of mean d ends with the
probability 1 / (rate * d), which makes a discrete chain that ends after J ticks, and

    P(T <= t) = sum over j of Poisson(j; rate * t) * P(J <= j).

Every state stays put at least half the time, so P(J <= j) is smooth, and a few hundred evenly
spaced terms give the sum to rounding, however stiff the rates and however large t.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from markovq.chain.arithmetic import value_numbers
from markovq.chain.linear.flow import Flow
from markovq.chain.pmf.tail.geometric import geometric_tail
from markovq.chain.pmf.ticks.tick_law import TickProbabilities
from markovq.chain.pmf.total_law import CDF, PMF, TotalLaw
from markovq.chain.walks.walk import Walk
from markovq.distribution.quantiles import least_reaching
from markovq.errors import MarkovqError
from markovq.numeric.arrays import mask, run_sums, sort_rows

_TERMS = 680
_REACH = 40
"""Standard deviations on each side; beyond them a Poisson weight is below 1e-300."""
_SHARP = 1e20
"""With this many ticks expected, their number is as good as certain."""


class ContinuousLaw(TotalLaw):
    """The law of a total of exponential waits."""

    def __init__(self, walk: Walk) -> None:
        fixed, wait = walk.amounts[0]
        assert wait is not None
        if np.any(fixed != 0) or np.any(wait < 0):
            raise MarkovqError(
                "This total mixes waits with losses or with amounts earned at jumps, so only its "
                "moments and pgf are known. Ask for its mean, std or moment, or make each part a "
                "reward of its own."
            )
        self._walk, self._wait = walk, wait
        self._rate = 2 / wait[wait > 0].min() if wait.any() else 1.0

    def evaluate(self, column: int, k: np.ndarray) -> np.ndarray:
        values = np.empty(len(k))
        for part in np.array_split(np.arange(len(k)), 1 + len(k) // 2_000):
            with np.errstate(over="ignore"):
                ticks, weight = _poisson((k[part] * self._rate).clip(max=1e308))
            needed = weight > 0
            weight[needed] *= self._ticks.evaluate(column, ticks[needed] + (column == PMF))
            values[part] = weight.sum(axis=1)
        return values * self._rate if column == PMF else values.clip(max=1)

    def sample(self, levels: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        """Draw the number of ticks at the given levels of its cdf, then the time they take."""
        ticks = least_reaching(lambda j: self._ticks.evaluate(CDF, j), levels, 1, whole=True)
        return generator.gamma(ticks) / self._rate

    def support(self) -> tuple[float, float]:
        return 0, math.inf if self._wait.any() else 0

    def decay(self) -> tuple[float, float]:
        """Return (c, r) with pdf(t) ~ c * exp(-r t)."""
        if not self._wait.any():
            raise MarkovqError("There is no tail: the total is never above 0.")
        tail = geometric_tail(self._uniformised)
        return tail[0] * self._rate, tail.gap * self._rate

    @cached_property
    def _ticks(self) -> TickProbabilities:
        return TickProbabilities(self._uniformised)

    @cached_property
    def _uniformised(self) -> Walk:
        """Each state leads at once to one phase for each mean wait among its edges."""
        flow = self._walk.flow
        if not flow.size:
            return self._walk
        order, starts = sort_rows(flow.source, value_numbers(self._wait))
        size = flow.size + len(starts)
        phases = np.arange(flow.size, size)
        phase = mask(starts, len(order)).cumsum() - 1
        wait, chance = self._wait[order[starts]], run_sums(flow.probability[order], starts)
        timed = wait > 0
        leaving = 1 / np.where(timed, self._rate * wait, 1)
        onward = np.where(flow.target == flow.size, size, flow.target)[order]
        source, target, probability, steps = map(
            np.concatenate,
            zip(
                (flow.source[order[starts]], phases, chance, np.zeros(len(phases), dtype=bool)),
                (
                    phases[phase],
                    onward,
                    flow.probability[order] * (leaving / chance)[phase],
                    timed[phase],
                ),
                (phases[timed], phases[timed], 1 - leaving[timed], timed[timed]),
                strict=True,
            ),
        )
        rows = source.argsort(kind="stable")
        phased = Flow(size, source[rows], target[rows], probability[rows], flow.numbers)
        start = np.insert(self._walk.start, flow.size, np.zeros(len(phases)))
        return Walk(phased, start).timed(steps[rows])[0]


def _poisson(means: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return for each mean a row of counts, and weights for them that sum to one."""
    mean = means[:, None]
    deviation = np.sqrt(mean) * (mean < _SHARP)
    stride = np.floor(deviation / 4).clip(min=1)
    ticks = np.floor((mean - _REACH * deviation).clip(min=0)) + stride * np.arange(_TERMS)
    with np.errstate(all="ignore"):
        plain = xlogy(ticks, mean) - gammaln(ticks + 1)
        # For large means, Stirling's series in terms of the excess cancels far less.
        excess, inverse = ticks - mean, 1 / ticks
        series = inverse * (1 / 12 - inverse**2 * (1 / 360 - inverse**2 / 1260))
        large = excess - xlog1py(ticks + 0.5, excess / mean) - series
        large = np.where(ticks < 40, plain - mean + np.log(2 * np.pi * mean) / 2, large)
    logarithm = np.where(mean < 40, plain, large)
    weight = np.exp(logarithm - logarithm.max(axis=1, keepdims=True))
    return ticks, weight / weight.sum(axis=1, keepdims=True)
