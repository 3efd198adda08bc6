"""The tree engine as a method."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, Any

from markovq.distribution.base import Distribution
from markovq.repeater.methods.solver import QUALITY, Delivery, Question, Solver
from markovq.repeater.methods.tree.caching import RecentWaits
from markovq.repeater.methods.tree.choosing import delivery_of, distribution_of, promised_error
from markovq.repeater.model.joins import Subtree
from markovq.repeater.protocol.as_tree import kind_of_tree
from markovq.repeater.protocol.structure import Structure

if TYPE_CHECKING:
    from markovq.repeater.methods.choosing import Solvers


def why_not(structure: Structure, question: Question) -> str | None:
    """Link quality is in floats anyway, so only the wait of fractions is left to the chain."""
    quality = question.topic == QUALITY
    if reason := structure.why_no_tree(noisy=quality):
        return reason
    kind = kind_of_tree(structure.tree(noisy=quality))
    if kind == "float" or (quality and kind == "exact"):
        return None
    return f"it works in floats, and these numbers are {kind}"


class _Tree(Solver):
    def __init__(self, structure: Structure, solvers: Solvers) -> None:
        super().__init__(structure, solvers)
        self._cache = solvers.cache
        self._deadline: int | None = None

    def with_deadline(self, steps: int) -> Solver:
        """As one more join, a deadline keeps the digits of a tiny chance to deliver in time."""
        solver = copy.copy(self)
        solver._deadline = steps
        return solver

    def waiting_time(self) -> Distribution:
        tree = self.structure.tree()
        whole = tree.with_deadline(self._deadline) if self._deadline else tree
        return distribution_of(whole, self._cache_for(tree))

    def delivery(self, within: int | None = None) -> Delivery:
        tree = self.structure.tree(noisy=True)
        mean, link, error = delivery_of(tree, self._cache_for(tree), self._deadline)
        return Delivery(mean, link, "tree engine", error)

    def _cache_for(self, tree: Subtree) -> dict[Any, Any] | None:
        """Also note the tree's promise. With distillation, both questions need the same waits."""
        self.promised_error = promised_error(tree)
        if self._cache is None and tree.has_operations:
            self._cache = RecentWaits()
        return self._cache


prepare = _Tree
