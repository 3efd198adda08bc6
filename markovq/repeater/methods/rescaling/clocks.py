"""One repeater on several clocks.

A link that expires at the age m can be used in m + 1 steps: a *period*. On a clock with n steps to
the period, a step is (m + 1) / n times as long, and links expire at the age n - 1.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import cast

import numpy as np

from markovq.distribution.base import Distribution
from markovq.errors import PluginError
from markovq.repeater.methods.ages.cycles import AgeDistribution
from markovq.repeater.methods.ages.size import size_by_shapes
from markovq.repeater.methods.choosing import Solvers
from markovq.repeater.methods.explicit.counting import Size, least_size
from markovq.repeater.methods.explicit.method import FullChain
from markovq.repeater.methods.solver import QUALITY
from markovq.repeater.model.noise import Rates
from markovq.repeater.model.outline import Outline
from markovq.repeater.model.rules import Rule
from markovq.repeater.protocol import Protocol

_MANY_EDGES = 10**6


class Clock:
    """A protocol with `steps` steps to the period, each `scale` times as long as a true step."""

    def __init__(self, chain: Solvers, steps: int, scale: float = 1.0) -> None:
        self.chain, self.protocol, self.steps, self.scale = chain, chain.protocol, steps, scale

    @classmethod
    def of(cls, protocol: Protocol) -> Clock:
        """Return a protocol's own clock."""
        return cls(Solvers(protocol).full_chain, protocol._structure.period)

    def _with(self, protocol: Protocol, steps: int, scale: float) -> Clock:
        return Clock(Solvers(protocol, shared=self.chain.shared).full_chain, steps, scale)

    @property
    def time(self) -> Distribution:
        """The waiting time in this clock's steps."""
        return self.chain.waiting_time()

    def decays(self, rates: Sequence[Rates], within: int | None) -> list[float]:
        """Return E[exp(-decay) | T <= within] for each of the `rates`."""
        return self.chain.full_chain.ask(QUALITY, lambda solver: solver.mean_decays(rates, within))[
            0
        ]

    def decays_by(self, rates: Sequence[Rates], steps: np.ndarray) -> np.ndarray:
        """Return the same with a column for each of some `steps`."""
        return self.chain.full_chain.ask(
            QUALITY, lambda x: cast(FullChain, x).decays_by(rates, steps)
        )

    @cached_property
    def uncut(self) -> Clock:
        """The same clock for links that never expire."""
        rules = [rule for rule in self.protocol.rules if not rule.max_age]
        uncut = self.protocol.replace(rules=rules)
        if least_size(uncut).edges > _MANY_EDGES:  # then any quicker method is welcome
            return Clock(Solvers(uncut), self.steps, self.scale)
        return self._with(uncut, self.steps, self.scale)

    @property
    def cutoff_effect(self) -> float:
        """The share by which the cutoff changes the mean."""
        return abs(self.time.mean() / self.uncut.time.mean() - 1)

    def coarser(self, steps: int) -> Clock:
        """Return the clock with fewer steps to the period, or raise `NoShortcut`."""
        scale = self.steps / steps
        protocol = self.protocol.rescaled(scale)
        for rule in protocol.rules:
            if rule.max_age not in (0, steps - 1):
                raise PluginError(
                    f"`rescaled({scale:g})` gave {protocol.describe(rule)} the max_age "
                    f"{rule.max_age}. It must be (max_age + 1) / scale - 1, which is {steps - 1}."
                )
        return self._with(protocol, steps, self.scale * scale)

    def size_by_shapes(self, marked: bool = False) -> Size | None:
        """Return the chain's size, or None if its shapes do not tell."""
        return size_by_shapes(self.protocol, self.chain.shared, marked)

    def size(self, marked: bool = False) -> Size:
        """Return the chain's size or a lower bound. `marked` is for the chain of link quality."""
        protocol = self.protocol
        if size := self.size_by_shapes(marked):
            return size
        if not (least := least_size(protocol)).fits:
            return least
        # No swap joins the links of every other segment, and each can have any age.
        slots = [count for segment, count, _ in protocol.free(protocol.start) if segment % 2 == 0]
        states = float(min(math.prod(math.comb(self.steps - 2 + n, n) for n in slots), 10**300))
        return Size(max(states, least.states), max(states, least.edges))

    def may_fit(self, marked: bool = False) -> bool:
        """Whether the chain is within the limits, as far as is known before it is built."""
        return self.size(marked).fits

    def cumulative_hazard(self, k: np.ndarray) -> np.ndarray:
        """Return -log P(T > k), with all its digits."""
        cdf, sf = self.time.cdf(k), self.time.sf(k)
        with np.errstate(divide="ignore"):
            return np.where(cdf < 0.5, -np.log1p(-cdf), -np.log(sf))

    def first_steps(self, count: int) -> np.ndarray:
        """Return the pmf and the sf of the steps 1 to `count`."""
        if isinstance(time := self.time, AgeDistribution):
            return time.first_steps(count)[:, 1 : count + 1]
        return np.array([f(np.arange(1, count + 1)) for f in (time.pmf, time.sf)])

    def hazard(self, k: np.ndarray) -> np.ndarray:
        """Return -log P(T > k | T >= k), with all its digits."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log1p(self.time.pmf(k) / self.time.sf(k))


def only_expires(protocol: Protocol, rule: Rule) -> bool:
    """Whether a rule does nothing but discard links at its `max_age`."""
    expiries = [Outline(expiry=rule.max_age, expires_all=every) for every in (False, True)]
    return protocol.outline_of(rule) in expiries


def link_rates(clock: Clock) -> list[float]:
    """Return the rate per period at which each segment makes links."""
    model = clock.protocol.model
    chances = [model.p(segment) for segment in range(model.segments)]
    return [math.inf if p == 1 else -math.log1p(-p) * clock.steps for p in chances]
