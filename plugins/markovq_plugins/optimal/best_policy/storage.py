"""How much a link has decayed, as one whole number: its storage.

Each step adds to a stored link's storage in proportion to the rates of decay at its two nodes, and
a swap adds up the storages of its links. The levels of a span are all the storages that it can
have. Where these are too many, an even grid takes their place.
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

import markovq as mq
from markovq_plugins.optimal.arrays.links import Levels, Links, Span, spans_of

_FINEST = 2**26
"""The fastest growth, where the rates have no common unit."""
_SLOWEST = 1e-14
_Z_WEIGHT = math.sqrt(1.5)
"""About how much more z matters than x. It is irrational, so that one storage fixes both."""
_NEW = Levels(np.zeros(1, int), np.zeros((1, 2)))


class Storage:
    """The growth of storage in one repeater, and the levels that follow from it."""

    def __init__(self, model: mq.Model) -> None:
        self.segments, noise = model.segments, model.noise
        nodes = range(self.segments + 1)
        at_node = np.array(
            [(noise.depolarising(i) + noise.dephasing(i), noise.depolarising(i)) for i in nodes]
        )
        self._decay = {span: at_node[list(span)].sum(axis=0) for span in spans_of(self.segments)}
        rates = np.array(list(self._decay.values()))
        growth = _whole_numbers(rates @ (1, _Z_WEIGHT))
        self.growth = dict(zip(self._decay, growth.tolist(), strict=True))
        """What a step adds to the storage of each span."""
        self.per_step = max(1, *self.growth.values())
        """The fastest growth. Users read storage in this unit."""
        self.is_endless = rates.max() < _SLOWEST
        """Whether links last so long that their storage could overflow."""
        self.unit_decay = rates.sum(axis=0) / max(1, growth.sum())
        """The exponents of x and z for one unit of storage, on average over the spans."""
        self.unit_decays = rates[growth > 0] / growth[growth > 0, None]
        """The same for each span that decays. They differ if the kinds of decay are out of step."""

    def unstored_links(self) -> Links:
        """Return one link for each span, whose storage stays 0."""
        return Links(dict.fromkeys(self.growth, _NEW), dict.fromkeys(self.growth, 0), 0, 0)

    def exact_links(self, horizon: int, most_total: int) -> Links | None:
        """Return the links with every storage up to a horizon, or None if they are too many."""
        limit, n = mq.current_limits().states, self.segments
        ages = sorted(horizon // (self.growth[i, i + 1] or horizon + 1) + 1 for i in range(n))
        if math.prod(ages[1:]) > limit * math.factorial(n - 1):
            return None
        levels = self._reachable(horizon, limit // n)
        fits = len(levels) == len(self.growth)
        return Links(levels, self.growth, horizon, most_total) if fits else None

    def grid_links(self, horizon: int, most_total: int, spacing: int) -> Links:
        """Return the links on a grid, but for the spans that have fewer storages than it has."""
        storage = np.arange(0, horizon + 1, spacing)
        grid = dict.fromkeys(self.growth, Levels(storage, np.outer(storage, self.unit_decay)))
        return Links(
            grid | self._reachable(horizon, len(storage)), self.growth, horizon, most_total
        )

    def _reachable(self, horizon: int, most: int) -> dict[Span, Levels]:
        """Return all the storages of each span that has no more than `most`."""
        found: dict[Span, Levels] = {}
        for (left, right), growth in self.growth.items():
            parts = [(found.get((left, i)), found.get((i, right))) for i in range(left + 1, right)]
            pairs = [(a, b) for a, b in parts if a and b and _few_sums(a, b)]
            if len(pairs) < len(parts):
                continue
            made = [_NEW, *(_sums(*pair, horizon) for pair in pairs)]
            storage, decay = map(np.concatenate, zip(*made, strict=True))
            levels = _distinct(storage, decay, horizon)
            stored = Levels(np.array([0, growth]), np.array([(0, 0), self._decay[left, right]]))
            while 0 < stored.storage[1] <= horizon and len(levels.storage) <= most:
                levels = _sums(levels, stored, horizon)
                stored = Levels(2 * stored.storage, 2 * stored.decay)  # for 1, 2, 4, ... steps
            if len(levels.storage) <= most:
                found[left, right] = levels
        return found


def _few_sums(first: Levels, second: Levels) -> bool:
    return len(first.storage) * len(second.storage) <= 2 * mq.current_limits().states


def _sums(first: Levels, second: Levels, horizon: int) -> Levels:
    storage, decay = first.storage[:, None] + second.storage, first.decay[:, None] + second.decay
    return _distinct(storage.ravel(), decay.reshape(-1, 2), horizon)


def _distinct(storage: np.ndarray, decay: np.ndarray, horizon: int) -> Levels:
    within = np.flatnonzero(storage <= horizon)
    values, first = np.unique(storage[within], return_index=True)
    return Levels(values, decay[within[first]])


def _whole_numbers(rates: np.ndarray) -> np.ndarray:
    """Return small whole numbers in the proportion of the rates, or else large ones close to it."""
    shares = rates / (rates.max() or 1)
    finest = int(np.clip(2**48 * rates.max(), 1, _FINEST))  # so that no storage overflows
    unit = math.lcm(*(Fraction(x).limit_denominator(100_000).denominator for x in shares.tolist()))
    fits = unit <= finest and np.allclose(shares * unit, np.rint(shares * unit), 1e-12, 0)
    return np.rint(shares * (unit if fits else finest)).astype(np.int64)
