"""The mean visits to each state in one cycle: until the start recurs or a link is delivered.

With C the matrix of the edges that do not enter the start, the visits solve x = b + x C. Most edges
raise the highest age by one and so enter the next layer; one sweep through the layers follows them
all. GMRES takes care of the rest. A cycle may deliver with a chance of 1e-30, so the residual of
each entry is measured against that entry.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres

from markovq.chain.linear.system import EPSILON
from markovq.progress import task
from markovq.repeater.methods.ages.graph import AgeGraph, Edges

TINY = 1e-280
"""Entries below this have lost their digits, and count for nothing."""

_PASSES = 12
_RESTART = 30


class Sweeps:
    """Solves x = b + x C for the graph's edges with these weights."""

    def __init__(self, graph: AgeGraph, weights: np.ndarray) -> None:
        onward, others = graph.split
        self._others = matrix(others, weights, 0, graph.size, 0, graph.size)
        self._layers = [slice(*ends) for ends in pairwise(graph.layers)]
        self._onward = [
            matrix(onward, weights, here.start, here.stop, after.start, after.stop)
            for here, after in pairwise(self._layers)
        ]
        self.rounding = 2 * EPSILON * (2 + len(self._layers) ** 0.5)
        """The residual that rounding alone leaves."""

    def returns(self, x: np.ndarray) -> float:
        """Return the weight that flows from x into the start."""
        return float((self._others @ x)[0])

    def sweep(self, x: np.ndarray) -> np.ndarray:
        """Add, in place, all that follows from x along edges into the next layer."""
        for block, (here, after) in zip(self._onward, pairwise(self._layers), strict=True):
            x[after] += block @ x[here]
        return x

    def solve(self, swept: np.ndarray, x: np.ndarray, goal: float) -> tuple[np.ndarray, float]:
        """Improve x, given the sweep of b. Return it with its worst relative residual."""
        best = np.inf
        with task(f"Solving {len(x):,} states") as update, np.errstate(all="ignore"):
            for done in range(_PASSES):
                update(done, None)
                for _ in range(6):  # plain sweeps bring tiny entries to the right magnitude
                    x, before = swept + self._again(x), x
                    scale = np.maximum(x, TINY)
                    residual = (x - before) / scale
                    if (worst := float(abs(residual).max())) < 0.5:
                        break
                if not goal < worst < np.inf or best / 2 < worst < 100 * goal:
                    break
                best = min(best, worst)
                x = np.maximum(before + scale * self._correction(residual, scale, goal / worst), 0)
        return x, worst

    def _again(self, x: np.ndarray) -> np.ndarray:
        following = self._others @ x
        following[0] = 0
        return self.sweep(following)

    def _correction(self, residual: np.ndarray, scale: np.ndarray, share: float) -> np.ndarray:
        operator = LinearOperator(
            self._others.shape, lambda y: y - self._again(scale * y) / scale, dtype=float
        )
        tolerance = max(share / 16, 1e-10)
        return gmres(operator, residual, rtol=tolerance, restart=_RESTART, maxiter=2)[0]


def matrix(
    edges: Edges, weights: np.ndarray, start: int, stop: int, low: int, high: int
) -> sparse.csc_array:
    """Return the matrix that moves weight from the states `start:stop` to those `low:high`."""
    own = slice(edges.first[start], edges.first[stop])
    rows = edges.target[own] - low if low else edges.target[own]
    columns = edges.first[start : stop + 1] - own.start
    data = weights.take(edges.outcome[own])
    return sparse.csc_array((data, rows, columns), shape=(high - low, stop - start))
