"""The choice of the states that one round of elimination removes, and the inverse of their block.

Eliminating a state joins all its predecessors to all its successors, so those with the fewest
such paths go first (Markowitz). That leaves cliques of twins, states with the same successors,
which go together as one block. No edge joins two of the chosen blocks.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from markovq.chain.linear.system import checked_pivots, rows_of
from markovq.numeric.arrays import ranges, run_lengths, run_starts

_GOLDEN = 0.6180339887498949
_LARGEST_BLOCK = 64
_PASSES = 3


class Choice(NamedTuple):
    states: np.ndarray
    """The chosen states, block by block."""
    sizes: np.ndarray
    """The size of each block."""
    paths: int
    """About how many paths cross the blocks, each of which may become a new edge."""


def choose(weights: sparse.csr_array) -> Choice:
    """Return cheap blocks of states, no two of which are joined by an edge."""
    size = weights.shape[0]
    outgoing, incoming = np.diff(weights.indptr), np.bincount(weights.indices, minlength=size)
    leader = _twin_leaders(weights) if weights.nnz > 5 * size else np.arange(size)
    members = np.bincount(leader, minlength=size)[leader]
    outgoing_outside = outgoing - members + 1
    incoming_outside = np.maximum(incoming - members + 1, 0)
    paths = incoming_outside * outgoing_outside
    growth = ((paths - incoming - outgoing) / members)[leader]

    cheap = growth <= max(np.quantile(growth[:: 1 + size // 4096], 0.5), 2)
    among = np.flatnonzero(cheap.repeat(outgoing) & cheap[weights.indices])
    u, v = leader[rows_of(weights)[among]], leader[weights.indices[among]]
    # A scrambling breaks ties, since along a path the order of the states would choose only one.
    scrambled = np.arange(size) * _GOLDEN
    rank = growth + (scrambled - np.floor(scrambled)) / _LARGEST_BLOCK
    chosen = _independent(cheap, u[u != v], v[u != v], rank)

    states = np.flatnonzero(chosen[leader])
    states = states[leader[states].argsort(kind="stable")]
    starts = run_starts(leader[states])
    return Choice(states, run_lengths(starts, len(states)), int(paths[states[starts]].sum()))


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


def _independent(wanted: np.ndarray, u: np.ndarray, v: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """Choose the states that rank before all their undecided neighbours, a few times (Luby)."""
    undecided, chosen = wanted.copy(), np.zeros_like(wanted)
    loser = np.where(rank[u] == rank[v], np.maximum(u, v), np.where(rank[u] < rank[v], v, u))
    for _ in range(_PASSES):
        winners = undecided.copy()
        winners[loser] = False
        chosen |= winners
        undecided &= ~winners
        undecided[u[winners[v]]] = undecided[v[winners[u]]] = False
        among = np.flatnonzero(undecided[u] & undecided[v])
        u, v, loser = u[among], v[among], loser[among]
    return chosen


def block_inverse(
    within: sparse.csr_array, leak: np.ndarray, sizes: np.ndarray
) -> sparse.csr_array:
    """Return (D - W)^-1, where the weights `within` join only the states of one block."""
    count = len(leak)
    if len(sizes) == count:
        return sparse.diags_array(1 / checked_pivots(leak), format="csr")
    block = np.arange(len(sizes)).repeat(sizes)
    begin = (sizes.cumsum() - sizes)[block]
    place, length = np.arange(count) - begin, sizes[block]
    first = np.concatenate(([0], length.cumsum()))
    data = np.empty(first[-1], dtype=leak.dtype)
    u, v = rows_of(within), within.indices
    padded = 2 ** np.ceil(np.log2(sizes)).astype(int)
    for width in np.unique(padded):
        slot = (padded == width).cumsum() - 1
        here = (padded == width)[block]
        rows, edges = np.flatnonzero(here), np.flatnonzero(here[u])
        stack = np.zeros((width, width + 1, slot[-1] + 1), dtype=leak.dtype)
        stack[:, width] = 1
        stack[place[rows], width, slot[block[rows]]] = leak[rows]
        stack[place[u[edges]], place[v[edges]], slot[block[u[edges]]]] = within.data[edges]
        inverse = _inverses(stack)[place[rows], :, slot[block[rows]]]
        data[ranges(first[rows], length[rows])] = inverse[np.arange(width) < length[rows, None]]
    index = within.indices.dtype
    columns = ranges(begin, length).astype(index)
    return sparse.csr_array((data, columns, first.astype(index)), shape=(count, count))


def _inverses(stack: np.ndarray) -> np.ndarray:
    """Gauss-Jordan elimination without subtraction, on [W | leak] stacked along the last axis."""
    width, _, count = stack.shape
    identity = np.broadcast_to(np.eye(width)[:, :, None], (width, width, count))
    work = np.concatenate((stack, identity), axis=1)
    for k in range(width):
        live = work[:, k + 1 : width + k + 2]
        row = live[k] / checked_pivots(work[k, k + 1 : width + 1].sum(axis=0))
        live += work[:, k, None] * row
        live[k] = row
    return work[:, width + 1 :]
