"""Find the steps in which nothing happens, so that a run in plain Python can skip them.

A step is a series of trials: one for each free slot, and one for each draw. It is *quiet* if each
trial has its quiet outcome, and if that leaves the state as it was, but a step older. A trial whose
quiet outcome has the chance q counts as a Poisson process of rate -log q. The quiet steps before
the next event then follow from the sum of the rates.

What a rule does is found by running it. One that counts steps never has a quiet step. A quiet
step may degrade the links, and so many of them then do so by a power of its factors.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from markovq.errors import MarkovqError
from markovq.numeric.kinds import is_symbolic
from markovq.repeater.methods.explicit.ancestry.effects import Effect, Product
from markovq.repeater.methods.explicit.ancestry.recorder import EffectTracer
from markovq.repeater.methods.explicit.ancestry.transitions import Traced
from markovq.repeater.methods.simulation.event_state import rate_of
from markovq.repeater.model.draws import has_notes, without_notes
from markovq.repeater.model.state import Link, State, state_of
from markovq.repeater.protocol import Protocol

Weighted = Sequence[Any]
"""Tuples that begin with their probability."""

Factors = list[tuple[float, float]]
"""For each link, the factors on x and y, and on z. None are listed if all are 1."""

NO_SKIP: tuple[float, float, Factors] = (0, 0, [])
REMEMBERED = 2**15
_TOO_BUSY = 0.69  # above this rate most steps have an event, and skipping gains nothing


class Untraced:
    """The transitions of an `EffectTracer`, without the effects and their cost."""

    def __init__(self, protocol: Protocol) -> None:
        self.protocol = protocol

    def outcomes(self, node: Traced) -> list[tuple[Any, Traced, None]]:
        return [
            (weight, Traced(after), None) for weight, after in self.protocol.outcomes(node.state)
        ]

    def made(self, node: Traced, links: tuple[Link, ...]) -> tuple[Traced, None]:
        return Traced(self.protocol.made(node.state, links)), None

    def sample_end(self, node: Traced, pick: Callable[[Weighted], Any]) -> tuple[Traced, None]:
        return Traced(self.protocol.sample_end(node.state, pick)), None


class StepDraws:
    """Tells the quiet outcomes of one step's draws from the others, in the order of the step."""

    def __init__(self, protocol: Protocol, state: State, traced: bool) -> None:
        self.protocol, self.state, self._traced = protocol, state, traced

    def split(self, outcomes: Weighted) -> tuple[Any, list[Any]]:
        """Return a quiet outcome, and those that are events.

        A quiet one changes nothing; failing that, it is the likeliest, which a rule may undo.
        """
        if self.state.phase == "end":
            after = [self._changed(change) for _, change in outcomes]
            if self.state in after:
                events = [
                    x for x, state in zip(outcomes, after, strict=True) if state != self.state
                ]
                return outcomes[after.index(self.state)], events
        likeliest = max(range(len(outcomes)), key=lambda i: as_float(outcomes[i][0]))
        if self.state.phase == "end":
            self.state = after[likeliest] or self.state
        return outcomes[likeliest], [x for i, x in enumerate(outcomes) if i != likeliest]

    def _changed(self, change: Any) -> State | None:
        try:
            state, rule = self.state, self.protocol.rules[0]
            after = change and change(state)
            if after and has_notes(after):
                return None if self._traced else without_notes(after)[0]
            return self.protocol._changed(state, change, rule, "end", state)
        except Exception:  # if the change is made, the protocol names the rule at fault
            return None


class QuietSteps:
    """Says for a state how many steps may be skipped, and at what rate events end them."""

    def __init__(self, protocol: Protocol, tracer: EffectTracer | None) -> None:
        self.protocol, self._tracer = protocol, tracer if protocol.changes_quality else None
        self._traced = tracer is not None
        outlines = [(rule, protocol.outline_of(rule)) for rule in protocol.rules]
        self._cutoffs = [outline for _, outline in outlines if outline]
        self._told_apart = max(
            [protocol.scheme.max_age, *(rule.max_age for rule, known in outlines if not known)]
        )
        self._blind_scheme = protocol.outline_of(protocol.scheme) is not None
        self._due = lru_cache(REMEMBERED)(self._due_age)
        self._rate = lru_cache(REMEMBERED)(self._steady_rate)

    def ahead(self, state: State) -> tuple[float, float, Factors]:
        """Return the most steps that may be skipped, their rate of events, and what each does."""
        most, links = math.inf, state.links
        if self.protocol._max_age and links:
            if min([link.age for link in links]) < self._told_apart or (
                not self._blind_scheme and state.adjacent()  # a policy may wait for a certain age
            ):
                return NO_SKIP
            most = min([self._due(link.left, link.right) - link.age for link in links])
            if most <= 0:
                return NO_SKIP
            links = tuple([Link(x.left, x.right, self._told_apart, x.tags) for x in links])
        step = self._rate(state_of((state.phase, tuple(sorted(links)), state.data)))
        if step is None or (links and self.protocol._guard.ages_are_read):
            return NO_SKIP
        rate, factors = step
        return most, rate, [factors[link] for link in links] if factors else []

    def older(self, link: Link, steps: float) -> Link:
        """Return a link so many steps later."""
        return link._replace(age=int(min(link.age + steps, self.protocol._max_age)))

    def _due_age(self, left: int, right: int) -> float:
        """Return the age at which a rule with an outline discards this link."""
        ages = [outline.expiry for outline in self._cutoffs]
        tree = self.protocol.model.tree
        if tree and (fork := tree.fork_above(left, right)):
            ages += [x.windows[fork.height - 1] for x in self._cutoffs if x.windows]
        return min([age for age in ages if age is not None], default=math.inf)

    def _steady_rate(self, state: State) -> tuple[float, dict[Link, tuple[float, float]]] | None:
        """A rule that reads ages without declaring `max_age` is noticed if old links differ."""
        if (step := self._quiet_step(state)) is None:
            return None
        rate, factors = step
        old = [self.older(x, self._due(x.left, x.right) - 1 - x.age) for x in state.links]
        if old != list(state.links):
            later = self._quiet_step(state._replace(links=tuple(sorted(old))))
            if later is None or not math.isclose(rate, later[0]) or later[1] != factors:
                return None
        by_link = dict(zip(state.links, factors, strict=False))
        is_alike = not factors or [by_link[link] for link in state.links] == factors
        return (rate, by_link) if is_alike else None

    def _quiet_step(self, state: State) -> tuple[float, Factors] | None:
        """Run the quiet step. Return the sum of its trials' rates, or None if it is not quiet."""
        rate = sum([count * rate_of(as_float(p)) for _, count, p in self.protocol.free(state)])
        if rate >= _TOO_BUSY:
            return None

        def quiet(outcomes: Weighted) -> Any:
            nonlocal rate
            outcome, events = draws.split(outcomes)
            rate += rate_of(chance_of(events))
            return outcome

        transitions: Any = self._tracer or Untraced(self.protocol)
        turns = tuple([(0, turn) for turn in range(len(state.links))])
        node, effect = transitions.made(Traced(state, turns), ())
        seen = set()
        while node.state.phase in ("swap", "end") and node not in seen:
            seen.add(node)
            draws = StepDraws(self.protocol, node.state, self._traced)
            if node.state.phase == "end":
                node, later = transitions.sample_end(node, quiet)
            else:
                _, node, later = quiet(transitions.outcomes(node))
            effect = effect and effect.then(later)
        links = tuple(sorted([self.older(link, 1) for link in state.links]))
        if rate >= _TOO_BUSY or node.state != state._replace(links=links):
            return None
        factors = _factors(effect) if effect else []
        return None if factors is None else (rate, factors)


def _factors(effect: Effect) -> Factors | None:
    """Return the factors of an effect that only scales each link, and None for any other."""
    links = [x if isinstance(x, Product) else Product((x,), 1, 1) for x in effect.links]
    if effect.spent or any(x.parts != (place,) for place, x in enumerate(links)):
        return None
    return [(x.xy, x.z) for x in links] if effect != Effect.none(len(links)) else []


def chance_of(outcomes: Weighted) -> float:
    """Return the summed probability of some outcomes."""
    return sum([as_float(outcome[0]) for outcome in outcomes])


def as_float(value: Any) -> float:
    """Return a probability as a float, or refuse its symbols."""
    if type(value) is not float and is_symbolic(value):
        raise MarkovqError(f"A simulation needs numbers, not the symbols of {value}.")
    return float(value)
