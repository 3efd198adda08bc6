"""Quantiles of any distribution, by a search in its `cdf` (up to the median) or `sf` (above it).

All levels share one bracket and one table across it; bisection finishes what the table leaves.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from markovq.errors import AccuracyError

if TYPE_CHECKING:
    from markovq.chain.distribution import Distribution

ROUNDING = 2.0**-48
"""Numbers this close are taken as equal, so that rounding does not move a quantile at a tie."""

_LONGEST_TABLE = 2**16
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
    if np.any(chosen := inside & lower):
        result[chosen] = _least(distribution._cdf, (q - slack)[chosen], distribution)
    if np.any(chosen := inside & ~lower):
        levels = (q - 1 - slack)[chosen]
        result[chosen] = _least(lambda k: -distribution._sf(k), levels, distribution)
    return result


def _least(rising: Rising, levels: np.ndarray, distribution: Distribution) -> np.ndarray:
    """Return for each level the least point at which `rising` reaches it."""
    whole = not distribution.continuous
    bottom, top = _bracket(rising, levels, distribution)
    points = np.linspace(bottom, top, min(max(len(levels), 16), _LONGEST_TABLE))
    points = np.unique(np.floor(points)) if whole else points
    place = np.searchsorted(np.maximum.accumulate(rising(points)), levels).clip(max=len(points) - 1)
    low, high = points[np.maximum(place - 1, 0)], points[place]
    active = np.arange(len(levels))
    while True:
        middle = _between(low[active], high[active], whole)
        unsettled = (low[active] < middle) & (middle < high[active])
        active, middle = active[unsettled], middle[unsettled]
        if not active.size:
            return high
        distinct, which = np.unique(middle, return_inverse=True)
        reached = rising(distinct)[which] >= levels[active]
        high[active[reached]] = middle[reached]
        low[active[~reached]] = middle[~reached]


def _between(low: np.ndarray, high: np.ndarray, whole: bool) -> np.ndarray:
    middle = low + (high - low) / 2
    return np.floor(middle) if whole else middle


def _bracket(rising: Rising, levels: np.ndarray, distribution: Distribution) -> tuple[float, float]:
    """Return points between which all the quantiles lie."""
    scale = abs(float(distribution.mean()))
    if not 0 < scale < math.inf:
        scale = 1.0
    elif not distribution.continuous:
        scale = float(math.ceil(scale / distribution._float_spacing()))

    def widened(point: float, enough: Callable[[float], bool]) -> float:
        while not enough(rising(np.array([point]))[0]):
            if abs(point) > _LARGEST:
                raise AccuracyError("The quantile is beyond the range of floats (about 1e308).")
            point *= 2
        return point

    top = widened(scale, lambda value: value >= levels.max())
    return widened(-scale, lambda value: value < levels.min()) if distribution._signed else 0, top
