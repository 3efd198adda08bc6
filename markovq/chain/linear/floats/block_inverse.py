"""The inverse of D - W for many small blocks of states at once, without subtraction."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from markovq.chain.linear.system import checked_pivots
from markovq.numeric.arrays import ranges

_CACHED_ENTRIES = 2**15


def block_inverse(
    within: sparse.csr_array, leak: np.ndarray, sizes: np.ndarray
) -> sparse.csr_array:
    """Return (D - W)^-1, where the weights `within` join only the states of one block.

    The blocks lie one after another, in order of their `sizes`.
    """
    count, index = len(leak), within.indices.dtype
    begin, length = (sizes.cumsum() - sizes).repeat(sizes), sizes.repeat(sizes)
    first = np.concatenate(([0], length.cumsum()))
    data = np.zeros(first[-1], dtype=leak.dtype)
    data[(first[:-1] - begin).repeat(np.diff(within.indptr)) + within.indices] = within.data
    for width in np.unique(sizes).tolist():
        low, high = length.searchsorted([width, width + 1])
        blocks = data[first[low] : first[high]].reshape(-1, width, width)
        leaks, batch = leak[low:high].reshape(-1, width), max(_CACHED_ENTRIES // width**2, 16)
        for at in range(0, len(blocks), batch):
            _invert(blocks[at : at + batch], leaks[at : at + batch])
    columns = ranges(begin, length).astype(index)
    return sparse.csr_array((data, columns, first.astype(index)), shape=(count, count))


def _invert(blocks: np.ndarray, leaks: np.ndarray) -> None:
    """Replace each block's W by its inverse, by Gauss-Jordan elimination on [W | leak].

    Each column that is eliminated makes room for one of the inverse.
    """
    width = blocks.shape[1]
    work = np.empty((width, width + 1, len(blocks)), dtype=blocks.dtype)
    work[:, :width], work[:, width] = blocks.transpose(1, 2, 0), leaks.T
    for k in range(width):
        pivot, column = checked_pivots(work[k, k + 1 :].sum(axis=0)), work[:, k, None].copy()
        work[:, k], work[k, k] = 0, 1
        row = work[k] / pivot
        work += column * row
        work[k] = row
    blocks[:] = work[:, :width].transpose(2, 0, 1)
