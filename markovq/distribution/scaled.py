"""A distribution in another unit: that of factor * T."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from markovq.distribution.base import Distribution, Tail, as_float, continuous_tail
from markovq.errors import MarkovqError
from markovq.numeric.kinds import Number, is_symbolic


class Scaled(Distribution):
    """The distribution of factor * T, for a factor above zero."""

    def __init__(self, inner: Distribution, factor: Number, unit: str) -> None:
        self._inner, self.unit, self._reward = inner, unit, inner._reward
        self.continuous = inner.continuous
        if is_symbolic(factor) or inner.kind == "symbolic":
            self.kind, self._factor = "symbolic", factor
        elif inner.kind == "exact" and not isinstance(factor, float):
            self.kind, self._factor = "exact", Fraction(factor)
        else:
            self.kind, self._factor, self._inner = "float", float(factor), inner._floats()

    @property
    def method(self) -> str:  # type: ignore[override]
        return self._inner.method

    @property
    def error(self) -> float:  # type: ignore[override]
        return self._inner.error

    @property
    def spacing(self) -> Number:
        return self._inner.spacing * self._factor

    @property
    def _signed(self) -> bool:  # type: ignore[override]
        return self._inner._signed

    def mean(self) -> Number:
        return self._times_factor(self._inner.mean(), 1)

    def var(self) -> Number:
        return self._times_factor(self._inner.var(), 2)

    def std(self) -> Number:
        return self._times_factor(self._inner.std(), 1)

    def tail(self) -> Tail:
        return continuous_tail(*self._exponential_tail()) if self.continuous else self._inner.tail()

    def _exponential_tail(self) -> tuple[float, float]:
        log_factor, rate = self._inner._exponential_tail()
        return log_factor - math.log(self._stretch()), rate / self._stretch()

    def _sample(self, count: int, generator: np.random.Generator) -> np.ndarray:
        return self._inner._sample(count, generator) * self._stretch()

    def _times_factor(self, value: Number, power: int) -> Number:
        if value in (math.inf, -math.inf):
            return value
        for _ in range(power):
            value = value * self._factor
        return as_float(value, "scaled result") if self.kind == "float" else value

    def _moment(self, order: int) -> Number:
        return self._times_factor(self._inner._moment(order), order)

    def _stretch(self) -> float:
        """Grid points stay the same, and continuous times do not."""
        if self.continuous and is_symbolic(self._factor):
            raise MarkovqError(f"Probabilities need a number in place of {self._factor}.")
        return float(self._factor) if self.continuous else 1.0

    def _pmf(self, k: np.ndarray) -> np.ndarray:
        return self._inner._pmf(k)

    def _pdf(self, t: np.ndarray) -> np.ndarray:
        return self._inner._pdf(t / self._stretch()) / self._stretch()

    def _cdf(self, k: np.ndarray) -> np.ndarray:
        return self._inner._cdf(k / self._stretch())

    def _sf(self, k: np.ndarray) -> np.ndarray:
        return self._inner._sf(k / self._stretch())

    def _ppf(self, q: np.ndarray) -> np.ndarray:
        return self._inner._ppf(q) * self._stretch()

    def _pgf(self, z: Any) -> Any:
        if z == 0 or is_symbolic(z) or is_symbolic(self._factor):
            return self._inner._pgf(z**self._factor)
        try:
            return self._inner._pgf(z**self._factor)
        except OverflowError:
            raise MarkovqError(f"At z = {z} the generating function is beyond floats.") from None

    def _cdf_error(self, k: float) -> float:
        return self._inner._cdf_error(k / float(self._factor))

    def _masses(self) -> tuple[Number, Number]:
        return self._inner._masses()

    def _support(self) -> tuple[float, float]:
        return self._inner._support()  # a continuous time's ends are 0 or inf, in any unit

    def _floats(self) -> Distribution:
        if self.kind == "float":
            return self
        self._float_spacing()
        return Scaled(self._inner._floats(), float(self._factor), self.unit)


Distribution._scaled_class = Scaled
