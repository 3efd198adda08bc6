"""The coarsest lumpable partition that refines a given one.

A round looks only at the edges into states that have just changed their block, and splits by a
hash of what they add to the signatures. When nothing changes any more, the whole signatures are
compared. That catches a collision of hashes, and a difference like 1e-20 against 3e-20 that hid in
the sum with a large probability.

Floats begin with a cheap hash, and go on with a sharp one if that comparison fails. In a long
narrow chain a round would split only a few states, so there single blocks are followed in a plain
loop, and now and then all states are split at once by their distances.
"""

from __future__ import annotations

import math
from itertools import count

import numpy as np

from markovq.chain.reduce.partition import Partition
from markovq.chain.reduce.predecessors import Predecessors
from markovq.chain.reduce.signatures import Signatures, TypedEdges
from markovq.numeric.arrays import mask

_EDGES_PER_ROUND = 2_000  # A search through this many edges takes as long as a small round,
_BLOCKS_PER_ROUND = 20  # and so does the loop over this many single blocks.
_LEAST_ROUNDS = 200
_FEW_STATES = 16
_SHRUNK = 0.8


def refine(edges: TypedEdges, partition: Partition, most_blocks: float = math.inf) -> None:
    """Split `partition` until it is lumpable and no further, or until it has over `most_blocks`."""
    rounds = _Refinement(edges, partition, most_blocks)
    if edges.types is None:  # What does not reach the other blocks reaches the first.
        rounds.propagate(np.flatnonzero(partition.block), 0)
    elif rounds.floats:
        rounds.propagate(np.arange(edges.states), 0)
    for salt in count(1):
        if partition.blocks > most_blocks:
            return
        rows: np.ndarray | slice = slice(None)
        if partition.blocks > edges.states / 10:  # A state that is alone needs no comparison.
            rows = np.flatnonzero((partition.size > 1)[partition.block][edges.source])
        signatures = Signatures(edges, partition.block, rows)
        if signatures.agree():
            return
        if rounds.floats:  # A tiny probability into the largest piece does not show in the others.
            partition.shrunk = _SHRUNK
        rounds.propagate(partition.split(*signatures.hashes(salt)), salt)


class _Refinement:
    def __init__(self, edges: TypedEdges, partition: Partition, most_blocks: float) -> None:
        self._most_blocks = most_blocks
        self.floats = edges.probability.dtype != object
        self._edges, self._partition, self._into = edges, partition, Predecessors(edges)

    def propagate(self, moved: np.ndarray, salt: int) -> None:
        """Split by the edges into the states that changed their block, until none does."""
        partition = self._partition
        left = patience = max(_LEAST_ROUNDS, len(self._edges.source) // _EDGES_PER_ROUND)
        while len(moved) and partition.blocks <= self._most_blocks:
            if (left := left - 1) <= 0:
                also = partition.split(*self._into.distances(moved))
                moved = np.flatnonzero(mask(np.concatenate([moved, also]), self._edges.states))
                left = patience = patience if len(also) > patience else 4 * patience
            moved = partition.split(*self._hashes(moved, salt))
            if self.floats and 0 < len(moved) <= _FEW_STATES:
                blocks = sorted(set(partition.block[moved].tolist()))
                most = int(min(left * _BLOCKS_PER_ROUND, self._most_blocks))
                done = self._into.split_singly(partition, blocks, most)
                left -= done // _BLOCKS_PER_ROUND
                moved = partition.members_of(np.array(blocks, dtype=np.intp))

    def _hashes(self, moved: np.ndarray, salt: int) -> tuple[np.ndarray, np.ndarray]:
        block, size = self._partition.block, self._partition.size
        if self.floats and not salt:
            return self._into.weighed(moved, block)
        rows = self._into.rows_into(moved)
        rows = rows[size[block[self._edges.source[rows]]] > 1]
        return Signatures(self._edges, block, rows).hashes(salt)
