"""Without cycles, D - W is triangular in a topological order, and needs no elimination."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular

from markovq.chain.linear.system import (
    System,
    by_row,
    checked_pivots,
    row_sums,
    rows_divided,
    rows_of,
)


def descending_order(weights: sparse.csr_array, component: np.ndarray) -> np.ndarray | None:
    """Return an order of the states in which every edge leads back, if `component` gives one.

    SciPy numbers strong components that way. It does not promise to, so this checks.
    """
    if np.bincount(component).max() > 1:
        return None
    if np.all(component[rows_of(weights)] > component[weights.indices]):
        return component.argsort()
    return None


class Acyclic(System):
    """The system of a chain whose edges all lead back in `order`."""

    method = "back substitution"

    def __init__(self, weights: sparse.csr_array, leak: np.ndarray, order: np.ndarray) -> None:
        self._order = order
        self._place = np.empty(len(order), dtype=weights.indices.dtype)
        self._place[order] = np.arange(len(order))
        self._pivots = checked_pivots(leak + row_sums(weights))
        jumps = rows_divided(weights, self._pivots)[order]
        jumps = sparse.csr_array(
            (jumps.data, self._place[jumps.indices], jumps.indptr), jumps.shape
        )
        self._lower = sparse.eye_array(len(order), format="csr") - jumps
        self._lower.sort_indices()

    def solve(self, b: np.ndarray) -> np.ndarray:
        b = (b / by_row(self._pivots, b))[self._order]
        return spsolve_triangular(self._lower, b, unit_diagonal=True)[self._place]

    def solve_left(self, b: np.ndarray) -> np.ndarray:
        y = spsolve_triangular(self._lower.T, b[self._order], lower=False, unit_diagonal=True)
        return y[self._place] / by_row(self._pivots, b)
