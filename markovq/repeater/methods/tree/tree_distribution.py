"""The root's wait as a `Distribution`.

The wait is a geometric number of failed rounds and one that succeeds, so its moments and its
generating function follow from those of a round. Its probabilities are tabulated on first use.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from markovq.distribution.base import Distribution, Tail, as_float
from markovq.distribution.quantiles import ROUNDING, least_reaching
from markovq.errors import AccuracyError, MarkovqError
from markovq.numeric.kinds import is_symbolic
from markovq.repeater.methods.accuracy import tolerate
from markovq.repeater.methods.tree.bottom_up import finer_waits, root_wait
from markovq.repeater.methods.tree.first_steps import FIRST_STEPS, first_probabilities
from markovq.repeater.methods.tree.geometric_tail import geometric_tail, is_certain
from markovq.repeater.methods.tree.renewal.equation import Asymptote, HeadAndTail
from markovq.repeater.methods.tree.rounds import Wait
from markovq.repeater.methods.tree.tables.fitting import TOLERANCE
from markovq.repeater.methods.tree.tables.forms import Table
from markovq.repeater.methods.tree.tables.transform import transform
from markovq.repeater.model.joins import Join, Subtree

_TABLE_ERROR = 4e-15  # in the far tail, as a share of a typical value
_SMALL = 1e-6  # tables have absolute errors, so smaller probabilities get a second look


class TreeDistribution(Distribution):
    """The waiting time of a swap tree, from tables that are computed on first use."""

    method = "tree engine"

    def __init__(self, tree: Subtree, wait: Wait | None = None) -> None:
        self._tree = tree
        if wait:
            specs = [subtree.spec for subtree in tree.bottom_up()]
            windows = any(isinstance(spec, Join) and spec.window is not None for spec in specs)
            # Where links seldom meet, no sum that is known in advance shows the error of their fit.
            self._wait, self.error = wait, wait.error + TOLERANCE * windows

    def mean(self) -> float:
        return self._wait.mean

    def var(self) -> float:
        return as_float(self.std() * self.std(), "variance")

    def std(self) -> float:
        wait, unit = self._wait, self._wait.mean
        spread = wait.last.moment(2, unit, centre=wait.last.moment(1))
        if wait.failed:  # a sum of positive terms, scaled so that none underflows
            spread += wait.failed.moment(2, unit * math.sqrt(wait.chance))
            spread += (wait.failed.moment(1) / wait.chance / unit) ** 2
        return unit * math.sqrt(spread)

    def _moment(self, order: int) -> float:
        if order * math.log(self.mean()) > 710:
            as_float(math.inf, "moment")
        if order <= 3:
            return _moment(self._wait, order)
        return self._converged(lambda wait: _moment(wait, order), f"The moment of order {order}")

    def _pgf(self, z: Any) -> Any:
        if is_symbolic(z):
            raise MarkovqError(
                "The tree engine gives the generating function at numbers only. "
                "For a formula, use method='chain'."
            )
        point = complex(z)
        on_circle = point.imag != 0 and abs(point) < 1 + 1e-15
        value = (
            self._pgf_inside(point) if abs(point) <= 1 or on_circle else self._pgf_outside(point)
        )
        return value if isinstance(z, complex) else value.real

    def _pgf_outside(self, z: complex) -> complex:
        tail = self._asymptote if isinstance(self._asymptote, Asymptote) else self._law.tail
        if tail and math.log(abs(z)) >= tail.rate:
            raise MarkovqError(
                f"The generating function diverges at |z| = {abs(z)}; "
                f"give a z with |z| below {math.exp(tail.rate):.15g}."
            )

        def summed(wait: Wait) -> complex:
            growth = math.log(abs(z))
            if wait.failed and not transform(wait.failed, growth, np.expm1).real < wait.chance:
                raise MarkovqError(f"The generating function diverges at |z| = {abs(z)}.")
            return _pgf(wait, z)

        return self._converged(summed, f"At |z| = {abs(z)} the generating function")

    def _pgf_inside(self, z: complex) -> complex:
        if not z:
            return 0j
        value = _pgf(self._wait, z, inside=True)
        if abs(value) < _SMALL:
            series = complex(np.polynomial.polynomial.polyval(z, self._first_steps))
            if abs(z) ** FIRST_STEPS < max(1e-12 * abs(series), 1e-18):
                return series
        return value

    def _converged(self, compute: Callable[[Wait], Any], what: str) -> Any:
        """Return a sum that leans on the far tail, once a longer table no longer changes it."""
        with np.errstate(over="ignore", invalid="ignore"):
            value = compute(self._wait)
            for wait in finer_waits(self._tree, self._wait):
                value, previous = compute(wait), value
                if abs(value - previous) <= 1e-10 * abs(value):
                    return value
        raise AccuracyError(
            f"{what} depends on a tail too thin for the tree engine. Use method='chain'."
        )

    def tail(self) -> Tail:
        if isinstance(self._asymptote, MarkovqError):
            raise self._asymptote
        log_height, rate = self._asymptote
        height = math.exp(log_height - rate) if log_height - rate < 709 else math.inf
        return Tail((as_float(height, "tail's factor"), math.exp(-rate)), -math.expm1(-rate))

    def _support(self) -> tuple[float, float]:
        return 1, 1 if is_certain(self._tree) else math.inf

    def _pmf(self, k: np.ndarray) -> np.ndarray:
        values = self._early(k, self._law(k), lambda: self._first_steps)
        return self._late(k, values, Asymptote.__call__, 1 / self.mean()).clip(0, 1)

    def _cdf(self, k: np.ndarray) -> np.ndarray:
        head, tail = self._law
        values = self._cumulative(k)
        if tail:
            steps = np.maximum(k - head.stop + 1, 0)
            values -= self._law.beyond_head() * np.expm1(-tail.rate * steps)
        values = np.where(values > 0.5, 1 - self._tabulated_sf(k), values)
        return self._early(k, values, lambda: self._first_steps.cumsum()).clip(0, 1)

    def _sf(self, k: np.ndarray) -> np.ndarray:
        values = np.where(k < self._law.head.start, 1, self._tabulated_sf(k))
        return self._late(k, values, Asymptote.beyond, 1).clip(0, 1)

    def _ppf(self, q: np.ndarray) -> np.ndarray:
        # A search overshoots into the far tail, where it needs none of the digits that `_sf` adds.
        result, upper = np.empty(len(q)), (q > 0.5) & (q < 1 - _SMALL)
        if upper.any():
            levels = (q[upper] - 1) * (1 + ROUNDING) - 2.0**-54
            result[upper] = least_reaching(
                lambda k: -self._tabulated_sf(k), levels, self.mean(), True
            )
        result[~upper] = super()._ppf(q[~upper])
        return result

    def _tabulated_sf(self, k: np.ndarray) -> np.ndarray:
        head, tail = self._law
        values = self._survival(k)
        if tail:
            values[k >= head.stop] = tail.beyond(k[k >= head.stop])
        return values

    def _early(
        self, k: np.ndarray, values: np.ndarray, exact: Callable[[], np.ndarray]
    ) -> np.ndarray:
        """Replace small values among the first steps by ones that have all their digits."""
        if np.any(early := (k > 0) & (k < FIRST_STEPS) & (values < _SMALL)):
            values[early] = exact()[k[early].astype(int)]
        return values

    def _late(
        self,
        k: np.ndarray,
        values: np.ndarray,
        form: Callable[[Asymptote, np.ndarray], np.ndarray],
        typical: float,
    ) -> np.ndarray:
        """Replace values in the far tail by the geometric tail, where the table agrees with it."""
        late = k > 2 * self.mean()
        late[late] = self._tabulated_sf(k[late]) < _SMALL**1.5
        if late.any() and isinstance(self._asymptote, Asymptote):
            expected = form(self._asymptote, k[late])
            agrees = abs(expected - values[late]) <= _TABLE_ERROR * typical
            values[late] = np.where(agrees, expected, values[late])
        return values

    @cached_property
    def _wait(self) -> Wait:
        wait = root_wait(self._tree)
        tolerate("The tree engine", "the probabilities", wait.error)
        return wait

    @cached_property
    def _law(self) -> HeadAndTail:
        return self._wait.law(self._wait.last)

    @cached_property
    def _cumulative(self) -> Table:
        return self._law.head.cumulative()

    @cached_property
    def _survival(self) -> Table:
        return self._law.head.survival(self._law.beyond_head())

    @cached_property
    def _first_steps(self) -> np.ndarray:
        return first_probabilities(self._tree)[0]

    @cached_property
    def _asymptote(self) -> Asymptote | MarkovqError:
        try:
            return geometric_tail(self._tree, self._wait)
        except MarkovqError as refusal:
            return refusal


def _moment(wait: Wait, order: int) -> float:
    """With T = last, or else failed + T, the binomial theorem gives each moment from the lower."""
    if order > 1000:
        raise AccuracyError(f"The order {order} is too high for floats; use method='chain'.")
    unit = wait.mean
    moments, failed = [1.0], [0.0]
    for n in range(1, order + 1):
        failed.append(wait.failed.moment(n, unit * wait.chance ** (1 / n)) if wait.failed else 0)
        repeats = sum(math.comb(n, j) * failed[j] * moments[n - j] for j in range(1, n + 1))
        moments.append(wait.last.moment(n, unit) + repeats)
    return as_float(moments[order] * math.prod([unit] * order), "moment")


def _pgf(wait: Wait, z: complex, inside: bool = False) -> complex:
    exponent = cmath.log(z)
    if inside:  # rounding can put a point of the unit circle just outside it
        exponent = complex(min(exponent.real, 0), exponent.imag)
    lost = transform(wait.failed, exponent, np.expm1) if wait.failed else 0
    return wait.chance / (wait.chance - lost) * transform(wait.last, exponent, np.exp)
