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


def refine(edges: TypedEdges, partition: Partition) -> None:
    """Split the blocks of `partition` until it is lumpable, and no further."""
    rounds = _Rounds(edges, partition)
    if edges.type_count == 1:  # What does not reach the other blocks reaches the first.
        rounds.propagate(np.flatnonzero(partition.block), 0)
    elif rounds.floats:
        rounds.propagate(np.arange(edges.states), 0)
    for salt in count(1):
        shared = (partition.size[: partition.blocks] > 1)[partition.block]
        rows = slice(None) if shared.mean() > 0.9 else np.flatnonzero(shared[edges.source])
        signatures = Signatures(edges, partition.block, rows)
        if signatures.agree():
            return
        if rounds.floats:  # A tiny probability into the largest piece does not show in the others.
            partition.shrunk = _SHRUNK
        rounds.propagate(partition.split(*signatures.hashes(salt)), salt)


class _Rounds:
    def __init__(self, edges: TypedEdges, partition: Partition) -> None:
        self.floats = edges.probability.dtype != object
        self._edges, self._partition, self._into = edges, partition, Predecessors(edges)

    def propagate(self, moved: np.ndarray, salt: int) -> None:
        """Split by the edges into the states that changed their block, until none does."""
        partition = self._partition
        left = patience = max(_LEAST_ROUNDS, len(self._edges.source) // _EDGES_PER_ROUND)
        while len(moved):
            if (left := left - 1) <= 0:
                also = partition.split(*self._into.distances(moved))
                moved = np.flatnonzero(mask(np.concatenate([moved, also]), self._edges.states))
                left = patience = patience if len(also) > patience else 4 * patience
            moved = partition.split(*self._hashes(moved, salt))
            if self.floats and 0 < len(moved) <= _FEW_STATES:
                blocks = sorted(set(partition.block[moved].tolist()))
                done = self._into.split_singly(partition, blocks, left * _BLOCKS_PER_ROUND)
                left -= done // _BLOCKS_PER_ROUND
                moved = partition.members_of_all(np.array(blocks, dtype=np.intp))

    def _hashes(self, moved: np.ndarray, salt: int) -> tuple[np.ndarray, np.ndarray]:
        block, size = self._partition.block, self._partition.size
        if self.floats and not salt:
            states, keys = self._into.weighed(moved, block)
            shared = size[block[states]] > 1
            return (states, keys) if shared.all() else (states[shared], keys[shared])
        rows = self._into.rows_into(moved)
        rows = rows[size[block[self._edges.source[rows]]] > 1]
        return Signatures(self._edges, block, rows).hashes(salt)
