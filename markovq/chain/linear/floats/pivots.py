"""The choice of the states that one round of elimination removes.

The states that add the fewest edges go first. That leaves cliques of twins, states with the same
successors, which go together as one block. No edge joins two of the chosen blocks.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from markovq.chain.linear.independent_sets import cheap_and_apart
from markovq.chain.linear.system import rows_of
from markovq.numeric.arrays import run_lengths, run_starts

_GOLDEN = 0.6180339887498949
_LARGEST_BLOCK = 64
_PASSES = 3


class PivotBlocks(NamedTuple):
    states: np.ndarray
    """The chosen states, block by block, the smallest blocks first."""
    sizes: np.ndarray
    """The size of each block."""
    paths: int
    """About how many paths cross the blocks, each of which may become a new edge."""


def choose(weights: sparse.csr_array) -> PivotBlocks:
    """Return cheap blocks of states, no two of which are joined by an edge."""
    size = weights.shape[0]
    outgoing, incoming = np.diff(weights.indptr), np.bincount(weights.indices, minlength=size)
    leader = _twin_leaders(weights) if weights.nnz > 5 * size else None
    if leader is None:
        paths = incoming * outgoing
        growth = paths - incoming - outgoing
    else:
        members = np.bincount(leader, minlength=size)[leader]
        paths = np.maximum(incoming - members + 1, 0) * (outgoing - members + 1)
        growth = ((paths - incoming - outgoing) / members)[leader]

    cheap = growth <= max(np.quantile(growth[:: 1 + size // 4096], 0.5), 2)
    candidates = np.flatnonzero(cheap)
    their_edges = weights[candidates]
    among = np.flatnonzero(cheap.take(their_edges.indices))
    u, v = candidates.take(rows_of(their_edges)[among]), their_edges.indices[among].astype(np.intp)
    if leader is not None:
        apart = np.flatnonzero(leader[u] != leader[v])
        u, v = leader[u[apart]], leader[v[apart]]
    scrambled = np.arange(size) * _GOLDEN
    rank = growth + (scrambled - np.floor(scrambled)) / _LARGEST_BLOCK
    chosen = cheap_and_apart(cheap, u, v, rank, _PASSES)

    if leader is None:
        states = np.flatnonzero(chosen)
        return PivotBlocks(states, np.ones_like(states), int(paths[states].sum()))
    states = np.flatnonzero(chosen[leader])
    states = states[(members[states] * size + leader[states]).argsort(kind="stable")]
    starts = run_starts(leader[states])
    return PivotBlocks(states, run_lengths(starts, len(states)), int(paths[states[starts]].sum()))


def _twin_leaders(weights: sparse.csr_array) -> np.ndarray:
    """Return one state of each state's block. A chance match costs time, but does no harm."""
    size = weights.shape[0]
    code = np.random.default_rng(0).integers(2**36, size=size).astype(float)
    pattern = sparse.csr_array(
        (np.ones(weights.nnz), weights.indices, weights.indptr), (size, size)
    )
    signature = pattern @ code + code
    order = signature.argsort()
    starts = run_starts(signature[order])
    first = starts.repeat(run_lengths(starts, size))
    first += (np.arange(size) - first) // _LARGEST_BLOCK * _LARGEST_BLOCK
    leader = np.empty(size, dtype=np.intp)
    leader[order] = order[first]
    return leader
