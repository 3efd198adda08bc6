"""A protocol's transitions, each with the links from which each resulting link descends.

Link quality needs this, in a chain and in a simulation alike. Of several links that the protocol
cannot tell apart, the oldest is swapped first, and of those the one that has waited longest. That
order is kept beside the state, so that the rules see the same states as for any other result.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from markovq.chain.build.explorer import spend
from markovq.numeric.kinds import Number
from markovq.repeater.methods.explicit.ancestry.follower import Follower, Parents
from markovq.repeater.model.rules import defines
from markovq.repeater.model.state import Link, State, state_of
from markovq.repeater.protocol import Outcome, Protocol

Rank = tuple[int, int]
"""A link's seniority, which rises with its true age, and its turn among links of that span."""

_NEW: Rank = (-1, 0)
_EFFORT = 3  # of a traced outcome, beside a plain one


class Traced(NamedTuple):
    """A state, with the order in which its equal links are used."""

    state: State
    ranks: tuple[Rank, ...] = ()
    """One for each link; none if no two links can join the same nodes."""


class Tracer:
    """The transitions of a protocol between `Traced` states, with each link's parents.

    ``parents[j]`` holds the places, among the links before, of those that make up link j after:
    none for a new link, one for a link that is kept, and several for one made by a swap.
    A transition raises `PluginError` if a rule does something whose effect on quality is unknown.
    """

    def __init__(self, protocol: Protocol, follower: type[Follower] | None = None) -> None:
        self.start = Traced(protocol.start)
        self.follower = (follower or Follower)(protocol)
        self._queues = max(protocol._slots) > 1 or any(
            defines(rule, "holds") and protocol.outline_of(rule) is None for rule in protocol.rules
        )
        # A tree's queues are first in, first out. Another follower answers for the ages itself.
        self._by_age = protocol.model.tree is None and follower is None

    def outcomes(self, before: Traced) -> list[tuple[Number, Traced, Parents]]:
        """Return all that can follow, as in `Protocol.outcomes`."""
        outcomes = self._traced(before, self.follower.outcomes)
        spend(_EFFORT * len(outcomes))
        return outcomes

    def made(self, before: Traced, links: tuple[Link, ...]) -> tuple[Traced, Parents]:
        """Return what follows when generation makes these links, as in `Protocol.made`."""

        def making(state: State) -> list[Outcome]:
            new = tuple([self.follower.new_link(link.left) for link in links])
            return [(1, self.follower.made(state, new))]

        return self._traced(before, making)[0][1:]

    def sample_end(
        self, before: Traced, pick: Callable[[Sequence[Any]], Any]
    ) -> tuple[Traced, Parents]:
        """Return one outcome of the end phase, as in `Protocol.sample_end`."""
        return self._traced(before, lambda s: [(1, self.follower.sample_end(s, pick))])[0][1:]

    def _traced(
        self, before: Traced, transition: Callable[[State], Iterable[Outcome]]
    ) -> list[tuple[Number, Traced, Parents]]:
        outcomes = self.follower.follow(before.state, transition)
        if not self._queues:
            return [(weight, Traced(after), parents) for weight, after, parents in outcomes]
        return [
            (weight, node, tuple([parents[i] for i in order]))
            for weight, after, parents in outcomes
            for node, order in [self._requeued(after, parents, before.ranks)]
        ]

    def _requeued(
        self, state: State, parents: Parents, ranks: tuple[Rank, ...]
    ) -> tuple[Traced, Sequence[int]]:
        """Count the ranks afresh, and sort equal links so that the next to be swapped is last.

        Also return the place that each link had.
        """
        places = range(len(parents))
        if not self._by_age and len({link[:2] for link in state.links}) == len(parents):
            return Traced(state, ((0, 1),) * len(parents)), places
        # A link that a swap has just made has the turn 0, so it queues behind its equals.
        inherited = [
            ranks[own[0]] if len(own) == 1 else (max([ranks[i] for i in own], default=_NEW)[0], 0)
            for own in parents
        ]
        seniorities = {old: new for new, old in enumerate(sorted({s for s, _ in inherited}))}
        turns, entries = Counter[tuple[int, ...]](), []
        for (old, _), link, _, i in sorted(
            zip(inherited, state.links, parents, places, strict=True)
        ):
            seniority = seniorities[old] if self._by_age else 0
            turns[link.left, link.right, seniority] += 1
            entries.append((link, (seniority, turns[link.left, link.right, seniority]), i))
        links, counted, order = zip(*sorted(entries), strict=True) if entries else ((), (), ())
        return Traced(state_of((state.phase, links, state.data)), counted), order
