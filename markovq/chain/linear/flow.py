"""A chain's moves among a set of states that it is sure to leave."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from markovq.chain.arithmetic import objects
from markovq.chain.linear.floats.choice import float_system
from markovq.chain.linear.lifting import Numbers
from markovq.chain.linear.system import System, by_row
from markovq.numeric.arrays import offsets, sums


@dataclass(eq=False)
class Flow:
    """Edges, sorted by source, out of the states 0 to `size` - 1. The target `size` is the end."""

    size: int
    source: np.ndarray
    target: np.ndarray
    probability: np.ndarray
    numbers: Numbers
    component: np.ndarray | None = None
    """The states' strong components, if they are known already."""

    @cached_property
    def system(self) -> System:
        """The system I - Q."""
        return self.system_of(self.probability)

    def system_of(self, weight: np.ndarray, loss: np.ndarray | None = None) -> System:
        """Return the system of other weights, which fall short of the probabilities by `loss`."""
        ends = self.target == self.size
        leak = sums(self.source[ends], self.probability[ends], self.size)
        inner = np.flatnonzero(~ends)
        source, target, weight = self.source[inner], self.target[inner], weight[inner]
        if loss is not None:
            leak = leak + sums(source, loss[inner], self.size)
        if self.numbers.kind == "float":
            return float_system(source, target, weight, leak, self.component)
        if self.numbers.kind == "exact":
            from markovq.chain.linear.exact.over_fractions import FractionSystem

            return FractionSystem(source, target, weight, leak)
        from markovq.chain.linear.exact.over_polynomials import FormulaSystem

        return FormulaSystem(source, target, weight, leak, self.numbers.field)

    def per_visit(self, values: np.ndarray) -> np.ndarray:
        """Return each state's mean, over its edges, of a value per edge."""
        if self.numbers.kind == "symbolic":
            first = offsets(self.source, self.size).tolist()
            rows = map(slice, first, first[1:])
            return objects(self.numbers.field.dot(self.probability[r], values[r]) for r in rows)
        return sums(self.source, self.probability * values, self.size)

    def totals(self, values: np.ndarray) -> np.ndarray:
        """Return the mean total of a value per edge from each state, and 0 from the end."""
        return np.append(self.system.solve(self.per_visit(values)), self.numbers.full(1))

    def conditioned(self, rows: np.ndarray, chance: np.ndarray) -> Flow:
        """Return the flow of the runs that take only the edges `rows` (Doob's h-transform).

        `chance` is the probability of such a run from each state, and 1 from the end.
        """
        source, target = self.source[rows], self.target[rows]
        probability = self.probability[rows] * (chance[target] / chance[source])
        flow = Flow(self.size, source, target, probability, self.numbers, self.component)
        flow.system = _Similar(self.system, chance[:-1])
        return flow


class _Similar(System):
    """The system H^-1 A H for a diagonal H, which needs no new elimination."""

    def __init__(self, system: System, diagonal: np.ndarray) -> None:
        self._system, self._diagonal, self.method = system, diagonal, system.method

    @property
    def error(self) -> float:  # type: ignore[override]
        return 2 * self._system.error

    def check_order(self, order: int, last: int) -> None:
        self._system.check_order(order, last)

    def solve(self, b: np.ndarray) -> np.ndarray:
        h = by_row(self._diagonal, b)
        return self._system.solve(b * h) / h

    def solve_left(self, b: np.ndarray) -> np.ndarray:
        h = by_row(self._diagonal, b)
        return self._system.solve_left(b / h) * h
