"""Skewness and kurtosis: central moments in units of the standard deviation.

They follow from the raw moments by the binomial theorem. That sum cancels for a wait that is nearly
certain, but such a wait takes few values, so its probabilities are summed instead.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from markovq.errors import AccuracyError, MarkovqError, warn
from markovq.numeric.kinds import Number

if TYPE_CHECKING:
    from markovq.distribution.base import Distribution

_NEGLIGIBLE, _MOST_VALUES = 1e-40, 100_000


def standardised_moment(t: Distribution, order: int) -> Number:
    """Return E[(T - mean)^order] / std^order, for the order 3 or 4."""
    what, mean, variance = "skewness" if order == 3 else "kurtosis", t.mean(), t.var()
    if variance in (0, math.inf):
        raise MarkovqError(
            f"The variance is {variance}, so the {what} is not defined. Ask for 'mv' only."
        )
    terms = [
        math.comb(order, j) * t.moment(j) * (-mean) ** (order - j) / variance / variance
        for j in range(order + 1)
    ]
    scale = t.std() if order == 3 else 1
    value = sum(terms) * scale
    if t.kind != "float":
        return value
    error = max(t.error, 2e-16) * sum(map(abs, terms)) * scale / max(abs(value), 1)
    if error > 1e-10 and t.std() < abs(mean) / 4 and not t.continuous:
        first, last = t.ppf(_NEGLIGIBLE), t.isf(_NEGLIGIBLE * min(variance / t.spacing**2, 1))
        if (count := round((last - first) / t.spacing) + 1) <= _MOST_VALUES:
            steps = np.arange(count)
            masses = t.pmf((round(first / t.spacing) + steps) * t.spacing)
            steps -= masses.argmax()
            distances = steps - masses @ steps
            return float(masses @ distances**order / (masses @ distances**2) ** (order / 2))
    if error > 1e-6:
        problem = f"The {what} is a difference of moments, which leaves an error of {error:.0e}."
        cure = "For a small model, give its probabilities as fractions."
        if error > 1e-3:
            raise AccuracyError(f"{problem} {cure}")
        warn(f"{problem} {cure}")
    return value
