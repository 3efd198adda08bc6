"""Solve ever finer clocks, until a result is accurate enough or the next costs too much."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np

from markovq import progress
from markovq.errors import MarkovqError, PluginError, TooLargeError
from markovq.repeater.methods.explicit.counting import least_size
from markovq.repeater.methods.rescaling.clocks import Clock, link_rates, only_expires
from markovq.repeater.methods.rescaling.extrapolation import Extrapolation
from markovq.repeater.methods.rescaling.rounding import Rounding
from markovq.size_limits import current_limits, limits

Measured = TypeVar("Measured")
Result = TypeVar("Result")

FEWEST_CLOCKS = 5
_MOST_CLOCKS, _MOST_STEPS = 14, 1_200
_SHARES = ((1e-8, 0.01), (1e-6, 0.05), (1e-4, 0.5))
"""A result within this error is refined only by chains within this share of the limits."""
_SLOWER = 25
"""So much more does a state cost where the explorer has to visit each."""
_IDLE = 1e-14
_LEAST_ELASTICITY = 0.2  # the effects of several counts may cancel in their sum
_MANY_SEGMENTS = 9
"""With so many, the fewest clocks give no three digits unless the cutoff hardly matters."""


class Ladder:
    """The coarse clocks of one protocol, each solved at most once.

    With `rivalled`, the full chain answers whatever falls short, so the clocks stay well below it.
    """

    def __init__(self, true: Clock, rivalled: bool) -> None:
        self.true, self.rivalled = true, rivalled
        self._clocks: dict[int, Clock] = {}
        self._rates, self.rounding = link_rates(true), Rounding(true.protocol)

    def clock(self, steps: int) -> Clock:
        """Return the clock with so many steps to the period."""
        if steps not in self._clocks:
            self._clocks[steps] = self.true.coarser(steps)
        return self._clocks[steps]

    @cached_property
    def has_baseline(self) -> bool:
        """Whether the repeater without its cutoff is known, to be compared with on every clock."""
        protocol = self.true.protocol
        if not all(only_expires(protocol, rule) for rule in protocol.rules if rule.max_age):
            return False
        try:
            self.true.uncut.time.mean()
        except PluginError:
            raise
        except MarkovqError:  # such as links that block each other for ever
            return False
        return True

    @cached_property
    def exposure(self) -> float:
        """An upper bound on the chance that a link ever expires: that a run outlasts a period."""
        if not self.has_baseline or self.true.uncut.time.mean() > self.true.steps:
            return 1.0
        return float(self.true.uncut.time.sf(self.true.steps))

    @property
    def is_idle(self) -> bool:
        """Whether the cutoff is so long that it changes no more than the last digit."""
        return self.exposure < _IDLE

    def climb(
        self,
        what: str,
        measure: Callable[[Clock], Measured],
        combine: Callable[[Sequence[Clock], Sequence[Measured]], tuple[Result, float]],
        aim: float,
        cost: float = 1,
    ) -> Result | None:
        """Return what `combine` makes of the clocks' measurements, the finest first.

        It also returns its error. A measurement takes `cost` times as long as a mean. The result is
        None if too few clocks fit the limits.
        """
        clocks: list[Clock] = []
        measured: list[Measured] = []
        result, error = None, math.inf
        segments, age = self.true.protocol.model.segments, self.true.steps - 1
        name = f"Rescaling {what} of {segments} segments, whose links last {age:,} steps"
        with progress.task(name) as update, progress.shown_by(None):
            for count, steps in enumerate(self._steps(), 1):
                try:
                    with limits(**self._allowance(error, cost)):
                        measured.insert(0, measure(self.clock(steps)))
                except TooLargeError:
                    break
                clocks.insert(0, self.clock(steps))
                update(count, None)
                if count >= FEWEST_CLOCKS:
                    result, error = combine(clocks[:_MOST_CLOCKS], measured[:_MOST_CLOCKS])
                if error <= aim:
                    break
        return result

    def extrapolation(self, clocks: Sequence[Clock], decay: float = 0) -> Extrapolation:
        """Return the way from these clocks to the true one. `decay` is a rate per period."""
        steps = [clock.steps for clock in clocks]
        return Extrapolation(steps, self.true.steps, max(*self._rates, decay))

    def unresolved(
        self, extrapolation: Extrapolation, finest: Clock, decay: float = 0, rare: bool = False
    ) -> np.ndarray:
        """Return, by degree, the relative error from events too quick for the clocks.

        A wait that is off by a share of the period changes results by at most that share, and less
        where the cutoff has little effect. The clocks show that effect, except for a segment much
        quicker than the slowest: its expired links may be back within one of their steps. Nor
        does the mean show it among the `rare` long runs, each of which feels the cutoff in full.
        """
        effect = finest.cutoff_effect if self.has_baseline else 1.0
        least = 5 * min(self.exposure, 1e-6)  # so small an effect can be smaller still on a clock
        total = extrapolation.missed(decay) * min(1, effect * decay) if decay else 0.0
        for rate in self._rates:
            hidden = 1 if rare else 5 * self.exposure if rate > 2 * min(self._rates) else least
            total = total + extrapolation.missed(rate) * min(1, effect * min(rate, 1e9) + hidden)
        if missed := self.rounding.missed:
            total = total + missed * (self._elasticity + _LEAST_ELASTICITY)
        return np.asarray(total)

    @cached_property
    def _elasticity(self) -> float:
        """The share by which the mean changes, for each share by which all counts of steps do."""
        clock = self.clock(self._fewest_steps)
        quicker = clock.protocol.replace(model=clock.protocol.model.rescaled(1.01))
        return abs(math.log(Clock.of(quicker).time.mean() * 1.01 / clock.time.mean(), 1.01))

    def may_be_within_limits(self) -> bool:
        """Whether `is_within_limits` may hold, as far as counting shows."""
        stride = self.rounding.stride
        if (
            self._most_steps < (FEWEST_CLOCKS + 1) * stride
            or not least_size(self.true.uncut.protocol).fits
        ):
            return False
        steps = self._fewest_steps
        if steps > (FEWEST_CLOCKS + 1) * stride and steps + 2 <= self._most_steps:
            # Counting is instant, but it leaves out the swaps' outcomes; hence a finer clock.
            return self._may_fit(steps + 2)
        return self._may_be_idle or self._may_fit(steps)

    def _may_fit(self, steps: int) -> bool:
        """Count with the true p. One that rounds to 1 makes a chain small, but also useless."""
        return least_size(self.clock(steps).protocol.replace(model=self.true.protocol.model)).fits

    def is_within_limits(self, marked: bool = False) -> bool:
        """Whether enough clocks fit to hope for a result, or none is needed."""
        steps = self._fewest_steps
        return self.may_be_within_limits() and (
            (self._may_fit(steps) and self.clock(steps).may_fit(marked))
            or (self._may_be_idle and self.is_idle)
        )

    @property
    def _may_be_idle(self) -> bool:
        return min(self._rates) > -math.log(_IDLE)

    @property
    def _fewest_steps(self) -> int:
        many = len(self._rates) >= _MANY_SEGMENTS and min(self._rates) < 9
        return (FEWEST_CLOCKS + (3 if many else 1)) * self.rounding.stride

    @property
    def _most_steps(self) -> int:
        return min(_MOST_STEPS, self.true.steps * 2 // 5 if self.rivalled else self.true.steps - 1)

    def _steps(self) -> Iterator[int]:
        """Where fine clocks are cheap, they lie further apart, which takes fewer of them."""
        size = self.clock(30).size_by_shapes() if self._most_steps > 60 else None
        count, is_cheap = 2, size is not None and size.edges < 200_000
        while (steps := count * self.rounding.stride) <= self._most_steps and self.rounding.fits(
            steps
        ):
            yield steps
            count = math.ceil(count * 1.25) if is_cheap else max(count + 1, int(count * 1.22))

    def _allowance(self, error: float, cost: float) -> dict[str, float]:
        share = next((share / cost for within, share in _SHARES if error <= within), 1.0)
        if self.rivalled:
            share = 1.0
        elif error < math.inf and self.true.size_by_shapes() is None:
            share /= _SLOWER
        most = current_limits()
        return {"states": max(1, most.states * share), "edges": max(1, most.edges * share)}
