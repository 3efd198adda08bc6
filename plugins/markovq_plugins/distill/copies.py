"""The step of a repeater that distils: every copy of a link is made on its own.

A segment has one slot for each of its copies. The core says how many of them make a link, and a
draw then says which. An attempt, a pause or a cutoff concerns one copy alone, so this rule also
keeps those, in place of the plugins that do so without distillation.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import product
from typing import Any

import markovq as mq
from markovq_plugins.distill.copy_tree import CopyTree, Stretch
from markovq_plugins.distill.tree_operations import TreeOperations

_COPY, _PAUSES, _ATTEMPTS = "distill_copy", "distill_pauses", "distill_attempts"
_COUNTDOWNS = _PAUSES, _ATTEMPTS
_UNPLACED = "?"


class Distillation(mq.Rule):
    """Tags each link with its copy, and keeps a pair (stretch, steps to go) for each countdown."""

    order = -10  # what is due is settled before other rules take links away
    tags = {_COPY: _UNPLACED}
    data = {_PAUSES: (), _ATTEMPTS: ()}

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
        return replace(leaf, attempt_time=self.operations.attempt_time(segment))

    # Generate

    def slots(self, segment: int, count: int) -> int:
        return count * 2 ** self._copy_tree.depth(segment, segment + 1)

    def holds(self, link: mq.Link, segments: Sequence[int]) -> list[int]:
        depth, known = self._copy_tree.depth, len(link.get(_COPY))
        return [i for i in segments for _ in range(2 ** (depth(i, i + 1) - known))]

    def attempts_ending(self, state: mq.State, segment: int, count: int) -> int:
        """All slots try if one of them ends an attempt. `act` then voids the others' links."""
        if not state.get(_PAUSES) and self.operations.attempt_time(segment) == 1:
            return count
        slots, under_way = self._free(state, segment), dict(state.get(_ATTEMPTS))
        first = self.operations.attempt_time(segment)
        ending = (under_way.get(x, first) == 1 and not _is_paused(state, x) for x in slots)
        return count if not slots or any(ending) else 0

    def attempts_advanced(self, state: mq.State, busy: tuple[int, ...]) -> mq.State:
        # A countdown stays at 0 until the step ends, as this step's links are still to be placed.
        attempts = dict(state.get(_ATTEMPTS))
        for segment in set(busy):
            if (first := self.operations.attempt_time(segment)) > 1:
                slots = [x for x in self._free(state, segment) if not _is_paused(state, x)]
                attempts |= {slot: attempts.get(slot, first) - 1 for slot in slots}
        state = state.set(_ATTEMPTS, tuple(sorted(attempts.items())))
        return state.set(_PAUSES, tuple((where, n - 1) for where, n in state.get(_PAUSES)))

    # Distil and swap

    def act(self, state: mq.State) -> mq.Draw | None:
        for link in state.links:
            if link.get(_COPY) == _UNPLACED:
                return self._placing(state, link)
        under_way = {where for where, steps in state.get(_ATTEMPTS) if steps}
        places = [(link, _place(link)) for link in state.links]
        if void := [link for link, x in places if x in under_way or _is_paused(state, x)]:
            return mq.Draw.surely(mq.Discard(*void))  # that slot ended no attempt
        first: dict[Stretch, mq.Link] = {}
        for link in state.links:
            if not _unconfirmed(link) and (round_ := self._copy_tree.next_round(_place(link))):
                both = _place(link)._replace(copy=link.get(_COPY)[:-1])
                if (twin := first.setdefault(both, link)) is not link:
                    made = twin.set(_COPY, both.copy).set("age", 0)
                    made = made.set(mq.News.TAG, round_.join.news) if round_.join.news else made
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
        after = state
        for name in _COUNTDOWNS:
            after = after.set(name, tuple(entry for entry in state.get(name) if entry[1]))
        for link in state.links:
            where, join = self._awaited(_place(link))
            if join.window is not None and link.age >= join.window and not _unconfirmed(link):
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
            for name in _COUNTDOWNS
            for where, steps in state.get(name)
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
            *((_place(link), ("", link.set(_COPY, ""))) for link in placed),
            *((where, (name, steps)) for name in _COUNTDOWNS for where, steps in state.get(name)),
        ]
        contents = self._copy_tree.in_order(contents)
        for name in _COUNTDOWNS:
            state = state.set(
                name, tuple(sorted((at, x) for at, (kind, x) in contents if kind == name))
            )
        links = [what.set(_COPY, where.copy) for where, (kind, what) in contents if not kind]
        return state.without(*placed).adding(*links)


_unconfirmed = mq.News.steps_left


def _place(link: mq.Link) -> Stretch:
    return Stretch(link.left, link.right, link.get(_COPY))


def _is_paused(state: mq.State, place: Stretch) -> bool:
    return any(where.holds(place) for where, _ in state.get(_PAUSES))


def _instead(after: mq.State, state: mq.State) -> mq.State:
    return after


def _exchanged(state: mq.State, old: Sequence[mq.Link], new: mq.Link) -> mq.State:
    return state.without(*old).adding(new)


def _afresh(state: mq.State, where: Stretch, pause: int = 0) -> mq.State:
    """Clear a stretch of its links and countdowns, and then let all of it pause."""
    for name in _COUNTDOWNS:
        kept = [(inner, steps) for inner, steps in state.get(name) if not where.holds(inner)]
        state = state.set(
            name, tuple(sorted(kept + [(where, pause)] * (pause and name == _PAUSES)))
        )
    return state.without(*[link for link in state.links if where.holds(_place(link))])
