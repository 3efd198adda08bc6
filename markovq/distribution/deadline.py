"""A wait that begins afresh whenever it has lasted so many steps.

It is a renewal of the probabilities of those steps, whatever method gives them.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from markovq.distribution.base import Distribution
from markovq.distribution.rounds import Function, Rounds, RoundTimes
from markovq.numeric.long_sums import LongSum


class WithDeadline(Rounds):
    """The wait `inner` under a deadline of `steps`. `fallback` gives the same by another method."""

    def __init__(
        self, inner: Distribution, steps: int, fallback: Callable[[], Distribution]
    ) -> None:
        self._inner, in_time = inner, inner._terms_until(steps)
        self._is_listed = len(in_time.terms) == steps
        if self._is_listed:
            terms, chance = in_time.terms, in_time.total
            late = 1 - chance if chance < 0.5 else float(inner.sf(steps))
            tables = terms, terms.cumsum(), np.append(late, terms[:0:-1]).cumsum()[::-1]
            pmf, cdf, sf = (partial(_looked_up, table.clip(0, 1)) for table in tables)
        else:
            pmf, cdf, sf = (partial(_from_step_1, f) for f in (inner.pmf, inner.cdf, inner.sf))
        round_ = RoundTimes(math.inf, steps - 1, pmf, cdf, sf)
        super().__init__(round_, f"{inner.method}, with a deadline", fallback, in_time)
        self.error += inner._cdf_error(steps) / round_.success

    def _expected(self, f: Function) -> LongSum:
        if not self._is_listed:
            return super()._expected(f)
        points, terms, error = self._delays
        return LongSum(points, terms * f(points), error)

    def _least_delay(self) -> float:
        return self._inner._support()[0] - 1


def _looked_up(table: np.ndarray, delay: np.ndarray) -> np.ndarray:
    return table[delay.astype(np.intp)]


def _from_step_1(f: Function, delay: np.ndarray) -> np.ndarray:
    return np.asarray(f(delay + 1), float)
