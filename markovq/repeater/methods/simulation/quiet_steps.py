"""Find the steps in which nothing happens, so that a run in plain Python can skip them.

A step is a series of trials: one for each free slot, and one for each draw. It is *quiet* if each
trial has its quiet outcome, and if that leaves the state as it was, but a step older. A trial whose
quiet outcome has the chance q counts as a Poisson process of rate -log q. The quiet steps before
the next event then follow from the sum of the rates.

What a rule does is found by running it. One that counts steps never has a quiet step.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from markovq.errors import MarkovqError
from markovq.numeric.kinds import is_symbolic
from markovq.repeater.methods.simulation.event_state import rate_of
from markovq.repeater.model.state import Link, State, state_of
from markovq.repeater.protocol import Protocol

Weighted = Sequence[Any]
"""Tuples that begin with their probability."""

REMEMBERED = 2**15
_TOO_BUSY = 0.69  # above this rate most steps have an event, and skipping gains nothing


class Trials:
    """Tells the quiet outcomes of one step's draws from the others, in the order of the step."""

    def __init__(self, protocol: Protocol, state: State) -> None:
        self.protocol, self.state = protocol, state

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
            return self.protocol._changed(self.state, change, self.protocol.rules[0], "end")
        except MarkovqError:  # if the change is made, the protocol names the rule at fault
            return None


class QuietSteps:
    """Says for a state how many steps may be skipped, and at what rate events end them."""

    def __init__(self, protocol: Protocol) -> None:
        self.protocol = protocol
        outlines = [(rule, protocol.outline_of(rule)) for rule in protocol.rules]
        self._cutoffs = [outline for _, outline in outlines if outline]
        self._told_apart = max(
            [protocol.scheme.max_age, *(rule.max_age for rule, known in outlines if not known)]
        )
        self._blind_scheme = protocol.outline_of(protocol.scheme) is not None
        self._due = lru_cache(REMEMBERED)(self._due_age)
        self._rate = lru_cache(REMEMBERED)(self._steady_rate)

    def ahead(self, state: State) -> tuple[float, float]:
        """Return the most steps that may be skipped, and the rate of events in each of them."""
        most, links = math.inf, state.links
        if self.protocol._max_age and links:
            if min([link.age for link in links]) < self._told_apart or (
                not self._blind_scheme and state.adjacent()  # a policy may wait for a certain age
            ):
                return 0, 0
            most = min([self._due(link.left, link.right) - link.age for link in links])
            if most <= 0:
                return 0, 0
            links = tuple(sorted([link._replace(age=self._told_apart) for link in links]))
        rate = self._rate(state_of((state.phase, links, state.data)))
        return (0, 0) if rate is None else (most, rate)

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

    def _steady_rate(self, state: State) -> float | None:
        """A rule that reads ages without declaring `max_age` is noticed if old links differ."""
        rate = self._event_rate(state)
        old = [self.older(x, self._due(x.left, x.right) - 1 - x.age) for x in state.links]
        if rate is not None and old != list(state.links):
            later = self._event_rate(state._replace(links=tuple(sorted(old))))
            return rate if later is not None and math.isclose(rate, later) else None
        return rate

    def _event_rate(self, state: State) -> float | None:
        """Run the quiet step. Return the sum of its trials' rates, or None if it is not quiet."""
        protocol = self.protocol
        rate = sum([count * rate_of(as_float(p)) for _, count, p in protocol.free(state)])

        def quiet(outcomes: Weighted) -> Any:
            nonlocal rate
            outcome, events = trials.split(outcomes)
            rate += rate_of(chance_of(events))
            return outcome

        after = protocol.made(state, ()) if rate < _TOO_BUSY else None
        seen = set()
        while after and after.phase in ("swap", "end") and after not in seen:
            seen.add(after)
            trials = Trials(protocol, after)
            if after.phase == "end":
                after = protocol.sample_end(after, quiet)
            else:
                after = quiet(list(protocol.outcomes(after)))[1]
        links = tuple(sorted([self.older(link, 1) for link in state.links]))
        return rate if rate < _TOO_BUSY and after == state._replace(links=links) else None


def chance_of(outcomes: Weighted) -> float:
    """Return the summed probability of some outcomes."""
    return sum([as_float(outcome[0]) for outcome in outcomes])


def as_float(value: Any) -> float:
    """Return a probability as a float, or refuse its symbols."""
    if type(value) is not float and is_symbolic(value):
        raise MarkovqError(f"A simulation needs numbers, not the symbols of {value}.")
    return float(value)
