"""The waiting time of a chain of ages, from one cycle between visits to the start.

If a cycle has the mean length L and delivers with the chance d, the mean wait is L / d. The second
moment follows in the same way from the visits, each weighted by the time since the cycle began.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from markovq.chain.linear.floats.choice import float_system
from markovq.chain.linear.system import EPSILON
from markovq.distribution.base import Distribution, Tail
from markovq.repeater.methods.ages.age_chain import AgeChain
from markovq.repeater.methods.ages.sweeps import TINY, Sweeps, matrix

_LONGEST_CYCLE = 10_000
"""In steps, or else 100 cutoffs. Beyond that the sweeps lose digits that elimination keeps."""
_ROUGHLY = 1e-3
_MOST_STEPS = 4_000


class _Cycle(NamedTuple):
    sweeps: Sweeps
    visits: np.ndarray
    timed_visits: np.ndarray
    """Roughly, the visits times the number of the step in which they fall."""
    error: float


class AgeDistribution(Distribution):
    """The waiting time. What sweeps and a few steps cannot give comes from the `plain` one."""

    def __init__(self, chain: AgeChain, plain: Callable[[], Distribution]) -> None:
        self.chain, self._make_plain = chain, plain
        self._weights, self._ended = np.eye(1, chain.graph.size)[0], [0.0]

    def __reduce__(self) -> tuple[Any, ...]:
        return copy.copy, (self._plain,)

    def check(self) -> None:
        """Raise `MarkovqError` if a run can get stuck. Where the sweeps converge, none can."""
        _ = self._cycle or self._plain

    @cached_property
    def _cycle(self) -> _Cycle | None:
        return _solved_cycle(self.chain)

    @cached_property
    def _plain(self) -> Distribution:
        return self._make_plain()

    @property
    def method(self) -> str:  # type: ignore[override]
        return "sweeps over ages" if self._cycle else self._plain.method

    @property
    def error(self) -> float:  # type: ignore[override]
        return self._cycle.error if self._cycle else self._plain.error

    def mean(self) -> float:
        if self._cycle is None:
            return self._plain.mean()
        steps, delivered = self._sums(self._cycle.visits)
        return steps / delivered

    def var(self) -> float:
        # The difference keeps its digits unless the wait is nearly certain.
        square = self.mean() * self.mean()
        variance = self._second_moment - square
        return variance if square / 100 < variance < math.inf else self._plain.var()

    def tail(self) -> Tail:
        return self._plain.tail()

    @cached_property
    def visits(self) -> np.ndarray:
        """The mean visits to each state, up to a common factor."""
        if self._cycle:
            return self._cycle.visits
        graph = self.chain.graph
        leak = np.bincount(graph.delivered, minlength=graph.size).astype(float)
        return float_system(*self.chain.edge_arrays(), leak).solve_left(np.eye(1, graph.size)[0])

    @cached_property
    def step(self) -> sparse.csc_array:
        """The matrix that moves weights on by one step."""
        graph = self.chain.graph
        return matrix(graph.edges, self.chain.weights, 0, graph.size, 0, graph.size)

    def _sums(self, x: np.ndarray) -> tuple[float, float]:
        """Return the sums over the states in which a step begins, and over the delivered ones."""
        delivered = self.chain.graph.delivered
        return float(np.delete(x, delivered).sum()), float(x[delivered].sum())

    @cached_property
    def _second_moment(self) -> float:
        if self._cycle is None:
            return math.nan
        sweeps, visits, timed, _ = self._cycle
        timed, residual = sweeps.solve(sweeps.sweep(visits.copy()), timed, sweeps.rounding)
        if not residual < 100 * sweeps.rounding:
            return math.nan
        steps, delivered = self._sums(visits)
        own = 2 * self._sums(timed)[0] - steps  # the mean square of a cycle's length
        return (own + 2 * sweeps.returns(timed) * self.mean()) / delivered

    def _moment(self, order: int) -> float:
        if order == 2 and math.isfinite(self._second_moment):
            return self._second_moment
        return self.mean() if order == 1 else self._plain.moment(order)

    def _pgf(self, z: Any) -> Any:
        return self._plain._pgf(z)

    def _support(self) -> tuple[float, float]:
        return self._plain._support()

    def _pmf(self, k: np.ndarray) -> np.ndarray:
        return self._plain.pmf(k) if (law := self._first(k)) is None else law[0][k.astype(int)]

    def _cdf(self, k: np.ndarray) -> np.ndarray:
        if (law := self._first(k)) is None:
            return self._plain.cdf(k)
        return np.where(law[1] < 0.5, 1 - law[1], law[0].cumsum())[k.astype(int)]

    def _sf(self, k: np.ndarray) -> np.ndarray:
        if (law := self._first(k)) is None:
            return self._plain.sf(k)
        return np.where(law[1] < 0.5, law[1], 1 - law[0].cumsum())[k.astype(int)]

    def _first(self, k: np.ndarray) -> np.ndarray | None:
        """Return the pmf and the sf up to these steps, if that is only a few cutoffs."""
        is_early = k.max() <= min(40 * (self.chain.graph.expiry + 1), _MOST_STEPS)
        return self.first_steps(k.max()) if is_early else None

    def first_steps(self, last: float) -> np.ndarray:
        """Return the pmf and the sf from step 0 to at least `last`, by taking every step."""
        delivered = self.chain.graph.delivered
        while len(self._ended) <= last:
            weights = self.step @ self._weights
            ended, weights[delivered] = sum(weights[delivered].tolist()), 0
            self._weights = weights
            self._ended.append(ended)
        return np.array([self._ended, np.cumsum([self._weights.sum(), *self._ended[:0:-1]])[::-1]])


def _solved_cycle(chain: AgeChain) -> _Cycle | None:
    """Return None unless the sweeps converge, and every cycle is shown to end soon enough."""
    graph = chain.graph
    sweeps = Sweeps(graph, chain.weights)
    first = sweeps.sweep(np.eye(1, graph.size)[0])
    visits, residual = sweeps.solve(first, first, sweeps.rounding)
    delivered = visits[graph.delivered].sum()
    if not (residual < 100 * sweeps.rounding and TINY / EPSILON**2 < delivered < 2):
        return None
    # The residual is magnified by the length of the cycles, which a rough solution bounds.
    swept = sweeps.sweep(visits.copy())
    timed, slack = sweeps.solve(swept, swept, _ROUGHLY)
    stretch = float((timed / np.maximum(swept, TINY)).max())
    if slack * stretch > 0.5:
        timed, slack = sweeps.solve(swept, timed, 0.01 / stretch)
        stretch = float((timed / np.maximum(swept, TINY)).max())
    length = timed.sum() / visits.sum() + timed[graph.delivered].sum() / delivered
    if not (slack * stretch <= 0.5 and length <= max(_LONGEST_CYCLE, 100 * graph.expiry)):
        return None
    return _Cycle(sweeps, visits, timed, float(max(residual, EPSILON) * length))
