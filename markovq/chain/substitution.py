"""Where a walk ends up once it has passed through some states, found without subtracting.

Removing a state v replaces each step u -> v by steps u -> w of probability P(u, v) P(v, w) / s,
where s is the sum of v's steps to other states, never 1 - P(v, v) (Grassmann, Taksar and Heyman).
Each round removes many states, no two of them neighbours, so that a round is one sparse product.
Going back through the rounds then gives every removed state its final destinations.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from markovq.chain.grouping import mask, ranges, run_lengths, run_starts, run_sums, sort_rows
from markovq.errors import AccuracyError
from markovq.size_limits import check_limit

_BATCH = 2**18  # Products formed at a time, before equal steps are added up.
_LEAST_FLOAT = np.finfo(float).smallest_subnormal
_LEAST_DIVISOR = 1e-290  # Below this, terms of a sum may have lost digits to underflow.


class Steps(NamedTuple):
    """A sparse matrix of any kind of number, in which the steps out of a state lie together."""

    source: np.ndarray
    target: np.ndarray
    probability: np.ndarray

    def take(self, rows: np.ndarray | slice) -> Steps:
        return Steps(*(column[rows] for column in self))


class Trapped(Exception):
    """The walk can never get out of the states that it is to pass through."""

    def __init__(self, state: int) -> None:
        self.state = state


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
    off = sums != 1
    lengths = run_lengths(starts, len(steps.source))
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

    parts, total = [], 0
    for rows in _batches(steps.source, length[steps.target]):
        batch = steps.take(rows)
        ways = length[batch.target]
        second = ranges(begin[batch.target], ways)
        probability = batch.probability.repeat(ways) * onward.probability[second]
        if probability.dtype != object:  # An unlikely step must not become an impossible one.
            np.maximum(probability, _LEAST_FLOAT, out=probability)
        continued = Steps(batch.source.repeat(ways), onward.target[second], probability)
        parts.append(summed(joined(batch.take(ways == 0), continued)))
        total += len(parts[-1].source)
        check_limit(
            "edges",
            total,
            "Without its zero-time edges the chain would have at least {} edges",
            "Queries work on the chain as it is.",
        )
    return joined(*parts) if parts else steps


def _batches(source: np.ndarray, ways: np.ndarray) -> list[slice]:
    """Cut sorted steps between two sources, about every `_BATCH` products."""
    starts = run_starts(source)
    work = np.cumsum(ways + 1)[starts] // _BATCH
    return [slice(*ends) for ends in pairwise([*starts[run_starts(work)].tolist(), len(source)])]


def exits(steps: Steps, count: int) -> Steps:
    """Return, for each source of the sorted `steps`, the first state it reaches that is none."""
    rounds = []
    tiebreak = np.random.default_rng(0).random(count)
    while len(steps.source):
        steps = _without_loops(steps, count)
        removed = _independent(steps, count, tiebreak)[steps.source]
        rounds.append(normalized(steps.take(removed)))
        steps = substituted(steps.take(~removed), rounds[-1], count)
    for removed_steps in reversed(rounds):
        steps = joined(steps, substituted(removed_steps, steps, count))
    return steps


def _without_loops(steps: Steps, count: int) -> Steps:
    loop = steps.source == steps.target
    if not loop.any():
        return steps
    looping = steps.source[loop]
    stuck = looping[~mask(steps.source[~loop], count)[looping]]
    if len(stuck):
        raise Trapped(int(stuck[0]))
    return steps.take(~loop)


def _independent(steps: Steps, count: int, tiebreak: np.ndarray) -> np.ndarray:
    """Choose the sources whose removal adds fewer steps than that of any neighbour."""
    outgoing = np.bincount(steps.source, minlength=count)
    inner = outgoing[steps.target] > 0
    u, v = steps.source[inner], steps.target[inner]
    incoming = np.bincount(v, minlength=count)
    # Costs are compared roughly: a steady slope would leave one local minimum in each round.
    cost = np.frexp(incoming * outgoing)[1] + tiebreak
    return ~mask(np.where(cost[u] > cost[v], u, v), count)
