"""The Perron root lambda and vectors of each strong component of a walk, by Noda's iteration.

For any positive x, the ratios (Q x)_u / x_u lie on both sides of lambda. Inverse iteration,
shifted to just beyond those bounds, closes them quadratically. Rescaled by x, each shifted system
has a leak >= 0, so 1 - lambda keeps its digits (Alfa, Xue and Ye, Math. Comp. 71, 2002).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from markovq.chain.linear.floats.choice import float_system
from markovq.chain.linear.flow import Flow
from markovq.chain.linear.system import EPSILON, System
from markovq.chain.pmf.tail.periods import Cycles
from markovq.errors import AccuracyError
from markovq.numeric.arrays import sums

_SHIFTS, _SOLVES = 100, 12
_CLOSED, _TIE = 2e-14, 1e-10


class Perron(NamedTuple):
    """The components whose root is the largest."""

    root: float
    gap: float
    states: np.ndarray
    right: np.ndarray
    left: np.ndarray
    """Scaled so that left * right sums to one in each component."""


def dominant(flow: Flow, cycles: Cycles) -> Perron:
    states = np.flatnonzero(cycles.period[cycles.block] > 0)
    block = np.unique(cycles.block[states], return_inverse=True)[1]
    number = np.zeros(flow.size + 1, dtype=np.intp)
    number[states] = np.arange(len(states))
    u, v = number[flow.source[cycles.within]], number[flow.target[cycles.within]]
    weight, right = flow.probability[cycles.within], np.ones(len(states))

    def bounds(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        low, high = np.full(block.max() + 1, math.inf), np.full(block.max() + 1, -math.inf)
        np.minimum.at(low, block, values)
        np.maximum.at(high, block, values)
        return low[block], high[block]

    def iterate(system: System, left: bool) -> tuple[np.ndarray, np.ndarray, float]:
        """Solve while that narrows the ratios of successive vectors quickly."""
        x, spread = np.ones(len(states)), math.inf
        for _ in range(_SOLVES):
            following = system.solve_left(x) if left else system.solve(x)
            ratio = x / following
            x = following / bounds(following)[1]
            before, spread = spread, float((1 - np.divide(*bounds(ratio)))[running].max())
            if spread <= _CLOSED or not (left or spread < before / 4):
                break
        return x, ratio, spread

    # The ratios are kept both as they are and as one minus them, and the smaller form leads.
    leaving = ~cycles.within
    gaps = sums(flow.source[leaving], flow.probability[leaving], flow.size)[states]
    closed = _CLOSED
    with np.errstate(all="ignore"):
        for _ in range(_SHIFTS):
            roots = sums(u, weight, len(states))
            (least_gap, most_gap), (least_root, most_root) = bounds(gaps), bounds(roots)
            small = most_root < 0.5
            spread = np.where(small, most_root - least_root, most_gap - least_gap)
            scale = np.where(small, most_root, most_gap)
            running = np.where(
                least_root.max() < 0.25,
                most_root >= least_root.max() * (1 - _TIE),
                least_gap <= most_gap.min() * (1 + _TIE),
            )
            margin = spread / 1000 + scale * 64 * EPSILON
            margin = np.where(small, margin, np.minimum(margin, least_gap))
            leak = np.where(small, most_root - roots, gaps - least_gap) + margin
            system = float_system(u, v, weight, leak)
            if np.all((spread <= closed * scale)[running]):
                left, _, unsettled = iterate(system, left=True)
                if not unsettled < _TIE:
                    break
                left = left / sums(block, left, len(states))[block] / right
                at = int(np.argmax(running))
                root = most_root[at] if small[at] else 1 - least_gap[at]
                gap = 1 - root if small[at] else least_gap[at]
                return Perron(
                    float(root), float(gap), states[running], right[running], left[running]
                )
            x, ratio, _ = iterate(system, left=False)
            closed = _CLOSED + system.error
            gaps = np.where(small, 1 - most_root, least_gap) - margin + ratio
            weight, right = weight * (x[v] / x[u]), right * x
            right /= bounds(right)[1]
            if not right.min() > 0:
                break
    raise AccuracyError(
        "The chain drifts so strongly that its slowest mode is beyond floats. Use sf or pmf."
    )
