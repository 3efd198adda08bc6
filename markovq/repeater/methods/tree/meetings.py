"""When two links meet, and how good they are then, as tables.

With the window m, links with the laws A and B meet at step k with the probability

    met(k) = A(k) P(k - m <= B <= k) + B(k) P(k - m <= A < k).

This is bilinear, and so is an operation. So E[c; they meet at k], for the operation's chance or for
a correlation of its result, is a sum of such terms. Each is formed from laws that are weighted by
one correlation of each link, and there the link that waits decays.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from markovq.repeater.methods.tree.tables.convolution import running_sum
from markovq.repeater.methods.tree.tables.fitting import Precision, tabulate
from markovq.repeater.methods.tree.tables.forms import Table
from markovq.repeater.model.joins import Join

Mixture = tuple[tuple[float, Table], ...]
"""A function of either sign: factors, each with a table that is positive and sums to one."""

Stored = tuple[Table, float]
"""A link's weighted law, and the rate at which that weight decays while the link waits."""

Terms = dict[tuple[Stored, Stored], float]

_CANCELLED = 1e-15


def terms_of(join: Join, result: int, left: Sequence[Mixture], right: Sequence[Mixture]) -> Terms:
    """Return one result of a join's operation, from the (1, x, y, z) of its two links."""
    left_rates, right_rates = join.rates(0), join.rates(1)
    parts = defaultdict(list)
    for c, i, j, factor in join.operation.terms:
        if c == result:
            for u, a in left[i]:
                for v, b in right[j]:
                    parts[(a, left_rates[i]), (b, right_rates[j])].append(float(factor) * u * v)
    sums = {pair: (math.fsum(values), sum(map(abs, values))) for pair, values in parts.items()}
    return {pair: total for pair, (total, size) in sums.items() if abs(total) > _CANCELLED * size}


class Meetings:
    """The tables of one join. Each is made once, however many results need it.

    `laws` turn a key of `Terms` into the table of the left or right child's whole wait.
    """

    def __init__(
        self, laws: Sequence[Callable[[Table], Table]], window: float, precision: Precision
    ) -> None:
        self.laws, self.window, self.precision = laws, window, precision
        self._waits: dict[tuple[Stored, float], Table] = {}
        self._known: dict[frozenset[object], tuple[float, Table]] = {}

    def mixture(self, terms: Terms) -> Mixture:
        """Return the sum of the terms: the positive ones as one table, and the negative ones."""
        parts = []
        for sign in 1, -1:
            if alike := {pair: factor for pair, factor in terms.items() if sign * factor > 0}:
                scale = max(alike.values(), key=abs)
                shares = {pair: factor / scale for pair, factor in alike.items()}
                if (key := frozenset(shares.items())) not in self._known:
                    table = self._tabulated(shares)
                    total = table.total if table.total > 1e-305 else 0.0
                    self._known[key] = total, table.scaled(1 / (total or 1))
                total, table = self._known[key]
                parts.append((scale * total, table))
        return tuple(part for part in parts if part[0])

    def _tabulated(self, terms: Terms) -> Table:
        left, right = self.laws
        pairs = [((left(a), u), (right(b), v), share) for ((a, u), (b, v)), share in terms.items()]
        stop = max(
            min(max(a.stop, b.stop), min(a.stop, b.stop) + self.window)
            for (a, _), (b, _), _ in pairs
        )
        start = min(stop - 1, *(max(a.start, b.start) for (a, _), (b, _), _ in pairs))
        waits = {link: self._waiting(link, stop) for pair in pairs for link in pair[:2]}
        tables = dict.fromkeys([*(law for law, _ in waits), *waits.values()])

        def met(k: np.ndarray) -> np.ndarray:
            at = {table: table(k) for table in tables}
            # Both running sums count a tie, so each gives up half of it.
            held = {link: at[sums] - at[link[0]] / 2 for link, sums in waits.items()}
            return np.sum([f * (at[a[0]] * held[b] + at[b[0]] * held[a]) for a, b, f in pairs], 0)

        return tabulate(met, start, stop, [(table, 0) for table in tables], self.precision)

    def _waiting(self, link: Stored, stop: float) -> Table:
        """Return the weight of the links that have come by step k, and are still there."""
        if (link, stop) not in self._waits:
            law, rate = link
            self._waits[link, stop] = running_sum(law, self.window, rate, stop, self.precision)
        return self._waits[link, stop]


def expiry(
    a: Table, a_beyond: float, b: Table, b_beyond: float, window: float, precision: Precision
) -> Table | None:
    """Return A(k - m) P(B > k) + B(k - m) P(A > k), the chance that a link expires at step k."""
    start = min(a.start, b.start) + window
    stop = min(max(a.stop, b.stop), min(a.stop, b.stop) + window)
    if start >= stop:
        return None
    a_later = a.survival(a_beyond)
    b_later = a_later if a is b else b.survival(b_beyond)

    def expired(k: np.ndarray) -> np.ndarray:
        first = a(k - window) * b_later(k)
        return 2 * first if a is b else first + b(k - window) * a_later(k)

    table = tabulate(expired, start, stop, [(a, 0), (b, 0), (a, window), (b, window)], precision)
    return table if table.total > 0 else None
