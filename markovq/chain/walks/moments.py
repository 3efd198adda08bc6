"""Moments of totals. With X an edge's amount and v its target, the k-th solves

    (I - Q) m_k = sum over edges of p * sum over j >= 1 of C(k, j) E[X^j] m_(k-j)(v).

A covariance E[AB] - E[A] E[B] cancels when a total is nearly constant. Adding m_1(v) - m_1(u) to
each edge u -> v then changes the total only by a constant, and centres it. That cancels in turn
when the means are huge, so the form with the smaller bound on its error is used.
"""

from __future__ import annotations

import math

import numpy as np

from markovq.chain.walks.walk import Amount, Walk
from markovq.errors import warn
from markovq.numeric.kinds import Number

_HARMLESS_CANCELLATION = 16
_NOTICEABLE = 1e-7


class Moments:
    """The moments of one amount's total, from each state of a walk."""

    def __init__(self, walk: Walk, amount: Amount) -> None:
        self.walk, self.amount = walk, amount
        self._known = [walk.flow.numbers.full(walk.flow.size + 1, 1)]
        self._from_start: dict[int, Number] = {}

    def __getitem__(self, order: int) -> np.ndarray:
        return self.on_the_way(order, order)

    def on_the_way(self, order: int, last: int) -> np.ndarray:
        """Return the moments of `order`, for a question that needs work like that of `last`."""
        flow = self.walk.flow
        while (k := len(self._known)) <= order:
            flow.system.check_order(k, last)
            with np.errstate(over="ignore", invalid="ignore"):
                self._known.append(flow.totals(self._added(k)))
            if flow.numbers.kind == "float" and not np.all(np.isfinite(self._known[-1])):
                return self._known[-1]  # and so are all the higher ones
        return self._known[order]

    def from_start(self, order: int) -> Number:
        """Return a moment from the start. Formulas are spared those from the other states."""
        walk, flow = self.walk, self.walk.flow
        if flow.numbers.kind != "symbolic" or order < len(self._known):
            return walk.from_start(self[order])
        if order not in self._from_start:
            self.on_the_way(order - 1, order)
            self._from_start[order] = walk.solved(flow.system, flow.per_visit(self._added(order)))
        return self._from_start[order]

    def _added(self, k: int) -> np.ndarray:
        """What each edge adds to the k-th moment."""
        flow, added = self.walk.flow, self._power(k)
        for j in range(1, k):
            onward = self[k - j] * flow.numbers.lifted(math.comb(k, j))
            added = added + self._power(j) * onward[flow.target]
        return added

    def _power(self, j: int) -> np.ndarray:
        """E[X^j] for each edge, by E[X^j] = fixed^j + j * wait * E[X^(j-1)]."""
        fixed, wait = self.amount
        if wait is None:
            return fixed if j == 1 else fixed**j
        power = fixed + wait
        for i in range(2, j + 1):
            power = fixed**i + wait * power * i
        return power

    def gross(self) -> Moments:
        """Return the same for the amounts' sizes, which bound what rounding can do."""
        if all(np.all(column >= 0) for column in self.amount.columns()):
            return self
        return Moments(self.walk, Amount(*map(abs, self.amount.columns())))

    def centred(self) -> tuple[Moments, np.ndarray]:
        """Return the moments of the total less its mean, and what each start adds to that."""
        flow, mean = self.walk.flow, self[1]
        shifted = self.amount.fixed + (mean[flow.target] - mean[flow.source])
        centred = Moments(self.walk, self.amount._replace(fixed=shifted))
        return centred, mean - self.walk.from_start(mean)


def covariance(first: Moments, second: Moments) -> Number:
    """Return the covariance of two totals of one walk; if they are the same, the variance."""
    walk = first.walk
    if walk.flow.numbers.kind != "float":
        return _raw_form(first, second)[0]
    with np.errstate(over="ignore", invalid="ignore"):
        value, size = _raw_form(first, second)
        if (gross := (first.gross(), second.gross())) != (first, second):
            size = _raw_form(*gross)[1]
        if not size > _HARMLESS_CANCELLATION * abs(value):
            return value
        error = walk.flow.system.error
        other, other_size = _centred_form(first, second)
        if other_size < size:
            value, size = other, other_size
        if first is second:
            if value <= error * size <= (16 * error * walk.from_start(gross[0][1])) ** 2:
                return 0.0
            if error * size > _NOTICEABLE * value:
                warn(
                    f"The variance is tiny beside the mean's square, and uncertain by about "
                    f"{error * size:.0e}. Give the numbers as fractions to get it exactly."
                )
            return max(value, 0.0)
        return value


def _products(first: Moments, second: Moments) -> np.ndarray:
    """E[AB] from each state."""
    if first is second:
        return first[2]
    flow, a, b = first.walk.flow, first.amount, second.amount
    first.on_the_way(1, 2)
    added = a.mean * (b.mean + second[1][flow.target]) + b.mean * first[1][flow.target]
    if a.wait is not None and b.wait is not None:
        added = added + a.wait * b.wait
    return flow.totals(added)


def _raw_form(first: Moments, second: Moments) -> tuple[Number, Number]:
    """Return the covariance, and the size of the terms that it is the difference of."""
    mean = first.walk.from_start
    product = first.from_start(2) if first is second else mean(_products(first, second))
    return product - mean(first[1]) * mean(second[1]), product


def _centred_form(first: Moments, second: Moments) -> tuple[float, float]:
    flow, mean = first.walk.flow, first.walk.from_start
    a, a_start = first.centred()
    b, b_start = (a, a_start) if first is second else second.centred()
    product = _products(a, b) + a_start * b[1] + b_start * a[1] + a_start * b_start
    value = mean(product) - mean(a_start + a[1]) * mean(b_start + b[1])

    def spread(moments: Moments) -> np.ndarray:
        amount = moments.amount
        return abs(amount.mean) + (0 if amount.wait is None else abs(amount.wait))

    def left_over(moments: Moments) -> np.ndarray:
        return abs(moments[1][flow.target]) + abs(moments[1][flow.source])

    terms = (spread(a) + left_over(a)) * (spread(b) + left_over(b))
    size = mean(flow.totals(terms) + (abs(a_start) + abs(a[1])) * (abs(b_start) + abs(b[1])))
    return value, size
