"""One repeater that follows its protocol's own rules, from one eventful step to the next."""

from __future__ import annotations

import math
import random
from functools import cache, lru_cache
from typing import Any

from markovq.errors import MarkovqError, PluginError
from markovq.repeater.methods.explicit.ancestry.effects import Effect, Quality, applied
from markovq.repeater.methods.explicit.ancestry.recorder import EffectTracer
from markovq.repeater.methods.explicit.ancestry.transitions import Traced
from markovq.repeater.methods.simulation.event_state import rate_of
from markovq.repeater.methods.simulation.quiet_steps import (
    NO_SKIP,
    REMEMBERED,
    QuietSteps,
    StepDraws,
    Untraced,
    Weighted,
    as_float,
    chance_of,
)
from markovq.repeater.model.draws import OPERATES
from markovq.repeater.model.state import Link, State
from markovq.repeater.protocol import Protocol

_MOVES_PER_STEP = 100_000


class Walker:
    """A state that moves on at random. Where it matters, it keeps the x, y and z of each link."""

    def __init__(self, protocol: Protocol, time_limit: int | None, quality: bool) -> None:
        self.protocol, self.time_limit, self._asks_quality = protocol, time_limit, quality
        self._assumed = self.traced, self._operates, self._operates_at_end = self._needs()
        tracer = EffectTracer(protocol) if self.traced else None
        self.rng, self.quiet = random.Random(), QuietSteps(protocol, tracer)
        transitions: Any = tracer or Untraced(protocol)
        self._made = lru_cache(REMEMBERED)(transitions.made)
        self._outcomes = lru_cache(REMEMBERED)(transitions.outcomes)
        self._sample_end = transitions.sample_end
        self._free = lru_cache(REMEMBERED)(self._free_slots)
        self._stored = cache(tracer.stored) if tracer and protocol.model.noise.decays else None
        self._unstored: Quality = protocol.model.noise.delivered(protocol.model.segments)
        self._budget: float | None = None  # the rate that the trials use up before the next event
        self.node, self.qualities, self.clock = Traced(protocol.start), list[Quality](), 0

    @property
    def knows_the_rules(self) -> bool:
        """Whether the runs so far met no change of quality for which it was not prepared."""
        return self._needs() == self._assumed

    def _needs(self) -> tuple[bool, bool, bool]:
        structure, seen = self.protocol._structure, self.protocol._guard.seen
        operates = structure.why_steps_needed() is not None
        at_end = any((OPERATES, "end") in changes for changes in seen.values())
        return operates or (self._asks_quality and structure.quality_varies), operates, at_end

    def begin(self, seed: int) -> None:
        """Return to the first state, with new random numbers."""
        self.rng.seed(seed)
        self._restart()

    def step(self) -> tuple[int, list[Quality]]:
        """Go to the end of the next eventful step. Return the time to it, and what it delivered."""
        steps = self._skip() + 1
        if self._stored:
            self._scale([self._stored(x.left, x.right) for x in self.node.state.links], steps)
        self._move(*self._made(self.node, self._new_links()))
        delivered: list[Quality] = []
        for _ in range(_MOVES_PER_STEP + len(self.node.state.links)):
            state = self.node.state
            if state.phase == "generate":
                if self.time_limit and not delivered:
                    self.clock = (self.clock + steps) % self.time_limit
                    if not self.clock:
                        self._restart()
                return steps, delivered
            if self._budget is not None:
                self._draws = StepDraws(self.protocol, state, self.traced)
            if state.phase == "end" and not self._operates_at_end:
                self._move(*self._sample_end(self.node, self._pick))
                continue
            if state.phase == "delivered":
                delivered.append(self._delivered_quality())
                self.clock = 0
                if not self.protocol.running:
                    self._restart()
                    continue
            outcomes = self._outcomes(self.node)
            if self._operates:
                outcomes = [(w * applied(x, self.qualities)[0], to, x) for w, to, x in outcomes]
            self._move(*self._pick(outcomes)[1:])
        raise PluginError(
            f"A step never ends: some rule's `act` goes round through {self.protocol.name(state)}."
        )

    def _restart(self) -> None:
        self.node, self.qualities, self.clock = Traced(self.protocol.start), [], 0

    def _move(self, node: Traced, effect: Effect | None) -> None:
        self.node = node
        if effect is not None:
            self.qualities = applied(effect, self.qualities)[1]

    def _scale(self, factors: list[tuple[float, float]], times: int) -> None:
        factors = factors if times == 1 else [(xy**times, z**times) for xy, z in factors]
        links = zip(self.qualities, factors, strict=True)
        self.qualities = [(x * on_xy, y * on_xy, z * on_z) for (x, y, z), (on_xy, on_z) in links]

    def _skip(self) -> int:
        """Pass the quiet steps, and return their number. If an event ends them, set the budget."""
        state = self.node.state
        most, rate, factors = NO_SKIP if self._operates_at_end else self.quiet.ahead(state)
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
        if steps and factors:
            self._scale(factors, steps)
        if steps and self.protocol._max_age:
            self._age(steps)
        return steps

    def _age(self, steps: int) -> None:
        state, ranks = self.node
        links = [self.quiet.older(link, steps) for link in state.links]
        order = sorted(range(len(links)), key=lambda i: (links[i], ranks and ranks[i]))
        state = state._replace(links=tuple([links[i] for i in order]))
        self.node = Traced(state, ranks and tuple([ranks[i] for i in order]))
        self.qualities = self.qualities and [self.qualities[i] for i in order]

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
            quiet, outcomes = self._draws.split(outcomes)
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

    def _delivered_quality(self) -> Quality:
        """Of equal links the protocol removes the first, so that is the one delivered."""
        state = self.node.state
        place = state.links.index(self.protocol.delivered_link(state))
        return self.qualities[place] if self.traced else self._unstored


def stuck(protocol: Protocol, state: State) -> MarkovqError:
    """Return the error for a state from which no link is delivered."""
    return MarkovqError(
        f"From the state {protocol.name(state)} no link is ever delivered, "
        "so this run would never end. Check the rules."
    )
