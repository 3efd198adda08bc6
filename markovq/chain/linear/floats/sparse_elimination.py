"""Sparse elimination, in rounds that each remove many states at once.

The removed states I fall into small blocks with no edges between them, so the inverse N of their
part of D - W is sparse. What remains for the rest R is the weights W_RR + W_RI N W_IR: sparse
products of positive numbers.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from markovq.chain.linear.floats.block_inverse import block_inverse
from markovq.chain.linear.floats.pivots import PivotBlocks
from markovq.chain.linear.system import (
    System,
    checked_pivots,
    row_sums,
    rows_divided,
    without_loops,
)
from markovq.numeric.arrays import mask


class EliminationRound(NamedTuple):
    """One round's share of the factors."""

    gone: np.ndarray
    kept: np.ndarray
    inverse: sparse.csr_array
    """N"""
    exits: sparse.csr_array
    """N W_IR"""
    entries: sparse.csr_array
    """W_RI"""

    def joined(self, gone: np.ndarray, kept: np.ndarray) -> np.ndarray:
        whole = np.empty((len(gone) + len(kept), *kept.shape[1:]), np.result_type(gone, kept))
        whole[self.gone], whole[self.kept] = gone, kept
        return whole


def eliminate(
    weights: sparse.csr_array, leak: np.ndarray, choice: PivotBlocks
) -> tuple[EliminationRound, sparse.csr_array, np.ndarray]:
    """Return a round, and the weights and leak of the states that it keeps."""
    gone, kept = choice.states, np.flatnonzero(~mask(choice.states, len(leak)))
    size = len(kept)
    place = np.empty(len(leak), dtype=weights.indices.dtype)
    place[kept], place[gone] = np.arange(size), np.arange(size, len(leak))
    removed, rest = weights[gone], weights[kept]
    removed.indices, rest.indices = place.take(removed.indices), place.take(rest.indices)
    inverse, exits = _ways_out(removed, leak[gone], choice.sizes)
    entries = rest[:, size:]
    lost = entries @ (inverse @ leak[gone])
    step = EliminationRound(gone, kept, inverse, exits, entries)
    return step, without_loops(rest @ _below_identity(exits)), leak[kept] + lost


def _ways_out(
    removed: sparse.csr_array, leak: np.ndarray, sizes: np.ndarray
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Return N and N W_IR, given the rows [W_IR | W_II]."""
    count, kept = len(leak), removed.shape[1] - len(leak)
    if len(sizes) == count:  # Single states have no edges among them.
        exits = sparse.csr_array((removed.data, removed.indices, removed.indptr), (count, kept))
        pivots = checked_pivots(leak + row_sums(exits))
        inverse = sparse.eye_array(count, format="csr", dtype=pivots.dtype)
        inverse.data /= pivots
        return inverse, rows_divided(exits, pivots)
    exits = removed[:, :kept]
    inverse = block_inverse(removed[:, kept:], leak + row_sums(exits), sizes)
    return inverse, inverse @ exits


def _below_identity(matrix: sparse.csr_array) -> sparse.csr_array:
    """Return [I; matrix], in a fraction of the time of `sparse.vstack`."""
    rows, size = matrix.shape
    own = np.arange(size, dtype=matrix.indices.dtype)
    parts = (np.ones(size), matrix.data), (own, matrix.indices), (own, matrix.indptr + size)
    return sparse.csr_array(tuple(map(np.concatenate, parts)), shape=(size + rows, size))


class Eliminated(System):
    """Some rounds of elimination, and the system of the states that they leave."""

    def __init__(self, rounds: list[EliminationRound], remainder: System) -> None:
        self._rounds, self._remainder = rounds, remainder
        self.method = "sparse elimination"
        if not remainder.method.endswith("elimination"):
            self.method += f", then {remainder.method}"

    @property
    def error(self) -> float:  # type: ignore[override]
        return self._remainder.error

    def solve(self, b: np.ndarray) -> np.ndarray:
        own = []
        for step in self._rounds:
            own.append(step.inverse @ b[step.gone])
            b = b[step.kept] + step.entries @ own[-1]
        x = self._remainder.solve(b)
        for step in reversed(self._rounds):
            x = step.joined(own.pop() + step.exits @ x, x)
        return x

    def solve_left(self, b: np.ndarray) -> np.ndarray:
        own = []
        for step in self._rounds:
            own.append(b[step.gone])
            b = b[step.kept] + step.exits.T @ own[-1]
        y = self._remainder.solve_left(b)
        for step in reversed(self._rounds):
            y = step.joined(step.inverse.T @ (own.pop() + step.entries.T @ y), y)
        return y
