"""The law of a total, by following every pair of a state and a total so far, one jump at a time.

This serves amounts of both signs, and grids on which few points occur, such as money in cents.
With cycles, it stops once the runs still going have a probability below 1e-300, or below 1e-30
if going on is costly.
"""

from __future__ import annotations

import math

import numpy as np

from markovq import progress
from markovq.chain.pmf.total_law import PMF, balanced
from markovq.chain.walks.moments import Moments
from markovq.chain.walks.walk import Amount, Walk
from markovq.errors import AccuracyError
from markovq.numeric.arrays import offsets, ranges, run_starts, run_sums
from markovq.size_limits import check_limit

_NOTHING, _NEGLIGIBLE = 1e-300, 1e-30
_COSTLY = 2_000_000
_OVERHEAD = 500
"""What a jump costs by itself, in pairs."""


class Enumeration:
    """The totals that occur, and their probabilities."""

    def __init__(self, walk: Walk, steps: np.ndarray) -> None:
        flow = walk.flow
        numbers, first = flow.numbers, offsets(flow.source, flow.size)
        floats = numbers.kind == "float"
        state = np.flatnonzero(walk.start != 0)
        total, mass = np.zeros(len(state), dtype=np.int64), walk.start[state]
        totals, masses, work = [], [], 0
        if floats and flow.size:
            _check_work(_jumps_needed(walk) * _OVERHEAD)
        with progress.task("Listing totals") as update:
            while len(state):
                update(work, None)
                ended = state == flow.size
                totals.append(total[ended])
                masses.append(mass[ended])
                going = ~ended
                if floats:
                    costly = work > _COSTLY
                    going &= mass > (_NEGLIGIBLE * 1e-10 if costly else _NOTHING)
                    if costly and mass[going].sum() < _NEGLIGIBLE:
                        break
                state, total, mass = state[going], total[going], mass[going]
                count = first[state + 1] - first[state]
                work += (int(count.sum()) + _OVERHEAD) * (1 if floats else 20)
                _check_work(work)
                edge = ranges(first[state], count)
                total = total.repeat(count) + steps[edge]
                mass = mass.repeat(count) * flow.probability[edge]
                state, total, mass = _merged(flow.target[edge], total, mass)

        total = np.concatenate(totals)
        _, self._values, mass = _merged(np.zeros_like(total), total, np.concatenate(masses))
        zero = numbers.full(1)
        below, above = np.append(zero, mass.cumsum()), np.append(mass[::-1].cumsum()[::-1], zero)
        self._table = np.column_stack((np.append(zero, mass), below, above))
        """Row i is for the totals from the i-th that occurs, counted from 1, up to the next."""
        self._numbers = numbers
        if floats:
            balanced(self._table)

    def evaluate(self, column: int, k: np.ndarray) -> np.ndarray:
        row = self._values.searchsorted(k, side="right")
        if column == PMF:
            row[self._values[row - 1] != k] = 0
        return self._numbers.lower(self._table[row, column])


def _jumps_needed(walk: Walk) -> float:
    """Return a low estimate of the jumps after which hardly any run is still going."""
    jumps = Moments(walk, Amount(np.ones(len(walk.flow.source))))
    mean, square = (min(1e100, float(walk.from_start(jumps[order]))) for order in (1, 2))
    return mean + 60 * min(mean, math.sqrt(max(square - mean**2, 0)))


def _check_work(edges: float) -> None:
    check_limit(
        "edges",
        edges,
        "Listing the totals would follow over {} edges",
        "Use the moments or pgf, or round the amounts to a coarser step.",
    )


def _merged(state: np.ndarray, total: np.ndarray, mass: np.ndarray) -> tuple[np.ndarray, ...]:
    if abs(total).max(initial=0) > 2**53:
        raise AccuracyError("The totals pass 2^53 steps. Round the amounts to a coarser step.")
    order = np.lexsort((total, state))
    starts = run_starts(state[order], total[order])
    return state[order[starts]], total[order[starts]], run_sums(mass[order], starts)
