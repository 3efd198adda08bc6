"""Exact elimination, for fractions and for formulas.

States go one at a time, the one with the fewest paths through it first. Nothing is rounded, so
the cost lies in the size of the numbers, which an `Effort` watches.
"""

from __future__ import annotations

import heapq
from typing import Any, NamedTuple

import flint
import numpy as np

from markovq import progress
from markovq.chain.numbers import Number
from markovq.chain.solvers.effort import Effort
from markovq.chain.solvers.system import System

_FILLING_IN = 50
"""Paths through the cheapest state, from which on FLINT's dense solver is faster."""
_LARGEST_DENSE = 1_500


class _Step(NamedTuple):
    state: int
    pivot: Number
    exits: dict[int, Number]
    """The state's row of weights, over its pivot."""
    entries: dict[int, Number]
    """Its column."""


class Exact(System):
    """The system of a chain of FLINT fractions or of rational functions."""

    def __init__(
        self,
        source: np.ndarray,
        target: np.ndarray,
        weight: np.ndarray,
        leak: np.ndarray,
        kind: str,
    ) -> None:
        self.method = f"{kind} elimination"
        size = len(leak)
        # The leak is the weight of an edge to one more state.
        rows: dict[int, dict[int, Number]] = {u: {size: w} if w else {} for u, w in enumerate(leak)}
        sources: list[set[int]] = [set() for _ in range(size + 1)]
        for u, v, w in zip(source.tolist(), target.tolist(), weight, strict=True):
            if u != v:
                rows[u][v] = rows[u].get(v, 0) + w
                sources[v].add(u)

        def paths(state: int) -> int:
            return len(sources[state]) * len(rows[state])

        self._steps: list[_Step] = []
        effort, queue = Effort(kind), sorted((paths(u), u) for u in rows)
        with progress.task("Eliminating states") as update:
            while queue:
                cost, state = heapq.heappop(queue)
                if state not in rows or cost != paths(state):
                    continue
                if kind == "exact" and cost > _FILLING_IN and len(rows) <= _LARGEST_DENSE:
                    break
                update(len(self._steps), size)
                row = rows.pop(state)
                entries = {u: rows[u].pop(state) for u in sources[state]}
                effort.spend(entries.values(), row.values(), rounds_left=len(rows))
                pivot = sum(row.values())
                exits = {v: w / pivot for v, w in row.items()}
                for v, onward in exits.items():
                    sources[v].discard(state)
                    for u, w in entries.items():
                        if u != v:
                            rows[u][v] = rows[u].get(v, 0) + w * onward
                            sources[v].add(u)
                exits.pop(size, None)
                self._steps.append(_Step(state, pivot, exits, entries))
                for neighbour in exits.keys() | entries.keys():
                    heapq.heappush(queue, (paths(neighbour), neighbour))
        self._rest, self._dense = list(rows), _dense(rows)

    def solve(self, b: np.ndarray) -> np.ndarray:
        if b.ndim == 2 and not self._rest:
            return np.column_stack([self.solve(column) for column in b.T])
        x = b.copy()
        for state, pivot, _, entries in self._steps:
            x[state] = own = x[state] / pivot
            for u, w in entries.items():
                x[u] = x[u] + own * w
        x[self._rest] = _solved(self._dense, x[self._rest])
        for state, _, exits, _ in reversed(self._steps):
            x[state] = sum((x[v] * w for v, w in exits.items()), x[state])
        return x

    def solve_left(self, b: np.ndarray) -> np.ndarray:
        y = b.copy()
        for state, _, exits, _ in self._steps:
            for v, w in exits.items():
                y[v] = y[v] + y[state] * w
        y[self._rest] = _solved(self._dense.transpose(), y[self._rest])
        for state, pivot, _, entries in reversed(self._steps):
            y[state] = sum((y[u] * w for u, w in entries.items()), y[state]) / pivot
        return y


def _dense(rows: dict[int, dict[int, Number]]) -> Any:
    place = {state: i for i, state in enumerate(rows)}
    matrix = flint.fmpq_mat(len(rows), len(rows))
    for i, row in enumerate(rows.values()):
        matrix[i, i] = sum(row.values())
        for v in row.keys() & place.keys():
            matrix[i, place[v]] = -row[v]
    return matrix


def _solved(matrix: Any, b: np.ndarray) -> np.ndarray:
    if not b.size:
        return b
    x = matrix.solve(flint.fmpq_mat(len(b), b.size // len(b), b.ravel().tolist()))
    return np.fromiter(x.entries(), dtype=object).reshape(b.shape)
