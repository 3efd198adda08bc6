"""The probabilities of a walk in ticks as fractions or formulas, one tick at a time."""

from __future__ import annotations

import numpy as np

from markovq.chain.arithmetic import objects
from markovq.chain.linear.exact.effort import Effort
from markovq.chain.walks.walk import Walk
from markovq.numeric.arrays import sums

_MOST_PRODUCTS = 2_000_000
_BITS_PER_PRODUCT = 1_000
"""Each further thousand bits in a fraction cost about as much as handling it at all."""


class ExactTicks:
    """A table of pmf, cdf and sf that grows as far as it is asked."""

    def __init__(self, walk: Walk) -> None:
        self._flow, self._mass = walk.flow, walk.start
        self._table = [(walk.start[-1], walk.start[-1], 1 - walk.start[-1])]

    def reaches(self, k: np.ndarray, cyclic: bool) -> bool:
        """Whether fractions at these k are affordable. They grow by some bits with each tick."""
        flow = self._flow
        ticks = float(k.max()) if cyclic else min(float(k.max()), flow.size)
        bits = max(p.denominator.bit_length() for p in flow.probability)
        cost = ticks * (len(flow.source) + 20) * (1 + ticks * bits / _BITS_PER_PRODUCT)
        return bool(cost <= _MOST_PRODUCTS or ticks < len(self._table))

    def evaluate(self, column: int, k: np.ndarray) -> np.ndarray:
        flow, table, last = self._flow, self._table, k.max()
        effort = Effort(flow.numbers.kind)
        while len(table) <= last and table[-1][-1] != 0:
            edges = np.flatnonzero((self._mass != 0)[flow.source])
            mass, probability = self._mass[flow.source[edges]], flow.probability[edges]
            # A run that outlasts the number of states has a cycle, and goes on for ever.
            repeats = last - len(table) if len(table) > flow.size else 0
            effort.spend_in_pairs(mass, probability, repeats)
            moved = sums(flow.target[edges], mass * probability, flow.size + 1)
            self._mass = moved + flow.numbers.full(1)
            cdf = table[-1][1] + self._mass[-1]
            table.append((self._mass[-1], cdf, 1 - cdf))
        beyond = flow.numbers.lifted(0), *table[-1][1:]
        rows = (table[int(at)] if at < len(table) else beyond for at in k)
        return flow.numbers.lower(objects(row[column] for row in rows))
