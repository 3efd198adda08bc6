"""What is known of a subtree's wait, and its law on any nested grid."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

import numpy as np

from markovq.repeater.methods.tree.multigrid.grid import NestedGrid
from markovq.repeater.methods.tree.multigrid.resonance import (
    Comb,
    Combs,
)
from markovq.repeater.methods.tree.multigrid.terms import Rows
from markovq.repeater.methods.tree.rounds import LONGEST, beyond_floats
from markovq.repeater.model.joins import Leaf
from markovq.repeater.model.noise import Correlations

PROMISED = 1e-4
"""The error up to which a result with physical time counts as good."""

NODES = 512
"""The nodes of a level, unless more are needed."""

FADED = 30
"""A law ends where about exp(-FADED) of it is left."""

_MOST_CACHED = 2**17  # values of one function


class GridWait:
    """The time to a subtree's link, and the link's mean quality."""

    children: tuple[GridWait, ...] = ()
    mean: float
    deviation: float
    chance: float
    """The probability that a round succeeds."""
    least_chance = 1.0
    """The least `chance` of a join in the subtree."""
    origin = 0
    """The step from which its law is held. No link comes earlier."""
    extent: float
    """The steps from the origin by which the law has faded."""
    correlations: Correlations
    rows: Rows
    combs: Combs
    variation = 0.0
    """About the share by which the links of different runs differ, up to 1."""
    onset = 0.0
    """About the steps that the law takes to rise from zero."""
    is_certain: bool
    """Whether the wait is always equally long."""
    mean_error = 1e-15
    """Relative."""
    link_error = 0.0
    """Absolute."""
    joins = 0
    """At least the number of distinct joins in the subtree."""
    needs = NODES, 1
    """The nodes and phases that it takes to work through the subtree again."""
    is_limited = False
    """Whether some join could not afford a grid that meets its tolerance."""
    nbytes = 0

    @property
    def size(self) -> float:
        """The largest of the link's correlations."""
        return max(map(abs, self.correlations))

    @property
    def error(self) -> float:
        """The estimated relative error of the mean and of the link."""
        return max(self.mean_error, self.link_error / max(abs(self.correlations.werner), 0.01))

    def knows(self, grid: NestedGrid) -> bool:
        """Whether `law` needs no laws of the children."""
        return True

    def law(self, grid: NestedGrid, children: list[np.ndarray]) -> np.ndarray:
        """Return the `rows`, the first of which is P(T = origin + k)."""
        raise NotImplementedError


class GridLeafWait(GridWait):
    """The wait for one segment."""

    def __init__(self, leaf: Leaf, quality: bool) -> None:
        p, steps = float(leaf.p), leaf.attempt_time
        if steps > p * LONGEST:
            raise beyond_floats()
        self.steps = steps
        self.rows = [(0, factor) for factor in leaf.factors[: 4 if quality else 1]]
        self.chance, self.mean, self.deviation = p, steps / p, steps * math.sqrt(1 - p) / p
        self.extent = 1 + steps * (1 - FADED / math.log1p(-p) if p < 1 else 1)
        self.correlations = Correlations(*leaf.factors[1:])
        self.combs = {Comb(steps): 1.0} if steps > 1 else {}
        self.is_certain = p == 1

    def law(self, grid: NestedGrid, children: list[np.ndarray]) -> np.ndarray:
        return grid.comb(self.steps, self.chance)[None]


def laws_on(
    grid: NestedGrid, waits: tuple[GridWait, ...], cache: dict[Any, Any]
) -> list[np.ndarray]:
    """Return the laws of some waits, and keep the smaller ones in `cache`."""
    laws: dict[GridWait, np.ndarray] = {}
    inputs: dict[GridWait, tuple[GridWait, ...]] = {}  # children first
    stack = list(waits)
    while stack:  # no recursion: a sequential tree is as deep as it is wide
        wait = stack[-1]
        if (wait, grid) in cache:
            laws[wait] = cache[wait, grid]
        below = () if wait in laws or wait.knows(grid) else wait.children
        if missing := [child for child in below if child not in inputs]:
            stack.extend(missing)
        else:
            inputs[stack.pop()] = below
    uses = Counter([*waits, *(child for below in inputs.values() for child in below)])
    for wait, below in inputs.items():
        if wait not in laws:
            laws[wait] = wait.law(grid, [laws[child] for child in below])
            if wait in waits and grid.size <= _MOST_CACHED:
                cache[wait, grid] = laws[wait]
        for child in below:
            uses[child] -= 1
            if not uses[child]:
                del laws[child]
    return [laws[wait] for wait in waits]
