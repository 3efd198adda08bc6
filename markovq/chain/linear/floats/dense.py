"""Dense LU factors of D - W, each pivot taken as the sum of its row's other exits.

The matrix is halved recursively, so nearly all the work is in matrix products. Off the diagonal
the factors have one sign, so neither those products nor the triangular solves cancel anything.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import get_lapack_funcs, solve_triangular

from markovq.chain.linear.system import System, checked_pivots

_UNBLOCKED = 48


class Dense(System):
    """The system of a dense matrix of weights, whose diagonal is ignored."""

    method = "dense elimination"

    def __init__(self, weights: np.ndarray, leak: np.ndarray) -> None:
        # Once a hub is gone, all its edges are rounded anew at each step, so hubs go last.
        self._order = np.count_nonzero(weights, axis=0).argsort(kind="stable")
        self._place = self._order.argsort()
        self._factors = weights[np.ix_(self._order, self._order)]
        _factor(np.negative(self._factors, out=self._factors), leak[self._order])

    def solve(self, b: np.ndarray) -> np.ndarray:
        halfway = self._substitute(b[self._order], "L", left=False)
        return self._substitute(halfway, "U", left=False)[self._place]

    def solve_left(self, b: np.ndarray) -> np.ndarray:
        halfway = self._substitute(b[self._order], "U", left=True)
        return self._substitute(halfway, "L", left=True)[self._place]

    def _substitute(self, b: np.ndarray, factor: str, left: bool) -> np.ndarray:
        if not b.size:
            return b
        transposed = self._factors.T  # which is in LAPACK's order, and needs no copy
        trtrs = get_lapack_funcs("trtrs", (transposed, b))
        return trtrs(transposed, b, lower=factor == "U", trans=not left, unitdiag=factor == "L")[0]


def _factor(a: np.ndarray, leak: np.ndarray) -> None:
    """Replace -W by L and U, where L has a unit diagonal."""
    if len(a) <= _UNBLOCKED:
        _factor_by_rows(a, leak)
        return
    first, rest = slice(len(a) // 2), slice(len(a) // 2, None)
    _factor(a[first, first], leak[first] - a[first, rest].sum(axis=1))
    done = np.asfortranarray(a[first, first])
    exits = np.column_stack((a[first, rest], leak[first]))
    exits = solve_triangular(done, exits, lower=True, unit_diagonal=True, check_finite=False)
    entries = solve_triangular(done, a[rest, first].T, trans="T", check_finite=False).T
    a[first, rest], a[rest, first] = exits[:, :-1], entries
    detours = entries @ exits
    a[rest, rest] -= detours[:, :-1]
    _factor(a[rest, rest], leak[rest] - detours[:, -1])


def _factor_by_rows(a: np.ndarray, leak: np.ndarray) -> None:
    work = np.column_stack((a, -leak))
    with np.errstate(all="ignore"):  # the pivots are checked together
        for k in range(len(a)):
            exits, entries = work[k, k + 1 :], work[k + 1 :, k]
            work[k, k] = pivot = -exits.sum()
            entries /= pivot
            work[k + 1 :, k + 1 :] -= entries[:, None] * exits
    checked_pivots(work.diagonal())
    a[:] = work[:, :-1]
