"""A chain followed over time from one start, as suits its numbers and its durations."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property, partial
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from markovq.chain.queries.over_time.by_events import Earning, Events
from markovq.chain.queries.over_time.by_ticks import follow, is_quick
from markovq.chain.queries.over_time.discounts import check_exponent, discounted_total, exact_factor
from markovq.chain.queries.over_time.nodes import Nodes, in_lines, uniformised
from markovq.chain.queries.over_time.stays import Stays
from markovq.chain.walks.conditioning import numbers_for
from markovq.chain.walks.reachability import reachability_of
from markovq.errors import AccuracyError, MarkovqError, TooLargeError
from markovq.numeric.kinds import Kind, Number
from markovq.size_limits import current_limits, limits

if TYPE_CHECKING:
    from markovq.chain.chain import Chain

T = TypeVar("T")

_OVER = 125
"""By Markov's inequality, less than 1e-20 is left after this many times the greatest mean."""
_UNDERFLOW = 750
"""exp(-x) is zero in floats from here on."""
_FEW_NODES, _NODES_PER_STAY = 1_000, 16
_ROUNDING = Fraction(1, 10**14)


class TransientSolver:
    """Where a chain is, and what it earns, as time goes on. Inside, time is counted in steps."""

    def __init__(
        self, chain: Chain, start: dict[int, Number], kind: Kind, discount: Number = 0
    ) -> None:
        self._chain, self._start, self._kind, self._discount = chain, start, kind, discount
        self.stays = stays = Stays(chain, start, numbers_for(chain, kind, list(start.values())))
        self._end: float | None = None
        self._continuous = chain.holding == "exponential"
        if self._continuous:
            waits = stays.numbers.lift(stays.duration)
            shortest = waits.min() if len(waits) else 1.0
            self._unit, self._steps = Fraction(shortest), waits / shortest
        else:
            self._unit, self._steps = stays.in_steps()
        if kind == "symbolic" and discount != 0:
            more = [*start.values(), exact_factor(discount, self._unit, kind)]
            self.stays = Stays(chain, start, numbers_for(chain, kind, more))

    def masses(self, times: Sequence[Fraction]) -> list[np.ndarray]:
        """Return the probability of each stay at each of the ascending `times`."""
        steps = [self._in_steps(time) for time in times]
        moments = [float(n) if self._continuous else math.floor(n) for n in steps]
        early = [moment for moment in moments if not self._is_over(moment, moments[-1])]

        def by_events() -> list[np.ndarray]:
            events = Events(self.stays, self._steps)
            return [events.run_to(int(moment)).masses() for moment in early]

        def by_ticks() -> list[np.ndarray]:
            nodes = self._nodes(early[-1])
            return [nodes.per_stay(at.mass) for at in follow(nodes.tick, nodes.start, early)]

        found = self._either(by_events, by_ticks, early[-1]) if early else []
        if len(early) < len(times):
            found += [self.stays.at_the_end()] * (len(times) - len(early))
        return found

    def earned(self, name: str, horizon: Fraction) -> Number:
        """Return the mean discounted total of a reward up to the horizon."""
        until, numbers = self._in_steps(horizon), self.stays.numbers
        last = float(until) if self._continuous else math.ceil(until) - 1
        if until == 0:
            return numbers.result(numbers.lifted(0), "mean")
        clipped = until if name == "time" and not self._continuous else None
        # A stay that is clipped has the weight of its beginning, which may be this much earlier.
        lead = 0 if clipped is None else min(self._steps.max(initial=0), last)
        in_floats = self._kind == "float"
        if in_floats and (self._decay * (last - lead) > _UNDERFLOW or self._is_over(last, last)):
            return discounted_total(self._chain, name, self._start, self._discount, "float")
        before, own, after = self.stays.rewards(name)
        by_events = partial(self._earned_by_events, own, after, int(last), clipped)
        by_ticks = partial(self._earned_by_ticks, own, after, last, clipped)
        if in_floats and self._decay * lead > _UNDERFLOW / 2:  # Ticks could not undo that weight.
            return numbers.result(before + by_events(), "mean")
        return numbers.result(before + self._either(by_events, by_ticks, last), "mean")

    def _earned_by_events(
        self, own: np.ndarray, after: np.ndarray, last: int, clipped: Fraction | None
    ) -> Number:
        numbers, steps = self.stays.numbers, self._steps

        def weight(moment: int) -> Number:
            if self._kind == "float" or self._discount == 0:
                return math.exp(-self._decay * moment) if self._discount != 0 else 1
            check_exponent(moment)
            return self._exact_weight**moment

        def at_begin(stay: int, moment: int) -> Number:
            if clipped is not None and moment + steps[stay] > clipped:
                return weight(moment) * numbers.lifted((clipped - moment) * self._unit)
            return weight(moment) * own[stay]

        steady_until = last - steps.max(initial=0) if self._discount == 0 else 0
        earning = Earning(at_begin, lambda stay, moment: weight(moment) * after[stay], steady_until)
        return Events(self.stays, steps, earning).run_to(last).earned

    def _earned_by_ticks(
        self, own: np.ndarray, after: np.ndarray, last: float, clipped: Fraction | None
    ) -> float:
        tick, start, stay, elapsed = self._nodes(last)
        _, mass, before = follow(tick, start, [last])[0]
        mass, before, stay, elapsed = (x[: tick.moving] for x in (mass, before, stay, elapsed))
        if self._continuous:
            return before @ ((own + after) / self._steps)
        final = mass * tick.weight(last)
        if clipped is not None:  # Each step of a stay counts with the weight of its beginning.
            spent = before + final * float(clipped - int(last))
            return spent @ np.exp(tick.decay * elapsed) * float(self._unit)
        begins, ends = elapsed == 0, elapsed + 1 == self._steps[stay]
        return (before + final)[begins] @ own + tick.weight(1) * before[ends] @ after[stay[ends]]

    def _either(self, by_events: Callable[[], T], by_ticks: Callable[[], T], last: float) -> T:
        """Long lines of nodes are mostly empty, so events are tried first for those."""
        if self._kind != "float":
            return by_events()
        if self._has_few_nodes(last):
            return by_ticks()
        if self._lengths(last).sum() > current_limits().states:
            return by_events()
        try:
            with limits(horizon=max(current_limits().horizon // 4, 1)):
                return by_events()
        except TooLargeError:
            return by_ticks()

    def _has_few_nodes(self, last: float) -> bool:
        most = max(_FEW_NODES, _NODES_PER_STAY * self.stays.ending)
        return self._continuous or self._lengths(last).sum() <= min(most, current_limits().states)

    def _lengths(self, last: float) -> np.ndarray:
        """A stay that cannot end by the moment `last` need not be any longer than that."""
        return np.minimum(self._steps, np.array(last + 1, dtype=object))

    def _nodes(self, last: float) -> Nodes:
        if self._continuous:
            return uniformised(self.stays, self._steps, self._decay)
        return in_lines(self.stays, self._lengths(last), self._decay)

    def _in_steps(self, time: Fraction) -> Fraction:
        """Three steps of the float 0.1 reach the time 0.3."""
        steps = time / self._unit
        if steps > 1e300:
            raise MarkovqError(
                "That time is over 1e300 of the chain's steps. Use stationary_distribution()."
            )
        close = abs(steps - round(steps)) <= min(_ROUNDING * steps, Fraction(1, 1000))
        return Fraction(round(steps)) if close and self._chain.kind == "float" else steps

    @cached_property
    def _decay(self) -> float:
        return math.log1p(self._discount) * float(self._unit)

    @cached_property
    def _exact_weight(self) -> Number:
        return self.stays.numbers.lifted(exact_factor(self._discount, self._unit, self._kind))

    def _is_over(self, moment: float, last: float) -> bool:
        """Whether every run has ended by then, where it is worth a solve to find that out."""
        if self._kind != "float" or moment < _OVER * self._steps.max(initial=1):
            return False
        if self._end is None:
            quick = self._has_few_nodes(last) and is_quick(self._nodes(last).tick, last)
            self._end = math.inf if quick else _OVER * self._greatest_mean()
        return moment >= self._end

    def _greatest_mean(self) -> float:
        stays = self.stays
        if reachability_of(self._chain).trapped[stays.state].any():
            return math.inf
        try:
            return stays.flow.system.solve(self._steps.astype(float)).max(initial=0)
        except AccuracyError:
            return math.inf
