"""Array idioms for rows that are sorted into groups."""

from __future__ import annotations

from functools import reduce
from itertools import pairwise
from operator import add
from typing import Any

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
    if len(starts) == len(values):
        return values
    if values.dtype != object:
        return np.add.reduceat(values, starts)
    # A chain has few distinct numbers, and a sum of formulas is slow: each is formed once.
    terms, identities = values.tolist(), list(map(id, values))
    known: dict[tuple[int, ...], Any] = {}
    sums = values[starts]
    for run, (begin, end) in enumerate(pairwise([*starts.tolist(), len(terms)])):
        if end - begin > 1:
            key = tuple(sorted(identities[begin:end]))
            if key not in known:
                known[key] = reduce(add, terms[begin:end])
            sums[run] = known[key]
    return sums


def products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return ``left * right``, multiplying each pair of objects once."""
    if left.dtype != object:
        return left * right
    pair = joint_numbers([distinct_objects(left)[1], distinct_objects(right)[1]])
    first = np.unique(pair, return_index=True)[1]
    return (left[first] * right[first])[pair]


def distinct_objects(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each object once, without comparing any, and where among them each of `values` is."""
    identities = np.fromiter(map(id, values), dtype=np.intp, count=len(values))
    _, first, which = np.unique(identities, return_index=True, return_inverse=True)
    order = first.argsort()  # Addresses differ from run to run, and the result must not.
    return values[first[order]], order.argsort()[which]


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


def sort_rows(first: np.ndarray, *others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sort rows of whole numbers >= 0. Return the order, and where its runs of equal rows begin."""
    key = first
    for column in others:
        width = int(column.max(initial=0)) + 1
        if int(key.max(initial=0)) * width >= 2**62:
            key, column = (np.unique(part, return_inverse=True)[1] for part in (key, column))
            width = int(column.max()) + 1
        if width > 1:
            key = key * width + column
    order = key.argsort(kind="stable")
    return order, run_starts(key[order])


def sums(groups: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Return the sum of the `values` in each of `count` groups, for any kind of number."""
    if values.dtype == float:
        return np.bincount(groups, values, count).astype(float, copy=False)
    totals = np.zeros(count, dtype=values.dtype)
    np.add.at(totals, groups, values)
    return totals


def by_size(sizes: np.ndarray) -> np.ndarray:
    """Return the order from the largest down. Ties keep their order, despite rounding."""
    if sizes.dtype == float:
        mantissa, exponent = np.frexp(sizes)
        sizes = np.ldexp(np.round(mantissa, 11), exponent)
    return np.argsort(-sizes, kind="stable")
