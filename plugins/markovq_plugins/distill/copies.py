"""The step of a repeater that distils: every copy of a link is made on its own.

A segment has one slot for each of its copies. The core says how many of them make a link, and a
draw then says which. A pause or a cutoff concerns one copy alone, so this rule also keeps those of
the swaps, in place of the plugins that do so without distillation.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property, partial
from itertools import product
from typing import Any

import markovq as mq
from markovq_plugins.distill.copy_tree import CopyTree, Stretch
from markovq_plugins.distill.tree_operations import TreeOperations

_COPY, _PAUSES = "distill_copy", "distill_pauses"
_UNPLACED = "?"


class Distillation(mq.Rule):
    """Tags each link with its copy, and keeps a pair (stretch, steps to go) for each pause."""

    order = -10  # what is due is settled before other rules take links away
    tags = {_COPY: _UNPLACED}
    data = {_PAUSES: ()}

    def __init__(self, operations: TreeOperations) -> None:
        self.operations, self.uniform = operations, operations.uniform
        self.max_age = operations.longest_window()

    @cached_property
    def _copy_tree(self) -> CopyTree:
        return CopyTree(self.operations)

    # As joins

    def distillation_rounds(self, left: int, right: int, height: int) -> list[mq.Join]:
        return self.operations.rounds(left, right, height)

    def join(self, fork: mq.Fork, join: mq.Join) -> mq.Join:
        return self.operations.swap(fork, join)

    def leaf(self, segment: int, leaf: mq.Leaf) -> mq.Leaf:
        return leaf

    # Generate

    def slots(self, segment: int, count: int) -> int:
        return count * 2 ** self._copy_tree.depth(segment, segment + 1)

    def holds(self, link: mq.Link, segments: Sequence[int]) -> list[int]:
        depth, known = self._copy_tree.depth, len(link.get(_COPY))
        return [i for i in segments for _ in range(2 ** (depth(i, i + 1) - known))]

    def chance(self, state: mq.State, segment: int, p: float) -> float:
        slots = self._free(state, segment) if state.get(_PAUSES) else []
        return 0 if slots and all(_is_paused(state, slot) for slot in slots) else p

    def generated(self, state: mq.State) -> mq.State:
        # A pause stays at 0 until the step ends, as this step's links are still to be placed.
        return state.set(_PAUSES, tuple((where, n - 1) for where, n in state.get(_PAUSES)))

    # Distil and swap

    def act(self, state: mq.State) -> mq.Draw | None:
        for link in state.links:
            if link.get(_COPY) == _UNPLACED:
                return self._placing(state, link)
        if void := [link for link in state.links if _is_paused(state, _place(link))]:
            return mq.Draw.surely(mq.Discard(*void))  # a paused slot made no attempt
        first: dict[Stretch, mq.Link] = {}
        for link in state.links:
            if round_ := self._copy_tree.next_round(_place(link)):
                both = _place(link)._replace(copy=link.get(_COPY)[:-1])
                if (twin := first.setdefault(both, link)) is not link:
                    made = twin.set(_COPY, both.copy).set("age", 0)
                    return mq.Draw(
                        (round_.chance, partial(_exchanged, old=(twin, link), new=made)),
                        (1 - round_.chance, partial(_afresh, where=both, pause=round_.join.pause)),
                    )
        return None

    def allows(self, state: mq.State, run: tuple[mq.Link, ...]) -> bool:
        ready = not any(self._copy_tree.next_round(_place(link)) for link in run)
        return ready and len({link.get(_COPY) for link in run}) == 1

    def merged(self, run: tuple[mq.Link, ...], link: mq.Link) -> mq.Link:
        return (link.set("age", 0) if self.max_age else link).set(_COPY, run[0].get(_COPY))

    def swapped(self, state: mq.State, run: tuple[mq.Link, ...], ok: bool) -> mq.State:
        if ok:
            return state
        where, join = self._awaited(_place(run[0]))
        return _afresh(state, where, join.pause)

    def delivers(self, state: mq.State, link: mq.Link) -> bool:
        return not link.get(_COPY)

    # End

    def end(self, state: mq.State) -> Iterator[mq.Draw]:
        after = state.set(_PAUSES, tuple(pause for pause in state.get(_PAUSES) if pause[1]))
        for link in state.links:
            where, join = self._awaited(_place(link))
            if join.window is not None and link.age >= join.window:
                after = _afresh(after, where)
        if (after := self._sorted(after)) != state:
            yield mq.Draw.surely(partial(_instead, after))

    def restarted(self, state: mq.State, left: int, right: int) -> mq.State:
        return _afresh(state, Stretch(left, right, ""))

    # Names

    def label(self, state: mq.State) -> str:
        return ""

    def mark(self, state: mq.State, segment: int) -> str:
        links = [link.get(_COPY) for link in state.links if link.left == segment]
        pauses = [
            f"{where.copy}:{steps}"
            for where, steps in state.get(_PAUSES)
            if where.left <= segment < where.right
        ]
        return ",".join(filter(None, [*links, *pauses]))

    def _free(self, state: mq.State, segment: int) -> list[Stretch]:
        words = map("".join, product("ab", repeat=self._copy_tree.depth(segment, segment + 1)))
        slots = [Stretch(segment, segment + 1, word) for word in words]
        placed = [_place(link) for link in state.links if link.get(_COPY) != _UNPLACED]
        return [slot for slot in slots if not any(link.holds(slot) for link in placed)]

    def _placing(self, state: mq.State, link: mq.Link) -> mq.Draw:
        """Give a new link to any free slot of its segment."""
        if not (slots := self._free(state, link.left)):
            raise mq.MarkovqError(
                "Another rule adds slots, which distill cannot share; leave one out."
            )
        ways = Counter(
            self._sorted(_exchanged(state, [link], link.set(_COPY, slot.copy))) for slot in slots
        )
        share = 1 / len(slots) if self.operations.model.kind == "float" else Fraction(1, len(slots))
        if len(ways) == 1:
            return mq.Draw.surely(partial(_instead, *ways))
        return mq.Draw(*((n * share, partial(_instead, after)) for after, n in ways.items()))

    def _awaited(self, link: Stretch) -> tuple[Stretch, mq.Join]:
        """Return the round or the swap that a link waits for, and all that lies beneath that."""
        if round_ := self._copy_tree.next_round(link):
            return link._replace(copy=link.copy[:-1]), round_.join
        if fork := self.operations.tree.fork_above(link.left, link.right):
            return Stretch(fork.left, fork.right, link.copy), self.operations.swap(fork, mq.Join(1))
        return link, mq.Join(1)  # another rule holds back the delivery

    def _sorted(self, state: mq.State) -> mq.State:
        """The two copies of a round are alike, so states that differ in their order are one."""
        placed = [link for link in state.links if link.get(_COPY) != _UNPLACED]
        contents: list[tuple[Stretch, Any]] = [
            *((_place(link), (0, link.set(_COPY, ""))) for link in placed),
            *((where, (1, steps)) for where, steps in state.get(_PAUSES)),
        ]
        contents = self._copy_tree.in_order(contents)
        links = [what.set(_COPY, where.copy) for where, (pause, what) in contents if not pause]
        pauses = sorted((where, what) for where, (pause, what) in contents if pause)
        return state.without(*placed).adding(*links).set(_PAUSES, tuple(pauses))


def _place(link: mq.Link) -> Stretch:
    return Stretch(link.left, link.right, link.get(_COPY))


def _is_paused(state: mq.State, place: Stretch) -> bool:
    return any(where.holds(place) for where, _ in state.get(_PAUSES))


def _instead(after: mq.State, state: mq.State) -> mq.State:
    return after


def _exchanged(state: mq.State, old: Sequence[mq.Link], new: mq.Link) -> mq.State:
    return state.without(*old).adding(new)


def _afresh(state: mq.State, where: Stretch, pause: int = 0) -> mq.State:
    """Clear a stretch of its links and pauses, and then let all of it pause."""
    pauses = [(inner, steps) for inner, steps in state.get(_PAUSES) if not where.holds(inner)]
    gone = [link for link in state.links if where.holds(_place(link))]
    return state.without(*gone).set(_PAUSES, tuple(sorted(pauses + [(where, pause)] * (pause > 0))))
