"""What each state's edges say about the blocks of a partition.

A state's signature lists its probability of reaching each block along each type of edge, and a
partition is lumpable when the states of every block have the same signature.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from markovq.chain.arithmetic import value_numbers
from markovq.numeric.arrays import offsets, ranges, run_sums, sort_rows

WORTH_SCIPY = 100_000
"""From this many edges on, SciPy's quicker sort makes up for the time that it takes to load."""


class TypedEdges(NamedTuple):
    """A chain's edges, sorted by source. Those of one type have equal durations and rewards."""

    states: int
    source: np.ndarray
    target: np.ndarray
    probability: np.ndarray
    types: np.ndarray | None
    """None if all are of one type."""
    first: np.ndarray
    """Where each state's edges begin."""
    tolerance: float
    """The relative distance within which floats count as equal."""

    def matrix(self, values: np.ndarray, columns: np.ndarray, width: int) -> Any:
        """Return a sparse matrix with a row for each state, and an entry for each edge."""
        from scipy.sparse import csr_array

        index = np.int32 if max(width, len(values)) < 2**31 else np.int64
        parts = values, columns.astype(index, copy=False), self.first.astype(index)
        return csr_array(parts, shape=(self.states, width))


class Signatures:
    """One sorted row for each state and each way on: a block, reached along one type of edge."""

    def __init__(self, edges: TypedEdges, block: np.ndarray, rows: np.ndarray | slice) -> None:
        self._block, self._tolerance = block, edges.tolerance
        source, probability = edges.source[rows], edges.probability[rows]
        way = block.astype(np.int32)[edges.target[rows]]
        if edges.types is not None:
            way = way + edges.types[rows] * edges.states
        if len(source) == len(edges.source) >= WORTH_SCIPY and probability.dtype == float:
            ways = edges.matrix(probability.copy(), way, int(way.max()) + 1)
            ways.sum_duplicates()
            self._first, self._way, self._sum = ways.indptr, ways.indices, ways.data
        else:
            order, starts = sort_rows(source, way)
            self._first, self._way = offsets(source[order[starts]], len(block)), way[order[starts]]
            self._sum = run_sums(probability[order], starts)

    def agree(self) -> bool:
        """Whether each state has the same signature as one model state of its block."""
        block, length = self._block, np.diff(self._first)
        model = np.zeros(block.max() + 1, dtype=np.intp)
        model[block] = np.arange(len(block))
        if (length != length[model][block]).any():
            return False
        rows = ranges(self._first[model][block], length)
        if (self._way != self._way[rows]).any():
            return False
        own, other = self._sum, self._sum[rows]
        differ = np.flatnonzero(own != other)
        if own.dtype == object:
            return not len(differ)
        low, high = np.minimum(own[differ], other[differ]), np.maximum(own[differ], other[differ])
        return bool((high <= low + self._tolerance * low).all())

    def hashes(self, salt: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the states that have a signature, and a hash of each one's."""
        word: Any = np.uint64(salt + 1)
        for column in self._way.astype(np.int64), value_numbers(self._sum, self._tolerance):
            word = column.view(np.uint64) + word
            word *= np.uint64(0x9E3779B97F4A7C15)
            word ^= word >> np.uint64(29)
            word *= np.uint64(0xBF58476D1CE4E5B9)
        word ^= word >> np.uint64(32)
        states = np.flatnonzero(np.diff(self._first))
        return states, run_sums(word, self._first[states])
