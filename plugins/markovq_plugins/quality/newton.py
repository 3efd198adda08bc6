"""Newton's method for the top of a smooth score, in the logarithms of large whole numbers."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import combinations

import numpy as np

Point = tuple[int, ...]
Scorer = Callable[[Point], tuple[int, float]]

_WIDE, _NARROW = 0.02, 1e-4
"""The spacings of differences: for the curvature, and near the top for the slope alone."""
_NEAR, _LONGEST_STEP, _MOST_STEPS = 0.06, 0.7, 12
_FLAT = 1e-10


def approach(score: Scorer, point: Point, most: int) -> tuple[Point, float]:
    """Return a point near the top, and by what share of its entries it may still be off."""
    hessian, length = np.zeros(0), math.inf
    for _ in range(_MOST_STEPS):
        known = hessian if length < _NEAR else None
        if not min(point) or (derivatives := _derivatives(score, point, most, known)) is None:
            break
        gradient, hessian = derivatives
        step = _step(gradient, hessian)
        length = float(abs(step).max())
        better = _along(score, point, step, most)
        if score(better) <= (score(point)[0], score(point)[1] * (1 + _FLAT / 100)):
            return point, min(length, 0.5)
        point = better
    return point, 0.5


def _derivatives(
    score: Scorer, point: Point, most: int, hessian: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the gradient of log(score) and, unless given, its Hessian; None if it has a jump."""
    count, here = len(point), np.array(point)
    pairs = [] if hessian is not None else [*combinations(range(count), 2)]
    axes = np.diag(np.maximum(1, here * (_WIDE if hessian is None else _NARROW)).astype(int))
    around = here + np.array([*axes, *-axes, *(axes[i] + axes[j] for i, j in pairs)])
    rank, value = score(point)
    if rank < 0 or around.max() > most:
        return None
    ranks, values = np.array([score(tuple(x)) for x in around.tolist()]).T
    if (ranks != rank).any():
        return None
    u, rises = np.log((around + 1) / (here + 1)), np.log(values / value)
    if hessian is not None:
        return np.linalg.lstsq(u, rises - ((u @ hessian) * u).sum(axis=1) / 2, None)[0], hessian
    i, j = np.triu_indices(count)
    terms = np.linalg.solve(np.hstack([u, u[:, i] * u[:, j]]), rises)
    upper = np.zeros((count, count))
    upper[i, j] = terms[count:]
    return terms[:count], upper + upper.T


def _step(gradient: np.ndarray, hessian: np.ndarray) -> np.ndarray:
    """Return the way to the quadratic's top, kept short where that is far off or missing."""
    curvatures, directions = np.linalg.eigh(hessian)
    slopes = gradient @ directions
    slopes[abs(slopes) < 100 * _FLAT] = 0  # along a cutoff that no longer matters
    return directions @ (slopes / np.maximum(-curvatures, abs(slopes) / _LONGEST_STEP + 1e-300))


def _along(score: Scorer, point: Point, step: np.ndarray, most: int) -> Point:
    """Return the step's end. A long one is halved until it leads uphill, or else may be doubled."""

    def at(length: float) -> Point:
        ends = (np.array(point) + 1) * np.exp(step * length) - 1
        return tuple(np.rint(ends.clip(0, most)).astype(int).tolist())

    length, size = 1.0, abs(step).max()
    is_long = size > _LONGEST_STEP / 3
    while length * size > _WIDE and score(at(length)) <= score(point):
        length /= 2
    while is_long and 1 <= length < 4 and score(at(2 * length)) > score(at(length)):
        length *= 2
    return at(length)
