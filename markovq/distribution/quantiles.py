"""Quantiles of any distribution, by a search in its `cdf` (up to the median) or `sf` (above it).

All levels share one bracket and one table across it; interpolation, guarded by bisection,
finishes what the table leaves.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from markovq.errors import AccuracyError

if TYPE_CHECKING:
    from markovq.distribution.base import Distribution

ROUNDING = 2.0**-48
"""Numbers this close are taken as equal, so that rounding does not move a quantile at a tie."""

_TIE = 16 * ROUNDING  # far in the tail, a probability has gathered more rounding
_LONGEST_TABLE = 2**16
_HALVINGS = 8
_LARGEST = float(np.finfo(float).max) / 4

Rising = Callable[[np.ndarray], np.ndarray]


def quantiles(distribution: Distribution, q: np.ndarray) -> np.ndarray:
    """Return for each level the least k with cdf(k) >= q, counted in the distribution's spacing."""
    finite, infinite = map(float, distribution._masses())
    result = np.full(q.shape, math.inf)
    lower = q <= 0.5
    # Above 1/2, a level is itself rounded by up to 2^-54.
    slack = np.where(lower, q * ROUNDING, (1 - q) * ROUNDING + 2.0**-54)
    margin = np.where(lower, finite - q, (1 - q) - infinite)
    last = (q == 1) & (infinite == 0) | (q < 1) & (abs(margin) <= slack) & (infinite > 0)
    if np.any(first := q == 0):
        result[first] = distribution._support()[0]
    if np.any(last := last & ~first):
        result[last] = distribution._support()[1]
    inside = (margin > 0) & ~first & ~last
    if not inside.any():
        return result
    scale = _typical(distribution)
    for chosen, rising, levels in (
        (inside & lower, distribution._cdf, q - slack),
        (inside & ~lower, lambda k: -distribution._sf(k), q - 1 - slack),
    ):
        if chosen.any():
            result[chosen] = least_reaching(
                rising, levels[chosen], scale, not distribution.continuous, distribution._signed
            )
    return result


def upper_quantiles(distribution: Distribution, q: np.ndarray) -> np.ndarray:
    """Return for each level the least k with sf(k) <= q, counted in the distribution's spacing."""
    infinite = float(distribution._masses()[1])
    result = np.full(q.shape, math.inf)
    small = q < 1e-3  # above this, 1 - q keeps enough of the digits of q
    if not small.all():
        result[~small] = distribution._ppf(1 - q[~small])
    if np.any(last := small & (abs(q - infinite) <= q * ROUNDING)):
        result[last] = distribution._support()[1]
    if np.any(inside := small & ~last & (q > infinite)):
        result[inside] = least_reaching(
            lambda k: -distribution._sf(k),
            -q[inside] * (1 + _TIE),
            _typical(distribution),
            not distribution.continuous,
            distribution._signed,
        )
    return result


def _typical(distribution: Distribution) -> float:
    """Return where a search begins."""
    scale = abs(float(distribution.mean()))
    scale = scale / distribution._float_spacing() if not distribution.continuous else scale
    return scale if 0 < scale < math.inf else 1.0


def least_reaching(
    rising: Rising, levels: np.ndarray, scale: float, whole: bool, signed: bool = False
) -> np.ndarray:
    """Return for each level the least point at which `rising` reaches it, near `scale` or not."""
    onto_grid = np.floor if whole else np.asarray
    scale = float(math.ceil(scale)) if whole else scale
    top = _widened(rising, scale, lambda value: value >= levels.max())
    if signed:
        bottom = _widened(rising, -scale, lambda value: value < levels.min())
    else:  # Far below the levels, probabilities are of no use, and may be hard to get.
        halves = onto_grid(top / 2.0 ** np.arange(1, _HALVINGS))
        bottom = next((k for k in halves if rising(np.array([k]))[0] < levels.min()), 0.0)
    count = min(max(len(levels), 8), _LONGEST_TABLE)
    points = np.unique(onto_grid(np.linspace(bottom, top, count)))
    values = np.maximum.accumulate(rising(points))
    place = values.searchsorted(levels).clip(max=len(points) - 1)
    sides = np.column_stack((np.maximum(place - 1, 0), place))
    ends, end_values = points[sides], values[sides]

    active = np.arange(len(levels))
    while True:
        low, high = ends[active].T
        middle = onto_grid(low + (high - low) / 2)
        unsettled = (low < middle) & (middle < high)
        if not unsettled.any():
            return ends[:, 1]
        active, low, high, middle = (a[unsettled] for a in (active, low, high, middle))
        below, above = end_values[active].T
        # A straight line misses by about the square of the width, so probe on both sides of it.
        width = high - low
        guess = low + width * ((levels[active] - below) / np.maximum(above - below, 5e-324)).clip(
            0, 1
        )
        miss = width * (width / np.maximum(abs(low), abs(high)) / 4) + 2 * abs(np.spacing(guess))
        probes = np.column_stack((middle, guess - miss, guess + miss + whole))
        probes = np.sort(onto_grid(probes).clip(low[:, None], high[:, None]), axis=1)
        distinct, which = np.unique(probes, return_inverse=True)
        found = rising(distinct)[which.reshape(probes.shape)]
        probes, found = np.column_stack((low, probes, high)), np.column_stack((below, found, above))
        reaches = (found >= levels[active, None]) & (probes > low[:, None]) | (
            probes == high[:, None]
        )
        sides = reaches.argmax(axis=1)[:, None] + [-1, 0]
        ends[active] = np.take_along_axis(probes, sides, axis=1)
        end_values[active] = np.take_along_axis(found, sides, axis=1)


def _widened(rising: Rising, point: float, enough: Callable[[float], bool]) -> float:
    while not enough(rising(np.array([point]))[0]):
        if abs(point) > _LARGEST:
            raise AccuracyError("The quantile is beyond the range of floats (about 1e308).")
        point *= 2
    return point
