"""A candidate is a swap tree with the rounds of distillation on each link, wherever it may lie."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any


@dataclass(frozen=True, eq=False)
class Candidate:
    """A segment, or the swap of two candidates' links; then some rounds of distillation."""

    halves: tuple[Candidate, ...] = ()
    rounds: int = 0

    @cached_property
    def segments(self) -> int:
        return sum(half.segments for half in self.halves) or 1

    @cached_property
    def height(self) -> int:
        return 1 + max((half.height for half in self.halves), default=-1)

    def placed_halves(self, left: int) -> list[tuple[Candidate, int]]:
        """Return each half with its left node."""
        if not self.halves:
            return []
        return [(self.halves[0], left), (self.halves[1], left + self.halves[0].segments)]

    def scheme(self, left: int = 0) -> Any:
        """Return the tree as nested pairs of segment numbers."""
        return tuple(half.scheme(node) for half, node in self.placed_halves(left)) or left

    def distill(self, left: int = 0) -> dict[tuple[int, int], int]:
        """Return the rounds by link, for the links that have any."""
        rounds: dict[tuple[int, int], int] = {}
        for half, node in self.placed_halves(left):
            rounds |= half.distill(node)
        return rounds | ({(left, left + self.segments): self.rounds} if self.rounds else {})

    def neighbours(self, most_rounds: int) -> Iterator[Candidate]:
        """Yield the candidates with one round more or less on a link, or two swaps reordered."""
        for rounds in (self.rounds - 1, self.rounds + 1):
            if 0 <= rounds <= most_rounds:
                yield replace(self, rounds=rounds)
        if not self.halves:
            return
        left, right = self.halves
        if left.halves:
            a, b = left.halves
            yield replace(self, halves=(a, Candidate((b, right), left.rounds)))
        if right.halves:
            b, c = right.halves
            yield replace(self, halves=(Candidate((left, b), right.rounds), c))
        yield from (replace(self, halves=(x, right)) for x in left.neighbours(most_rounds))
        yield from (replace(self, halves=(left, x)) for x in right.neighbours(most_rounds))
