"""The arrays behind a chain."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Edges:
    """A chain's edges as parallel read-only arrays, sorted by source.

    States are numbered as in `Chain.states`. Every probability is positive, each state's sum to
    one, and an absorbing state has no edge. Two edges join the same pair only if they differ in
    duration or reward. The numbers are float64, or objects (`Fraction`s or SymPy expressions).
    Get them from `Chain.edges`; to make a chain from arrays, use `Chain.from_arrays`.

    Attributes
    ----------
    source, target
        The index of the state that each edge leaves, and of the one that it enters.
    probability
        The probability of taking the edge from its source.
    duration
        The time that it takes or, in continuous time, the mean of the wait before it.
    rewards
        For each reward's name, the mean amount earned on each edge.
    accrued
        For each reward that is earned both over time and at jumps, the part of that mean which
        grows evenly during the wait. The rest is earned at the jump. A reward that accrues
        wholly is not listed here, but in `Chain.accruing`.

    Examples
    --------
    >>> edges = mq.Chain.from_edges([("a", "a", 0.75), ("a", "b", 0.25, 3)]).edges
    >>> len(edges), edges.target.tolist(), edges.duration.tolist()
    (2, [0, 1], [1.0, 3.0])
    """

    source: np.ndarray
    target: np.ndarray
    probability: np.ndarray
    duration: np.ndarray
    rewards: Mapping[str, np.ndarray] = field(default_factory=dict)
    accrued: Mapping[str, np.ndarray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "rewards", MappingProxyType(dict(self.rewards)))
        # A reward that is dropped takes its part along.
        accrued = {name: self.accrued[name] for name in self.rewards if name in self.accrued}
        object.__setattr__(self, "accrued", MappingProxyType(accrued))
        for column in (self.source, self.target, self.probability, *self._amounts()):
            column.flags.writeable = False

    def __len__(self) -> int:
        return len(self.source)

    def __reduce__(self) -> tuple[Any, ...]:
        columns = self.source, self.target, self.probability, self.duration
        return Edges, (*columns, dict(self.rewards), dict(self.accrued))

    def _amounts(self) -> list[np.ndarray]:
        """What each edge adds up along a path: its duration, its rewards and their parts."""
        return [self.duration, *self.rewards.values(), *self.accrued.values()]

    def _take(self, rows: np.ndarray, **changes: np.ndarray) -> Edges:
        """Return some rows, with other values for the columns named."""
        columns = {
            name: changes[name] if name in changes else getattr(self, name)[rows]
            for name in ("source", "target", "probability", "duration")
        }
        return Edges(
            **columns,
            rewards={name: values[rows] for name, values in self.rewards.items()},
            accrued={name: values[rows] for name, values in self.accrued.items()},
        )
