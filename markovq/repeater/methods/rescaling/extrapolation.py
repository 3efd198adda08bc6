"""Polynomial extrapolation in the length h of a step, with an estimate of its error."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

LEAST_DEGREE = 3
"""Polynomials of a lower degree can agree by chance, so their errors are taken as unknown."""
_NOISE = 4e-15


class Approximation(NamedTuple):
    """A number, and the estimated bound on its absolute error."""

    value: float
    error: float

    @property
    def relative(self) -> float:
        """The error as a share of the value."""
        if not self.error:
            return 0.0
        return self.error / abs(self.value) if 0 < abs(self.value) < math.inf else math.inf


UNKNOWN = Approximation(math.nan, math.inf)


class Extrapolation:
    """From periods of `steps` steps, the finest clock first, to a period of `target` steps.

    Row j of each result belongs to the polynomial of degree j through the j + 1 finest clocks.
    `fastest` is the highest rate in the model, per period.
    """

    def __init__(self, steps: Sequence[int], target: int, fastest: float) -> None:
        self._h, self._target = 1 / np.array(steps, float), 1 / target
        # Convergence is less regular where much can happen within one step. These factors cover
        # the true error on random models; see the tests.
        self._caution = 3 + 6 * min(fastest / steps[0], 2)
        self.noise = _NOISE * abs(self._tableau((-1.0) ** np.arange(len(steps)))[0])
        """The rounding errors of values near 1, as the extrapolation amplifies them."""

    def __call__(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the values at the target and their errors, from one row for each clock.

        The error is the most that changes without the finest clock, at this degree or the one
        before, or with one more coarse clock. One difference alone can vanish by chance.
        """
        with np.errstate(all="ignore"):
            found, without_finest = self._tableau(values)
            errors = abs(found - without_finest)
            errors[1:] = np.maximum(errors[1:], errors[:-1])
            errors[:-1] = np.fmax(errors[:-1], abs(np.diff(found, axis=0)))
            errors[:LEAST_DEGREE] = math.inf
            return found, np.where(np.isfinite(errors), self._caution * errors, math.inf)

    def missed(self, rate: float) -> np.ndarray:
        """Return the error, in periods, of the extrapolated mean wait for an event of this rate.

        Where it takes a single step on every clock, all clocks agree and are all wrong, which no
        difference between them shows.
        """

        def further_wait(h: np.ndarray) -> np.ndarray:
            return h / np.expm1(np.clip(rate * h, 1e-3 * h, 700))

        return abs(self._tableau(further_wait(self._h))[0] - further_wait(np.array(self._target)))

    def _tableau(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Neville's scheme: each degree's value, and that of its clocks without the finest."""
        away = (self._target - self._h).reshape(-1, *[1] * (values.ndim - 1))
        column = values
        found, without_finest = [values[0]], [values[0]]
        for degree in range(1, len(values)):
            without_finest.append(column[1])
            finer, coarser = away[:-degree], away[degree:]
            column = column[:-1] + (column[:-1] - column[1:]) * finer / (coarser - finer)
            found.append(column[0])
        return np.array(found), np.array(without_finest)


def stencils(x: np.ndarray, steps: int, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Return, for each x in [0, 1], the nearest of the points 0 to `steps` and their weights.

    They evaluate the polynomial of this degree, or of degree `steps`, at x * `steps`.
    """
    degree = min(degree, steps)
    first = np.rint(x * steps - degree / 2).clip(0, steps - degree).astype(int)
    offsets = np.arange(degree + 1)
    gaps = offsets[:, None] - offsets
    factors = ((x * steps - first)[:, None, None] - offsets) / np.where(gaps, gaps, 1)
    return first[:, None] + offsets, np.where(gaps, factors, 1).prod(axis=2)


def degrees_within(steps: int) -> tuple[int, int]:
    """Return the degree for interpolating in time within a period, and a lower one to check it."""
    degree = min(steps, 10)
    return degree, max(degree - 2, 1)
