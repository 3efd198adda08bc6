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
    """

    source: np.ndarray
    target: np.ndarray
    probability: np.ndarray
    duration: np.ndarray
    rewards: Mapping[str, np.ndarray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "rewards", MappingProxyType(dict(self.rewards)))
        for column in (self.source, self.target, self.probability, *self._amounts()):
            column.flags.writeable = False

    def __len__(self) -> int:
        return len(self.source)

    def __reduce__(self) -> tuple[Any, ...]:
        columns = self.source, self.target, self.probability, self.duration
        return Edges, (*columns, dict(self.rewards))

    def _amounts(self) -> list[np.ndarray]:
        """What each edge adds up along a path: its duration and its rewards."""
        return [self.duration, *self.rewards.values()]

    def _take(self, rows: np.ndarray, **changes: np.ndarray) -> Edges:
        """Return some rows, with other values for the columns named."""
        columns = {
            name: changes[name] if name in changes else getattr(self, name)[rows]
            for name in ("source", "target", "probability", "duration")
        }
        return Edges(**columns, rewards={name: v[rows] for name, v in self.rewards.items()})
