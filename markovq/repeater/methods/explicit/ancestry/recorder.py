"""A protocol's transitions, each with its `Effect` on the quality of the links."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable
from fractions import Fraction
from functools import cache
from typing import Any

from markovq.numeric.kinds import Number
from markovq.repeater.methods.explicit.ancestry.effects import (
    Effect,
    Expression,
    Operated,
    Product,
    product,
)
from markovq.repeater.methods.explicit.ancestry.follower import MAKES_LINKS, Follower
from markovq.repeater.methods.explicit.ancestry.transitions import Traced, Tracer
from markovq.repeater.model.draws import DEGRADES, OPERATES, Change, Note
from markovq.repeater.model.rules import Rule
from markovq.repeater.model.state import Link, State, state_of
from markovq.repeater.protocol import Outcome, Protocol

_USED_UP = "uses a link twice: an operation has already used it up. Mend that, or"


class _Recorded(tuple):
    """Equal to a state's data, and carries the notes of the transition so far, about roots."""

    notes: tuple[Note, ...]


def _notes_on(state: State) -> tuple[Note, ...]:
    return state.data.notes if type(state.data) is _Recorded else ()


def _carrying(state: State, notes: tuple[Note, ...]) -> State:
    if not notes:
        return state
    data = _Recorded(state.data)
    data.notes = notes
    return state_of((state.phase, state.links, data))


def as_fraction(value: Any) -> Number:
    """Return a float as the fraction that was meant: 0.9 is 9/10."""
    return Fraction(repr(value)) if isinstance(value, float) else value


class Recorder(Follower):
    """A follower that also keeps what the rules do to quality. It works in floats by default."""

    number: Callable[[Any], Number] = float

    def __init__(self, protocol: Protocol) -> None:
        super().__init__(protocol)
        self._sources: dict[int, tuple[tuple[int, ...], Number, Number]] = {}
        """For each root that is new or was made by a swap: the roots of its parts, and factors."""
        self._busy = protocol._busy  # it returns no link, so it may be remembered
        self._when_new = cache(self._factors_when_new)
        self._most_slots = max(protocol._slots)

    def effect(self, state: State) -> Effect:
        """Return the effect that led to one outcome of the transition that was last followed."""
        factors: dict[int, tuple[Number, Number]] = {}
        operations: dict[Hashable, Note] = {}
        for kind, root, *more in _notes_on(state):
            if kind == DEGRADES:
                xy, z = factors.get(root, (1, 1))
                factors[root] = xy * more[0] * more[1], z * more[0]
            else:
                operations[root or len(operations)] = (*more, root is not None)
        used: set[int] = set()

        def operated(key: Hashable) -> Operated:
            operation, first, second, succeeded = operations.pop(key)
            return Operated(operation, expression(first), expression(second), succeeded)

        def expression(root: int) -> Expression:
            if root in used:
                raise self._refusal(None, "uses a link twice, or copies one. Mend that, or")
            used.add(root)
            made: Expression
            if root in operations:
                made = operated(root)
            elif source := self._sources.get(root):
                made = product(map(expression, source[0]), *source[1:])
            else:
                made = self._roots[root][1][0]
            return product([made], *factors[root]) if root in factors else made

        links, spent = tuple([expression(self._root(link)) for link in state.links]), []
        while operations:  # the last first, since it may contain earlier ones
            spent.append(operated(next(reversed(operations))))
        return Effect(links, tuple(spent))

    def follow(self, state: State, transition: Callable[[State], Iterable[Outcome]]) -> list[Any]:
        self._sources = {}
        return super().follow(state, transition)

    def _new_link(self, segment: int) -> Link:
        link = super()._new_link(segment)
        self._sources[id(link)] = (), *self._when_new(segment)
        return link

    def _attempts(self, state: State) -> list[tuple[Number, tuple[Link, ...]]]:
        """The new links of one segment are one object, but a rule may degrade just one of them."""

        def apart(links: tuple[Link, ...]) -> tuple[Link, ...]:
            pairs = zip((None, *links), links, strict=False)
            return tuple([self._new_link(x.left) if x is last else x for last, x in pairs])

        attempts = super()._attempts(state)
        return [(w, apart(links)) for w, links in attempts] if self._most_slots > 1 else attempts

    def _factors_when_new(self, segment: int) -> tuple[Number, Number]:
        decay, dephasing = self.model.noise.decay_when_new(segment)
        z = self.model.noise.fresh(segment) * math.exp(-decay)
        return self.number(z * math.exp(-dephasing)), self.number(z)

    def _merge(self, run: tuple[Link, ...]) -> list[tuple[Number, Link | None]]:
        results = super()._merge(run)
        if (link := results[0][1]) is not None:
            werner = math.prod([self.number(self.model.noise.swap(x.left)) for x in run[1:]])
            self._sources[id(link)] = tuple(map(self._root, run)), werner, werner
        return results

    def _heard(self, before: State, after: State, rule: Rule, method: str, asked: State) -> State:
        after, notes = self._checked_notes(before, after, rule, method, asked)
        self._has_spoken, kept = bool(notes), _notes_on(before)
        for kind, *more in notes:
            if kind == DEGRADES:
                link, _, werner, dephasing = more
                root = self._root_among(link, (*before.links, *after.links, *asked.links), rule)
                note = DEGRADES, root, self.number(werner), self.number(dephasing)
                roots: tuple[int, ...] = (root,)
            else:
                after, note = self._operating(before, after, rule, *more)
                roots = note[3:]
            if any(old[0] == OPERATES and root in old[3:] for old in kept for root in roots):
                raise self._refusal(rule, _USED_UP)
            kept += (note,)
        return _carrying(after, kept)

    def _operating(self, before: State, after: State, rule: Rule, *note: Any) -> tuple[State, Any]:
        """Give the new link a root of its own, whatever link it was copied from."""
        operation, first, second, into = note
        one = self._root_among(first, before.links, rule)
        others = [link for link in before.links if self._root(link) != one]
        other = self._root_among(second, others, rule, known=self._root(second) != one)
        if into is None:
            return after, (OPERATES, None, operation, one, other)
        if into not in after.links:
            raise self._refusal(rule, MAKES_LINKS)
        made = self._rooted(into, self._roots[one][1] + self._roots[other][1])
        return after.without(into).adding(made), (OPERATES, id(made), operation, one, other)

    def _root_among(self, link: Link, links: Iterable[Link], rule: Rule, known: bool = True) -> int:
        """A rule may name a link by an equal one that it has built."""
        if known and (root := self._root(link)) in self._roots:
            return root
        for root in [self._root(other) for other in links if other == link]:
            if root in self._roots:
                return root
        raise self._refusal(rule, MAKES_LINKS)

    def _identity(self, state: State) -> Hashable:
        return super()._identity(state), _notes_on(state)

    # These replace a state's data, and its notes with them.

    def _changed(
        self, state: State, change: Change | None, rule: Rule, method: str, asked: State
    ) -> State:
        after = super()._changed(state, change, rule, method, asked)
        return after if _notes_on(after) else _carrying(after, _notes_on(state))

    def _delivered(self, state: State) -> State | None:
        delivered = super()._delivered(state)
        return delivered and _carrying(delivered, _notes_on(state))

    def _after_last_move(self, state: State) -> State:
        after = super()._after_last_move(state)
        return after if _notes_on(after) else _carrying(after, _notes_on(state))


class EffectTracer(Tracer):
    """A tracer whose transitions come with their `Effect`, in place of the links' parents.

    The weight of a transition with operations still lacks their chances. Storage is no part of any
    transition: `stored` gives its effect.
    """

    follower: Recorder

    def __init__(self, protocol: Protocol, exact: bool = False) -> None:
        super().__init__(protocol, Recorder)
        self.follower.number = as_fraction if exact else float
        # With one slot, two links of one span meet only to be operated on, in no order of age.
        self._by_age = protocol.model.tree is None and max(protocol._slots) > 1

    def outcomes(self, before: Traced) -> list[tuple[Number, Traced, Any]]:
        """Return all that can follow, each with its `Effect`."""
        return super().outcomes(before)

    def stored(self, left: int, right: int) -> tuple[float, float]:
        """Return the factors on x and y, and on z, of a link that is carried into the next step."""
        decay, dephasing = self.follower.model.noise._stored(left, right, 1)
        return math.exp(-decay - dephasing), math.exp(-decay)

    def storing(self, spans: Iterable[tuple[int, int]]) -> Effect:
        """Return the effect of that on the links with these ends."""
        return Effect(tuple([Product((i,), *self.stored(*span)) for i, span in enumerate(spans)]))

    def _traced(self, before: Traced, transition: Callable[[State], Iterable[Outcome]]) -> Any:
        outcomes = []
        for weight, after, parents in self.follower.follow(before.state, transition):
            effect = self.follower.effect(after)
            node = Traced(state_of((after.phase, after.links, tuple(after.data))))
            if self._queues:
                node, order = self._requeued(node.state, parents, before.ranks)
                effect = Effect(tuple([effect.links[i] for i in order]), effect.spent)
            outcomes.append((weight, node, effect))
        return outcomes
