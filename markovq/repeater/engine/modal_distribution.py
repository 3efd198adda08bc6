"""A tree's wait from sums of modes. Whatever needs small values to be right goes to the tables."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from markovq.distribution.base import Distribution, Tail
from markovq.distribution.quantiles import least_reaching
from markovq.errors import warn
from markovq.progress import task
from markovq.repeater.engine.modes.mode_sums import (
    Modes,
    Unfit,
    later_of,
    repeated,
    repeated_moments,
)
from markovq.repeater.engine.tables.fitting import Function
from markovq.repeater.engine.tree_distribution import TreeDistribution
from markovq.repeater.model.joins import Join, Leaf, Subtree
from markovq.size_limits import current_limits

_MEANS = (200, 1e100)  # shorter waits are quick as arrays, and longer ones could overflow here
_ERROR = 1e-11
_SMALL = 1e-4


def modal_distribution(subtrees: list[Subtree]) -> Distribution | None:
    """Return the wait for the last of the subtrees, or None if modes do not suit it."""
    *lower, root = subtrees
    if not isinstance(root.spec, Join) or not _MEANS[0] < _rough_mean(subtrees) < _MEANS[1]:
        return None
    waits: dict[Subtree, Modes] = {}
    allowed = _ERROR * min(50, max(1, len(subtrees) / 10 - 4))  # in a deep tree, errors add up

    def round_of(subtree: Subtree, join: Join) -> Modes:
        left, right = (waits[child] for child in subtree.children)
        if (round_ := later_of(left, right, float(join.a))).error > allowed:
            raise Unfit
        return round_

    with suppress(Unfit), task("Joining subtrees") as update:
        for subtree in lower:
            if isinstance(spec := subtree.spec, Leaf):
                waits[subtree] = Modes.geometric(float(spec.p))
            else:
                waits[subtree] = repeated(round_of(subtree, spec), spec)
            update(len(waits), len(subtrees))
        pauses = any(isinstance(s.spec, Join) and s.spec.pause for s in subtrees)
        rings = pauses and any(wait.rings for wait in waits.values())
        return _ModalDistribution(root, root.spec, round_of(root, root.spec), rings)
    return None


def _rough_mean(subtrees: list[Subtree]) -> float:
    """Return the mean as if each wait were exponential, or infinity if a join has a window."""
    means: dict[Subtree, float] = {}
    for subtree in subtrees:
        if isinstance(spec := subtree.spec, Leaf):
            means[subtree] = 1 / max(float(spec.p), 1e-300)
        elif spec.window is not None or spec.pause > _MEANS[1]:
            return math.inf
        else:
            a, b = (means[child] for child in subtree.children)
            means[subtree] = (a + b - a * b / (a + b) + spec.pause) / max(float(spec.a), 1e-300)
    return means[subtrees[-1]]


class _ModalDistribution(Distribution):
    method = TreeDistribution.method

    def __init__(self, tree: Subtree, join: Join, round_: Modes, rings: bool) -> None:
        self._join, self._round, self._rings = join, round_, rings
        self._mean, self._variance = repeated_moments(round_, join)
        self.error = round_.error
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
        if self._modes is None:
            return self._tables._ppf(q)
        # A search probes the tails too, but there it needs no digits, and so no tables.
        result, central = np.empty(len(q)), np.minimum(q, 1 - q) > 2 * _SMALL
        sf = self._modes.sf
        if central.any():
            result[central] = least_reaching(lambda k: 1 - sf(k), q[central], self._mean, True)
        result[~central] = super()._ppf(q[~central])
        return result

    def _unless_small(self, k: np.ndarray, from_sf: Function, from_tables: Function) -> np.ndarray:
        if self._modes is None:
            return from_tables(k)
        sf = self._modes.sf(k)
        values = from_sf(sf)
        if np.any(outer := np.minimum(sf, 1 - sf) < _SMALL):
            values[outer] = from_tables(k[outer])
        return values

    @cached_property
    def _modes(self) -> Modes | None:
        try:
            modes = repeated(self._round, self._join)
        except Unfit:
            return None
        if (self._rings or (self._join.pause and modes.rings)) and self._mean < 1 / _ERROR:
            if 50 * self._mean < current_limits().horizon:
                return None
            warn(
                "Pauses let this wait end only at certain steps, and it is too long to tell them "
                f"apart: cdf and sf may be off by about {4 / self._mean:.0e}. "
                "For a small repeater, method='chain' has every digit."
            )
        return modes
