"""Which laws a round has to form: correlations that differ only by a factor share one row."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from functools import cache

import numpy as np

from markovq.repeater.model.joins import Join

Rows = list[tuple[int, float]]
"""For 1, and with quality for x, y and z: the row that holds E[c; T = k], and a factor on it."""

Stored = tuple[int, float]
"""A row of a child's law, and the rate at which it decays while the link waits."""

Weights = Callable[[Stored], tuple[np.ndarray, np.ndarray]]
"""Gives the weight of a child's links that come at each step, and of those that wait there."""

FAILED = -1
"""The row that follows those of a success."""


class RoundTerms:
    """The results of a join's operation, as sums over pairs of its children's rows."""

    def __init__(self, join: Join, left: Rows, right: Rows) -> None:
        self.join, self.rows = join, Rows()
        (left_rates, right_rates), kept = map(join.rates, (0, 1)), join.factors
        results: list[dict[tuple[Stored, Stored], float]] = [defaultdict(float) for _ in left]
        for c, i, j, factor in join.operation.terms:
            if c < len(results):
                (a, u), (b, v) = left[i], right[j]
                pair = (a, min(left_rates[i], 1e3)), (b, min(right_rates[j], 1e3))
                results[c][pair] += float(factor) * kept[c] * u * v
        self._sums: list[dict[tuple[Stored, Stored], float]] = []
        scales = [max(result.values(), key=abs, default=0.0) for result in results]
        for result, scale in zip(results, scales, strict=True):
            terms = {pair: value / scale for pair, value in result.items() if value}
            if terms not in self._sums:
                self._sums.append(terms)
            self.rows.append((self._sums.index(terms), scale / (scales[0] or 1)))
        self._scale = scales[0]

    def stored(self, side: int) -> list[Stored]:
        """Return what `met` asks of one side."""
        pairs = [((0, 0.0), (0, 0.0)), *(pair for terms in self._sums for pair in terms)]
        return list(dict.fromkeys(pair[side] for pair in pairs))

    def met(self, left: Weights, right: Weights) -> np.ndarray:
        """Return the rows of a success at each step, and then that of a failed operation."""

        @cache
        def pair(one: Stored, other: Stored) -> np.ndarray:
            (a, a_held), (b, b_held) = left(one), right(other)
            return a * b_held + b * a_held

        meeting, a = pair((0, 0.0), (0, 0.0)), self.join.a
        rows = np.zeros((len(self._sums) + 1, *meeting.shape))
        for row, terms in zip(rows, self._sums, strict=False):
            for links, factor in terms.items():
                row += self._scale * factor * pair(*links)
        rows[FAILED] = meeting - rows[0] + float(1 - a) * rows[0]
        rows[:FAILED] *= float(a)
        return rows
