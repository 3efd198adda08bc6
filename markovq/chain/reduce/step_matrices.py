"""Sparse matrices of probabilities, of any kind of number, and their products."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from markovq.chain.arithmetic import Arithmetic
from markovq.chain.edges import Edges
from markovq.errors import AccuracyError
from markovq.numeric.arrays import (
    products,
    ranges,
    run_lengths,
    run_starts,
    run_sums,
    sort_rows,
)
from markovq.numeric.kinds import Number
from markovq.size_limits import check_limit

_BATCH = 2**18  # Products formed at a time, before equal steps are added up.
_FLOAT_NOISE = 2e-15
_FLOATS = np.finfo(float)
_LEAST_DIVISOR = 1e-290  # Below this, terms of a sum may have lost digits to underflow.


class Steps(NamedTuple):
    """A sparse matrix of any kind of number, in which the steps out of a state lie together."""

    source: np.ndarray
    target: np.ndarray
    probability: np.ndarray

    @classmethod
    def of(cls, edges: Edges) -> Steps:
        return cls(edges.source, edges.target, edges.probability)

    @classmethod
    def into(cls, start: Mapping[int, Number], arithmetic: Arithmetic) -> Steps:
        """Return a start as the steps out of one state."""
        weights = arithmetic.lift(np.array(list(start.values())))
        return cls(np.zeros(len(start), dtype=np.intp), np.array(list(start)), weights)

    def as_start(self, arithmetic: Arithmetic) -> dict[int, Number]:
        _, target, weights = normalized(summed(self))
        return dict(zip(target.tolist(), arithmetic.lower(weights).tolist(), strict=True))

    def take(self, rows: np.ndarray | slice) -> Steps:
        return Steps(*(column[rows] for column in self))


def joined(*parts: Steps) -> Steps:
    return Steps(*map(np.concatenate, zip(*parts, strict=True)))


def summed(steps: Steps) -> Steps:
    """Sort steps, and add up those between the same two states."""
    order, starts = sort_rows(steps.source, steps.target)
    first = order[starts]
    probability = run_sums(steps.probability[order], starts)
    return Steps(steps.source[first], steps.target[first], probability)


def normalized(steps: Steps) -> Steps:
    """Condition on taking one of these steps, so that each state's sum to one."""
    starts = run_starts(steps.source)
    sums = run_sums(steps.probability, starts)
    if sums.dtype != object and sums.min(initial=1) < _LEAST_DIVISOR:
        raise AccuracyError(
            "The probability of leaving some zero-time edges is too small for floats. "
            "Give the probabilities as Fractions."
        )
    lengths = run_lengths(starts, len(steps.source))
    off = sums != 1
    if sums.dtype != object:  # Dividing by noise would only turn 0.1 into 0.10000000000000002.
        off &= (lengths == 1) | (np.abs(sums - 1) > _FLOAT_NOISE)
    probability = steps.probability.copy()
    probability[off.repeat(lengths)] /= sums[off].repeat(lengths[off])
    return steps._replace(probability=probability)


def substituted(steps: Steps, onward: Steps, count: int) -> Steps:
    """Continue each of the sorted `steps` by the `onward` steps out of its target, if it has any.

    Targets lie below `count`. The result is sorted and summed.
    """
    starts = run_starts(onward.source)
    begin, length = np.zeros((2, count), dtype=np.intp)
    begin[onward.source[starts]] = starts
    length[onward.source[starts]] = run_lengths(starts, len(onward.source))

    ways = length[steps.target]
    if ways.sum() >= _BATCH and _cannot_underflow(steps.probability, onward.probability):
        multiply, size = _scipy_product(onward, length), max(16 * _BATCH, 4 * count)
    else:
        multiply, size = partial(_product, onward, begin, length), _BATCH
    parts, total = [], 0
    for rows in _batches(steps.source, ways, size):
        parts.append(multiply(steps.take(rows)))
        total += len(parts[-1].source)
        check_limit(
            "edges",
            total,
            "Without its zero-time edges the chain would have at least {} edges",
            "Queries work on the chain as it is.",
        )
    return joined(*parts) if parts else steps


def _product(onward: Steps, begin: np.ndarray, length: np.ndarray, steps: Steps) -> Steps:
    ways = length[steps.target]
    second = ranges(begin[steps.target], ways)
    probability = products(steps.probability.repeat(ways), onward.probability[second])
    if probability.dtype != object:  # An unlikely step must not become an impossible one.
        np.maximum(probability, _FLOATS.smallest_subnormal, out=probability)
    continued = Steps(steps.source.repeat(ways), onward.target[second], probability)
    return summed(joined(steps.take(ways == 0), continued))


def _cannot_underflow(left: np.ndarray, right: np.ndarray) -> bool:
    return left.dtype != object and left.min() * right.min() > _FLOATS.tiny


def _scipy_product(onward: Steps, length: np.ndarray) -> Callable[[Steps], Steps]:
    """Return a faster `_product`, for many floats."""
    from scipy.sparse import csr_array

    count, stay = len(length), np.flatnonzero(length == 0)
    source, target, probability = joined(onward, Steps(stay, stay, np.ones(len(stay))))
    right = csr_array((probability, (source, target)), shape=(count, count))

    def multiply(steps: Steps) -> Steps:
        starts = run_starts(steps.source)
        first = np.append(starts, len(steps.source))
        both = csr_array((steps.probability, steps.target, first), (len(starts), count)) @ right
        both.sort_indices()
        sources = steps.source[starts].repeat(np.diff(both.indptr))
        return Steps(sources, both.indices.astype(np.intp), both.data)

    return multiply


def _batches(source: np.ndarray, ways: np.ndarray, size: int) -> list[slice]:
    """Cut sorted steps between two sources, about every `size` products."""
    starts = run_starts(source)
    work = np.cumsum(ways + 1)[starts] // size
    return [slice(*ends) for ends in pairwise([*starts[run_starts(work)].tolist(), len(source)])]
