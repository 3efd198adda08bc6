"""Where each copy of a link lives, and what it waits for.

A round of distillation works on two copies, ``a`` and ``b``, of all that lies beneath it. So a
link's *copy* is a word with one letter for each round that is still above it, the highest first.
"""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction
from typing import Any, NamedTuple

import markovq as mq
from markovq_plugins.distill.tree_operations import TreeOperations

_MOST_ROUNDS = 8  # above one segment, which then has 256 memories
_MOST_SEGMENTS = 1024
_INSTEAD = (
    "waiting_time(), link_quality() and simulate() need no chain, if p and a are floats and every "
    "other rule has a form as a join"
)

Span = tuple[int, int]


class Stretch(NamedTuple):
    """One copy of what lies between two nodes, with all the copies of the rounds beneath it."""

    left: int
    right: int
    copy: str

    def holds(self, other: Stretch) -> bool:
        """Whether `other` lies within this."""
        inside = self.left <= other.left and other.right <= self.right
        return inside and other.copy.startswith(self.copy)


class DistillationRound(NamedTuple):
    """A round of distillation, as the step sees it."""

    join: mq.Join
    chance: Any


class CopyTree:
    """The rounds of each link of the tree, and how many lie above it."""

    def __init__(self, operations: TreeOperations) -> None:
        self.operations, self.above = operations, {(0, operations.tree.segments): 0}
        self.rounds: dict[Span, list[DistillationRound]] = {}
        """For each link, from the segments up, its rounds from the highest down."""
        if operations.model.noise.decays and operations.most_rounds:
            raise mq.TooLargeError(
                "Links decay, so the chance of a round of distillation depends on all that its "
                f"copies went through, and the chain is infinite. {_INSTEAD}. For a chain, leave "
                "out coherence_time and dephasing_time."
            )
        if operations.tree.segments > _MOST_SEGMENTS:
            raise _too_large(f"{operations.tree.segments:,} segments", "segments")
        forks = list(operations.tree.forks())
        self._joins = {
            (i, i + 1): operations.rounds(i, i + 1, 0) for i in range(operations.tree.segments)
        }
        for left, node, right, height in forks:
            self._joins[left, right] = operations.rounds(left, right, height)
            self.above[left, node] = self.above[node, right] = self.depth(left, right)
        if (most := max(self.depth(*span) for span in self.above)) > _MOST_ROUNDS:
            raise _too_large(f"2^{most} memories in a segment", "rounds")
        self._find_chances(forks)

    def depth(self, left: int, right: int) -> int:
        """Return the length of a copy's word for a link that is not yet distilled."""
        return self.above[left, right] + len(self._joins[left, right])

    def next_round(self, link: Stretch) -> DistillationRound | None:
        """Return the round that a link waits for, or None if it waits for a swap."""
        to_go = len(link.copy) - self.above[link.left, link.right]
        return self.rounds[link.left, link.right][to_go - 1] if to_go else None

    def in_order(self, contents: list[tuple[Stretch, Any]]) -> list[tuple[Stretch, Any]]:
        """Exchange the two copies of any rounds, from the lowest up, into one fixed order."""
        contents = list(contents)
        for span, rounds in self.rounds.items():
            whole = Stretch(*span, "")
            for place in reversed(range(self.above[span], self.above[span] + len(rounds))):
                pairs = defaultdict(list)
                for index, (where, _) in enumerate(contents):
                    if len(where.copy) > place and whole.holds(where):
                        pairs[where.copy[:place]].append(index)
                for indices in pairs.values():
                    kept = [contents[index] for index in indices]
                    turned = [(_turned(where, place), what) for where, what in kept]
                    for index, item in zip(indices, min(kept, turned, key=_by_copy), strict=True):
                        contents[index] = item
        return contents

    def _find_chances(self, forks: list[mq.Fork]) -> None:
        """Without decay, a link's quality depends only on its place in the tree."""
        model = self.operations.model

        def scaled(link: mq.Correlations, factor: float) -> mq.Correlations:
            exact = factor if model.kind == "float" else Fraction(repr(factor))
            return mq.Correlations._make(value * exact for value in link)

        def distilled(link: mq.Correlations, span: Span) -> mq.Correlations:
            self.rounds[span] = []
            for join in self._joins[span]:
                chance, link = join.operation(link, link)
                self.rounds[span].insert(
                    0, DistillationRound(join, 1 if chance > 1 - 1e-15 else chance)
                )
            return link

        links = {
            (i, i + 1): distilled(
                scaled(mq.Correlations(1, 1, 1), model.noise.fresh(i)), (i, i + 1)
            )
            for i in range(model.segments)
        }
        for left, node, right, _ in reversed(forks):
            swapped = mq.Join(1).operation(links[left, node], links[node, right])[1]
            links[left, right] = distilled(scaled(swapped, model.noise.swap(node)), (left, right))


def _turned(where: Stretch, place: int) -> Stretch:
    word = where.copy
    return where._replace(copy=word[:place] + "ab"[word[place] == "a"] + word[place + 1 :])


def _by_copy(contents: list[tuple[Stretch, Any]]) -> list[Any]:
    return sorted((where.copy, where, what) for where, what in contents)


def _too_large(what: str, fewer: str) -> mq.TooLargeError:
    return mq.TooLargeError(
        f"A state would have {what}, too many to follow. {_INSTEAD}. "
        f"For a chain, take fewer {fewer}."
    )
