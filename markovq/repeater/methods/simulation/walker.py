"""One repeater that follows its protocol's own rules, from one eventful step to the next."""

from __future__ import annotations

import math
import random
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from markovq.errors import MarkovqError, PluginError
from markovq.repeater.methods.explicit.ancestry.follower import Parents
from markovq.repeater.methods.explicit.ancestry.transitions import Traced, Tracer
from markovq.repeater.methods.simulation.event_state import rate_of
from markovq.repeater.methods.simulation.quiet_steps import (
    REMEMBERED,
    QuietSteps,
    Trials,
    Weighted,
    as_float,
    chance_of,
)
from markovq.repeater.model.state import Link, State
from markovq.repeater.protocol import Protocol

_MOVES_PER_STEP = 100_000


class _Untraced:
    """The transitions of a `Tracer`, without the parents and their cost."""

    def __init__(self, protocol: Protocol) -> None:
        self.protocol = protocol

    def outcomes(self, node: Traced) -> list[tuple[Any, Traced, Parents]]:
        return [(weight, Traced(after), ()) for weight, after in self.protocol.outcomes(node.state)]

    def made(self, node: Traced, links: tuple[Link, ...]) -> tuple[Traced, Parents]:
        return Traced(self.protocol.made(node.state, links)), ()

    def sample_end(self, node: Traced, pick: Callable[[Weighted], Any]) -> tuple[Traced, Parents]:
        return Traced(self.protocol.sample_end(node.state, pick)), ()


class Walker:
    """A state that moves on at random. If `traced`, it keeps the summed decay of each link.

    A decay is a complex number, whose real part is that of x, and whose imaginary part that of z.
    """

    def __init__(self, protocol: Protocol, time_limit: int | None, traced: bool) -> None:
        self.protocol, self.time_limit, self.traced = protocol, time_limit, traced
        self.rng, self.quiet = random.Random(), QuietSteps(protocol)
        transitions = Tracer(protocol) if traced else _Untraced(protocol)
        self._made = lru_cache(REMEMBERED)(transitions.made)
        self._outcomes = lru_cache(REMEMBERED)(transitions.outcomes)
        self._sample_end = transitions.sample_end
        self._free = lru_cache(REMEMBERED)(self._free_slots)
        noise, nodes = protocol.model.noise, range(traced * (protocol.model.segments + 1))
        self._decay = [noise.depolarising(i) * (1 + 1j) + noise.dephasing(i) for i in nodes]
        self._budget: float | None = None  # the rate that the trials use up before the next event
        self.node, self.decays, self.clock = Traced(protocol.start), list[complex](), 0

    def begin(self, seed: int) -> None:
        """Return to the first state, with new random numbers."""
        self.rng.seed(seed)
        self._restart()

    def step(self) -> tuple[int, list[complex]]:
        """Go to the end of the next eventful step. Return the time to it, and what it delivered."""
        steps = self._skip() + 1
        if self.traced:
            links = zip(self.decays, self.node.state.links, strict=True)
            self.decays = [
                d + steps * (self._decay[x.left] + self._decay[x.right]) for d, x in links
            ]
        self._move(*self._made(self.node, self._new_links()))
        delivered: list[complex] = []
        for _ in range(_MOVES_PER_STEP + len(self.node.state.links)):
            state = self.node.state
            if state.phase == "generate":
                if self.time_limit and not delivered:
                    self.clock = (self.clock + steps) % self.time_limit
                    if not self.clock:
                        self._restart()
                return steps, delivered
            self._trials = Trials(self.protocol, state)
            if state.phase == "end":
                self._move(*self._sample_end(self.node, self._pick))
                continue
            if state.phase == "delivered":
                delivered.append(self._delivered_decay())
                self.clock = 0
                if not self.protocol.running:
                    self._restart()
                    continue
            self._move(*self._pick(self._outcomes(self.node))[1:])
        raise PluginError(
            f"A step never ends: some rule's `act` goes round through {self.protocol.name(state)}."
        )

    def _restart(self) -> None:
        self.node, self.decays, self.clock = Traced(self.protocol.start), [], 0

    def _move(self, node: Traced, parents: Parents) -> None:
        self.node = node
        self.decays = [sum([self.decays[i] for i in own], 0j) for own in parents]

    def _skip(self) -> int:
        """Pass the quiet steps, and return their number. If an event ends them, set the budget."""
        state = self.node.state
        most, rate = self.quiet.ahead(state)
        if self.time_limit and state != self.protocol.start:
            most = min(most, self.time_limit - 1 - self.clock)
        self._budget = None
        if not most:
            return 0
        if not rate and most == math.inf:
            raise stuck(self.protocol, state)
        wait = self.rng.expovariate(rate) if rate else math.inf
        if wait < most:
            # A huge wait has lost its fraction, so that is sampled anew.
            self._budget = -math.log1p(self.rng.random() * math.expm1(-rate))
        steps = int(min(wait, most, 2.0**64))
        if steps and self.protocol._max_age:
            self._age(steps)
        return steps

    def _age(self, steps: int) -> None:
        state, ranks = self.node
        links = [self.quiet.older(link, steps) for link in state.links]
        order = sorted(range(len(links)), key=lambda i: (links[i], ranks and ranks[i]))
        state = state._replace(links=tuple([links[i] for i in order]))
        self.node = Traced(state, ranks and tuple([ranks[i] for i in order]))
        self.decays = self.decays and [self.decays[i] for i in order]

    def _new_links(self) -> tuple[Link, ...]:
        """Sample generation, at a cost that does not grow with the slots that fail."""
        links: list[Link] = []
        budget = self.rng.expovariate(1) if self._budget is None else self._budget
        for link, count, rate in self._free(self.node.state):
            while count and budget < count * rate:
                links.append(link)
                count -= min(int(budget / rate) + 1, count)
                budget = self.rng.expovariate(1)
            budget -= count and count * rate
        if self._budget is not None:
            self._budget = None if links else budget
        return tuple(links)

    def _free_slots(self, state: State) -> list[tuple[Link, int, float]]:
        free = self.protocol.free(state)
        return [(self.protocol.new_link(i), count, rate_of(as_float(p))) for i, count, p in free]

    def _pick(self, outcomes: Weighted) -> Any:
        """Return one of a draw's outcomes. While an event is due, the budget says which has it."""
        total = 1.0
        if self._budget is not None:
            quiet, outcomes = self._trials.split(outcomes)
            total = chance_of(outcomes)
            self._budget -= rate_of(total)
            if self._budget >= 0:
                return quiet
            self._budget = None
        chance = total * self.rng.random() if len(outcomes) > 1 else 0
        for outcome in outcomes:
            chance -= as_float(outcome[0])
            if chance < 0:
                break
        return outcome

    def _delivered_decay(self) -> complex:
        """Of equal links the protocol removes the first, so that is the one delivered."""
        state = self.node.state
        place = state.links.index(self.protocol.delivered_link(state))
        return self.decays[place] if self.traced else 0j


def stuck(protocol: Protocol, state: State) -> MarkovqError:
    """Return the error for a state from which no link is delivered."""
    return MarkovqError(
        f"From the state {protocol.name(state)} no link is ever delivered, "
        "so this run would never end. Check the rules."
    )
