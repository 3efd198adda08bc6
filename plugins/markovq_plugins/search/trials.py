"""Solve candidates by the tree engine, each distinct one once."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

import markovq as mq
from markovq_plugins.search.candidates import Candidate


class SolvedCandidate(NamedTuple):
    """A candidate, with its mean waiting time and its mean link."""

    candidate: Candidate
    mean: float
    link: mq.Correlations


class CandidateSolver:
    """The candidates of one repeater."""

    def __init__(
        self,
        protocol: mq.Protocol,
        solver: mq.TreeSolver,
        deadline: int | None,
        update: Callable[[float, float | None], None],
    ) -> None:
        self._parts, self._segments = protocol.tree_parts(), protocol.model.segments
        self._solver, self._deadline, self._update = solver, deadline, update
        self._solved: dict[mq.Subtree, tuple[float, mq.Correlations] | None] = {}
        self._links = lru_cache(2**16)(self._distilled_links)

    @property
    def unsolved(self) -> bool:
        """Whether the engine had to refuse some candidate."""
        return None in self._solved.values()

    def solve(self, candidates: Iterable[Candidate], left: int = 0) -> list[SolvedCandidate]:
        """Return the trials of candidates for one stretch, but for those beyond floats."""
        trees = {candidate: self._tree(candidate, left) for candidate in candidates}
        new = [tree for tree in dict.fromkeys(trees.values()) if tree not in self._solved]
        whole = (
            next(iter(trees), Candidate()).segments == self._segments
        )  # only it has the deadline
        total = None if self._solved else len(new)
        solved = self._solver.solve(new, self._deadline if whole else None)
        for tree, answer in zip(new, solved, strict=True):
            self._solved[tree] = answer
            self._update(len(self._solved), total if whole else None)
        answers = {candidate: self._solved[tree] for candidate, tree in trees.items()}
        return [
            SolvedCandidate(candidate, *answer) for candidate, answer in answers.items() if answer
        ]

    def _tree(self, candidate: Candidate, left: int) -> mq.Subtree:
        return self._links(candidate.halves, left)[candidate.rounds]

    def _distilled_links(self, halves: tuple[Candidate, ...], left: int) -> list[mq.Subtree]:
        candidate = Candidate(halves)
        right = left + candidate.segments
        if halves:
            fork = mq.Fork(left, left + halves[0].segments, right, candidate.height)
            link = self._parts.swapped(
                fork, *(self._tree(*x) for x in candidate.placed_halves(left))
            )
        else:
            link = self._parts.leaf(left)
        return self._parts.distilled(link, left, right, candidate.height)
