"""The choice of a solver for a chain of floats."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from markovq import progress
from markovq.chain.linear.floats.acyclic import Acyclic, descending_order
from markovq.chain.linear.floats.cycle_iteration import CycleIteration, StalledError
from markovq.chain.linear.floats.dense import Dense
from markovq.chain.linear.floats.pivots import choose
from markovq.chain.linear.floats.sparse_elimination import Eliminated, EliminationRound, eliminate
from markovq.chain.linear.system import EPSILON, System, matrix_of
from markovq.numeric.arrays import sums
from markovq.size_limits import current_limits

_SMALL = 200
"""Up to here, nothing beats a dense matrix."""
_QUICKLY_DENSE = 2_000
_LEAST_PROGRESS = 0.05
_MOST_GROWTH = 5
_MANY_COLUMNS = 64


def float_system(
    source: np.ndarray,
    target: np.ndarray,
    weight: np.ndarray,
    leak: np.ndarray,
    component: np.ndarray | None = None,
) -> System:
    """Prepare the system of some edges, sorted by source, between the states that `leak` has.

    `component` numbers the strong components of these states, if the caller has done so already.
    """
    size = len(leak)
    with np.errstate(over="ignore", invalid="ignore"):
        if size <= _SMALL:
            weights = sums(source * size + target, weight, size * size).reshape(size, size)
            return Checked(Dense(weights, leak), size)
        moves = source != target
        if not moves.all():
            source, target, weight = source[moves], target[moves], weight[moves]
        weights = matrix_of(source, target, weight, (size, size))
        if not weights.has_canonical_format:
            weights = weights.copy()
            weights.sum_duplicates()
        if component is None:
            component = connected_components(abs(weights), connection="strong")[1]
        order = descending_order(weights, component)
        if order is not None:
            return Checked(Acyclic(weights, leak, order), size)
        return Checked(_cyclic(weights, leak), size)


def _cyclic(weights: sparse.csr_array, leak: np.ndarray, may_iterate: bool = True) -> System:
    """Eliminate while that is cheap, then iterate; if that fails, eliminate at any cost."""
    rounds: list[EliminationRound] = []
    size, allowed = len(leak), current_limits().edges
    smallest = 0, weights, leak
    with progress.task("Eliminating states") as update:
        while (left := len(leak)) > _SMALL:
            update(size - left, size)
            choice = choose(weights)
            gone = len(choice.states)
            # Seconds, roughly: this round, against its share of a dense elimination.
            slower = (weights.nnz + choice.paths) * 4e-8 + 2e-3 > gone * left**2 * 6e-11
            if slower and left <= (_QUICKLY_DENSE if may_iterate else math.isqrt(allowed)):
                break
            overfull = weights.nnz + choice.paths > allowed
            filling = weights.nnz > _MOST_GROWTH * smallest[1].nnz or gone < _LEAST_PROGRESS * left
            if may_iterate and left > _QUICKLY_DENSE and (overfull or filling):
                done, sparsest, its_leak = smallest
                try:
                    return _after(rounds[:done], _Iterated(sparsest, its_leak))
                except StalledError:
                    may_iterate = False
                    continue
            if overfull:
                if left**2 <= allowed:
                    break
                raise StalledError
            step, weights, leak = eliminate(weights, leak, choice)
            rounds.append(step)
            if _product_cost(weights) < _product_cost(smallest[1]):
                smallest = len(rounds), weights, leak
        return _after(rounds, Dense(weights.toarray(), leak))


def _after(rounds: list[EliminationRound], remainder: System) -> System:
    return Eliminated(rounds, remainder) if rounds else remainder


def _product_cost(weights: sparse.csr_array) -> int:
    return weights.nnz + 10 * weights.shape[0]


class _Iterated(CycleIteration):
    """Iteration starts afresh for each right-hand side, so for many, elimination pays after all.

    It also takes over once the iteration has stalled on one of them.
    """

    def __init__(self, weights: sparse.csr_array, leak: np.ndarray) -> None:
        super().__init__(weights, leak)
        self._weights, self._leak, self._has_stalled = weights, leak, False

    def solve(self, b: np.ndarray) -> np.ndarray:
        if b.ndim == 2 and b.shape[1] >= _MANY_COLUMNS and self._eliminated:
            return self._eliminated.solve(b)
        return self._unless_stalled("solve", b)

    def solve_left(self, b: np.ndarray) -> np.ndarray:
        return self._unless_stalled("solve_left", b)

    def _unless_stalled(self, name: str, b: np.ndarray) -> np.ndarray:
        if not self._has_stalled:
            try:
                return getattr(super(), name)(b)
            except StalledError:
                if self._eliminated is None:
                    raise
                self._has_stalled = True
        return getattr(self._eliminated, name)(b)

    @cached_property
    def _eliminated(self) -> System | None:
        try:
            return _cyclic(self._weights, self._leak, may_iterate=False)
        except StalledError:
            return None


class Checked(System):
    """A system that keeps an estimate of its error, and lets overflow show in the result."""

    def __init__(self, system: System, size: int) -> None:
        self._system, self.method = system, system.method
        # Elimination only rounds, and the roundings at the states add up like a random walk.
        self._rounding = EPSILON * (1 + math.sqrt(size))

    @property
    def error(self) -> float:  # type: ignore[override]
        return self._rounding + self._system.error

    def solve(self, b: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore", invalid="ignore"):
            return self._system.solve(b)

    def solve_left(self, b: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore", invalid="ignore"):
            return self._system.solve_left(b)
