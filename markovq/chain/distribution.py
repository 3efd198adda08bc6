"""The vocabulary that every distribution of a time shares, as in `scipy.stats`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from markovq.chain.numbers import Number


class Distribution(ABC):
    """The distribution of a waiting time, an absorption time or a reward's total."""

    method: str
    """How it was computed."""
    error: float
    """The estimated relative error of the mean."""
    unit: str = "steps"
    """What its values count."""
    continuous: bool = False
    """Whether it has a `pdf` in place of a `pmf`."""
    spacing: Number = 1
    """The distance between the values that it can take, unless it is continuous."""

    @abstractmethod
    def mean(self) -> Number: ...

    @abstractmethod
    def var(self) -> Number: ...

    @abstractmethod
    def _moment(self, order: int) -> Number:
        """E[T^order], for a whole order >= 1."""

    # Each takes a 1-d float64 array of whole numbers >= 0, counted in `spacing`s.
    @abstractmethod
    def _pmf(self, k: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _cdf(self, k: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _sf(self, k: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _pgf(self, z: Any) -> Any:
        """E[z^T] for one real, complex or symbolic z."""

    @abstractmethod
    def tail(self) -> tuple[Number, Number]: ...
