"""The arrays behind a chain."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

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

    def __len__(self) -> int:
        return len(self.source)
