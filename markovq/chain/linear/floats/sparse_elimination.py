"""Sparse elimination, in rounds that each remove many states at once.

The removed states I fall into small blocks with no edges between them, so the inverse N of their
part of D - W is sparse. What remains for the rest R is the weights W_RR + W_RI N W_IR: sparse
products of positive numbers.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from markovq.chain.linear.floats.pivots import Choice, block_inverse
from markovq.chain.linear.system import System, row_sums, without_loops


class Round:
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
    weights: sparse.csr_array, leak: np.ndarray, choice: Choice
) -> tuple[Round, sparse.csr_array, np.ndarray]:
    """Return a round, and the weights and leak of the states that it keeps."""
    step = Round()
    step.gone = gone = choice.states
    step.kept = kept = np.delete(np.arange(len(leak)), gone)
    size = len(kept)
    place = np.empty(len(leak), dtype=weights.indices.dtype)
    place[kept], place[gone] = np.arange(size), np.arange(size, len(leak))
    renumbered = sparse.csr_array(
        (weights.data, place[weights.indices], weights.indptr), shape=weights.shape
    )
    removed, rest = renumbered[gone], renumbered[kept]
    exits = removed[:, :size]
    step.inverse = block_inverse(removed[:, size:], leak[gone] + row_sums(exits), choice.sizes)
    step.exits, step.entries = step.inverse @ exits, rest[:, size:]
    onward = sparse.vstack((sparse.eye_array(size, format="csr"), step.exits), format="csr")
    lost = step.entries @ (step.inverse @ leak[gone])
    return step, without_loops(rest @ onward), leak[kept] + lost


class Eliminated(System):
    """Some rounds of elimination, and the system of the states that they leave."""

    def __init__(self, rounds: list[Round], remainder: System) -> None:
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
