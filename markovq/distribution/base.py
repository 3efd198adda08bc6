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
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from markovq.distribution.arguments import (
    as_float,
    checked_point,
    generator_of,
    levels_of,
    real_array,
)
from markovq.distribution.logarithms import Function, logarithms
from markovq.distribution.quantiles import ROUNDING, quantiles, upper_quantiles
from markovq.distribution.shape import standardised_moment
from markovq.distribution.tail import Tail, continuous_tail
from markovq.errors import MarkovqError
from markovq.messages import shown
from markovq.numeric.kinds import Kind, Number, is_symbolic
from markovq.numeric.long_sums import LongSum, listed, long_sum
from markovq.size_limits import check_limit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["Distribution", "Tail", "as_float", "checked_point", "continuous_tail", "real_array"]

FEW_STEPS = 4096


class Distribution(ABC):
    """The distribution of a waiting time, an absorption time or a reward's total, called T.

    It has the methods of a frozen `scipy.stats` distribution. Those that take a time or a level
    take an array too, and return the same shape. Where the wait may never end, T is infinite with
    that probability.

    Notes
    -----
    It differs from `scipy.stats` in these ways:

    - A bad argument, such as NaN or a level above 1, raises `MarkovqError` and never gives NaN. So
      do the skewness and kurtosis where the variance is 0 or infinite.
    - `ppf(0)` and `isf(1)` are the least value of T. For a discrete law SciPy gives one less.
    - Discrete values are multiples of `spacing`, which need not be 1.
    - Results are Python numbers. Fractions give `Fraction`s, and symbols formulas.
    - A logarithm is as accurate as its probability. Below the range of floats it comes from the
      geometric tail, and where there is none it is `-inf`, with a warning.
    - `rvs` gives other samples than SciPy from the same seed, and never uses NumPy's global state.
    - There is no `entropy` or `expect`, and no `loc` or `scale`: use `scaled`.

    Examples
    --------
    >>> t = mq.Repeater(2, 0.5, 0.5).waiting_time()
    >>> round(t.mean(), 4), t.interval(0.9)
    (5.3333, (1.0, 14.0))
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
    _reward: str | None = None
    """The name of the reward whose total it is, unless it is a time."""

    @abstractmethod
    def mean(self) -> Number:
        """Return E[T].

        Returns
        -------
        number
            The mean, which is `inf` if the wait may never end.

        Examples
        --------
        >>> t = mq.Repeater(1, 0.5).waiting_time()
        >>> round(t.mean(), 9)
        2.0
        """

    @abstractmethod
    def var(self) -> Number:
        """Return the variance E[(T - E[T])^2].

        Returns
        -------
        number
            The variance, which is `inf` if the wait may never end.

        Examples
        --------
        >>> t = mq.Repeater(1, 0.5).waiting_time()
        >>> round(t.var(), 9)
        2.0
        """

    def std(self) -> Number:
        """Return the standard deviation.

        Returns
        -------
        number
            A float, even for fractions, or else a formula.

        Examples
        --------
        >>> t = mq.Repeater(1, 0.5).waiting_time()
        >>> round(t.std(), 4)
        1.4142
        """
        variance = self.var()
        if is_symbolic(variance):
            return sys.modules["sympy"].sqrt(variance)
        if isinstance(variance, Fraction):  # whose root may be a float although it is not
            top, bottom = variance.as_integer_ratio()
            return as_float(Fraction(math.isqrt(top * bottom << 128), bottom << 64), "deviation")
        return math.sqrt(variance)

    def moment(self, order: int) -> Number:
        """Return the raw moment E[T^order].

        Parameters
        ----------
        order
            A whole number, 0 or more.

        Returns
        -------
        number
            The moment.

        Raises
        ------
        AccuracyError
            If it is beyond the range of floats.

        Examples
        --------
        >>> t = mq.Repeater(1, 0.5).waiting_time()
        >>> round(t.moment(3), 9)
        26.0
        """
        if not isinstance(order, Real) or not 0 <= order < math.inf or order % 1:
            raise MarkovqError(f"The order of a moment is {order!r}; give a whole number >= 0.")
        return self._moment(math.floor(order)) if order else self._constant(1)

    def median(self) -> Number:
        """Return the median, `ppf(1/2)`.

        Returns
        -------
        number
            The least k with P(T <= k) >= 1/2.

        Examples
        --------
        >>> t = mq.Repeater(1, 0.5).waiting_time()
        >>> t.median()
        1.0
        """
        return self.ppf(0.5)

    def stats(self, moments: str = "mv") -> Any:
        """Return the mean, the variance, the skewness or the excess kurtosis.

        Parameters
        ----------
        moments
            Some of the letters m, v, s and k, which stand for those four.

        Returns
        -------
        number or tuple
            One number for one letter. Otherwise a tuple, always in the order m, v, s, k.

        Raises
        ------
        MarkovqError
            If s or k is asked for and the variance is 0 or infinite.

        Examples
        --------
        >>> t = mq.Repeater(1, 0.5).waiting_time()
        >>> [round(value, 4) for value in t.stats("mvsk")]
        [2.0, 2.0, 2.1213, 6.5]
        """
        known: dict[str, Callable[[], Number]] = {
            "m": self.mean,
            "v": self.var,
            "s": lambda: standardised_moment(self, 3),
            "k": lambda: standardised_moment(self, 4) - 3,
        }
        if not isinstance(moments, str) or not moments or not set(moments) <= set(known):
            raise MarkovqError(f"moments is {shown(moments)}; give some of the letters 'mvsk'.")
        values = tuple(value() for letter, value in known.items() if letter in moments)
        return values if len(values) > 1 else values[0]

    def pmf(self, k: Any) -> Any:
        """Return P(T = k), which is 0 unless k is a multiple of `spacing`.

        Parameters
        ----------
        k
            A time, or an array of times.

        Returns
        -------
        number or array
            One value for each entry of `k`.

        Raises
        ------
        MarkovqError
            If the time is continuous.

        Examples
        --------
        >>> t = mq.Repeater(1, 0.5).waiting_time()
        >>> t.pmf([1, 1.5, 2])
        array([0.5 , 0.  , 0.25])
        """
        if self.continuous:
            raise MarkovqError("A continuous time has no pmf; use pdf or cdf.")
        return self._evaluate(self._pmf, k, below=0, above=lambda: 0, on_grid_only=True)

    def pdf(self, t: Any) -> Any:
        """Return the density of a continuous time at t.

        Parameters
        ----------
        t
            A time, or an array of times.

        Returns
        -------
        number or array
            One value for each entry of `t`.

        Raises
        ------
        MarkovqError
            If the time comes in steps.

        Examples
        --------
        >>> t = mq.Chain.from_generator([[-2, 2], [0, 0]]).absorption_time()
        >>> round(t.pdf(1), 4)
        0.2707
        """
        if not self.continuous:
            raise MarkovqError("A time that comes in steps has no pdf; use pmf or cdf.")
        return self._evaluate(self._pdf, t, below=0, above=lambda: 0)

    def cdf(self, k: Any) -> Any:
        """Return P(T <= k). At `inf` it is the limit: the probability that T is finite.

        Parameters
        ----------
        k
            A time, or an array of times.

        Returns
        -------
        number or array
            One value for each entry of `k`.

        Raises
        ------
        MarkovqError
            If `k` is NaN or no real number.

        Examples
        --------
        >>> t = mq.Repeater(1, 0.5).waiting_time()
        >>> round(t.cdf(2), 9)
        0.75
        """
        return self._evaluate(self._cdf, k, below=0, above=lambda: self._masses()[0])

    def sf(self, k: Any) -> Any:
        """Return P(T > k), computed directly, so that small values keep their digits.

        Parameters
        ----------
        k
            A time, or an array of times.

        Returns
        -------
        number or array
            One value for each entry of `k`.

        Raises
        ------
        MarkovqError
            If `k` is NaN or no real number.

        Examples
        --------
        >>> t = mq.Repeater(1, 0.5).waiting_time()
        >>> print(f"{t.sf(100):.4g}")
        7.889e-31
        """
        return self._evaluate(self._sf, k, below=1, above=lambda: self._masses()[1])

    def logpmf(self, k: Any) -> Any:
        """Return the natural logarithm of `pmf`.

        It keeps its digits in the far tail, where the pmf is too small for a float, if the tail is
        geometric. Otherwise it warns there.

        Parameters
        ----------
        k
            A time, or an array of times.

        Returns
        -------
        float or array
            One value for each entry of `k`; `-inf` where the probability is 0.

        Raises
        ------
        MarkovqError
            If the time is continuous.

        Examples
        --------
        >>> t = mq.Repeater(1, 0.5).waiting_time()
        >>> round(t.logpmf(10_000), 4)
        -6931.4718
        """
        return self._logarithm("pmf", k)

    def logpdf(self, t: Any) -> Any:
        """Return the natural logarithm of `pdf`.

        It keeps its digits in the far tail, where the pdf is too small for a float, if the tail is
        geometric. Otherwise it warns there.

        Parameters
        ----------
        t
            A time, or an array of times.

        Returns
        -------
        float or array
            One value for each entry of `t`; `-inf` where the probability is 0.

        Raises
        ------
        MarkovqError
            If the time comes in steps.

        Examples
        --------
        >>> t = mq.Chain.from_generator([[-2, 2], [0, 0]]).absorption_time()
        >>> round(t.logpdf(1000), 4)
        -1999.3069
        """
        return self._logarithm("pdf", t)

    def logcdf(self, k: Any) -> Any:
        """Return the natural logarithm of `cdf`, which keeps its digits where the cdf is near 1.

        Parameters
        ----------
        k
            A time, or an array of times.

        Returns
        -------
        float or array
            One value for each entry of `k`; `-inf` where the probability is 0.

        Raises
        ------
        MarkovqError
            If `k` is NaN or no real number.

        Examples
        --------
        >>> t = mq.Repeater(1, 0.5).waiting_time()
        >>> print(f"{t.logcdf(100):.4g}")
        -7.889e-31
        """
        return self._logarithm("cdf", k)

    def logsf(self, k: Any) -> Any:
        """Return the natural logarithm of `sf`.

        It keeps its digits in the far tail, where the sf is too small for a float, if the tail is
        geometric. Otherwise it warns there.

        Parameters
        ----------
        k
            A time, or an array of times.

        Returns
        -------
        float or array
            One value for each entry of `k`; `-inf` where the probability is 0.

        Raises
        ------
        MarkovqError
            If `k` is NaN or no real number.

        Examples
        --------
        >>> t = mq.Repeater(1, 0.5).waiting_time()
        >>> round(t.logsf(10_000), 4)
        -6931.4718
        """
        return self._logarithm("sf", k)

    def ppf(self, q: Any) -> Any:
        """Return the quantile: the least k with P(T <= k) >= q, or `inf` if there is none.

        `ppf(0)` and `ppf(1)` are the ends of the range of T.

        Parameters
        ----------
        q
            A probability from 0 to 1, or an array of them.

        Returns
        -------
        number or array
            One value for each entry of `q`.

        Raises
        ------
        MarkovqError
            If a level is outside 0 to 1, or the distribution is a formula.

        Examples
        --------
        >>> t = mq.Repeater(1, 0.5).waiting_time()
        >>> t.ppf([0, 0.99])
        array([1., 7.])
        """
        levels = levels_of(q)
        return _shaped(self._values_at(self._ppf(levels.ravel())), levels.shape)

    def isf(self, q: Any) -> Any:
        """Return the least k with P(T > k) <= q, or `inf` if there is none.

        This is `ppf(1 - q)`, but also for a q so small that 1 - q would round to 1.

        Parameters
        ----------
        q
            A probability from 0 to 1, or an array of them.

        Returns
        -------
        number or array
            One value for each entry of `q`.

        Raises
        ------
        MarkovqError
            If a level is outside 0 to 1, or the distribution is a formula.

        Examples
        --------
        >>> t = mq.Repeater(1, 0.5).waiting_time()
        >>> t.isf(1e-30)
        100.0
        """
        levels = levels_of(q)
        points = upper_quantiles(self._floats(), levels.ravel())
        return _shaped(self._values_at(points), levels.shape)

    def interval(self, confidence: Any) -> tuple[Any, Any]:
        """Return the range that holds T with this probability, with equal shares on both sides.

        Parameters
        ----------
        confidence
            A probability from 0 to 1, or an array of them.

        Returns
        -------
        tuple
            The quantiles at (1 - confidence) / 2 and (1 + confidence) / 2.

        Raises
        ------
        MarkovqError
            If a level is outside 0 to 1, or the distribution is a formula.

        Examples
        --------
        >>> t = mq.Repeater(1, 0.5).waiting_time()
        >>> t.interval(0.9)
        (1.0, 5.0)
        """
        outside = (1 - levels_of(confidence, "The confidence")) / 2
        return self.ppf(outside), self.isf(outside)

    def support(self) -> tuple[Number, Number]:
        """Return the ends of the range of T.

        Returns
        -------
        tuple
            The least and the greatest value. The greatest is `inf` if there is none.

        Examples
        --------
        >>> t = mq.Repeater(1, 0.5).waiting_time()
        >>> t.support()
        (1.0, inf)
        """
        if self.kind != "symbolic":
            return self.ppf(0), self.ppf(1)
        least, greatest = (
            int(k) * self.spacing if math.isfinite(k) else k for k in self._support()
        )
        return least, greatest if self._masses()[1] == 0 else math.inf

    def rvs(
        self,
        size: int | tuple[int, ...] | None = None,
        rng: Any = None,
        *,
        random_state: Any = None,
    ) -> Any:
        """Sample random values of T.

        Parameters
        ----------
        size
            How many, or the shape of their array. By default one number is returned.
        rng
            A seed or a NumPy `Generator`.
        random_state
            SciPy's name for `rng`. It also takes a `RandomState`.

        Returns
        -------
        number or array
            Integers if `spacing` is whole and all of them fit in 64 bits, else floats.

        Raises
        ------
        TooLargeError
            If the sample would have more entries than the limit `edges`.

        Examples
        --------
        >>> t = mq.Repeater(1, 0.5).waiting_time()
        >>> t.rvs(5, random_state=1)
        array([2, 5, 1, 5, 1])
        """
        shape = () if size is None else tuple(size) if isinstance(size, tuple | list) else (size,)
        if not all(isinstance(n, Integral) and int(n) >= 0 for n in shape):
            raise MarkovqError(f"The size is {size!r}; give a whole number >= 0, or a shape.")
        count = math.prod(map(int, shape))
        check_limit("edges", count, "The sample would have {} entries", "Sample it in parts.")
        values = self._floats()._sample(count, generator_of(rng, random_state))
        if not self.continuous:
            values = self._from_grid(values)
            if self.spacing % 1 == 0 and np.all(np.abs(values) < 2.0**63):
                values = values.astype(np.int64)
        return _shaped(values, shape)

    def pgf(self, z: Any) -> Any:
        """Return the generating function E[z^T]. An infinite T adds nothing to it.

        Parameters
        ----------
        z
            A real or complex number, a SymPy symbol, or an array of these.

        Returns
        -------
        number or array
            One value for each entry of `z`.

        Raises
        ------
        MarkovqError
            If the sum diverges at `z`.

        Examples
        --------
        >>> t = mq.Repeater(1, 0.5).waiting_time()
        >>> round(t.pgf(0.5), 4)
        0.3333
        """
        points = np.asarray(z, dtype=object)
        values = [self._pgf(checked_point(point)) for point in points.ravel()]
        return np.array(values).reshape(points.shape) if points.ndim else values[0]

    @abstractmethod
    def tail(self) -> Tail:
        """Return (c, lambda) with pmf(k * spacing) ~ c * lambda**(k - 1) for large k.

        In continuous time, pdf(t) ~ c * lambda**(t - 1).

        Returns
        -------
        Tail
            The pair. Its `gap` is 1 - lambda with all its digits.

        Raises
        ------
        MarkovqError
            If the tail has another form. The message says which.

        Examples
        --------
        >>> t = mq.Repeater(1, 0.5).waiting_time()
        >>> round(t.tail().gap, 9)
        0.5
        """

    def scaled(self, factor: Number, unit: str) -> Distribution:
        """Return the distribution of `factor` * T.

        Parameters
        ----------
        factor
            A number above 0, or a SymPy symbol.
        unit
            What the new values count, such as ``"s"``.

        Returns
        -------
        Distribution
            The same wait in the new unit.

        Raises
        ------
        MarkovqError
            If `factor` is not finite and above 0.

        Examples
        --------
        >>> t = mq.Repeater(1, 0.5).waiting_time()
        >>> round(t.scaled(0.25, "s").mean(), 9)
        0.5
        """
        if not is_symbolic(factor) and not (
            isinstance(factor, Real) and 0 < float(factor) < math.inf
        ):
            raise MarkovqError(f"The factor is {factor!r}; give a finite number above 0.")
        return self._scaled_class(self, factor, unit)

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Plot the distribution.

        Parameters
        ----------
        ax
            The Matplotlib axes to plot on. By default, those of a new figure.
        **options
            `kind`, `logx`, `logy`, `upto`, `samples`, `tail`, `mean`, `unit`, `width` and
            `font_size`: see `figures.plot`.

        Returns
        -------
        Axes
            The axes.

        Raises
        ------
        MarkovqError
            If the distribution is a formula, or the wait never ends.

        Examples
        --------
        >>> t = mq.Repeater(1, 0.5).waiting_time()
        >>> with mq.figures.plot_file("cdf.svg") as ax:
        ...     _ = t.plot(ax, kind="cdf")
        """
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

    def _cdf_error(self, k: float) -> float:
        """The estimated absolute error of `cdf` up to the time k."""
        return self.error * float(self.cdf(k))

    def _terms_until(self, steps: int) -> LongSum:
        """P(0 < T <= steps) as a sum over k - 1, with all its digits even if it is tiny.

        With a term for each step, a deadline on this wait needs nothing else.
        """
        if steps <= FEW_STEPS:
            return listed(np.asarray(self.pmf(np.arange(1, steps + 1)), float))
        return long_sum(lambda earlier: np.asarray(self.pmf(earlier + 1), float), steps)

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

    _scaled_class: ClassVar[type[Any]]
    """`Scaled`, which is a subclass, and so names itself here."""

    def _constant(self, value: Number) -> Number:
        if self.kind == "symbolic":
            return sys.modules["sympy"].S.One * value
        return Fraction(value) if self.kind == "exact" else float(value)

    def _values_at(self, points: np.ndarray) -> np.ndarray:
        if self.continuous:
            return points
        if self.kind == "exact":
            exact = [
                int(k) * Fraction(self.spacing) if math.isfinite(k) else k for k in points.tolist()
            ]
            return np.array(exact, dtype=object)
        return self._from_grid(points)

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

    def _located(self, k: np.ndarray, on_grid_only: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return which of the times an engine is asked about, and those counted in `spacing`s."""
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
        return wanted, points

    def _logarithm(self, name: Function, times: Any) -> Any:
        given = real_array(times, "A time")
        return _shaped(logarithms(self, name, given.ravel()), given.shape)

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
        wanted, points = self._located(k, on_grid_only)
        found = np.asarray(function(points)) if points.size else np.array([self._constant(0)])[:0]
        exact = found.dtype == object
        constant = self._constant if exact else float
        result = np.full(k.shape, constant(below), dtype=object if exact else float)
        result[wanted] = found
        if np.any(k == math.inf):
            result[k == math.inf] = constant(above())
        return _shaped(result, given.shape)


def _shaped(values: np.ndarray, shape: tuple[int, ...]) -> Any:
    return values.reshape(shape) if shape else values.item()
