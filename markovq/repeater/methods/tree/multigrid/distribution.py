"""A wait on nested grids as a `Distribution`.

Probabilities come from a plain array as far as that is cheap, or as single attempts show in them.
Beyond that they come from the grid, which holds their local mean.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from markovq.distribution.base import Distribution, Tail, as_float
from markovq.errors import AccuracyError, MarkovqError, warn
from markovq.numeric.kinds import is_symbolic
from markovq.repeater.methods.accuracy import REFUSED, tolerate
from markovq.repeater.methods.tree.first_steps import (
    FEW_PRODUCTS,
    earliest_step,
    first_probabilities,
)
from markovq.repeater.methods.tree.multigrid.grid import NestedGrid, interpolated
from markovq.repeater.methods.tree.multigrid.waits import NODES, PROMISED, GridWait, laws_on
from markovq.repeater.model.joins import Join, Subtree
from markovq.size_limits import current_limits

_LONGEST_ARRAY = 2**22
_CHEAP, _AFFORDABLE = 2**20, 2**25  # steps of an array, in all joins together
_FEW = 2**11
_NOISE = 1e-10  # of a probability, as a share of the largest
_MOMENT_ERROR = 3e-7  # the most that was measured in a second moment about the origin
_HIGHEST_ORDER = 8
_TOO_LONG = "The wait is too long to tell its steps apart. Simulate it, as with `r.estimate()`."
_INSTEAD = "For a small repeater, use method='chain'."


class GridDistribution(Distribution):
    """The waiting time of a tree whose attempts or news take several steps."""

    method = "tree engine"
    _has_warned = False

    def __init__(self, tree: Subtree, wait: GridWait) -> None:
        self._tree, self._wait, self.error = tree, wait, wait.mean_error
        self._joins = len(tree.bottom_up())
        self._first = earliest_step(tree) - wait.origin
        self._listed = np.zeros((2, 0))

    def mean(self) -> float:
        return float(round(self._wait.mean)) if self._is_certain else self._wait.mean

    def var(self) -> float:
        return as_float(self.std() * self.std(), "variance")

    def std(self) -> float:
        return 0.0 if self._is_certain else self._deviation

    @cached_property
    def _deviation(self) -> float:
        """A variance is a difference of moments, which cancel if a delay dwarfs the spread."""
        wait = self._wait
        cancelled = ((wait.mean - wait.origin) / (wait.deviation + 1e-9)) ** 2
        doubt = min(wait.mean_error, _MOMENT_ERROR) * cancelled
        if doubt > PROMISED / 2 and wait.extent < self._affordable:
            pmf = self._array(wait.extent)[0]
            k = np.arange(len(pmf))
            return math.sqrt(pmf @ (k - pmf @ k / pmf.sum()) ** 2)
        if doubt > PROMISED:
            tolerate("The tree engine", "the variance", doubt, _TOO_LONG)
        return wait.deviation

    @property
    def _is_certain(self) -> bool:
        return self._wait.is_certain

    def _moment(self, order: int) -> float:
        if order <= 2:
            return self.mean() if order == 1 else as_float(self.var() + self.mean() ** 2, "moment")
        if order > _HIGHEST_ORDER:
            raise AccuracyError(
                f"With physical time the tree engine gives moments up to the order "
                f"{_HIGHEST_ORDER}. {_INSTEAD}"
            )
        steps, masses = self._atoms
        scaled = float(masses @ (steps / self.mean()) ** order)
        return as_float(scaled * math.prod([self.mean()] * order), "moment")

    def _pgf(self, z: Any) -> Any:
        if not is_symbolic(z) and abs(z) <= 1 + 1e-15:
            faded = 40 / max(1e-300, -math.log(abs(z) + 1e-300)) + self._first
            if (steps := min(faded, self._wait.extent)) < self._affordable:
                k = self._wait.origin + np.arange(float(math.ceil(steps)))
                return (self._pmf(k) @ np.power(z * 1.0, k)).item()
            if not isinstance(z, complex) and z > 0:
                return float(self._atoms[1] @ float(z) ** self._atoms[0])
        raise MarkovqError(
            "With physical time the tree engine gives the generating function from 0 to 1, and "
            f"for a short wait at any number with |z| <= 1. {_INSTEAD}"
        )

    def tail(self) -> Tail:
        raise MarkovqError(
            "With physical time the probabilities ripple with the attempts, so the tree engine "
            f"gives no geometric tail. Use sf. {_INSTEAD}"
        )

    def isf(self, q: Any) -> Any:
        quantiles = super().isf(q)
        if np.any((np.asarray(q, float) > 0) & (np.asarray(q, float) < _NOISE)):
            raise AccuracyError(f"The tail is not known below {_NOISE:g}. {_INSTEAD}")
        return quantiles

    def _support(self) -> tuple[float, float]:
        if self._is_certain:
            return self.mean(), self.mean()
        first, specs = self._first, [subtree.spec for subtree in self._tree.bottom_up()]
        windows = any(isinstance(spec, Join) and spec.window is not None for spec in specs)
        if windows and first + _FEW < self._affordable:  # they can rule out the earliest links
            first = max(first, int(np.argmax(self._array(first + _FEW)[0] > 0)))
        return self._wait.origin + first, math.inf

    def _pmf(self, k: np.ndarray) -> np.ndarray:
        k = k - float(self._wait.origin)
        listed = k < (self._affordable if self._wait.combs else self._exact_until)
        if self._wait.combs and np.any(~listed & (k < self._wait.extent)):
            warn(
                f"Past step {self._wait.origin + self._affordable:,.0f}, pmf gives the mean over "
                "neighbouring steps, although attempts end only at some. Use differences of cdf."
            )
        return self._looked_up(0, k, listed)

    def _cdf(self, k: np.ndarray) -> np.ndarray:
        doubt = self._cdf_error(k) - self.error
        if doubt > (REFUSED if self._has_warned else PROMISED):
            self._has_warned = True
            tolerate("The tree engine", "cdf and sf", doubt, _TOO_LONG)
        k = k - float(self._wait.origin)
        listed = k < self._exact_until
        if np.any(listed & (k > self._exact_until / 16)):  # a search would make it again and again
            self._array(min(self._exact_until, self._wait.extent))
        return self._looked_up(1, k, listed)

    def _sf(self, k: np.ndarray) -> np.ndarray:
        return 1 - self._cdf(k)

    def _cdf_error(self, k: Any) -> float:
        k = np.atleast_1d(k) - float(self._wait.origin)
        blurred = k[(k >= self._exact_until) & (k < self._wait.extent)]
        return self.error + float(self._from_levels(self._smooth[2], blurred).max(initial=0))

    # From here on, steps are counted from the wait's origin.

    def _looked_up(self, row: int, k: np.ndarray, listed: np.ndarray) -> np.ndarray:
        """Return the pmf or the cdf."""
        faded = k >= self._wait.extent
        values, alive = float(row) * faded, (k >= self._first) & ~faded
        if (listed := listed & alive).any():
            values[listed] = self._array(k[listed].max() + 1)[row, k[listed].astype(int)]
        if (rest := alive & ~listed).any():
            values[rest] = self._from_levels(self._smooth[row], k[rest])
        return values.clip(0, 1)

    def _array(self, steps: float) -> np.ndarray:
        """Return the pmf and the cdf of at least so many steps."""
        if steps > self._listed.shape[1]:
            steps = max(steps, min(1.5 * self._listed.shape[1], self._affordable), _FEW)
            pmf = laws_on(NestedGrid.exact(steps), (self._wait,), {})[0][0, 0, 0].copy()
            pmf[pmf < _NOISE / 1e4 * pmf.max()] = pmf[: self._first] = 0
            pmf[: len(self._first_steps)] = self._first_steps
            self._listed = np.array([pmf, pmf.cumsum()])
        return self._listed

    @cached_property
    def _first_steps(self) -> np.ndarray:
        """The first probabilities with all their digits, where plain sums give them quickly."""
        steps = min(_FEW, int(math.sqrt(FEW_PRODUCTS / self._joins)))
        if steps <= self._wait.origin + self._first:
            return np.zeros(0)
        return first_probabilities(self._tree, steps)[0, self._wait.origin :]

    @cached_property
    def _affordable(self) -> float:
        most = min(_LONGEST_ARRAY, _AFFORDABLE / self._joins, current_limits().horizon)
        return 2.0 ** math.floor(math.log2(most))

    @cached_property
    def _exact_until(self) -> float:
        """The step from which the cdf is smooth enough for the grid."""
        rough = self._grid.steps()[:, 0][(self._smooth[2] > 0.8 * PROMISED) & self._counts]
        wanted = max(_CHEAP / self._joins, 1.05 * rough.max(initial=0))
        return min(self._affordable, NestedGrid.exact(wanted).nodes)

    @cached_property
    def _grid(self) -> NestedGrid:
        return NestedGrid.covering(self._wait.extent, NODES)

    @cached_property
    def _law(self) -> np.ndarray:
        return laws_on(self._grid, (self._wait,), {})[0][0]

    @cached_property
    def _counts(self) -> np.ndarray:
        """The nodes of each level that lie past the part which the level below serves."""
        steps = self._grid.steps()[:, 0]
        return (steps >= 0.7 * self._grid.spans[:, None] / 4) & (
            steps < 0.7 * self._grid.spans[:, None]
        )

    @cached_property
    def _smooth(self) -> np.ndarray:
        """The pmf, the cdf and the error of that, at each level's nodes."""
        grid, wait = self._grid, self._wait
        pmf = self._law * grid.per_step
        (summing,) = grid.storing([(0.0, math.inf)])
        cdf = grid.inverse(grid.spectrum(self._law) * summing) + pmf / 2
        early = np.sqrt(np.maximum(1, wait.mean / (grid.steps() + float(wait.origin) + 1)))
        strides, doubt = grid.strides[:, None, None], np.zeros_like(pmf)
        for comb, share in wait.combs.items():
            height = np.minimum(comb.period / 2, strides) * (strides >= comb.least_stride)
            doubt += np.abs(pmf) * height * np.minimum(1, share * early)
        doubt[..., 2:-2] += np.abs(np.diff(cdf, 4))
        doubt[0] = 0
        return np.array([pmf, cdf, doubt])[:, :, 0]

    def _from_levels(self, values: np.ndarray, k: np.ndarray) -> np.ndarray:
        grid, result = self._grid, np.empty(len(k))
        levels = np.minimum((0.7 * grid.spans).searchsorted(k), grid.levels - 1)
        for level in np.unique(levels):
            here = levels == level
            result[here] = interpolated(values[level], k[here] / grid.strides[level])
        return result

    @cached_property
    def _atoms(self) -> tuple[np.ndarray, np.ndarray]:
        """Steps and masses that have the law's sum with any smooth function."""
        steps = self._grid.steps().ravel()
        masses = (self._grid.weights() * self._law).ravel()[alive := steps < self._wait.extent]
        return float(self._wait.origin) + steps[alive], masses / masses.sum()
