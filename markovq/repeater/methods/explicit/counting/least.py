"""Count the states of a chain without finding them, so that one too large is refused at once.

Any links that the scheme leaves unswapped can be stored together, each with any age up to the
cutoff, and each free segment doubles a state's edges. That counts every state of a plain model.
Pauses, and links that lie inside others, only add to them.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from markovq.chain.build.explorer import Exploration, check_size
from markovq.errors import MarkovqError, NoShortcut
from markovq.repeater.methods.explicit.ancestry.genealogy import Genealogy
from markovq.repeater.methods.explicit.counting.advice import instead_of
from markovq.repeater.methods.explicit.without_ages import AgesWatched
from markovq.repeater.model.outline import Outline
from markovq.repeater.model.rules import STEP_METHODS, Rule, defines
from markovq.repeater.model.state import Link, State
from markovq.repeater.model.trees import SwapTree
from markovq.repeater.protocol import Protocol
from markovq.size_limits import check_limit, current_limits

_MOST_SEGMENTS = 64  # with more, the first step alone has too many outcomes
_KIND_LIMITS = {"exact": "exact_states", "symbolic": "symbolic_states"}


class Size(NamedTuple):
    """The size of a chain."""

    states: float
    edges: float

    @classmethod
    def of(cls, found: Exploration | Genealogy) -> Size:
        """Return the size of what the explorer found."""
        return cls(len(found.states), len(found.source))

    @property
    def fits(self) -> bool:
        """Whether it is within the limits in force."""
        return self.states <= current_limits().states and self.edges <= current_limits().edges


def refuse_if_too_large(protocol: Protocol) -> Size:
    """Return `least_size`, or raise `TooLargeError` if that passes the limits."""
    if not (least := least_size(protocol)).fits:
        check_size(*least, instead_of(protocol))
    return least


def check_kind(protocol: Protocol, states: float) -> None:
    """Refuse a chain of fractions or formulas with so many states, if that passes its limit."""
    if limit := _KIND_LIMITS.get(kind := protocol.model.kind):
        what = f"The {kind} chain has {{}} states or more"
        check_limit(limit, states, what, "Give floats instead.")


def least_size(protocol: Protocol) -> Size:
    """Return a size that the chain has at least."""
    first = protocol.fan_out(protocol.start)
    at_start = Size(first, first)
    if not at_start.fits:
        return at_start
    if _takes_time(protocol):
        return Size(*[max(first, _phases(protocol))] * 2)
    if (outline := countable(protocol)) is None:
        return at_start
    # Under a time limit, take the later half of its steps: links can then have the earlier ages.
    last = (outline.time_limit or math.inf) - 1
    ages = float(min(1 if outline.expiry is None else outline.expiry, last, 1e100))
    size = _count(protocol, outline, ages)
    if outline.time_limit is None or last < 2:
        return size
    ages = min(ages, last // 2)
    steps = min(last - ages + 1, 1e100)
    return Size(*map(max, size, [steps * x for x in _count(protocol, outline, ages)]))


def _takes_time(protocol: Protocol) -> bool:
    return bool(protocol._structure.stating("attempt_times", "confirmation", "pauses_slots"))


def _phases(protocol: Protocol) -> float:
    """Count some states of a protocol whose attempts or news take time.

    While no attempt succeeds, their phases repeat only after a common multiple of their lengths,
    when all end at once. At each such time, every other segment can hold a link from any of its
    attempts within the cutoff.
    """
    model, structure = protocol.model, protocol._structure
    chances = model.chances_between(0, model.segments)[0] or [model.p(0)]
    if structure.why_no_outline or 1 in chances or model.segments == 1:
        return 1
    outline, times = structure.outline, structure.outline.attempt_times
    times = (times,) * min(model.segments, 1000) if isinstance(times, int) else times
    period, last = math.lcm(*times), outline.time_limit or math.inf
    if period > last:
        return last
    ages = min(outline.expiry or 0, max(last - period, 0))
    stored = math.prod([max(1, int(ages) // time) for time in times[::2]])
    return float(min(max(period * stored, (outline.slots + 1) ** len(times)), 10**300))


def _count(protocol: Protocol, outline: Outline, ages: float) -> Size:
    """Count the states in which each stored link has one of so many ages, and their edges."""
    model, ways, states, edges = protocol.model, 1.0, 0.0, 0.0  # of one span that holds some links
    for held in range(1, outline.slots + 1):
        ways *= (ages + held - 1) / held
        states, edges = states + ways, edges + ways * (outline.slots - held + 1)

    def count(link: float, free: float) -> float:
        link, windows = min(link, 1e100), outline.windows
        if model.tree is None:
            return _apart(model.segments, link, free)
        if windows is None:
            return _in_tree(model.tree, lambda height: link, free)
        waits = [float(min(1 if w is None else w, 1e100)) for w in windows]
        return _in_tree(model.tree, lambda height: waits[height - 1], free)

    return Size(count(states, 1.0), count(edges, outline.slots + 1.0))


class Forecast:
    """Adds up the least that each shape stands for, as soon as it is found."""

    def __init__(self, protocol: Protocol, expiry: int, instead: str) -> None:
        outline = countable(protocol)
        self._protocol, self._expiry, self.instead = protocol, expiry, instead
        self._applies = outline is not None and not (outline.time_limit or outline.windows)
        self._states = self._edges = 0.0

    def found(self, shape: State) -> None:
        """Count a shape's states, each with an edge for every outcome of generation."""
        states = self._ways(shape, self._expiry)
        self._add(states, states * self._protocol.fan_out(shape) if states else 0)

    def stepped(self, shape: State, outcomes: int) -> None:
        """Count the further edges of a shape's states in which no link is due."""
        if states := self._ways(shape, self._expiry - 1):
            self._add(0, states * max(0, outcomes - self._protocol.fan_out(shape)))

    def _ways(self, shape: State, ages: int) -> float:
        """A link can have any age, unless it overlaps another or borders on a pause."""
        spanned = [segment for link in shape.links for segment in range(link.left, link.right)]
        if not self._applies or shape.phase != "generate" or len(set(spanned)) < len(spanned):
            return 0
        unpaused = {-1, self._protocol.model.segments, *spanned}
        unpaused.update([segment for segment, _, _ in self._protocol.free(shape)])
        return float(ages) ** sum([{x.left - 1, x.right} <= unpaused for x in shape.links])

    def _add(self, states: float, edges: float) -> None:
        self._states, self._edges = self._states + states, self._edges + edges
        check_size(self._states, self._edges, self.instead)


def countable(protocol: Protocol) -> Outline | None:
    """Return the outline of all rules that have one, if links can come and stay at any time."""
    model = protocol.model
    if model.segments > _MOST_SEGMENTS or 1 in map(model.p, range(model.segments)):
        return None
    if _takes_time(protocol):
        return None
    unknown = [rule for rule, own in protocol._structure.outlines if own is None]
    try:
        outline = protocol.replace(rules=[r for r in protocol.rules if r not in unknown]).outline()
    except NoShortcut:
        return None
    if outline.windows and (outline.time_limit or outline.slots > 1):
        return None
    return None if unknown and not _may_keep_links(protocol, unknown) else outline


def _in_tree(tree: SwapTree, link: Callable[[int], float], free: float) -> float:
    """Sum over the sets of a tree's links with no two siblings, below its root.

    `link` gives the weight of a link from the height of the swap that it waits for.
    """
    if not tree.children:
        return free
    left, right = (_in_tree(child, link, free) for child in tree.children)
    return left * right + link(tree.height) * (left + right)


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
    blind, last = AgesWatched(protocol.replace(rules=rules)), min(protocol.model.segments, 12)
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
