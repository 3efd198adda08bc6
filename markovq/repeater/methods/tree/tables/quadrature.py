"""Sums of a polynomial over 0..n-1 from a fixed number of its values, however large n is.

This is Gauss quadrature for the counting measure. Its orthogonal polynomials (Gram's) have the
recurrence coefficients j^2 (1 - j^2/n^2) / (4 j^2 - 1) on [-1, 1], and its nodes and weights come
from the eigenvectors of their Jacobi matrix. A rule with m nodes is exact below the degree 2m.
"""

from __future__ import annotations

from functools import cache

import numpy as np

ORDER = 20
"""The values that one panel holds. A rule of this size sums any product of two panels exactly."""

SMOOTH_ORDER = 12
"""The size of a rule that is enough for products of polynomials whose terms fade."""

_POWERS = 8


def rule(counts: np.ndarray, order: int = ORDER) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes and weights, each order x len(counts), for sums over 0..count-1."""
    listed, series = _rules(order)
    most = listed.shape[1]
    powers = np.empty((_POWERS, len(counts)))
    powers[0], powers[1] = 1, (most / counts) ** 2
    np.multiply(powers[1], powers[1], out=powers[2])
    np.multiply(powers[1:3], powers[2], out=powers[3:5])
    np.multiply(powers[1:4], powers[4], out=powers[5:8])
    both = series @ powers
    both *= counts
    both[:order] -= 0.5
    if (few := counts <= most).any():
        both[:, few] = listed[:, counts[few].astype(int) - 1]
    return both[:order], both[order:]


def sample_points(starts: np.ndarray, stops: np.ndarray, order: int = ORDER) -> np.ndarray:
    """Return `order` whole numbers in each range, both ends included, that interpolate stably.

    A range with fewer members lists them all, and repeats the last.
    """
    nodes, _ = rule(np.maximum(stops - starts, order), order)
    spread = (nodes - nodes[0]) / (nodes[-1] - nodes[0])
    last = stops - np.maximum(1, stops * 2.0**-50)  # above 2^53, stop - 1 would round to stop
    points = starts + np.rint(spread * np.maximum(last - starts, order - 1))
    return np.minimum(points, np.maximum(last, starts))


@cache
def _rules(order: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the rules for up to `most` terms, and a series in (most / n)^2 for the others."""
    most = max(128, order**2 // 3)
    listed = np.empty((2 * order, most))
    index, few = np.arange(order)[:, None], np.arange(1, order + 1)
    listed[:order, :order] = np.minimum(index, few - 1)
    listed[order:, :order] = index < few
    counts = np.arange(order + 1, most + 1)
    listed[:, order:] = _unit_rules(counts, order) * counts
    listed[:order, order:] -= 0.5

    x = np.cos(np.pi / 2 * (np.arange(_POWERS) + 0.5) / _POWERS) ** 2  # Chebyshev points of [0, 1]
    rules = _unit_rules(most / np.sqrt(x), order)
    return listed, np.linalg.solve(np.vander(x, increasing=True), rules.T).T


def _unit_rules(counts: np.ndarray, order: int) -> np.ndarray:
    """Return nodes in [0, 1] above weights that sum to one, a column for each count."""
    j = np.arange(1, order)
    jacobi = np.zeros((len(counts), order, order))
    jacobi[:, j, j - 1] = j * np.sqrt((1 - (j / counts[:, None]) ** 2) / (4 * j**2 - 1))
    nodes, vectors = np.linalg.eigh(jacobi)
    weights = vectors[:, 0, :] ** 2
    nodes, weights = (nodes - nodes[:, ::-1]) / 2, (weights + weights[:, ::-1]) / 2
    return np.hstack([(nodes + 1) / 2, weights / weights.sum(axis=1, keepdims=True)]).T
