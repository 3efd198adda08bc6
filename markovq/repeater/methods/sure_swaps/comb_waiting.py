"""The waiting time where attempts and news take time. Moments are sums over the combs' teeth."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from markovq.distribution.arguments import as_float
from markovq.distribution.base import FEW_STEPS, Distribution
from markovq.distribution.rounds import Function, RoundTimes
from markovq.distribution.tail import Tail
from markovq.errors import MarkovqError, TooLargeError
from markovq.numeric.long_sums import LongSum, listed
from markovq.repeater.methods.sure_swaps.combs import ALL_TEETH, FADED, Arrivals, Combs
from markovq.repeater.methods.sure_swaps.waiting import METHOD, CutOff, LastLink

_MOST_TEETH = 2**13
_MOST_STEPS, _ENTRIES = 10**7, 2**20


class LastComb(LastLink):
    """The wait without a cutoff."""

    _times: Combs

    def _expected(self, f: Function, stretch: int = 1, until: float = math.inf) -> LongSum:
        most = min(_MOST_TEETH * stretch**2, ALL_TEETH // len(self._times.rates))

        def terms(arrivals: Arrivals) -> np.ndarray:
            return math.exp(arrivals.log_chance) * arrivals.pmf * f(arrivals.times)

        arrivals = self._times.arrivals(most, until, FADED * stretch)
        found, error = terms(arrivals), 0.0
        if arrivals.merging:
            rough = terms(self._times.arrivals(most // 2, until, FADED * stretch))
            error = abs(found.sum() - rough.sum()) + arrivals.merging * abs(found).sum()
        return LongSum(arrivals.times, found, float(error))

    def _terms_until(self, steps: int) -> LongSum:
        if steps <= FEW_STEPS:
            return super()._terms_until(steps)
        times, terms, error = self._expected(np.ones_like, until=steps)
        return LongSum(times - 1, terms, error)

    def _cdf_error(self, k: float) -> float:
        return 1e-13 * self.cdf(k)

    def _support(self) -> tuple[float, float]:
        least = (self._times.periods + self._times.delays).max()
        return least, math.inf if self.sf(least) else least

    def tail(self) -> Tail:
        combs = self._times
        per_step = combs.rates / combs.periods
        rate, slowest = per_step.min(), per_step == per_step.min()
        if self._support()[1] < math.inf or combs.periods[slowest].max() > 1:
            raise MarkovqError(
                "The slowest segment makes links only in some steps, so the probabilities have "
                "no geometric tail. Use `sf`."
            )
        gap = -math.expm1(-rate)
        with np.errstate(over="ignore"):
            factor = as_float(gap * np.exp(rate * combs.delays[slowest]).sum(), "tail's factor")
        return Tail((factor, math.exp(-rate)), gap)


class CutOffCombs(CutOff):
    """The wait under a cutoff, where all attempts are equally long. `round_` counts in attempts."""

    def __init__(
        self, round_: RoundTimes, combs: Combs, fallback: Callable[[], Distribution]
    ) -> None:
        self._period = period = float(combs.periods[0])
        arrivals = combs.arrivals(round_.window + 1, faded=700)
        self._lags = arrivals.times - period
        """The steps from the first link of the last round to the delivery."""
        terms = arrivals.pmf * math.exp(arrivals.log_chance) / -math.expm1(-round_.idle_rate)
        super().__init__(round_, METHOD, fallback, LongSum(self._lags / period, terms, 0.0))

    def var(self) -> float:
        return as_float(super().var() * self._period**2, "variance")

    @np.errstate(over="ignore")
    def _moment(self, order: int) -> float:
        return as_float(super()._moment(order) * np.float64(self._period) ** order, "moment")

    def _pmf(self, k: np.ndarray) -> np.ndarray:
        return self._delayed(self._starts.at, k, on_teeth=True)

    def _delayed(self, begun: Function, k: np.ndarray, on_teeth: bool = False) -> np.ndarray:
        sums = []
        for part in np.array_split(k, min(len(k) * len(self._lags) // _ENTRIES + 1, len(k))):
            attempts, phase = np.divmod(part[:, None] - self._lags, self._period)
            values = begun(attempts.ravel()).reshape(attempts.shape)
            sums.append((values * (phase == 0) if on_teeth else values) @ self._delays.terms)
        return np.concatenate(sums)

    def _terms_until(self, steps: int) -> LongSum:
        if steps > _MOST_STEPS:
            raise TooLargeError(
                f"With a cutoff and slow attempts or news, a deadline can be {_MOST_STEPS:,} "
                "steps at most."
            )
        period, pmf = int(self._period), np.zeros(steps + 1)
        begun = self._starts.at(np.arange(steps // period + 1.0))
        attempts, phases = np.divmod(self._lags.astype(int), period)
        for phase in np.unique(phases[self._lags < steps]):
            own = (phases == phase) & (self._lags < steps)
            lags = np.bincount(attempts[own], self._delays.terms[own])
            pmf[phase::period] = np.convolve(begun, lags)[: len(pmf[phase::period])]
        return listed(pmf[1:])

    def _least_delay(self) -> float:
        return self._lags[0] + self._period - 1

    def _sample(self, count: int, generator: np.random.Generator) -> np.ndarray:
        chances = self._delays.terms / self._delays.total
        lags = generator.choice(self._lags, count, p=chances)
        return self._last_starts(count, generator) * self._period + lags

    def _pgf(self, z: Any) -> Any:
        return self._fallback().pgf(z)

    def tail(self) -> Tail:
        return self._fallback().tail()
