"""The time to absorption of a walk whose every edge takes one tick, in floats.

P(T > k) is the sum of start * Q^k. A small chain squares Q. A large one steps, until it has
settled into its geometric tail; if it does not settle, its slow modes give the rest.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from markovq.chain.linear.flow import Flow
from markovq.chain.pmf.ticks.slow_modes import SlowModes
from markovq.chain.pmf.ticks.squaring import Squaring
from markovq.chain.pmf.ticks.stepping import Stepping
from markovq.chain.pmf.total_law import balanced
from markovq.chain.walks.walk import Walk
from markovq.errors import warn
from markovq.numeric.arrays import ranges
from markovq.size_limits import check_limit, current_limits

_ALWAYS_SQUARED = 64
_PATIENCE, _SECONDS = 1_000, 0.5
"""The ticks that a large chain is given to settle, or the estimated time, if that is more."""
_RELATIVE, _ABSOLUTE = 1e-9, 1e-11
"""The errors that the modes may have: silently, and with a warning."""
_CERTAINLY_OVER = 2_100
"""By Markov's inequality, sf is below 1e-324 after this many times the greatest mean."""


def _delays(walk: Walk, steps: np.ndarray) -> np.ndarray:
    """The longest wait, beyond one tick, on the way into each state and the end."""
    delays = np.zeros(walk.flow.size + 1, dtype=np.int64)
    np.maximum.at(delays, walk.flow.target[steps > 1], steps[steps > 1] - 1)
    return delays


def size_in_ticks(walk: Walk, steps: np.ndarray) -> float:
    return walk.flow.size + _delays(walk, steps).sum(dtype=float)


def in_ticks(walk: Walk, steps: np.ndarray) -> Walk:
    """Return the walk with one more state for each number of ticks until it enters a state."""
    flow, delays = walk.flow, _delays(walk, steps)
    if not delays.any():
        return walk
    check_limit(
        "states",
        size_in_ticks(walk, steps),
        "Counting the total in single steps would take {} states",
        "Use the moments or pgf, or round the amounts to a coarser step.",
    )
    size = flow.size + int(delays.sum())
    first = flow.size + delays.cumsum() - delays
    itself = np.append(np.arange(flow.size), size)

    def before(state: np.ndarray, ticks: np.ndarray) -> np.ndarray:
        return np.where(ticks > 0, first[state] + ticks - 1, itself[state])

    awaited = np.arange(flow.size + 1).repeat(delays)
    onward = before(awaited, ranges(np.zeros_like(delays), delays))
    longer = Flow(
        size,
        np.append(flow.source, np.arange(flow.size, size)),
        np.append(before(flow.target, steps - 1), onward),
        np.append(flow.probability, flow.numbers.full(len(onward), 1)),
        flow.numbers,
    )
    start = flow.numbers.full(size + 1)
    start[itself] = walk.start
    return Walk(longer, start)


class TickProbabilities:
    """Chooses, for each k, the cheapest way to its probabilities."""

    def __init__(self, walk: Walk) -> None:
        self._walk = walk
        self._modes: SlowModes | None = None

    @cached_property
    def _squaring(self) -> Squaring:
        return Squaring(self._walk)

    @cached_property
    def _stepping(self) -> Stepping:
        return Stepping(self._walk)

    def evaluate(self, column: int, k: np.ndarray) -> np.ndarray:
        if self._walk.flow.size <= _ALWAYS_SQUARED:
            return balanced(self._squaring.at(k))[:, column]
        stepping, last = self._stepping, float(k.max())
        squaring = self._squaring.seconds_to(last)
        allowance = max(_SECONDS / stepping.seconds_per_tick, _PATIENCE)
        stepping.advance(min(last, allowance, squaring / stepping.seconds_per_tick))
        table, far = np.empty((len(k), 3)), ~stepping.covers(k)
        if far.any():
            if squaring < math.inf:
                table[far] = self._squaring.at(k[far])
            else:
                far = self._extrapolate(column, k, far, table)
        table[~far] = stepping.at(k[~far])
        return balanced(table)[:, column]

    def _extrapolate(
        self, column: int, k: np.ndarray, far: np.ndarray, table: np.ndarray
    ) -> np.ndarray:
        """Fill in the rows `far` that the modes get right, step to the others, and say which."""
        stepping, flow = self._stepping, self._walk.flow
        if self._modes is None:
            self._modes = SlowModes(self._walk, stepping)
            self._over = _CERTAINLY_OVER * flow.system.solve(np.ones(flow.size)).max()
        error = np.zeros(len(k))
        table[far], errors = self._modes.at(k[far])
        error[far] = errors[:, column]
        table[k > self._over], error[k > self._over] = (0, 1, 0), 0
        doubtful = far & ~(error <= _RELATIVE * table[:, column])
        dear = stepping.work_to(k) > current_limits().horizon / 8
        if np.any(tolerated := doubtful & dear & (error <= _ABSOLUTE)):
            warn(
                "This chain is too large to step that far, so some small probabilities are known "
                f"only to within {_ABSOLUTE:g}. Lump it first, or raise the limit `horizon`."
            )
        if np.any(stepped := doubtful & ~tolerated):
            stepping.advance(float(k[stepped].max()))
        return far & ~stepped
