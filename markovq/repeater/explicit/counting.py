"""Count the states of a chain without finding them, so that one too large is refused at once.

Any links that the scheme leaves unswapped can be stored together, each with any age up to the
cutoff, and each free segment doubles a state's edges. That counts every state of a plain model.
Pauses, and links that lie inside others, only add to them.
"""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

from markovq.errors import MarkovqError
from markovq.repeater.explicit.ages.blindfold import Blindfolded
from markovq.repeater.explicit.explorer import check_size
from markovq.repeater.model.rules import STEP_METHODS, Rule, defines
from markovq.repeater.model.state import Link, State
from markovq.repeater.model.trees import SwapTree
from markovq.repeater.protocol import Protocol
from markovq.repeater.shortcuts import NoShortcut
from markovq.size_limits import current_limits

_MOST_SEGMENTS = 64  # with more, the first step alone has too many outcomes


class Size(NamedTuple):
    """The size of a chain without zero-time states."""

    states: float
    edges: float

    @property
    def fits(self) -> bool:
        """Whether it is within the limits in force."""
        return self.states <= current_limits().states and self.edges <= current_limits().edges


def refuse_if_too_large(protocol: Protocol) -> None:
    """Raise `TooLargeError` if counting shows that the chain passes the limits."""
    check_size(*least_size(protocol), instead_of(protocol))


def least_size(protocol: Protocol) -> Size:
    """Return a size that the chain has at least."""
    model, first = protocol.model, protocol.fan_out(protocol.start)
    unknown = [rule for rule in protocol.rules if protocol.outline_of(rule) is None]
    at_start = Size(first, first)
    if model.segments > _MOST_SEGMENTS or not at_start.fits:
        return at_start
    try:
        outline = protocol.replace(rules=[r for r in protocol.rules if r not in unknown]).outline()
    except NoShortcut:
        return at_start
    sure = any(model.p(segment) == 1 for segment in range(model.segments))
    if sure or outline.windows or (unknown and not _may_keep_links(protocol, unknown)):
        return at_start
    ages = 1 if outline.expiry is None else outline.expiry
    ages = float(min(ages, (outline.time_limit or math.inf) - 1, 1e100))
    ways, states, edges = 1.0, 0.0, 0.0  # of one span that holds some links
    for held in range(1, outline.slots + 1):
        ways *= (ages + held - 1) / held
        states, edges = states + ways, edges + ways * (outline.slots - held + 1)
    count = partial(_in_tree, model.tree) if model.tree else partial(_apart, model.segments)
    return Size(count(min(states, 1e100), 1.0), count(min(edges, 1e100), outline.slots + 1.0))


def instead_of(protocol: Protocol) -> str:
    """Return the sentence that says what would work, where the chain is too large."""
    ways = "Simulate it (`r.simulate(runs)` or `markovq simulate`), or take fewer segments"
    if any((outline := protocol.outline_of(rule)) and outline.expiry for rule in protocol.rules):
        return f"{ways} or a shorter cutoff."
    if protocol.model.tree is None:
        return f"{ways}; a swap tree such as scheme='doubling' is solved at any size."
    return f"{ways}; the tree engine solves any size in floats, if every rule has a form there."


def _in_tree(tree: SwapTree, link: float, free: float) -> float:
    """Sum over the sets of a tree's links with no two siblings, below its root."""
    if not tree.children:
        return free
    left, right = (_in_tree(child, link, free) for child in tree.children)
    return left * right + link * (left + right)


def _apart(segments: int, link: float, free: float) -> float:
    """Sum over the sets of links with no two adjacent, and none from end to end."""
    ends_free = [1.0, free]  # by the number of segments so far
    for _ in range(segments - 1):
        ends_free.append(free * (ends_free[-1] + link * sum(ends_free[:-1])))
    return ends_free[-1] + link * sum(ends_free[1:-1])


def _may_keep_links(protocol: Protocol, rules: list[Rule]) -> bool:
    """Whether these rules only end a step, and may then leave links of any age as they are."""
    others = [method for method in STEP_METHODS if method != "end"]
    if any(r.data or r.tags or any(defines(r, method) for method in others) for r in rules):
        return False
    blind, last = Blindfolded(protocol.replace(rules=rules)), min(protocol.model.segments, 12)
    links = tuple([Link(i, i + 1) for i in range(0, last, 2)])
    try:
        return all(
            any(
                after.links == kept
                for _, after, _ in blind.follow(State("end", kept), blind.outcomes)
            )
            for kept in (links[:1], links)
        )
    except MarkovqError:
        return False
