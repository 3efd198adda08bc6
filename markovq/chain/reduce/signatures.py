"""What each state's edges say about the blocks of a partition.

A state's signature lists its probability of reaching each block along each type of edge, and a
partition is lumpable when the states of every block have the same signature.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from markovq.chain.arithmetic import ROUNDING, value_numbers
from markovq.numeric.arrays import offsets, ranges, run_starts, run_sums, sort_rows


class TypedEdges(NamedTuple):
    """A chain's edges, sorted by source. Those of one type have equal durations and rewards."""

    states: int
    source: np.ndarray
    target: np.ndarray
    probability: np.ndarray
    types: np.ndarray
    type_count: int


class Signatures:
    """One sorted row for each state and each way on: a block, reached along one type of edge."""

    def __init__(self, edges: TypedEdges, block: np.ndarray, rows: np.ndarray | slice) -> None:
        source, way = edges.source[rows], block[edges.target[rows]]
        if edges.type_count > 1:
            way = way * edges.type_count + edges.types[rows]
        order, starts = sort_rows(source, way)
        first = order[starts]
        self._block, self._state, self._way = block, source[first], way[first]
        self._sum = run_sums(edges.probability[rows][order], starts)

    def agree(self) -> bool:
        """Whether each state has the same signature as one model state of its block."""
        count = len(self._block)
        member = np.empty(count, dtype=np.intp)
        member[self._block] = np.arange(count)
        model = member[self._block]
        first = offsets(self._state, count)
        length = np.diff(first)
        if (length != length[model]).any():
            return False
        rows = ranges(first[model], length)
        if (self._way != self._way[rows]).any():
            return False
        own, other = self._sum, self._sum[rows]
        differ = np.flatnonzero(own != other)
        if own.dtype == object:
            return not len(differ)
        low, high = np.minimum(own[differ], other[differ]), np.maximum(own[differ], other[differ])
        return bool((high <= low + ROUNDING * low).all())

    def hashes(self, salt: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the states that have a signature, and a hash of each one's."""
        word: Any = np.uint64(salt + 1)
        for column in self._way, value_numbers(self._sum, ROUNDING):
            word = column.view(np.uint64) + word
            word *= np.uint64(0x9E3779B97F4A7C15)
            word ^= word >> np.uint64(29)
            word *= np.uint64(0xBF58476D1CE4E5B9)
        word ^= word >> np.uint64(32)
        starts = run_starts(self._state)
        return self._state[starts], run_sums(word, starts)
