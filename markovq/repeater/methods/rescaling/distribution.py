"""The waiting time by rescaling, with the full chain behind it."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from markovq.distribution.arguments import as_float
from markovq.distribution.base import Distribution, Tail
from markovq.distribution.quantiles import quantiles
from markovq.errors import TooLargeError, warn
from markovq.repeater.methods.accuracy import CURE, GOOD, REFUSED, WARNED, OutOfReach, tolerate
from markovq.repeater.methods.rescaling import means
from markovq.repeater.methods.rescaling.extrapolation import Approximation
from markovq.repeater.methods.rescaling.ladder import Ladder
from markovq.repeater.methods.rescaling.probabilities import Function, Probabilities
from markovq.repeater.methods.solver import WAIT
from markovq.size_limits import current_limits

METHOD = "rescaled chains"
_STEPS_PER_EDGE = 100
"""The full chain betters a usable probability if steps times edges stay below so many limits."""


class RescaledTime(Distribution):
    """A waiting time under a long cutoff. Each result is extrapolated when it is first asked for.

    One that falls short of nine digits comes from the full chain, unless rescaling is `forced`.
    """

    def __init__(self, ladder: Ladder, forced: bool) -> None:
        self.ladder, self._forced, self._law = ladder, forced, Probabilities(ladder)
        self._judged = True
        mean = means.moment(ladder, 1)
        self.method, self.error = METHOD, mean.relative
        if self.error > GOOD and (full := self._from_full_chain(_solved)):
            self.method, self.error, mean = full.method, full.error, Approximation(full.mean(), 0)
        self._moments = {1: as_float(mean.value, "mean") if self.error <= REFUSED else math.nan}

    def mean(self) -> float:
        return self._moments[1]

    def var(self) -> float:
        return self._variance

    @cached_property
    def _variance(self) -> float:
        return self._judge("the variance", means.variance(self.ladder), lambda full: full.var())

    def _moment(self, order: int) -> float:
        if order not in self._moments:
            what, found = f"the moment of order {order}", means.moment(self.ladder, order)
            self._moments[order] = self._judge(what, found, lambda full: full.moment(order))
        return self._moments[order]

    def _judge(
        self, what: str, found: Approximation, ask: Callable[[Distribution], float]
    ) -> float:
        if found.relative > GOOD:
            if (exact := self._from_full_chain(ask)) is not None:
                return exact
            self._tolerate(what, found.relative)
        return as_float(found.value, what.removeprefix("the "))

    @property
    def _has_full_chain(self) -> bool:
        """Whether the full chain may answer, as far as is known before it is built."""
        true = self.ladder.true
        return not self._forced and true.chain.serves(WAIT) and true.may_fit()

    def _may_step(self, until: float, error: float) -> bool:
        """Whether to step the full chain so far, for probabilities that have this error."""
        if not self._has_full_chain:
            return False
        states, edges = self.ladder.true.size()
        work = min(edges * min(until, self._law.start_of_tail()), states**3)
        return not error <= REFUSED or work <= _STEPS_PER_EDGE * current_limits().edges

    def _from_full_chain(self, ask: Callable[[Distribution], Any]) -> Any:
        """Return the full chain's answer, or None if it has none within the limits."""
        with suppress(TooLargeError):
            return ask(self.ladder.true.time) if self._has_full_chain else None
        return None

    def _tolerate(self, what: str, error: float) -> None:
        if not error <= WARNED:
            fits = self._forced and self.ladder.true.may_fit()
            cure = "The full chain fits the limits: leave `method` out." if fits else CURE
            tolerate("Rescaling", what, error, cure)

    def _pgf(self, z: Any) -> Any:
        if not self.ladder.true.may_fit():
            raise OutOfReach(f"The generating function needs the full chain. {CURE}")
        return self.ladder.true.time.pgf(z)

    def tail(self) -> Tail:
        tail, error = self._law.tail() or (Tail((math.nan, math.nan)), math.inf)
        if not error <= GOOD:
            if exact := self._from_full_chain(lambda full: full.tail()):
                return exact
            self._tolerate("the geometric tail", error)
        return tail

    def _support(self) -> tuple[float, float]:
        clock = self.ladder.true.uncut if self.ladder.has_baseline else self.ladder.clock(6)
        least, greatest = clock.time._support()
        return least, greatest if greatest <= clock.steps else math.inf

    # Probabilities

    @property
    def probability_error(self) -> float:
        """The estimated absolute error of any value of `cdf` and `sf`."""
        return self._cdf_error(math.inf)

    def _cdf_error(self, k: float) -> float:
        error = self._law.error_until(k)
        return min(error, GOOD * self.cdf(k)) if error and self._may_step(k, error) else error

    def _pmf(self, k: np.ndarray) -> np.ndarray:
        return self._probabilities("pmf", k)

    def _cdf(self, k: np.ndarray) -> np.ndarray:
        return self._probabilities("cdf", k)

    def _sf(self, k: np.ndarray) -> np.ndarray:
        return self._probabilities("sf", k)

    def _probabilities(self, name: Function, k: np.ndarray) -> np.ndarray:
        values, errors = self._law.probabilities(name, k)
        if not self._judged or not (rough := ~(errors <= GOOD * values)).any():
            return values
        # A single step's probability is tiny, so it is judged by the cdf to which it adds.
        error = (self._law.probabilities("cdf", k)[1] if name == "pmf" else errors).max()
        if self._may_step(k[rough].max(), error):
            exact = self._from_full_chain(lambda full: getattr(full, name)(k[rough]))
            if exact is not None:
                values[rough] = exact
                return values
        self._tolerate("the probabilities", float(error))
        if error <= WARNED and (vague := errors > REFUSED * values + 1e-300).any():
            warn(
                f"Rescaling gives some small values of the {name} to fewer than three digits. "
                f"Their errors are at most {errors[vague].max():.1e}."
            )
        return values

    def _ppf(self, q: np.ndarray) -> np.ndarray:
        """A quantile is a whole number, so it is often certain although the cdf is not."""
        k, doubts = np.zeros(len(q)), np.full(len(q), math.inf)
        if self._law.error_until(math.inf) < 1:
            k = quantiles(self._unjudged(), q)
            doubts = self._doubts(q, k)
        if (unsure := doubts > 0).any():
            if self._may_step(k[unsure].max(), doubts.max()):
                exact = self._from_full_chain(lambda full: full.ppf(q[unsure]))
                if exact is not None:
                    k[unsure] = exact
                    return k
            self._tolerate("the probabilities behind the quantiles", doubts.max())
        return k

    def _doubts(self, q: np.ndarray, k: np.ndarray) -> np.ndarray:
        """Return 0 for each quantile that its error cannot move, and else that error."""
        inner = (q > 0) & (q < 1)
        k = np.where(inner, k, 1)
        sure, error = np.ones(len(q), bool), np.zeros(len(q))
        for times, side in ((np.ceil(k * (1 - GOOD)) - 1, -1), (np.floor(k * (1 + GOOD)), 1)):
            (cdf, errors), sf = (self._law.probabilities(name, times) for name in ("cdf", "sf"))
            margin = side * np.where(q <= 0.5, cdf - q, 1 - q - sf[0])
            sure &= (margin > errors) | (errors == 0)
            error = np.maximum(error, errors)
        return np.where(sure | ~inner, 0, error)

    def _sample(self, count: int, generator: np.random.Generator) -> np.ndarray:
        if self._law.error_until(math.inf) <= WARNED:  # no sample that fits in memory shows this
            return quantiles(self._unjudged(), generator.random(count))
        return super()._sample(count, generator)

    def _unjudged(self) -> RescaledTime:
        """Return the same distribution with its extrapolated probabilities as they are."""
        twin = copy.copy(self)
        twin._judged = False
        return twin


def _solved(time: Distribution) -> Distribution:
    time.mean()
    return time
