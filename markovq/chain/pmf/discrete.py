"""The law of a total whose amounts lie on a grid."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import dijkstra

from markovq.chain.linear.system import matrix_of
from markovq.chain.pmf.common_divisor import common_grid
from markovq.chain.pmf.enumeration import Enumeration
from markovq.chain.pmf.exact_ticks import ExactTicks
from markovq.chain.pmf.tail.geometric import geometric_tail
from markovq.chain.pmf.tail.periods import cycles_of
from markovq.chain.pmf.ticks.tick_law import TickProbabilities, in_ticks, size_in_ticks
from markovq.chain.pmf.total_law import CDF, PMF, SF, TotalLaw
from markovq.chain.walks.walk import Walk
from markovq.distribution.base import Tail
from markovq.errors import MarkovqError, TooLargeError
from markovq.numeric.arrays import offsets, ranges
from markovq.numeric.kinds import Number

_WIDE = 1_000
"""From this many states in ticks, and eight times the walk's own, most totals do not occur."""


def discrete_law(walk: Walk) -> DiscreteLaw | NegatedLaw:
    spacing, steps = common_grid(walk.amounts[0].fixed, walk.flow.numbers)
    if steps.max(initial=0) == 0 > steps.min(initial=0):
        return NegatedLaw(DiscreteLaw(walk, -steps, spacing))
    return DiscreteLaw(walk, steps, spacing)


class DiscreteLaw(TotalLaw):
    """The law of the total of whole `steps` per edge."""

    def __init__(self, walk: Walk, steps: np.ndarray, spacing: Number) -> None:
        self._given, self.spacing = (walk, steps), spacing
        self._kind = walk.flow.numbers.kind
        self.signed = bool(np.any(steps < 0))

    def evaluate(self, column: int, k: np.ndarray) -> np.ndarray:
        return self._engine.evaluate(column, k)

    def reaches(self, k: np.ndarray) -> bool:
        if self._listed:
            return not self._cyclic
        return isinstance(self._engine, ExactTicks) and self._engine.reaches(k, self._cyclic)

    def support(self) -> tuple[float, float]:
        walk, steps = self._timed
        if self.signed:
            return -_longest(walk, -steps), _longest(walk, steps)
        flow, starts = walk.flow, np.flatnonzero(walk.start != 0)
        graph = matrix_of(flow.source, flow.target, steps.astype(float), (flow.size + 1,) * 2)
        least = dijkstra(graph, indices=starts, min_only=True)[-1]
        return float(least), math.inf if self._cyclic else _longest(walk, steps)

    def tail(self) -> Tail:
        if not self._cyclic:
            greatest = self.support()[1] * self.spacing
            raise MarkovqError(f"There is no tail: the total is never above {greatest:g}.")
        if self.signed:
            raise MarkovqError("The tail is not computed for amounts of both signs; use sf.")
        return geometric_tail(in_ticks(*self._timed))

    @cached_property
    def _timed(self) -> tuple[Walk, np.ndarray]:
        walk, steps = self._given
        return walk.timed(steps)

    @cached_property
    def _cyclic(self) -> bool:
        return bool(cycles_of(self._timed[0].flow).period.any())

    @cached_property
    def _listed(self) -> bool:
        """Whether to list the totals that occur, rather than to step through all of them."""
        walk, steps = self._timed
        wide = size_in_ticks(walk, steps) > max(_WIDE, 8 * walk.flow.size)
        return self.signed or wide or not walk.flow.size

    @cached_property
    def _engine(self) -> Enumeration | ExactTicks | TickProbabilities:
        walk, steps = self._timed
        if self._listed and (self._kind == "float" or not self._cyclic):
            try:
                return Enumeration(walk, steps)
            except TooLargeError:
                if self.signed or self._kind != "float":
                    raise
        if self.signed:
            raise MarkovqError(
                "With gains and losses in a cycle, a probability is no finite formula. Use pgf, "
                "or give numbers in place of the symbols."
            )
        ticks = in_ticks(walk, steps)
        return TickProbabilities(ticks) if self._kind == "float" else ExactTicks(ticks)


def _longest(walk: Walk, steps: np.ndarray) -> float:
    """Return the greatest total of any run (Bellman and Ford, from the states that improved)."""
    flow = walk.flow
    best, first = np.where(walk.start != 0, 0.0, -math.inf), offsets(flow.source, flow.size + 1)
    improved = np.flatnonzero(walk.start != 0)
    for _ in range(flow.size + 2):
        edges = ranges(first[improved], first[improved + 1] - first[improved])
        target, total = flow.target[edges], best[flow.source[edges]] + steps[edges]
        improved = np.unique(target[total > best[target]])
        if not len(improved):
            return float(best[-1])
        np.maximum.at(best, target, total)
    return math.inf


class NegatedLaw(TotalLaw):
    """The law of -T, for amounts that are all losses."""

    signed = True

    def __init__(self, law: DiscreteLaw) -> None:
        self._law, self.spacing = law, law.spacing

    def evaluate(self, column: int, k: np.ndarray) -> np.ndarray:
        opposite, mirror = {PMF: (PMF, -k), CDF: (SF, -k - 1), SF: (CDF, -k - 1)}[column]
        values = self._law.evaluate(opposite, mirror.clip(min=0))
        values[mirror < 0] = values[0] * 0 + int(opposite == SF)
        return values

    def reaches(self, k: np.ndarray) -> bool:
        return self._law.reaches((-k).clip(min=0))

    def support(self) -> tuple[float, float]:
        least, greatest = self._law.support()
        return -greatest, 0.0 - least

    def tail(self) -> Tail:
        raise MarkovqError("There is no tail: the total is never above 0.")
