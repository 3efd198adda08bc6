"""Sums of a function over very many whole numbers, from a few hundred of its values.

The range is cut into panels. On each, the function is matched by a polynomial through some whole
points, whose sum is known exactly. A panel on which the polynomial does not settle is halved, and
a short one is summed term by term.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

_POINTS = 24
_SHORT = 64
_MOST_VALUES = 200_000


class LongSum(NamedTuple):
    """A sum as weighted terms. Multiplied by a smooth g(points), they sum f * g as well."""

    points: np.ndarray
    terms: np.ndarray
    error: float
    """The estimated absolute error of the total."""

    @property
    def total(self) -> float:
        return self.terms.sum().item()


def listed(terms: np.ndarray) -> LongSum:
    """Return the sum of these terms, for k = 0, 1, ..."""
    return LongSum(np.arange(float(len(terms))), terms, 0.0)


def long_sum(
    f: Callable[[np.ndarray], np.ndarray],
    count: float,
    first: float = 1,
    tolerance: float = 1e-13,
    most_values: int = _MOST_VALUES,
) -> LongSum:
    """Return the sum of f(k) for k = 0, 1, ..., count - 1.

    The panels double in length from `first` on, which should be the shortest scale of f.
    """
    panels, start = [], 0.0
    while start < count:
        length = min(max(start, np.ceil(first), _SHORT), count - start)
        panels.append((start, length))
        start += length
    points, terms, error, size, used = [np.empty(0)], [np.empty(0)], 0.0, 0.0, 0
    while panels:
        rules = [_rule(length) for _, length in panels]
        places = [start + rule[0] for (start, _), rule in zip(panels, rules, strict=True)]
        values = np.split(f(np.concatenate(places)), np.cumsum([len(x) for x in places])[:-1])
        used += sum(map(len, places))
        weighted = [rule[1] * value for rule, value in zip(rules, values, strict=True)]
        allowed = tolerance * (size + sum(abs(x).sum() for x in weighted))
        halves = []
        for i, (start, length) in enumerate(panels):
            doubt = abs(rules[i][2] @ values[i]).max(initial=0)
            if doubt > allowed and used < most_values:
                halves += [(start, length // 2), (start + length // 2, length - length // 2)]
            else:
                points.append(places[i])
                terms.append(weighted[i])
                error, size = error + doubt, size + abs(weighted[i]).sum()
        panels = halves
    return LongSum(np.concatenate(points), np.concatenate(terms), float(error))


@lru_cache(256)
def _rule(length: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a panel's points, the weights of its sum, and those of its last coefficients."""
    if length <= _SHORT:
        return np.arange(length), np.ones(int(length)), np.empty((0, int(length)))
    rank = np.arange(_POINTS)
    points = np.rint((length - 1) * np.sin(np.pi / 2 * rank / (_POINTS - 1)) ** 2)
    points = np.clip(points, rank, length - _POINTS + rank)
    # Gram's polynomials are orthonormal over the panel, so only the constant one has a sum.
    x = (2 * points + 1) / length - 1
    step = rank * np.sqrt((1 - (rank / length) ** 2) / abs(4 * rank**2 - 1))
    basis = [np.zeros(_POINTS), np.ones(_POINTS)]
    for k in rank[1:]:
        basis.append((x * basis[-1] - step[k - 1] * basis[-2]) / step[k])
    coefficients = length * np.linalg.inv(np.transpose(basis[1:]))
    return points, coefficients[0], coefficients[-3:]
