"""Solve plans by the tree engine, each distinct one once."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

import markovq as mq
from markovq_plugins.search.plans import Plan


class Trial(NamedTuple):
    """A plan, with its mean waiting time and its mean link."""

    plan: Plan
    mean: float
    link: mq.Correlations


class Trials:
    """The plans of one repeater."""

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
        """Whether the engine had to refuse some plan."""
        return None in self._solved.values()

    def solve(self, plans: Iterable[Plan], left: int = 0) -> list[Trial]:
        """Return the trials of plans for one stretch, but for those beyond floats."""
        trees = {plan: self._tree(plan, left) for plan in plans}
        new = [tree for tree in dict.fromkeys(trees.values()) if tree not in self._solved]
        whole = next(iter(trees), Plan()).segments == self._segments  # only it has the deadline
        total = None if self._solved else len(new)
        solved = self._solver.solve(new, self._deadline if whole else None)
        for tree, answer in zip(new, solved, strict=True):
            self._solved[tree] = answer
            self._update(len(self._solved), total if whole else None)
        answers = {plan: self._solved[tree] for plan, tree in trees.items()}
        return [Trial(plan, *answer) for plan, answer in answers.items() if answer]

    def _tree(self, plan: Plan, left: int) -> mq.Subtree:
        return self._links(plan.halves, left)[plan.rounds]

    def _distilled_links(self, halves: tuple[Plan, ...], left: int) -> list[mq.Subtree]:
        plan = Plan(halves)
        right = left + plan.segments
        if halves:
            fork = mq.Fork(left, left + halves[0].segments, right, plan.height)
            link = self._parts.swapped(fork, *(self._tree(*x) for x in plan.placed_halves(left)))
        else:
            link = self._parts.leaf(left)
        return self._parts.distilled(link, left, right, plan.height)
