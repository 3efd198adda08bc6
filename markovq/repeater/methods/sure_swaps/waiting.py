"""The waiting time: the last of the links' times, or with a cutoff, rounds until one succeeds."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from markovq.distribution.arguments import as_float
from markovq.distribution.base import Distribution
from markovq.distribution.quantiles import least_reaching
from markovq.distribution.rounds import Function, Rounds
from markovq.distribution.tail import Tail
from markovq.errors import AccuracyError, MarkovqError
from markovq.numeric.kinds import is_symbolic
from markovq.numeric.long_sums import LongSum, long_sum

if TYPE_CHECKING:
    from markovq.repeater.methods.sure_swaps.round_starts import RoundStarts

METHOD = "sure swaps"


class LastLink(Distribution):
    """The wait without a cutoff. `fallback` gives it by the chain."""

    method = METHOD

    def __init__(self, times: Any, fallback: Callable[[], Distribution]) -> None:
        self._times, self._fallback = times, fallback
        found = self._expected(lambda k: k)
        self._mean, self.error = (
            as_float(found.total, "mean"),
            max(1e-13, found.error / found.total),
        )

    def _expected(self, f: Function, stretch: int = 1) -> LongSum:
        """Return E[f(T)]. The sum goes on `stretch` times as far as the probabilities matter."""
        times = self._times
        return long_sum(lambda k: self._pmf(k) * f(k), float(times.horizon) * stretch, times.scale)

    def mean(self) -> float:
        return self._mean

    def var(self) -> float:
        relative = self._expected(lambda k: (k / self._mean - 1) ** 2, 2).total
        return as_float(relative * self._mean * self._mean, "variance")

    @np.errstate(over="ignore")
    def _moment(self, order: int) -> float:
        relative = self._expected(lambda k: (k / self._mean) ** order, 2 + order // 8)
        return as_float(relative.total * np.float64(self._mean) ** order, "moment")

    def _pmf(self, k: np.ndarray) -> np.ndarray:
        return np.where(k > 0, np.exp(self._times.log_last(np.maximum(k, 1))), 0)

    def _cdf(self, k: np.ndarray) -> np.ndarray:
        return np.exp(self._times.log_done(k))

    def _sf(self, k: np.ndarray) -> np.ndarray:
        return -np.expm1(self._times.log_done(k))

    def _pgf(self, z: Any) -> Any:
        if not is_symbolic(z) and abs(z) <= 1:
            point = z if isinstance(z, complex) else float(z)
            found = self._expected(lambda k: point**k)
            if found.error <= 1e-10 * abs(found.total):
                return found.total
        return self._fallback().pgf(z)

    def _support(self) -> tuple[float, float]:
        return 1, 1 if self._mean == 1 else math.inf

    def tail(self) -> Tail:
        rates, counts = self._times.distinct
        if not (stay := math.exp(-rates[0])):
            raise MarkovqError("The wait is never above 1, so it has no geometric tail.")
        return Tail((float(counts[0]) * -math.expm1(-rates[0]), stay), -math.expm1(-rates[0]))


class CutOff(Rounds):
    """T is the step at which the last round begins, plus its spread."""

    @cached_property
    def _starts(self) -> RoundStarts:
        from markovq.repeater.methods.sure_swaps.round_starts import RoundStarts

        return RoundStarts(self._round)

    def _pmf(self, k: np.ndarray) -> np.ndarray:
        return self._delayed(self._starts.at, k)

    def _cdf(self, k: np.ndarray) -> np.ndarray:
        return np.minimum(self._delayed(self._starts.by, k), 1)

    def _sf(self, k: np.ndarray) -> np.ndarray:
        return np.minimum(self._delayed(self._starts.after, k), 1)

    def _delayed(self, begun: Function, k: np.ndarray) -> np.ndarray:
        """Return the sum over d of P(D = d) begun(k - d)."""
        window, pmf = self._round.window, self._round.pmf
        if np.ptp(k) + window <= 100 * len(k) and k.max() < 2**53:
            table = begun(np.arange(k.min() - window, k.max() + 1))
            sums = np.convolve(table, pmf(np.arange(window + 1.0)), "valid")
            return sums[(k - k.min()).astype(int)]

        def at(step: float) -> float:
            # Delays of `step` or more all meet begun(0). Summed apart, they make no kink.
            near, scale = min(step, window + 1), self._round.scale
            early = long_sum(lambda d: pmf(d) * begun(step - d), near, scale, 1e-12).total
            late = long_sum(lambda d: pmf(near + d), window + 1 - near, scale).total
            return early + late * begun(np.zeros(1))[0]

        return np.array([at(step) for step in k])

    def _sample(self, count: int, generator: np.random.Generator) -> np.ndarray:
        round_, starts = self._round, self._last_starts(count, generator)
        levels = generator.random(count) * round_.success
        return starts + least_reaching(round_.cdf, levels, round_.window + 1, True, False)

    def _last_starts(self, count: int, generator: np.random.Generator) -> np.ndarray:
        """Sample the step of the first link of the round that succeeds."""
        round_ = self._round
        rounds = 1 + np.floor(generator.exponential(size=count) / -round_.log_failure)
        idled = generator.gamma(rounds, self._idle / self._go)
        idled = np.where(idled < 1e15, generator.poisson(np.minimum(idled, 1e15)), np.rint(idled))
        return (rounds - 1) * round_.window + rounds + idled

    def tail(self) -> Tail:
        rate, window = self._starts.rate, self._round.window
        # The residue of the generating function at its pole, where failure * z^m * W(z) = 1.
        won = self._expected(lambda d: np.exp(rate * (d - window))).total
        factor = won / self._round.failure / self._starts.pace[0] * math.exp(-rate)
        if not 0 < factor < math.inf:
            raise AccuracyError("The geometric tail begins beyond the range of floats. Use `sf`.")
        return Tail((factor, math.exp(-rate)), -math.expm1(-rate))
