"""Work out a step once for all states that differ only in ages which no rule tells apart.

Under a plain cutoff, a step depends on which links are due and on which are older than which.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache

from markovq.numeric.kinds import Number
from markovq.repeater.methods.explicit.ancestry.follower import link_of
from markovq.repeater.methods.explicit.ancestry.transitions import Traced
from markovq.repeater.model.state import state_of
from markovq.repeater.plugins.mistakes import asks_for_ages, may_read_ages
from markovq.repeater.protocol import Protocol

Step = Callable[[Traced], Iterable[tuple[tuple[Traced, int], Number]]]
"""Gives the states after a whole step, each with some number, and their weights."""


def shared_among_ages(step: Step, protocol: Protocol) -> Step:
    """Return a quicker `step`, unless something besides a cutoff may read or set an age."""
    if (cutoff := protocol._structure.plain_cutoff) is None or not protocol.scheme.spans_only:
        return step
    others = [rule for rule in protocol.rules if rule is not cutoff[0]]
    if protocol.scheme.max_age or any(asks_for_ages(x) or may_read_ages(x) for x in others):
        return step
    expiry, remembered = protocol._max_age, cache(lambda node: [*step(node)])

    def shared(node: Traced) -> Iterable[tuple[tuple[Traced, int], Number]]:
        links = node.state.links
        ages = sorted({link.age for link in links} - {0, expiry})
        has_twins = len({link[:2] for link in links}) < len(links)
        if has_twins or not 0 < len(ages) < expiry - 1:
            return step(node)
        true = dict(enumerate(ages, 1))
        older = {rank + 1: age + 1 for rank, age in true.items()}
        youngest = _with_ages(node, {age: rank for rank, age in true.items()})
        return [
            (
                (_with_ages(after, older if after.state.phase == "generate" else true), number),
                weight,
            )
            for (after, number), weight in remembered(youngest)
        ]

    return shared


def _with_ages(node: Traced, ages: dict[int, int]) -> Traced:
    (phase, links, data), ranks = node
    links = tuple([link_of((i, j, ages.get(age, age), tags)) for i, j, age, tags in links])
    return Traced(state_of((phase, links, data)), ranks)
