"""Follow a chain that rarely moves by its moves, rather than by its ticks.

If no node is left with a probability above q, then M = (1 - q) I + q P for a stochastic P, and

    x M^k = sum over j of Binomial(j; k, q) x P^j,

which takes about q k products. With the weight w for each tick and r = 1 - w (1 - q), the occupancy
has x P^j with the factor (w q / r)^j / r times P(Binomial(k, r) > j).
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from markovq.chain.queries.over_time.tick import (
    Snapshot,
    Tick,
    from_ratios,
    most_events,
    over_moves,
)

_RARE = 1 / 16


class RareMoves:
    """A chain in discrete time, split into the ticks at which it may move, and those moves."""

    def __init__(self, tick: Tick) -> None:
        self._tick = tick
        away = tick.moves - sparse.diags_array(tick.moves.diagonal())
        leaving = away.sum(axis=0)
        self._q = q = float(leaving.max()) or _RARE
        self._r = -math.expm1(-tick.decay) + tick.weight(1) * q
        self._moves = (away / q + sparse.diags_array(1 - leaving / q)).tocsr()

    def products_for(self, times: Sequence[int]) -> float:
        """Return the work of following it to these times, which is infinite if it moves often."""
        if self._r > _RARE:
            return math.inf
        spans = np.diff(np.array([0, *times], dtype=float))
        return sum(most_events(span * self._r) for span in spans)

    def follow(self, start: np.ndarray, times: Sequence[int]) -> Iterator[Snapshot]:
        """Yield the snapshots at the ascending `times`."""
        now = Snapshot(0, start, 0 * start)
        for time in times:
            span = time - now.time
            yield (now := self._tick.advanced(now, span, *self._stepped(now.mass, span)))

    def _stepped(self, mass: np.ndarray, span: int) -> tuple[np.ndarray, np.ndarray]:
        q, r = self._q, self._r
        counts = np.arange(min(int(most_events(span * r)), span) + 1)
        beyond = np.append(_binomial(span, r, counts)[:0:-1].cumsum()[::-1], 0)
        stays = beyond / r * np.exp(-counts * math.log1p(math.expm1(self._tick.decay) / q))
        return over_moves(self._moves, mass, _binomial(span, q, counts), stays)


def _binomial(trials: int, chance: float, counts: np.ndarray) -> np.ndarray:
    return from_ratios((float(trials) - counts[:-1]) * (chance / (1 - chance)) / counts[1:])
