"""When the rounds of a repeater with a cutoff begin.

After j failures, the first link of the next round comes at j m + W_0 + ... + W_j, a shifted
negative binomial time. Only a few j matter at any one time, and at late times the sum over j has
settled into a geometric tail.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy import optimize, special

from markovq.distribution.rounds import RoundTimes

_ENTRIES = 2**20


class RoundStarts:
    """The mean numbers of rounds that begin `at`, `by` and `after` a step."""

    def __init__(self, round_: RoundTimes) -> None:
        self.round = round_
        self.go = -math.expm1(-round_.idle_rate)

    @cached_property
    def rate(self) -> float:
        """The r at which failure * E[exp(r (W + m))] = 1: the tail falls like exp(-r k)."""
        idle_rate, m = self.round.idle_rate, self.round.window

        def excess(r: float) -> float:
            slack = math.expm1(-r) * math.exp(r - idle_rate) / self.go
            return self.round.log_failure + r * (m + 1) - math.log1p(max(slack, -1 + 1e-16))

        top = min(idle_rate, -self.round.log_failure / (m + 1) * (1 + 1e-9))
        if excess(top) <= 0:
            return top
        return optimize.brentq(excess, 0, top, xtol=1e-320, rtol=1e-15, maxiter=2000)

    @cached_property
    def pace(self) -> tuple[float, float]:
        """The mean and the deviation of W + m, among the runs that are still going late."""
        go = max(-math.expm1(self.rate - self.round.idle_rate), 1e-16 * self.go)
        return self.round.window + 1 / go, math.sqrt(1 - go) / go

    @cached_property
    def settled(self) -> float:
        """The step from which the number of failures is so spread out that no period is left."""
        mean, deviation = self.pace
        return float(np.ceil(mean * max(100, 4 * (mean / max(deviation, 1e-9)) ** 2)))

    def at(self, t: np.ndarray) -> np.ndarray:
        return self._early("at", t) * np.exp(-self._beyond(t))

    def by(self, t: np.ndarray) -> np.ndarray:
        late = self._early("after", np.array([self.settled])) if np.any(t > self.settled) else 0
        return self._early("by", t) - late * np.expm1(-self._beyond(t))

    def after(self, t: np.ndarray) -> np.ndarray:
        return self._early("after", t) * np.exp(-self._beyond(t))

    def _beyond(self, t: np.ndarray) -> np.ndarray:
        return self.rate * np.maximum(t - self.settled, 0)

    def _early(self, when: str, t: np.ndarray) -> np.ndarray:
        times, place = np.unique(np.clip(t, 0, self.settled), return_inverse=True)
        parts = np.array_split(times, len(times) * 256 // _ENTRIES + 1)
        return np.concatenate([self._over_failures(when, part) for part in parts])[place]

    def _over_failures(self, when: str, t: np.ndarray) -> np.ndarray:
        (mean, deviation), round_ = self.pace, self.round
        reach = 12 * np.sqrt(t / mean) * deviation / mean + 20
        least = np.maximum(np.floor(t / mean - reach), 0)
        most = np.minimum(t / mean + reach, t // (round_.window + 1))
        j = least[:, None] + np.arange(int((most - least).max()) + 1)
        idled = t[:, None] - j * (round_.window + 1)  # the steps left for W_0 + ... + W_j - j
        possible, idled = idled >= 1, np.maximum(idled, 1)
        weight, log_failure = np.exp(j * round_.log_failure), round_.log_failure
        if when == "at":
            from scipy.stats import nbinom

            return (weight * possible * nbinom.pmf(idled - 1, j + 1, self.go)).sum(axis=1)
        later = np.where(possible, special.betaincc(j + 1, idled, self.go), 1)
        if when == "after":
            return (weight * later).sum(axis=1) + np.exp(
                (j[:, -1] + 1) * log_failure
            ) / round_.success
        # Above the median SciPy's betainc forms 1 - go, and so loses the digits of a tiny chance.
        begun = np.where(later < 0.75, 1 - later, possible * special.betainc(j + 1, idled, self.go))
        return (weight * begun).sum(axis=1) - np.expm1(least * log_failure) / round_.success
