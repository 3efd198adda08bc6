"""A chain's edges by their target, and three quick ways to tell apart the states that they leave.

Each may miss a difference, but none parts states that lump.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from markovq.chain.reduce.partition import Partition
from markovq.chain.reduce.signatures import TypedEdges
from markovq.numeric.arrays import offsets, ranges

_MANY_EDGES = 64
"""From here on, one round of array operations is faster than a loop."""
_WORTH_SCIPY = 100_000
"""From this many edges on, SciPy's quicker sort makes up for the time that it takes to load."""


class _ByTarget(NamedTuple):
    """A value for each edge, sorted by target, as in a CSR matrix whose columns are the sources."""

    data: np.ndarray
    indices: np.ndarray
    indptr: np.ndarray


class Predecessors:
    """The edges into each state."""

    def __init__(self, edges: TypedEdges) -> None:
        self._edges = edges
        self._last_seen = np.empty(edges.states, dtype=np.intp)

    def rows_into(self, states: np.ndarray) -> np.ndarray:
        """Return the positions, in order, of the edges into `states`."""
        return np.sort(self._rows.data[_entries(self._rows, states)[0]])

    def weighed(self, states: np.ndarray, block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the sources of the edges into `states`, and a hash of what those edges add.

        It is the sum of their probabilities, each times an arbitrary factor for its type and for
        the block that it enters. That needs no sorting, and keeps rounding errors small.
        """
        entries, counts = _entries(self._weights, states)
        source = self._weights.indices[entries].astype(np.intp)
        terms = self._weights.data[entries] * _factors(block[states]).repeat(counts)
        self._last_seen[source] = np.arange(len(source))
        sums = np.bincount(self._last_seen[source], terms)
        distinct = np.flatnonzero(sums != 0)
        return source[distinct], sums[distinct]

    def distances(self, goal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the states that can reach `goal`, a union of blocks, and in how few steps.

        Along a path, where each round would split off one state, this splits off all at once.
        """
        from scipy.sparse import csgraph, csr_array

        graph = csr_array(self._weights, shape=(self._edges.states,) * 2)
        distance = csgraph.dijkstra(graph, indices=goal, min_only=True, unweighted=True)
        reached = np.flatnonzero(np.isfinite(distance))
        return reached, distance[reached].astype(np.intp)

    def split_singly(self, partition: Partition, blocks: list[int], most: int) -> int:
        """Split by the edges into each of `blocks` in turn, and into the pieces that arise.

        This stops after `most` blocks, or when there is enough work for arrays, and leaves in
        `blocks` those that are still to do. It returns how many it has done.
        """
        first, source, weight = (
            column.data
            for column in (self._weights.indptr, self._weights.indices, self._weights.data)
        )
        for done in range(most):
            if not 0 < len(blocks) < _MANY_EDGES:
                return done
            sums: dict[int, float] = {}
            edges = 0
            for state in partition.members_of(blocks[-1]):
                begin, end = first[state], first[state + 1]
                if (edges := edges + 1 + end - begin) > _MANY_EDGES:
                    return done
                for at in range(begin, end):
                    sums[source[at]] = sums.get(source[at], 0) + weight[at]
            blocks.pop()
            blocks += [block for block in partition.split_few(sums) if block not in blocks]
        return most

    @cached_property
    def _rows(self) -> _ByTarget:
        return self._transposed(np.arange(len(self._edges.source)))

    @cached_property
    def _weights(self) -> _ByTarget:
        _, _, _, probability, types, type_count = self._edges
        if probability.dtype == object:  # Only the distances are asked of fractions and formulas.
            return self._transposed(np.ones(len(probability)))
        factor = _factors(-1 - np.arange(type_count))
        return self._transposed(probability if type_count == 1 else probability * factor[types])

    def _transposed(self, values: np.ndarray) -> _ByTarget:
        states, source, target = self._edges[:3]
        if len(source) < _WORTH_SCIPY:
            order = target.argsort(kind="stable")
            columns = source[order], offsets(target, states)
            return _ByTarget(values[order], *(column.astype(np.int32) for column in columns))
        from markovq.chain.linear.system import matrix_of

        matrix = matrix_of(source, target, values, (states, states)).T.tocsr()
        return _ByTarget(matrix.data, matrix.indices, matrix.indptr)


def _entries(matrix: _ByTarget, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions of the entries of some rows, and how many each row has."""
    begin = matrix.indptr[rows].astype(np.intp)
    counts = matrix.indptr[rows + 1] - begin
    return ranges(begin, counts), counts


def _factors(numbers: np.ndarray) -> np.ndarray:
    """Return for each whole number a float from 1 to 2 that looks random."""
    word = (numbers + 1).view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    word *= word >> np.uint64(29)
    return (word >> np.uint64(12) | np.float64(1).view(np.uint64)).view(float)
