"""The geometric tail pmf(k) ~ c * lambda^(k - 1) of a walk in ticks.

The sum of pmf(k) / z^k is start (z - Q)^-1 exit. Its largest poles come from the strong components
with the largest Perron root lambda, and c is the residue there. The tail has another form if one
such component leads to another (a double pole), or if a component's period adds poles elsewhere on
the circle |z| = lambda that do not cancel.
"""

from __future__ import annotations

import cmath
import math
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from markovq.chain.linear.floats.choice import float_system
from markovq.chain.linear.system import matrix_of, row_sums, rows_of
from markovq.chain.pmf.tail.periods import Cycles, cycles_of
from markovq.chain.pmf.tail.perron import Perron, dominant
from markovq.chain.walks.reachability import reached
from markovq.chain.walks.walk import Walk
from markovq.distribution.base import Tail, as_float
from markovq.errors import MarkovqError
from markovq.numeric.arrays import mask, sums

_CANCELLED = 1e-10
_TINY_ROOT = 1e-2


def geometric_tail(walk: Walk) -> Tail:
    """Return the tail of a walk that has a cycle."""
    flow, cycles = walk.flow, cycles_of(walk.flow)
    perron = dominant(flow, cycles)
    slow = mask(perron.states, flow.size + 1)
    moves = matrix_of(flow.source, flow.target, flow.probability, (flow.size + 1,) * 2)
    if slow[reached(moves, np.unique(flow.target[slow[flow.source] & ~cycles.within]))].any():
        raise MarkovqError(
            "The tail is not geometric: the chain can pass through equally slow parts in turn (a "
            f"Jordan block), so the pmf falls like a polynomial in k times {perron.root:.6g}^k. "
            "Use sf or pmf."
        )
    with np.errstate(all="ignore"):
        c = as_float(_residue(walk, moves, cycles, perron, Fraction(0)).real, "tail's factor")
        periods = np.unique(cycles.period[cycles.block[perron.states]]).tolist()
        for turn in (Fraction(j, d) for d in periods for j in range(1, d // 2 + 1)):
            if not abs(_residue(walk, moves, cycles, perron, turn)) <= _CANCELLED * c:
                raise MarkovqError(
                    f"The tail is not geometric: the chain is periodic, so the pmf is "
                    f"{perron.root:.6g}^k times a factor that repeats every {math.lcm(*periods)} "
                    "steps. Use sf or pmf."
                )
    return Tail((c, perron.root), perron.gap)


def _residue(
    walk: Walk, moves: sparse.csr_array, cycles: Cycles, perron: Perron, turn: Fraction
) -> complex:
    """Return the residue at lambda * exp(2 pi i turn)."""
    slow, size = perron.states, walk.flow.size
    rest = np.delete(np.arange(size), slow)
    omega: Any = cmath.exp(2j * math.pi * turn) if turn else 1.0
    exit_ = moves @ mask(np.array([size]), size + 1).astype(float)
    arriving, leaving = walk.start[slow], exit_[slow]
    if len(rest):
        from_rest = moves[rest]
        inner, entering = from_rest[:, rest], from_rest[:, slow]
        start, end = walk.start[rest] + 0 * omega, exit_[rest] + 0 * omega
        if perron.root < _TINY_ROOT:  # Then 1 - lambda is the form that has lost the digits.
            lu = splu((sparse.eye_array(len(rest)) * perron.root * omega - inner).tocsc())
            before, after = lu.solve(start, "T"), lu.solve(end)
        else:
            leak = row_sums(entering) + end - (perron.gap + perron.root * (1 - omega))
            source, target = rows_of(inner).astype(np.intp), inner.indices.astype(np.intp)
            system = float_system(source, target, inner.data + 0 * omega, leak)
            before, after = system.solve_left(start), system.solve(end)
        arriving, leaving = arriving + before @ entering, leaving + moves[slow][:, rest] @ after
    block, phase = cycles.block[slow], omega ** (cycles.depth[slow] % turn.denominator)
    has_pole = cycles.period % turn.denominator == 0
    into = sums(block, arriving * perron.right * phase, len(has_pole))
    out_of = sums(block, leaving * perron.left / phase, len(has_pole))
    return complex((into * out_of)[has_pole].sum())
