"""Probabilities of a large chain, one sparse product per tick, until its tail is geometric.

That is so once the mass v keeps its shape. Then a share `gap` of it ends at each tick, and
v (I - Q)^-1 = v / gap. This second test also sees drifts far too slow to show in one tick.
"""

from __future__ import annotations

import math

import numpy as np

from markovq import progress
from markovq.chain.linear.system import matrix_of
from markovq.chain.pmf.total_law import CDF, SF
from markovq.chain.walks.walk import Walk
from markovq.size_limits import check_limit

_NOTHING = 1e-300
_STEADY, _SETTLED = 1e-13, 1e-12
_ENTRIES_PER_STEP = 1_000
"""So many entries of the matrix count as one step of the limit `horizon`."""


class Stepping:
    """A table of pmf, cdf and sf that grows as far as it is asked."""

    def __init__(self, walk: Walk) -> None:
        self._flow = flow = walk.flow
        shape = flow.size, flow.size + 1
        self.moves = matrix_of(flow.source, flow.target, flow.probability, shape).T.tocsr()
        """Takes the mass at one tick to that at the next, and last what ends there."""
        self.mass = walk.start[:-1]
        self.table = np.array([[walk.start[-1], walk.start[-1], self.mass.sum()]])
        self._gap: float | None = None
        self._next_test = 16
        self._entries = self.moves.nnz + 2 * flow.size
        self.seconds_per_tick = 1e-5 + 1e-9 * self._entries

    def covers(self, k: np.ndarray) -> np.ndarray:
        return (k < len(self.table)) | (self._gap is not None)

    def work_to(self, k: np.ndarray | float) -> np.ndarray | float:
        """Return the steps, in the sense of the limit `horizon`, that reach k."""
        return k * max(1, self._entries / _ENTRIES_PER_STEP)

    def advance(self, last: float) -> None:
        """Extend the table to `last`, unless the rest of it is known before that."""
        with progress.task("Stepping") as update:
            while self._gap is None and (known := len(self.table)) <= last:
                if known > 2_000:
                    check_limit(
                        "horizon",
                        float(self.work_to(last)),
                        f"Following this chain to step {last:.3g} takes the work of {{}} steps",
                        "Lump it first, or use its moments.",
                    )
                update(known, last)
                self._step(int(min(last + 1, self._next_test)) - known)

    def _step(self, count: int) -> None:
        rows, before = np.zeros((count, 3)), self.mass
        cdf = self.table[-1, CDF]
        for row in rows:
            before, after = self.mass, self.moves @ self.mass
            self.mass, cdf = after[:-1], cdf + after[-1]
            row[:] = after[-1], cdf, self.mass.sum()
        self.table = np.concatenate((self.table, rows))
        if rows[-1, SF] < _NOTHING:
            self._gap = 1.0
        elif len(self.table) == self._next_test:
            self._next_test += self._next_test // 4
            shape = self.mass / rows[-1, SF]
            if abs(shape - before / before.sum()).sum() <= _STEADY:
                self._gap = self._settled_gap(shape)

    def _settled_gap(self, shape: np.ndarray) -> float | None:
        gap = float((self.moves @ shape)[-1])
        visits = self._flow.system.solve_left(shape) * gap
        slack = _SETTLED + 4 * self._flow.system.error
        even = abs(visits.sum() - 1) <= slack and np.all(visits <= shape * (1 + slack) + _NOTHING)
        return gap if even else None

    def at(self, k: np.ndarray) -> np.ndarray:
        last = len(self.table) - 1
        table = self.table[k.clip(max=last).astype(np.intp)]
        if self._gap is not None and np.any(far := k > last):
            _, cdf, sf = self.table[-1]
            decay = math.log1p(-self._gap) if self._gap < 1 else -1e3
            with np.errstate(over="ignore"):
                exponent, before = (k[far] - last) * decay, (k[far] - last - 1) * decay
            table[far] = np.column_stack(
                (
                    sf * np.exp(before) * self._gap,
                    cdf - sf * np.expm1(exponent),
                    sf * np.exp(exponent),
                )
            )
        return table
