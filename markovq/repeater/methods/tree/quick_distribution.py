"""A tree's wait from a quick form. Whatever needs small values to be right goes to the tables."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from markovq.distribution.base import Distribution, Tail
from markovq.distribution.quantiles import least_reaching
from markovq.repeater.methods.tree.tables.fitting import Function, Unfit
from markovq.repeater.methods.tree.tree_distribution import TreeDistribution
from markovq.repeater.model.joins import Subtree

_SMALL = 1e-4


class QuickDistribution(Distribution):
    """A wait whose mean and variance are known. `survival` gives k -> P(T > k) on first use."""

    method = TreeDistribution.method

    def __init__(
        self,
        tree: Subtree,
        moments: tuple[float, float],
        error: float,
        survival: Callable[[], Function | None],
    ) -> None:
        self._mean, self._variance = moments
        self.error, self._survival = error, survival
        self._tables = TreeDistribution(tree)

    def mean(self) -> float:
        return self._mean

    def var(self) -> float:
        # The variance is a difference of moments, which cancel if the wait is nearly certain.
        return self._variance if self._variance > self._mean**2 / 50 else self._tables.var()

    def _moment(self, order: int) -> float:
        if order > 2:
            return self._tables.moment(order)
        return self._mean if order == 1 else self._variance + self._mean**2

    def _pgf(self, z: Any) -> Any:
        return self._tables.pgf(z)

    def tail(self) -> Tail:
        return self._tables.tail()

    def _support(self) -> tuple[float, float]:
        return self._tables._support()

    def _pmf(self, k: np.ndarray) -> np.ndarray:
        return self._tables._pmf(k)

    def _cdf(self, k: np.ndarray) -> np.ndarray:
        return self._unless_small(k, lambda sf: 1 - sf, self._tables._cdf)

    def _sf(self, k: np.ndarray) -> np.ndarray:
        return self._unless_small(k, lambda sf: sf, self._tables._sf)

    def _ppf(self, q: np.ndarray) -> np.ndarray:
        if self._quick_sf is None:
            return self._tables._ppf(q)
        # A search probes the tails too, but there it needs no digits, and so no tables.
        result, central = np.empty(len(q)), np.minimum(q, 1 - q) > 2 * _SMALL
        sf = self._quick_sf
        if central.any():
            result[central] = least_reaching(lambda k: 1 - sf(k), q[central], self._mean, True)
        result[~central] = super()._ppf(q[~central])
        return result

    def _unless_small(self, k: np.ndarray, from_sf: Function, from_tables: Function) -> np.ndarray:
        if self._quick_sf is None:
            return from_tables(k)
        sf = self._quick_sf(k)
        values = from_sf(sf)
        if np.any(outer := np.minimum(sf, 1 - sf) < _SMALL):
            values[outer] = from_tables(k[outer])
        return values

    @cached_property
    def _quick_sf(self) -> Function | None:
        try:
            return self._survival()
        except Unfit:
            return None
