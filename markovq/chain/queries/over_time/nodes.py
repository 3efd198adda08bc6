"""Stays as the nodes of a clock, in floats.

A stay of n steps becomes a line of n nodes. In continuous time each stay is one node, and the clock
ticks at the rate at which the shortest one ends. The absorbing states come last.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from markovq.chain.queries.over_time.stays import Stays
from markovq.chain.queries.over_time.tick import Tick
from markovq.numeric.arrays import ranges, sums
from markovq.size_limits import check_limit


class Nodes(NamedTuple):
    """The moves of one tick, and how the nodes belong to the stays."""

    tick: Tick
    start: np.ndarray
    stay: np.ndarray
    elapsed: np.ndarray
    """The steps that each node's stay has lasted so far."""

    def per_stay(self, values: np.ndarray) -> np.ndarray:
        return sums(self.stay, values, self.stay[-1] + 1)


def in_lines(stays: Stays, steps: np.ndarray, decay: float) -> Nodes:
    """Return the nodes of stays that last so many steps each."""
    check_limit(
        "states",
        steps.sum(),
        "Counting the durations in single steps would take {} states",
        "Round them to a coarser step, or ask for an earlier time or for the long run.",
    )
    lengths = np.append(steps.astype(np.intp), np.ones(len(stays.state) - stays.ending, np.intp))
    first, stay = lengths.cumsum() - lengths, np.arange(len(lengths)).repeat(lengths)
    elapsed, moving = ranges(0 * lengths, lengths), int(steps.sum())
    later, ends = np.flatnonzero(elapsed), np.arange(moving, len(stay))
    source, target, probability = stays.onward
    moves = _matrix(
        len(stay),
        ((first + lengths - 1)[source], first[target], probability),
        (later - 1, later, np.ones(len(later))),
        (ends, ends, np.ones(len(ends))),
    )
    start = np.where(elapsed == 0, stays.start[stay], 0.0)
    return Nodes(Tick(moves, moving, False, decay), start, stay, elapsed)


def uniformised(stays: Stays, waits: np.ndarray, decay: float) -> Nodes:
    """Return the nodes of exponential stays whose means are so many ticks, none less than one."""
    stay = np.arange(len(stays.state))
    leaving = np.append(1 / waits, np.zeros(len(stay) - len(waits)))
    source, target, probability = stays.onward
    jumps = source, target, probability * leaving[source]
    moves = _matrix(len(stay), jumps, (stay, stay, 1 - leaving))
    return Nodes(Tick(moves, stays.ending, True, decay), stays.start, stay, 0 * stay)


def _matrix(size: int, *parts: tuple[np.ndarray, np.ndarray, np.ndarray]) -> sparse.csr_array:
    source, target, probability = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csr_array((probability, (target, source)), shape=(size, size))
