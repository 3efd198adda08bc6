"""The tree engine as a method."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING

from markovq.distribution.base import Distribution
from markovq.repeater.methods import tree as engine
from markovq.repeater.methods.solver import QUALITY, Delivery, Question, Solver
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
        return engine.waiting_time(tree.with_deadline(self._deadline) if self._deadline else tree)

    def delivery(self, within: int | None = None) -> Delivery:
        tree = self.structure.tree(noisy=True)
        mean, link = engine.mean_and_correlations(tree, self._cache, self._deadline)
        return Delivery(mean, link, "tree engine", 0.0)


prepare = _Tree
