"""The linear system of a chain, in the form that needs no subtraction.

Let W hold the weights of the edges between different states, and `leak` each state's weight of
leaving them all. Then I - Q = D - W, where the diagonal D is `leak` plus the row sums of W.
Self-loops never appear, so nothing computes 1 - Q[i, i], and an exit of 1e-20 keeps its digits
(Grassmann, Taksar and Heyman, Operations Research 33, 1985).
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from scipy import sparse

from markovq.errors import AccuracyError

EPSILON = float(np.finfo(float).eps)
SMALLEST = float(np.finfo(float).tiny)


class System(ABC):
    """The matrix A = D - W, prepared for any number of right-hand sides."""

    method: str
    error: float = 0.0
    """The estimated relative error of the solutions so far."""

    @abstractmethod
    def solve(self, b: np.ndarray) -> np.ndarray:
        """Return x with A x = b: the mean total, from each state, of b per visit."""

    def check_order(self, order: int, last: int) -> None:  # noqa: B027 (floats do not grow)
        """Hear that the next solve is for moments of `order`, on the way to those of `last`.

        Exact numbers grow with the order, so this is the time to refuse too high a one.
        """

    def solve_at(self, b: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Return x for these states alone, which may be less work."""
        return self.solve(b)[states]

    @abstractmethod
    def solve_left(self, b: np.ndarray) -> np.ndarray:
        """Return y with y A = b: the mean visits to each state, from the start b."""


class PivotError(AccuracyError):
    """A pivot is not positive: it underflowed, or a series that the system sums diverges."""


def checked_pivots(pivots: np.ndarray) -> np.ndarray:
    if not np.all((abs(pivots) if np.iscomplexobj(pivots) else pivots) >= SMALLEST):
        raise PivotError(
            "The chain leaves some states with a probability below 1e-308, so the time spent in "
            "them is beyond the range of floats. Give the probabilities as fractions (`--exact`)."
        )
    return pivots


def matrix_of(
    source: np.ndarray, target: np.ndarray, weight: np.ndarray, shape: tuple[int, int]
) -> sparse.csr_array:
    """Return edges that are sorted by source as a matrix, in which repeated pairs add up."""
    index = np.int32 if max(len(source), *shape) < 2**31 else np.int64
    first = np.zeros(shape[0] + 1, dtype=index)
    np.cumsum(np.bincount(source, minlength=shape[0]), out=first[1:])
    return sparse.csr_array((weight, target.astype(index), first), shape=shape)


def rows_of(matrix: sparse.csr_array) -> np.ndarray:
    """Return the row of each stored entry."""
    rows = np.arange(matrix.shape[0], dtype=matrix.indices.dtype)
    return rows.repeat(np.diff(matrix.indptr))


def without_loops(weights: sparse.csr_array) -> sparse.csr_array:
    """Remove the diagonal, and any weights that underflowed, in place."""
    loops = np.flatnonzero(weights.indices == rows_of(weights))
    if len(loops) or not weights.data.all():
        weights.data[loops] = 0
        weights.eliminate_zeros()
    return weights


def row_sums(matrix: sparse.csr_array) -> np.ndarray:
    return matrix @ np.ones(matrix.shape[1])


def rows_divided(matrix: sparse.csr_array, divisor: np.ndarray) -> sparse.csr_array:
    data = matrix.data / divisor.repeat(np.diff(matrix.indptr))
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def by_row(values: np.ndarray, like: np.ndarray) -> np.ndarray:
    """Shape one value per state to match `like`, which may have several columns."""
    return values if like.ndim == 1 else values[:, None]
