"""A chain's edges by their target, and three quick ways to tell apart the states that they leave.

Each may miss a difference, but none parts states that lump.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from markovq.chain.reduce.partition import Partition
from markovq.chain.reduce.signatures import WORTH_SCIPY, TypedEdges
from markovq.numeric.arrays import offsets, ranges
from markovq.numeric.sorting import stable_order

_MOST_TO_GATHER = 16
"""For more than one state in so many, a product with the whole matrix is faster."""
_MANY_EDGES = 64
"""From here on, one round of array operations is faster than a loop."""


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
        factors, weights = _factors(block[states]), self._weights
        if len(self._edges.source) >= WORTH_SCIPY and len(states) > len(block) / _MOST_TO_GATHER:
            entered = np.zeros(len(block))
            entered[states] = factors
            sums = self._forward @ entered
            distinct = np.flatnonzero(sums != 0)
            return distinct, sums[distinct]
        entries, counts = _entries(weights, states)
        source = weights.indices[entries].astype(np.intp)
        terms = weights.data[entries] * factors.repeat(counts)
        self._last_seen[source] = np.arange(len(source))
        sums = np.bincount(self._last_seen[source], terms)
        distinct = np.flatnonzero(sums != 0)
        return source[distinct], sums[distinct]

    def distances(self, goal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the states that can reach `goal`, a union of blocks, and in how few steps.

        Along a path, where each round would split off one state, this splits off all at once.
        """
        from scipy.sparse import csgraph, csr_array

        data, *places = self._weights
        graph = csr_array((data, *(x.astype(np.int32) for x in places)), (self._edges.states,) * 2)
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
        size = partition.size.data
        for done in range(most):
            if not 0 < len(blocks) < _MANY_EDGES or size[blocks[-1]] > _MANY_EDGES:
                return done
            sums: dict[int, float] = {}
            edges = 0
            for state in partition.members_of_one(blocks[-1]):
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
        states, source, target = self._edges[:3]
        order = stable_order(target)
        return _ByTarget(order, source[order].astype(np.int32), offsets(target, states))

    @cached_property
    def _weights(self) -> _ByTarget:
        if len(self._edges.source) < WORTH_SCIPY:
            return self._rows._replace(data=self._values[self._rows.data])
        matrix = self._forward.tocsc()
        return _ByTarget(matrix.data, matrix.indices, matrix.indptr)

    @cached_property
    def _forward(self) -> Any:
        return self._edges.matrix(self._values, self._edges.target, self._edges.states)

    @cached_property
    def _values(self) -> np.ndarray:
        probability, types = self._edges.probability, self._edges.types
        if probability.dtype == object:  # Only the distances are asked of fractions and formulas.
            return np.ones(len(probability))
        return probability if types is None else probability * _factors(-1 - types)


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
