"""A tree `with_deadline`: its runs are alike, so the steps of one run tell all the others."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from markovq.distribution.base import Distribution
from markovq.distribution.rounds import Rounds, RoundTimes
from markovq.numeric.long_sums import LongSum
from markovq.repeater.methods.tree.rounds import Wait
from markovq.repeater.methods.tree.tables.fitting import TOLERANCE
from markovq.repeater.methods.tree.tables.forms import Table


class DeadlineDistribution(Rounds):
    """The wait of runs of `steps` steps, of which `wait.last` is the one that ends in time."""

    def __init__(
        self, wait: Wait, steps: int, earliest: int, fallback: Callable[[], Distribution]
    ) -> None:
        in_time = wait.last.scaled(wait.chance)
        tables = in_time, in_time.cumulative(), in_time.survival(1 - wait.chance)
        pmf, cdf, sf = (partial(_from_step_1, table) for table in tables)
        points, masses = in_time.atoms
        round_ = RoundTimes(math.inf, steps - 1, pmf, cdf, sf)
        super().__init__(round_, "tree engine", fallback, LongSum(points - 1, masses, 0.0))
        self.error += wait.error + TOLERANCE
        self._earliest = earliest

    def _least_delay(self) -> float:
        return self._earliest - 1


def _from_step_1(table: Table, delay: np.ndarray) -> np.ndarray:
    return table(delay + 1).clip(0, 1)
