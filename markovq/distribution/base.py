"""The vocabulary that every distribution of a time shares, as in `scipy.stats`.

An engine supplies the moments, and the probabilities at whole multiples of a `spacing`. Checks of
arguments, scalars and arrays, values off the grid, quantiles and sampling are common to all.
"""

from __future__ import annotations

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from numbers import Complex, Integral, Real
from typing import Any

import numpy as np

from markovq.distribution.quantiles import ROUNDING, quantiles
from markovq.errors import AccuracyError, MarkovqError
from markovq.messages import shown
from markovq.numeric.kinds import Kind, Number, is_symbolic
from markovq.size_limits import check_limit


class Tail(tuple):
    """The pair (c, lambda) of a geometric tail; `gap` is 1 - lambda with all its digits."""

    gap: Number

    def __new__(cls, pair: tuple[Number, Number], gap: Number = None) -> Tail:
        tail = super().__new__(cls, pair)
        tail.gap = 1 - pair[1] if gap is None else gap
        return tail


def continuous_tail(log_factor: float, rate: float) -> Tail:
    """Return the tail of the density exp(log_factor - rate * t)."""
    if rate > 700 or abs(log_factor - rate) > 700:
        raise AccuracyError(
            f"The density falls like exp(-{rate:.10g} t), and in this unit of time c and lambda "
            "are beyond floats. Use `scaled` to choose another."
        )
    return Tail((math.exp(log_factor - rate), math.exp(-rate)), -math.expm1(-rate))


class Distribution(ABC):
    """The distribution of a waiting time, an absorption time or a reward's total.

    `pmf`, `pdf`, `cdf`, `sf`, `ppf` and `pgf` take a number or an array, and return the same
    shape. Where the wait may never end, T is infinite with that probability.
    """

    method: str
    """How it was computed."""
    error: float
    """The estimated relative error of the mean."""
    unit: str = "steps"
    """What its values count."""
    continuous: bool = False
    """Whether it has a `pdf` in place of a `pmf`."""
    spacing: Number = 1
    """The distance between the values that it can take, unless it is continuous."""
    kind: Kind = "float"
    """Whether its results are floats, exact fractions or formulas."""

    @abstractmethod
    def mean(self) -> Number:
        """Return E[T], which is `inf` if the wait may never end."""

    @abstractmethod
    def var(self) -> Number:
        """Return the variance E[(T - E[T])^2]."""

    def std(self) -> Number:
        """Return the standard deviation: a float, even for fractions, or else a formula."""
        variance = self.var()
        if is_symbolic(variance):
            return sys.modules["sympy"].sqrt(variance)
        if isinstance(variance, Fraction):  # whose root may be a float although it is not
            top, bottom = variance.as_integer_ratio()
            return as_float(Fraction(math.isqrt(top * bottom << 128), bottom << 64), "deviation")
        return math.sqrt(variance)

    def moment(self, order: int) -> Number:
        """Return E[T^order], for a whole order >= 0."""
        if not isinstance(order, Real) or not 0 <= order < math.inf or order % 1:
            raise MarkovqError(f"The order of a moment is {order!r}; give a whole number >= 0.")
        return self._moment(math.floor(order)) if order else self._constant(1)

    def median(self) -> Number:
        """Return `ppf(1/2)`."""
        return self.ppf(0.5)

    def pmf(self, k: Any) -> Any:
        """Return P(T = k), which is 0 unless k is a multiple of `spacing`."""
        if self.continuous:
            raise MarkovqError("A continuous time has no pmf; use pdf or cdf.")
        return self._evaluate(self._pmf, k, below=0, above=lambda: 0, on_grid_only=True)

    def pdf(self, t: Any) -> Any:
        """Return the density of a continuous time at t."""
        if not self.continuous:
            raise MarkovqError("A time that comes in steps has no pdf; use pmf or cdf.")
        return self._evaluate(self._pdf, t, below=0, above=lambda: 0)

    def cdf(self, k: Any) -> Any:
        """Return P(T <= k). At `inf` it is the limit: the probability that T is finite."""
        return self._evaluate(self._cdf, k, below=0, above=lambda: self._masses()[0])

    def sf(self, k: Any) -> Any:
        """Return P(T > k), computed directly, so that small values keep their digits."""
        return self._evaluate(self._sf, k, below=1, above=lambda: self._masses()[1])

    def ppf(self, q: Any) -> Any:
        """Return the least k with P(T <= k) >= q, or `inf` if there is none.

        `ppf(0)` and `ppf(1)` are the ends of the range of T.
        """
        levels = real_array(q, "A quantile's level")
        if (outside := levels[(levels < 0) | (levels > 1)]).size:
            raise MarkovqError(
                f"A quantile's level is {outside[0]:g}; give a probability from 0 to 1, "
                "such as 0.99."
            )
        points = self._ppf(levels.ravel())
        if self.continuous:
            return _shaped(points, levels.shape)
        if self.kind == "exact":
            exact = [
                int(k) * Fraction(self.spacing) if math.isfinite(k) else k for k in points.tolist()
            ]
            return _shaped(np.array(exact, dtype=object), levels.shape)
        return _shaped(self._from_grid(points), levels.shape)

    def rvs(self, size: int | tuple[int, ...] | None = None, rng: Any = None) -> Any:
        """Draw samples: one, or an array of the shape `size`. `rng` is a seed or a `Generator`.

        They are integers if `spacing` is whole and all of them fit in 64 bits, else floats.
        """
        shape = () if size is None else tuple(size) if isinstance(size, tuple | list) else (size,)
        if not all(isinstance(n, Integral) and int(n) >= 0 for n in shape):
            raise MarkovqError(f"The size is {size!r}; give a whole number >= 0, or a shape.")
        count = math.prod(map(int, shape))
        check_limit("edges", count, "The sample would have {} entries", "Draw it in parts.")
        try:
            generator = np.random.default_rng(rng)
        except (TypeError, ValueError):
            raise MarkovqError(f"rng is {rng!r}; give a seed >= 0 or a NumPy Generator.") from None
        values = self._floats()._sample(count, generator)
        if not self.continuous:
            values = self._from_grid(values)
            if self.spacing % 1 == 0 and np.all(np.abs(values) < 2.0**63):
                values = values.astype(np.int64)
        return _shaped(values, shape)

    def pgf(self, z: Any) -> Any:
        """Return E[z^T] for a real, complex or symbolic z; an infinite T adds nothing."""
        points = np.asarray(z, dtype=object)
        values = [self._pgf(checked_point(point)) for point in points.ravel()]
        return np.array(values).reshape(points.shape) if points.ndim else values[0]

    @abstractmethod
    def tail(self) -> tuple[Number, Number]:
        """Return (c, lambda) with pmf(k * spacing) ~ c * lambda**(k - 1) for large k.

        In continuous time, pdf(t) ~ c * lambda**(t - 1). The pair's `gap` is 1 - lambda with all
        its digits. Raises a `MarkovqError` that gives the reason if the tail has another form.
        """

    def scaled(self, factor: Number, unit: str) -> Distribution:
        """Return the distribution of `factor` * T, whose values count `unit`s, such as seconds."""
        if not is_symbolic(factor) and not (
            isinstance(factor, Real) and 0 < float(factor) < math.inf
        ):
            raise MarkovqError(f"The factor is {factor!r}; give a finite number above 0.")
        from markovq.distribution.scaled import Scaled

        return Scaled(self, factor, unit)

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Plot the distribution, on the Matplotlib axes `ax` if given. See `figures.plot`."""
        from markovq.figures import plot

        return plot(self, ax, **options)

    def __repr__(self) -> str:
        try:
            mean = self.mean()
            text = f"{mean:.10g}" if isinstance(mean, float) else str(mean)
        except (MarkovqError, ValueError):  # Python refuses to print a huge integer
            text = "not shown"
        text = text if len(text) <= 80 else text[:77] + "..."
        return f"<Distribution: mean {text} {self.unit}, by {self.method}>"

    # What an engine supplies.

    @abstractmethod
    def _moment(self, order: int) -> Number:
        """E[T^order], for a whole order >= 1."""

    # Each takes a 1-d float64 array of whole numbers >= 0, counted in `spacing`s; for a
    # continuous distribution, of times >= 0.
    @abstractmethod
    def _pmf(self, k: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _cdf(self, k: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _sf(self, k: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _pgf(self, z: Any) -> Any:
        """E[z^T] for one real, complex or symbolic z."""

    # What an engine may replace.

    _signed: bool = False
    """Whether T can be negative; then `_pmf`, `_cdf` and `_sf` get negative numbers too."""

    def _pdf(self, t: np.ndarray) -> np.ndarray:
        raise NotImplementedError("a continuous distribution must define _pdf")

    def _masses(self) -> tuple[Number, Number]:
        """P(T is finite) and P(T is infinite)."""
        return 1, 0

    def _support(self) -> tuple[float, float]:
        """The least and the greatest finite value (`inf` if none is), counted in `spacing`s."""
        if self.var() == 0:
            return (round(self.mean() / self.spacing),) * 2
        return 0, math.inf

    def _floats(self) -> Distribution:
        """The same distribution in floats, for searches, samples and plots."""
        return self

    def _ppf(self, q: np.ndarray) -> np.ndarray:
        """The quantiles, counted in `spacing`s."""
        return quantiles(self._floats(), q)

    def _sample(self, count: int, generator: np.random.Generator) -> np.ndarray:
        """Random values of a distribution in floats, counted in `spacing`s."""
        return self._ppf(generator.random(count))

    def _exponential_tail(self) -> tuple[float, float]:
        """For a continuous time, (log c, r) with pdf(t) ~ c * exp(-r t)."""
        raise NotImplementedError("a continuous distribution must define _exponential_tail")

    # Between the caller's values and the grid.

    def _constant(self, value: Number) -> Number:
        if self.kind == "symbolic":
            return sys.modules["sympy"].S.One * value
        return Fraction(value) if self.kind == "exact" else float(value)

    def _from_grid(self, k: np.ndarray) -> np.ndarray:
        spacing = self._float_spacing()
        parts = round(1 / spacing) if 1e-15 < spacing < 1 else 0
        return k / parts if parts and 1 / parts == spacing else k * spacing  # 0.3, not 3 * 0.1

    def _float_spacing(self) -> float:
        if is_symbolic(self.spacing):
            raise MarkovqError(
                f"The values are multiples of the formula {self.spacing}, so a number has no "
                "probability. Use the moments or pgf, or give numbers in place of its symbols."
            )
        return as_float(self.spacing, "distance between the values")

    def _evaluate(
        self,
        function: Callable[[np.ndarray], np.ndarray],
        values: Any,
        *,
        below: int,
        above: Callable[[], Number],
        on_grid_only: bool = False,
    ) -> Any:
        given = real_array(values, "A time")
        k = given.ravel()
        wanted = np.isfinite(k) & (self._signed | (k >= 0))
        points = k[wanted]
        if not self.continuous:
            spacing = self._float_spacing()
            points = points / spacing
            nearest = np.rint(points)
            # 0.3 is the third multiple of 0.1, although 0.3 / 0.1 < 3 in floats.
            on_grid = abs(points - nearest) <= (0 if spacing == 1 else ROUNDING) * abs(points)
            points = np.where(on_grid, nearest, np.floor(points))
            if on_grid_only:
                wanted[wanted] = on_grid
                points = points[on_grid]
        found = np.asarray(function(points)) if points.size else np.array([self._constant(0)])[:0]
        exact = found.dtype == object
        constant = self._constant if exact else float
        result = np.full(k.shape, constant(below), dtype=object if exact else float)
        result[wanted] = found
        if np.any(k == math.inf):
            result[k == math.inf] = constant(above())
        return _shaped(result, given.shape)


def real_array(values: Any, what: str) -> np.ndarray:
    """Return numbers as a float array, refusing text, NaN and complex numbers."""
    try:
        given = np.asarray(values)
        if given.dtype.kind in "biufO" and not np.isnan(array := given.astype(float)).any():
            return array
    except (TypeError, ValueError, OverflowError):
        pass
    raise MarkovqError(
        f"{what} is {shown(values)}; give a real number that fits a float, or an array of them."
    )


def checked_point(z: Any) -> Number:
    """Return the argument of a generating function, as a Python number unless it is a formula."""
    z = z.item() if isinstance(z, np.generic) else z
    if is_symbolic(z) or isinstance(z, Integral | Fraction):
        return z
    if getattr(z, "is_Rational", False):
        return Fraction(int(z.p), int(z.q))
    if isinstance(z, Complex) or getattr(z, "is_number", False):
        value = complex(z)
        if math.isfinite(abs(value)):
            return value if isinstance(z, complex) or value.imag else value.real
    raise MarkovqError(
        f"A generating function is asked for at {z!r:.60}; give a finite number or a SymPy symbol."
    )


def as_float(value: Number, what: str) -> float:
    """Return a finite result as a float, or say that it is beyond floats."""
    try:
        if math.isfinite(result := float(value)):
            return result
    except OverflowError:
        pass
    raise AccuracyError(
        f"The {what} is beyond the range of floats (about 1e308). "
        "Give the probabilities as fractions to get exact moments."
    )


def _shaped(values: np.ndarray, shape: tuple[int, ...]) -> Any:
    return values.reshape(shape) if shape else values.item()
