"""Ordering and numbering the rows of long columns.

NumPy sorts whole numbers several times faster than it finds their order. So a row's position is
packed into the low bits of its key, and read back from the sorted numbers.
"""

from __future__ import annotations

import numpy as np


def stable_order(first: np.ndarray, *others: np.ndarray) -> np.ndarray:
    """Return the order of the rows by one key, then by the next. Ties stay as they are."""
    order = _order(first)
    if not others:
        return order
    tied = np.diff(first[order]) == 0
    for key in others:
        steps = np.diff(key[order])
        if (tied & ~(steps >= 0)).any():
            order = stable_order(*others)
            return order[_order(first[order])]
        tied &= steps == 0
    return order


def numbered(first: np.ndarray, *others: np.ndarray) -> np.ndarray:
    """Number the distinct rows from 0, in their sorted order."""
    numbers = _ranks(first) if not others or not _is_below(first, len(first)) else first
    for key in others:
        key = key if _is_below(key, len(key)) else _ranks(key)
        numbers = _ranks(numbers.astype(np.int64) * (int(key.max(initial=0)) + 1) + key)
    return numbers


def _is_below(key: np.ndarray, bound: int) -> bool:
    return key.dtype.kind in "iub" and key.min(initial=0) >= 0 and key.max(initial=0) < bound


def _order(key: np.ndarray) -> np.ndarray:
    positions, bits = np.arange(len(key), dtype=np.int64), len(key).bit_length()
    if (key[1:] >= key[:-1]).all():
        return positions
    packed = key.astype(np.int64) if _is_below(key, 2 ** (63 - bits)) else _ranks(key)
    packed <<= bits
    packed |= positions
    packed.sort()
    packed &= 2**bits - 1
    return packed


def _ranks(key: np.ndarray) -> np.ndarray:
    if _is_below(key, 4 * len(key)):
        key = key.astype(np.intp, copy=False)
        occurs = np.zeros(key.max(initial=0) + 1, bool)
        occurs[key] = True
        return (np.cumsum(occurs, dtype=np.int64) - 1)[key]
    order = _order(key) if _is_below(key, 2 ** (63 - len(key).bit_length())) else key.argsort()
    ranks, ordered = np.zeros(len(key), np.int64), key[order]
    ranks[order[1:]] = np.cumsum(ordered[1:] != ordered[:-1])
    return ranks
