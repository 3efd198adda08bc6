"""Array idioms for rows that are sorted into groups."""

from __future__ import annotations

import numpy as np


def run_starts(*columns: np.ndarray) -> np.ndarray:
    """Return the rows at which a run of equal rows begins."""
    begins = np.zeros(len(columns[0]), dtype=bool)
    begins[:1] = True
    for column in columns:
        begins[1:] |= column[1:] != column[:-1]
    return np.flatnonzero(begins)


def run_lengths(starts: np.ndarray, total: int) -> np.ndarray:
    """Return the lengths of the runs that begin at `starts` and fill `total` rows."""
    lengths = np.empty_like(starts)
    lengths[:-1] = starts[1:]
    lengths[-1:] = total
    return lengths - starts


def run_sums(values: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return the sum of each run, for any kind of number."""
    return values if len(starts) == len(values) else np.add.reduceat(values, starts)


def offsets(owner: np.ndarray, count: int) -> np.ndarray:
    """Return `first`, such that rows sorted by owner have i's at ``first[i]:first[i + 1]``."""
    first = np.zeros(count + 1, dtype=np.intp)
    np.cumsum(np.bincount(owner, minlength=count), out=first[1:])
    return first


def ranges(begin: np.ndarray, length: np.ndarray) -> np.ndarray:
    """Return ``begin[i], ..., begin[i] + length[i] - 1`` for every i, end to end."""
    rows = (begin - length.cumsum() + length).repeat(length)
    rows += np.arange(len(rows))
    return rows


def mask(indices: np.ndarray, count: int) -> np.ndarray:
    """Return `count` flags that are set at `indices`."""
    flags = np.zeros(count, dtype=bool)
    flags[indices] = True
    return flags


def joint_numbers(columns: list[np.ndarray]) -> np.ndarray:
    """Number the distinct rows of columns of numbers, each of which counts from 0 without gaps."""
    joint = columns[0]
    for column in columns[1:]:
        if not joint.any():
            joint = column
        elif column.any():
            joint = np.unique(joint * (column.max() + 1) + column, return_inverse=True)[1]
    return joint


def sort_rows(
    first: np.ndarray, second: np.ndarray, third: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Sort rows of whole numbers >= 0. Return the order, and where its runs of equal rows begin."""
    key = first * (int(second.max(initial=0)) + 1) + second
    if third is not None and (width := int(third.max(initial=0)) + 1) > 1:
        if int(key.max()) * width >= 2**62:
            key = np.unique(key, return_inverse=True)[1]
        key = key * width + third
    order = key.argsort(kind="stable")
    return order, run_starts(key[order])
