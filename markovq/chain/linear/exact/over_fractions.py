"""Elimination in fractions.

States go one at a time while that is sparse, and FLINT's dense solver takes the rest.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from markovq.chain.linear.exact.effort import Effort, check_work
from markovq.chain.linear.exact.sparse_rows import Row, SparseRows
from markovq.chain.linear.system import System
from markovq.numeric.flint_library import flint
from markovq.numeric.kinds import Number

_FILLING_IN = 50
"""Paths through the cheapest state, from which on FLINT's dense solver is faster."""
_LARGEST_DENSE = 1_500
_BITS_PER_PRODUCT = 5


class _Pivot(NamedTuple):
    state: int
    pivot: Number
    exits: Row
    """The state's row of weights, over its pivot."""
    entries: Row
    """Its column."""


class FractionSystem(System):
    """The system of a chain of FLINT fractions."""

    method = "exact elimination"

    def __init__(
        self, source: np.ndarray, target: np.ndarray, weight: np.ndarray, leak: np.ndarray
    ) -> None:
        end = len(leak)  # The leak is the weight of an edge to one more state.
        weights: list[Row] = [{end: w} if w else {} for w in leak]
        for u, v, w in zip(source.tolist(), target.tolist(), weight, strict=True):
            if u != v:
                weights[u][v] = weights[u].get(v, 0) + w

        self._steps: list[_Pivot] = []
        rows, effort = SparseRows(weights), Effort("exact")
        for state in rows.cheapest_first():
            if rows.paths(state) > _FILLING_IN and len(rows.left) <= _LARGEST_DENSE:
                break
            row, entries = rows.remove(state)
            effort.spend(entries.values(), row.values(), len(rows.left))
            pivot = sum(row.values())
            exits = {v: w / pivot for v, w in row.items()}
            for u, w in entries.items():
                changed = rows.left[u]
                for v, onward in exits.items():
                    if u != v:
                        changed[v] = changed.get(v, 0) + w * onward
            exits.pop(end, None)
            self._steps.append(_Pivot(state, pivot, exits, entries))
        # Each unknown gets about as many bits as all the rows together, by one product with the
        # matrix for each word of them (Dixon).
        bits = sum(max(w.height_bits() for w in row.values()) for row in rows.left.values())
        self._dense_work = len(rows.left) ** 2 * bits / _BITS_PER_PRODUCT
        self.check_order(1, 1)
        self._rest, self._dense = list(rows.left), _dense(rows.left)

    def check_order(self, order: int, last: int) -> None:
        check_work("exact", self._dense_work * last * (3 * last - 2))  # A fit to measured times.

    def solve(self, b: np.ndarray) -> np.ndarray:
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


def _dense(rows: dict[int, Row]) -> Any:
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
    # FLINT would multiply each row of the matrix by its side's denominator, which may be long.
    sides, below = flint.fmpq_mat(len(b), b.size // len(b), b.ravel().tolist()).numer_denom()
    x = matrix.solve(flint.fmpq_mat(sides)) / below
    return np.fromiter(x.entries(), dtype=object).reshape(b.shape)
