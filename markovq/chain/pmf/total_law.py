"""What every law of a total can do."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from markovq.numeric.kinds import Number

PMF, CDF, SF = range(3)
"""The columns of a table of probabilities. In continuous time, the first is the density."""


class TotalLaw(ABC):
    """The probabilities of a finite total, whose values are counted in `spacing`s."""

    spacing: Number = 1
    signed: bool = False
    """Whether the total can be negative."""

    @abstractmethod
    def evaluate(self, column: int, k: np.ndarray) -> np.ndarray:
        """Return one of `PMF`, `CDF` and `SF` at each k."""

    @abstractmethod
    def support(self) -> tuple[float, float]:
        """Return the ends of the total's range."""

    def reaches(self, k: np.ndarray) -> bool:
        """Whether a law in fractions can give them at these k."""
        return True


def balanced(table: np.ndarray) -> np.ndarray:
    """Make the larger of cdf and sf one minus the smaller, which has the smaller error."""
    cdf, sf = table[:, CDF], table[:, SF]
    table[:, CDF], table[:, SF] = np.where(sf < cdf, (1 - sf, sf), (cdf, 1 - cdf))
    return table
