"""Sums of a polynomial over 0..n-1 from a fixed number of its values, however large n is.

This is Gauss quadrature for the counting measure. Its orthogonal polynomials (Gram's) have the
recurrence coefficients j^2 (1 - j^2/n^2) / (4 j^2 - 1) on [-1, 1], and its nodes and weights come
from the eigenvectors of their Jacobi matrix. A rule of `ORDER` nodes is exact for the product of
two polynomials that have `ORDER` coefficients each.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

ORDER = 20
"""The nodes of a rule, and the values that one panel holds."""

_LISTED = 128  # the rules for more terms are interpolated in (_LISTED / n)^2
_DEGREE = 13


def rule(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes and weights, each ORDER x len(counts), for sums over 0..count-1."""
    listed, series = _rules()
    angle = np.arccos(2 * np.minimum(_LISTED / counts, 1) ** 2 - 1)
    both = series @ np.cos(np.arange(_DEGREE + 1)[:, None] * angle) * counts
    both[:ORDER] -= 0.5
    few = counts <= _LISTED
    both[:, few] = listed[:, counts[few].astype(int) - 1]
    return both[:ORDER], both[ORDER:]


def sample_points(starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Return ORDER whole numbers in each range, both ends included, that interpolate stably.

    A range with fewer members lists them all, and repeats the last.
    """
    nodes, _ = rule(np.maximum(stops - starts, ORDER))
    spread = (nodes - nodes[0]) / (nodes[-1] - nodes[0])
    last = stops - np.maximum(1, stops * 2.0**-50)  # above 2^53, stop - 1 would round to stop
    points = starts + np.rint(spread * np.maximum(last - starts, ORDER - 1))
    return np.minimum(points, np.maximum(last, starts))


@cache
def _rules() -> tuple[np.ndarray, np.ndarray]:
    """Return the rules for up to _LISTED terms, and the Chebyshev series of the others."""
    listed = np.empty((2 * ORDER, _LISTED))
    index, few = np.arange(ORDER)[:, None], np.arange(1, ORDER + 1)
    listed[:ORDER, :ORDER] = np.minimum(index, few - 1)
    listed[ORDER:, :ORDER] = index < few
    counts = np.arange(ORDER + 1, _LISTED + 1)
    listed[:, ORDER:] = _unit_rules(counts) * counts
    listed[:ORDER, ORDER:] -= 0.5

    x = chebpts1(_DEGREE + 1)
    rules = _unit_rules(_LISTED / np.sqrt((x + 1) / 2))
    return listed, np.linalg.solve(chebvander(x, _DEGREE), rules.T).T


def _unit_rules(counts: np.ndarray) -> np.ndarray:
    """Return nodes in [0, 1] above weights that sum to one, a column for each count."""
    j = np.arange(1, ORDER)
    jacobi = np.zeros((len(counts), ORDER, ORDER))
    jacobi[:, j, j - 1] = j * np.sqrt((1 - (j / counts[:, None]) ** 2) / (4 * j**2 - 1))
    nodes, vectors = np.linalg.eigh(jacobi)
    weights = vectors[:, 0, :] ** 2
    nodes, weights = (nodes - nodes[:, ::-1]) / 2, (weights + weights[:, ::-1]) / 2
    return np.hstack([(nodes + 1) / 2, weights / weights.sum(axis=1, keepdims=True)]).T
