"""A wait that is made of independent rounds, repeated until one succeeds.

A round first idles for a geometric time W >= 1. Then it succeeds after D <= m further steps, or
fails after m. So T = (W + m) + ... + (W + m) + (W + D).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from markovq.distribution.arguments import as_float
from markovq.distribution.base import Distribution
from markovq.distribution.tail import Tail
from markovq.errors import AccuracyError, MarkovqError
from markovq.numeric.kinds import is_symbolic
from markovq.numeric.long_sums import LongSum, long_sum

Function = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class RoundTimes:
    """The law of one round."""

    idle_rate: float
    """P(W > k) = exp(-idle_rate k)."""
    window: int
    """m."""
    pmf: Function
    """P(D = d), up to the window, as are `cdf` and `sf`."""
    cdf: Function
    sf: Function
    scale: float = 1
    """The fewest steps over which these change much."""

    @cached_property
    def success(self) -> float:
        return float(self.cdf(np.array([float(self.window)]))[0])

    @cached_property
    def failure(self) -> float:
        return float(self.sf(np.array([float(self.window)]))[0])

    @cached_property
    def log_failure(self) -> float:
        """With all its digits, and finite, so that its multiple by 0 is 0."""
        if self.success < 0.5:
            return math.log1p(-self.success)
        return math.log(self.failure) if self.failure else -1e4


class Rounds(Distribution):
    """The moments of T, and its probabilities where W is surely 1.

    `fallback` gives the same distribution by another method, for what is out of reach here.
    `delays` are the terms of P(D <= m), if they are known already.
    """

    def __init__(
        self,
        round_: RoundTimes,
        method: str,
        fallback: Callable[[], Distribution],
        delays: LongSum | None = None,
    ) -> None:
        self._round, self.method, self._fallback = round_, method, fallback
        if not round_.success > 1e-300:
            raise AccuracyError(
                f"The chance of a delivery within {round_.window + 1:,} steps is too small for "
                "floats. Allow more steps."
            )
        self._delays = delays or self._expected(np.ones_like)
        missed = abs(self._delays.total - round_.success)
        self.error = max(1e-13, (self._delays.error + missed) / round_.success)
        self._idle, self._go = math.exp(-round_.idle_rate), -math.expm1(-round_.idle_rate)

    def _expected(self, f: Function) -> LongSum:
        """Return E[f(D); D <= m]."""
        round_ = self._round
        return long_sum(lambda d: round_.pmf(d) * f(d), round_.window + 1, round_.scale)

    def mean(self) -> float:
        return self._moment(1)

    def var(self) -> float:
        delay, weight = self._delays.points, self._delays.terms / self._delays.total
        success, idling = self._round.success, self._idle / self._go / self._go
        lost = (1 / self._go + self._round.window) / success
        spread = max(0.0, weight @ (delay - weight @ delay) ** 2)
        return as_float(idling / success + self._round.failure * lost * lost + spread, "variance")

    @np.errstate(over="ignore", invalid="ignore")
    def _moment(self, order: int) -> float:
        powers = np.arange(order + 1)
        idle = _repeated(np.ones(order + 1) * self._go, np.full(order + 1, self._idle), self._go)
        won = _of_sum(idle, self._delays.points ** powers[:, None] @ self._delays.terms)
        lost = self._round.failure * _of_sum(idle, float(self._round.window) ** powers)
        return as_float(_repeated(won, lost, self._delays.total)[order], "moment")

    def _pgf(self, z: Any) -> Any:
        if is_symbolic(z) or abs(z) > 1:
            return self._fallback().pgf(z)
        z = z if isinstance(z, complex) else float(z)
        won = self._expected(lambda d: z**d)
        # Where only some steps have a probability, the few points of a long sum can miss them all.
        missed = abs(self._expected(np.ones_like).total / self._round.success - 1) > 1e-9
        if missed or won.error > 1e-10 * abs(won.total) + 1e-15 * self._round.success:
            return self._fallback().pgf(z)
        # 1 - z^(m + 1) vanishes at 1, where the sum must not lose the small chance of success.
        turn = -np.expm1((self._round.window + 1) * np.log(complex(z))) if z else 1
        lost = self._round.success + self._round.failure * turn
        value = self._go * z * won.total / (self._idle * (1 - z) + self._go * lost)
        return complex(value) if isinstance(z, complex) else float(np.real(value))

    def _pmf(self, k: np.ndarray) -> np.ndarray:
        failed, delay = self._split(k)
        return np.where(k > 0, np.exp(failed) * self._round.pmf(delay), 0)

    def _cdf(self, k: np.ndarray) -> np.ndarray:
        failed, delay = self._split(k)
        return np.where(k > 0, np.exp(failed) * self._round.cdf(delay) - np.expm1(failed), 0)

    def _sf(self, k: np.ndarray) -> np.ndarray:
        failed, delay = self._split(k)
        return np.where(k > 0, np.exp(failed) * self._round.sf(delay), 1)

    def _split(self, k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the log of the chance that all rounds before step k fail, and its D."""
        rounds, delay = np.divmod(np.maximum(k - 1, 0), self._round.window + 1)
        return rounds * self._round.log_failure, delay

    def _support(self) -> tuple[float, float]:
        surely = self.var() == 0
        return (round(self.mean()),) * 2 if surely else (self._least_delay() + 1, math.inf)

    def _least_delay(self) -> float:
        return 0

    def tail(self) -> Tail:
        if self._round.window or not self._round.failure:
            raise MarkovqError(
                f"The wait starts afresh every {self._round.window + 1:,} steps, so its "
                "probabilities repeat with that period and have no geometric tail. Use `sf`."
            )
        return Tail((self._round.success, self._round.failure), self._round.success)


def _of_sum(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the moments of a sum of two independent numbers, from theirs."""
    return np.array([_binomial(first, second, n, n + 1) for n in range(len(first))])


def _repeated(won: np.ndarray, lost: np.ndarray, success: float) -> np.ndarray:
    """Return the moments of T, which is X with the moments `won`, or else `lost` plus a new T."""
    moments = np.ones(len(won))
    for n in range(1, len(won)):
        moments[n] = (won[n] + _binomial(moments, lost, n, n)) / success
    return moments


def _binomial(first: np.ndarray, second: np.ndarray, n: int, terms: int) -> float:
    return sum(math.comb(n, j) * first[j] * second[n - j] for j in range(terms))
