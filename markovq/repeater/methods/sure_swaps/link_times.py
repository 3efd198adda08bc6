"""The independent geometric times t_i of the segments' links: their last, and their spread.

A rate is -log(1 - p). Every formula is a product in logarithms, so nothing cancels.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from markovq.distribution.rounds import RoundTimes
from markovq.numeric.long_sums import long_sum
from markovq.repeater.methods.sure_swaps.combs import FADED, log_made
from markovq.repeater.protocol.structure import Structure

_SURE = 1e3  # the rate that stands for p = 1
_ENTRIES = 2**20


@dataclass(frozen=True, eq=False)
class LinkTimes:
    """A repeater whose swaps never fail."""

    segments: int
    rates: np.ndarray
    """By segment; or one for all."""

    @classmethod
    def of(cls, structure: Structure) -> LinkTimes:
        """Return the times of the links of a protocol that the method serves."""
        model = structure.model
        chances = model.chances_between(0, model.segments)[0]
        with np.errstate(divide="ignore"):
            rates = np.minimum(-np.log1p(-np.array(chances or [model.p(0)], float)), _SURE)
        return cls(model.segments, rates)

    @cached_property
    def distinct(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct rates, rising, and how many segments have each."""
        rates, counts = np.unique(self.rates, return_counts=True)
        return rates, counts * (self.segments / len(self.rates))

    @property
    def idle_rate(self) -> float:
        """The rate of the first of all links."""
        return float(np.dot(*self.distinct))

    @property
    def scale(self) -> float:
        """The time of the fastest segment."""
        return 1 / self.distinct[0][-1]

    @property
    def horizon(self) -> int:
        """The step after which a missing link is too rare for floats."""
        return math.ceil((math.log(self.segments) + FADED) / self.distinct[0][0]) + 1

    def log_done(self, k: np.ndarray) -> np.ndarray:
        """Return log P(every t_i <= k)."""
        return self._logs(k)[0]

    def log_last(self, k: np.ndarray) -> np.ndarray:
        """Return log P(the last t_i = k), for k >= 1."""
        done, _, none_last, _ = self._logs(k)
        with np.errstate(divide="ignore"):
            return done + np.log(-np.expm1(none_last))

    def _spread_pmf(self, d: np.ndarray) -> np.ndarray:
        """Return P(the last t_i = 1 + d | the first = 1)."""
        done, none_first, none_last, clash = self._logs(d + 1)
        # One segment cannot be both. Fast ones come first and slow ones last, so little cancels.
        both = np.expm1(none_first) * np.expm1(none_last)
        both += np.exp(none_first + none_last) * np.expm1(clash)
        return np.exp(done) * np.where(d > 0, np.maximum(both, 0), 1) / self._started

    def round(self, window: int) -> RoundTimes:
        """Return the law of one round, from no links to all of them or to the cutoff."""
        spread = self._spread_pmf, self._spread_cdf, self._spread_sf
        return RoundTimes(self.idle_rate, window, *spread, self.scale)

    @property
    def _started(self) -> float:
        """The chance that a step makes some link."""
        return -math.expm1(-self.idle_rate)

    def _spread_cdf(self, d: np.ndarray) -> np.ndarray:
        done, none_first, _, _ = self._logs(d + 1)
        return -np.exp(done) * np.expm1(none_first) / self._started

    def _spread_sf(self, d: np.ndarray) -> np.ndarray:
        def beyond(least: float) -> float:
            terms = long_sum(lambda more: self._spread_pmf(least + more), self.horizon, self.scale)
            return terms.total

        if self._started == 1:
            return -np.expm1(self.log_done(d + 1))
        return np.array([beyond(x + 1) for x in d])

    @np.errstate(all="ignore")
    def _logs(self, k: np.ndarray) -> np.ndarray:
        """Return, summed over the segments, log P(t <= k) and, given that, log P(t > 1),
        log P(t < k), and the log of the factor by which those two are not independent.
        """
        rates, counts = self.distinct
        sums = np.zeros((4, len(k)))
        for part in np.array_split(np.arange(len(rates)), len(k) * len(rates) // _ENTRIES + 1):
            rate = rates[part, None]
            done, before = log_made(rate * k), log_made(rate * (k - 1))
            first = np.minimum(-np.expm1(-rate) / np.exp(done), 1)
            last = first * np.exp(-rate * (k - 1))
            none_first = np.where(first < 0.5, np.log1p(-first), before - rate - done)
            clash = (np.expm1(-rate) / np.exp(before)) ** 2 * np.exp(-rate * (k - 2))
            logs = done, none_first, np.log1p(-last), np.log1p(-np.fmin(clash, 1))
            sums += counts[part] @ np.nan_to_num(logs, nan=-np.inf, neginf=-np.inf)
        return sums
