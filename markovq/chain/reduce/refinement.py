"""The coarsest lumpable partition that refines a given one.

A state's signature lists its probability of reaching each block along each type of edge, and a
partition is lumpable when the states of every block have the same signature. A round looks only at
the edges into states that have just changed their block, and splits by a hash of what they add to
the signatures. When nothing changes any more, the whole signatures are compared. That catches a
collision of hashes, and a difference like 1e-20 against 3e-20 that hid in the sum with a large
probability.
"""

from __future__ import annotations

from functools import cached_property
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from markovq.chain.arithmetic import ROUNDING, value_numbers
from markovq.chain.reduce.partition import Partition
from markovq.numeric.arrays import mask, offsets, ranges, run_starts, run_sums, sort_rows

_EDGES_PER_ROUND = 2_000  # A search through this many edges takes as long as a small round.
_LEAST_ROUNDS = 200


class Signatures(NamedTuple):
    """One sorted row for each state and each way on: a block, reached along one type of edge."""

    state: np.ndarray
    way: np.ndarray
    value: np.ndarray
    """A number that equal probabilities share."""


class Refiner:
    """The edges of a chain, sorted by source and with a number for each one's type."""

    def __init__(
        self,
        states: int,
        source: np.ndarray,
        target: np.ndarray,
        probability: np.ndarray,
        types: np.ndarray,
    ) -> None:
        self.states = states
        self.source, self.target, self.probability = source, target, probability
        self.types, self.type_count = types, int(types.max(initial=0)) + 1

    def refine(self, partition: Partition) -> None:
        """Split the blocks of `partition` until it is lumpable, and no further."""
        if self.type_count == 1:  # What does not reach the other blocks reaches the first.
            self._propagate(partition, np.flatnonzero(partition.block), 0)
        for salt in count(1):
            shared = (partition.size[: partition.blocks] > 1)[partition.block]
            rows = np.flatnonzero(shared[self.source])
            signatures = self._signatures(partition.block, rows)
            if self._agree(signatures, partition.block):
                return
            self._propagate(partition, partition.split(*_hashes(signatures, salt)), salt)

    def is_lumpable(self, block: np.ndarray) -> bool:
        """Whether the states with the same number in `block` have the same signature."""
        return self._agree(self._signatures(block, np.arange(len(self.source))), block)

    def _propagate(self, partition: Partition, moved: np.ndarray, salt: int) -> None:
        """Split by the edges into the states that changed their block, until none does."""
        patience = max(_LEAST_ROUNDS, len(self.source) // _EDGES_PER_ROUND)
        rounds = 0
        while len(moved):
            if (rounds := rounds + 1) % patience == 0:
                also = partition.split(*self._distances(moved))
                moved = np.flatnonzero(mask(np.concatenate([moved, also]), self.states))
            rows = self._edges_into(moved)
            rows = rows[partition.size[partition.block[self.source[rows]]] > 1]
            moved = partition.split(*_hashes(self._signatures(partition.block, rows), salt))

    def _signatures(self, block: np.ndarray, rows: np.ndarray) -> Signatures:
        source, way = self.source[rows], block[self.target[rows]]
        if self.type_count > 1:
            way = way * self.type_count + self.types[rows]
        order, starts = sort_rows(source, way)
        sums, first = run_sums(self.probability[rows[order]], starts), order[starts]
        return Signatures(source[first], way[first], value_numbers(sums, ROUNDING))

    def _agree(self, signatures: Signatures, block: np.ndarray) -> bool:
        member = np.empty(self.states, dtype=np.intp)
        member[block] = np.arange(self.states)
        model = member[block]
        first = offsets(signatures.state, self.states)
        length = np.diff(first)
        if (length != length[model]).any():
            return False
        rows = ranges(first[model], length)
        return all((column == column[rows]).all() for column in signatures[1:])

    @cached_property
    def _by_target(self) -> tuple[np.ndarray, np.ndarray]:
        # Sorting values is much faster than finding their order, so each carries its row along.
        bits = len(self.target).bit_length()
        order = self.target << bits
        order |= np.arange(len(order))
        order.sort()
        order &= (1 << bits) - 1
        return order, offsets(self.target, self.states)

    def _edges_into(self, states: np.ndarray) -> np.ndarray:
        order, first = self._by_target
        begin = first[states]
        rows = order[ranges(begin, first[states + 1] - begin)]
        rows.sort()
        return rows

    def _distances(self, goal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the states that can reach `goal`, a union of blocks, and in how few steps.

        States that lump have equal distances. Along a path, where each round would split off one
        state, this splits off all at once.
        """
        from scipy.sparse.csgraph import dijkstra

        distance = dijkstra(self._reversed, indices=goal, min_only=True)
        reached = np.flatnonzero(np.isfinite(distance))
        return reached, distance[reached]

    @cached_property
    def _reversed(self) -> Any:
        from scipy.sparse import csr_array

        order, first = self._by_target
        columns = np.ones(len(order)), self.source[order].astype(np.int32), first.astype(np.int32)
        return csr_array(columns, shape=(self.states, self.states))


def _hashes(signatures: Signatures, salt: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the states that have a signature, and a hash of each one's."""
    word: Any = np.uint64(salt + 1)
    for column in signatures[1:]:
        word = column.view(np.uint64) + word
        word *= np.uint64(0x9E3779B97F4A7C15)
        word ^= word >> np.uint64(29)
        word *= np.uint64(0xBF58476D1CE4E5B9)
    word ^= word >> np.uint64(32)
    starts = run_starts(signatures.state)
    return signatures.state[starts], run_sums(word, starts)
