"""A tree `with_deadline`: its runs are alike, so the steps of one run tell all the others."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from markovq.distribution.base import Distribution
from markovq.distribution.rounds import Rounds, RoundTimes
from markovq.numeric.long_sums import LongSum
from markovq.repeater.methods.tree.first_steps import (
    FIRST_STEPS,
    earliest_step,
    first_probabilities,
)
from markovq.repeater.methods.tree.rounds import Wait
from markovq.repeater.methods.tree.tables.fitting import TOLERANCE
from markovq.repeater.methods.tree.tables.forms import Table
from markovq.repeater.model.joins import Subtree

_SMALL = 1e-6  # as a share of the chance to end in time; below it, a table lacks digits


class DeadlineDistribution(Rounds):
    """The wait for `tree`, whose runs last `steps` steps. `wait.last` is the one that delivers."""

    def __init__(
        self, tree: Subtree, steps: int, wait: Wait, fallback: Callable[[], Distribution]
    ) -> None:
        self._tree, self._chance = tree, wait.chance
        in_time = wait.last.scaled(wait.chance)
        pmf = partial(self._looked_up, in_time, np.asarray)
        cdf = partial(self._looked_up, in_time.cumulative(), np.cumsum)
        sf = partial(self._looked_up, in_time.survival(1 - wait.chance), None)
        points, masses = in_time.atoms
        round_ = RoundTimes(math.inf, steps - 1, pmf, cdf, sf)
        super().__init__(round_, "tree engine", fallback, LongSum(points - 1, masses, 0.0))
        self.error += wait.error + TOLERANCE

    def _looked_up(
        self, table: Table, from_pmf: Callable[[np.ndarray], np.ndarray] | None, delay: np.ndarray
    ) -> np.ndarray:
        values = table(delay + 1).clip(0, 1)
        early = (delay + 1 < FIRST_STEPS) & (values < _SMALL * self._chance)
        if from_pmf and early.any():
            values[early] = from_pmf(self._first_steps)[delay[early].astype(int) + 1]
        return values

    @cached_property
    def _first_steps(self) -> np.ndarray:
        return first_probabilities(self._tree.children[0])[0]

    def _least_delay(self) -> float:
        return earliest_step(self._tree) - 1
