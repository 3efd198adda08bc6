"""The distribution of a chain's absorption time, of a reward's total, or of a sum of these."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from markovq.chain.pmf.continuous import ContinuousLaw
from markovq.chain.pmf.discrete import DiscreteLaw, NegatedLaw, discrete_law
from markovq.chain.pmf.total_law import CDF, PMF, SF, TotalLaw
from markovq.chain.walks.conditioning import (
    Finite,
    Runs,
    Weights,
    growing_with_waits,
    numbers_for,
    undefined_total,
)
from markovq.chain.walks.generating_functions import generating_function
from markovq.chain.walks.moments import Moments, covariance
from markovq.distribution.base import Distribution, Tail, continuous_tail
from markovq.errors import MarkovqError, warn
from markovq.numeric.kinds import Kind, Number

if TYPE_CHECKING:
    from markovq.chain.chain import Chain


class Total(Distribution):
    """The distribution of a weighted sum of the time and the rewards. It computes on demand."""

    def __init__(
        self,
        chain: Chain,
        weights: Weights,
        start: Mapping[int, Number],
        given: np.ndarray | None,
        kind: Kind,
        unit: str,
    ) -> None:
        self.kind, self.unit, self._weights = kind, unit, weights
        self._reward = None if "time" in weights else " + ".join(weights)
        self.continuous = any(weights[name] != 0 for name in growing_with_waits(chain, weights))
        self._numbers = numbers_for(chain, kind, list(weights.values()), list(start.values()))
        self._runs = Runs(chain, [weights], start, given, self._numbers)
        self._endless = self._runs.rises or self._runs.falls
        if given is not None and not self._runs.possible:
            raise MarkovqError(
                f"From this start the chain never ends in {chain.states._listing(given)}, so "
                "nothing can be conditioned on that. Choose another outcome or start."
            )

    @property
    def method(self) -> str:  # type: ignore[override]
        if self._endless:
            return "graph search (a closed class can be reached)"
        walk = self._finite.walk
        return "lumping, then " * bool(walk.lumping_error) + walk.flow.system.method

    @property
    def error(self) -> float:  # type: ignore[override]
        if self._endless or self.kind != "float":
            return 0.0
        mean, walk = abs(self.mean()), self._finite.walk
        gross = walk.from_start(self._moments.gross()[1])
        return float((walk.flow.system.error + walk.lumping_error) * (gross / mean if mean else 1))

    def mean(self) -> Number:
        return self._moment(1)

    def var(self) -> Number:
        return self._variance

    def tail(self) -> Tail:
        if self.continuous:
            return continuous_tail(*self._exponential_tail())
        floats = self._with_tail()
        tail = floats._discrete.tail()
        return Tail((tail[0] * floats._masses()[0], tail[1]), tail.gap)

    def _exponential_tail(self) -> tuple[float, float]:
        floats = self._with_tail()
        factor, rate = floats._waits.decay()
        return math.log(factor) + math.log(floats._masses()[0]), rate

    def _with_tail(self) -> Total:
        """The decay is a root of a polynomial, so even fractions give a float."""
        if self.kind == "symbolic":
            raise MarkovqError(
                "Which root of the generating function's denominator rules the tail depends on "
                "the symbols' values. Give numbers in their place, or use pgf."
            )
        if not self._runs.possible:
            raise MarkovqError("There is no tail: the total is never finite.")
        return self._floats()

    @cached_property
    def spacing(self) -> Number:
        return 1 if self.continuous or not self._runs.possible else self._law.spacing

    @cached_property
    def _finite(self) -> Finite:
        return self._runs.finite()

    @cached_property
    def _moments(self) -> Moments:
        walk = self._finite.walk
        return Moments(walk, walk.amounts[0])

    def _moment(self, order: int) -> Number:
        if self._runs.rises and self._runs.falls:
            raise undefined_total()
        if self._endless:
            return -math.inf if self._runs.falls and order % 2 else math.inf
        with np.errstate(over="ignore", invalid="ignore"):
            value = self._moments.from_start(order)
        return self._numbers.result(value, "mean" if order == 1 else f"moment of order {order}")

    @cached_property
    def _variance(self) -> Number:
        if self._endless:
            return self._moment(2)
        return self._numbers.result(covariance(self._moments, self._moments), "variance")

    def _pgf(self, z: Any) -> Any:
        runs = self._runs
        return generating_function(runs.chain, runs.totals, [z], runs.start, runs.given)

    # The law of the total, given that it is finite.

    @cached_property
    def _discrete(self) -> DiscreteLaw | NegatedLaw:
        return discrete_law(self._finite.walk)

    @cached_property
    def _waits(self) -> ContinuousLaw:
        return ContinuousLaw(self._floats()._finite.walk)

    @property
    def _law(self) -> TotalLaw:
        return self._waits if self.continuous else self._discrete

    @property
    def _signed(self) -> bool:  # type: ignore[override]
        return self._runs.possible and not self.continuous and self._discrete.signed

    def _masses(self) -> tuple[Number, Number]:
        if self._runs.falls:
            raise MarkovqError(
                "The total may fall for ever in a closed class, so only its moments are known. "
                "Use `given` or `absorb_at` to rule such runs out."
            )
        if not self._runs.possible:
            return self._constant(0), self._constant(1)
        _, found, rest = self._finite
        return self._numbers.result(found, "mass"), self._numbers.result(rest, "mass")

    def _probabilities(self, column: int, k: np.ndarray) -> np.ndarray:
        if self.continuous and self.kind != "float":
            return self._floats()._probabilities(column, k)
        found, rest = self._masses()
        if not self._runs.possible:
            return np.full(len(k), rest if column == SF else found)
        if self.kind == "exact" and not self._law.reaches(k):
            warn("These probabilities are too costly as fractions, so they are given as floats.")
            return self._floats()._probabilities(column, k)
        values = self._law.evaluate(column, k)
        if not self._endless:
            return values
        return values * found + rest if column == SF else values * found

    def _pmf(self, k: np.ndarray) -> np.ndarray:
        return self._probabilities(PMF, k)

    def _pdf(self, t: np.ndarray) -> np.ndarray:
        return self._probabilities(PMF, t)

    def _cdf(self, k: np.ndarray) -> np.ndarray:
        return self._probabilities(CDF, k)

    def _sf(self, k: np.ndarray) -> np.ndarray:
        return self._probabilities(SF, k)

    def _sample(self, count: int, generator: np.random.Generator) -> np.ndarray:
        if not self.continuous:
            return super()._sample(count, generator)
        levels, found = generator.random(count), self._masses()[0]
        times = np.full(count, math.inf)
        if np.any(ends := levels < found):
            times[ends] = self._waits.sample(levels[ends] / found, generator)
        return times

    def _support(self) -> tuple[float, float]:
        return self._law.support() if self._runs.possible else (math.inf, math.inf)

    def _floats(self) -> Total:
        if self.kind == "symbolic":
            raise MarkovqError(
                "Quantiles, samples, plots and densities need numbers. Build the chain with "
                "numbers in place of its symbols, or give them with `subs`."
            )
        return self if self.kind == "float" else self._float_twin

    @cached_property
    def _float_twin(self) -> Total:
        runs = self._runs
        return Total(runs.chain, self._weights, runs.start, runs.given, "float", self.unit)
