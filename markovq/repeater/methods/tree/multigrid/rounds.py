"""One round of a join on a nested grid, and how far it may be from the truth.

Two segments are summed attempt by attempt, without an error. For other children two errors are
estimated. The one that the grid shows comes from how much each level has to mend the next.
The one that it hides comes from the combs of the two waits.
"""

from __future__ import annotations

import math
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from markovq.repeater.methods.tree.multigrid.grid import NestedGrid
from markovq.repeater.methods.tree.multigrid.resonance import Resonances
from markovq.repeater.methods.tree.multigrid.terms import FAILED, RoundTerms, Stored
from markovq.repeater.methods.tree.tables.convolution import listed_running_sum

_CONVERGENCE = 2  # the next level's error is at least so many times as large

NOISE = 1e-11
"""The error that a damped FFT leaves in a law, relative to its larger values."""


class RoundTiming(NamedTuple):
    """The times of a round. Its laws are held from `origin` on, before which no link comes."""

    origin: int
    window: float
    """Infinite if no link has to wait so long."""
    ends_by: float
    """The steps from the origin by which the links have met, or one has expired."""
    head_start: int
    """The steps from the origin to that of the later child."""


class GridRound:
    """The ways in which a round ends, as laws on a grid."""

    met: np.ndarray
    """The rows of `RoundTerms.met`."""
    expired: np.ndarray
    endings: list[float]
    """The chances that the left or right link comes last, and with a window that it expires."""
    noise = 0.0
    """The error in the chance to meet that no finer grid lessens."""

    def __init__(self, terms: RoundTerms, timing: RoundTiming, grid: NestedGrid) -> None:
        self.terms, self.timing, self.grid = terms, timing, grid
        self.join, self.window = terms.join, timing.window

    def outcomes(self) -> np.ndarray:
        """Return the rows of a success, and last the whole length of any other round."""
        origin = self.timing.origin
        lost = self.grid.shifted(self.met[FAILED], origin + self.join.pause)
        if self.window < math.inf:
            lost = lost + self.grid.shifted(self.expired, origin)
        return np.concatenate([self.met[:FAILED], lost[None]])

    @cached_property
    def masses(self) -> np.ndarray:
        """The sum of each row of `met`."""
        return self.met[:, -1].sum(axis=(1, 2))

    @property
    def meeting(self) -> float:
        """The chance that the links meet."""
        return float(self.masses[0] + self.masses[FAILED])

    def errors(
        self, grid: NestedGrid, resonances: Resonances, size: float, variation: float
    ) -> tuple[float, float]:
        """Return the wait's errors from this round, or foretell them for a finer grid.

        That of the mean is relative. That of the link is absolute, and `size` bounds the link's
        correlations if nothing decayed. `variation` is the share of that by which links can differ.
        """
        return 0.0, 0.0


class AttemptsRound(GridRound):
    """The round of two segments, each given as (attempt time, p, the attempts that count)."""

    def __init__(
        self,
        terms: RoundTerms,
        timing: RoundTiming,
        grid: NestedGrid,
        segments: list[tuple[int, float, int]],
    ) -> None:
        super().__init__(terms, timing, grid)
        window = timing.window
        self._segments = [(d, p, -math.log1p(-p) if p < 1 else 1e3) for d, p, _ in segments]
        failures = [np.arange(float(count)) for *_, count in segments]
        self._side = np.repeat([0, 1], [count for *_, count in segments])
        own = list(zip(self._segments, failures, strict=True))
        self._steps = np.concatenate([d * (n + 1) for (d, _, _), n in own])
        self._chances = np.concatenate([p * np.exp(-rate * n) for (_, p, rate), n in own])
        met = terms.met(partial(self._weights, 0), partial(self._weights, 1))
        self.met, self.expired = grid.gathered(self._steps, met), np.zeros(1)
        self.endings = np.bincount(self._side, met[0] + met[FAILED], 2).tolist()
        if window < math.inf:
            other, _, rate = np.array(self._segments, float)[1 - self._side].T
            expired = self._chances * np.exp(-rate * ((self._steps + window) // other))
            self.expired = grid.gathered(self._steps + window, expired[None])[0]
            self.endings += np.bincount(self._side, expired, 2).tolist()

    def _weights(self, side: int, stored: Stored) -> tuple[np.ndarray, np.ndarray]:
        """The links that still wait came in a row of attempts, so their sum is geometric."""
        (d, p, rate), decay, k = self._segments[side], stored[1], self._steps
        last, first = k // d, np.maximum(1, np.ceil((k - self.window) / d))
        count, slope = np.maximum(last - first + 1, 0), abs(rate - decay * d)
        largest = first if rate > decay * d else last
        exponent = np.minimum(rate * (1 - largest) - decay * (k - d * largest), 0)
        terms = np.expm1(-slope * count) / math.expm1(-slope) if slope else count
        tie = (last * d == k) * np.exp(-rate * np.maximum(last - 1, 0))
        return self._chances * (self._side == side), p * (np.exp(exponent) * terms - tie / 2)


class LawsRound(GridRound):
    """The round of two children with these laws."""

    def __init__(
        self,
        terms: RoundTerms,
        timing: RoundTiming,
        grid: NestedGrid,
        laws: list[np.ndarray],
    ) -> None:
        super().__init__(terms, timing, grid)
        window = timing.window
        (a, b), (a_held, b_held) = laws, self._stored(laws)
        met = terms.met(
            lambda link: (a[link[0]], a_held[*link, window]),
            lambda link: (b[link[0]], b_held[*link, window]),
        )
        # A round ends when a link comes or is due, and finds the other one there or missing.
        sides = (a[0], b[0], b_held), (b[0], a[0], a_held)
        self._ends = [(one, held[0, 0.0, window], other) for one, other, held in sides]
        expired = np.zeros(a.shape[1:])
        for one, other, held in sides if window < math.inf else ():
            due = grid.shifted(one, int(window))
            missing = 1 - held[0, 0.0, math.inf] - other * grid.per_step / 2
            expired += due * missing
            self._ends.append((due, missing, other))
        self._inside = np.arange(grid.nodes) < (timing.ends_by / grid.strides + 4)[:, None, None]
        parts = np.concatenate([met, expired[None]]) * self._inside
        unstitched = parts[:, 1:].sum(axis=2)
        parts = grid.stitched(parts)
        self._mended = unstitched - parts[:, 1:].sum(axis=2)
        self.met, self.expired = parts[:-1], parts[-1]

    def _stored(self, laws: list[np.ndarray]) -> list[dict[tuple[int, float, float], np.ndarray]]:
        """Return both sides' weights of a waiting link, by its row, its rate and the window."""
        grid, wanted = self.grid, []
        for side in 0, 1:
            links = [(*link, self.window) for link in self.terms.stored(side)]
            wanted.append(list(dict.fromkeys([*links, (0, 0.0, math.inf)])))
        if grid.levels == 1:
            return [
                {key: _held(law[key[0]], *key[1:]) for key in keys}
                for law, keys in zip(laws, wanted, strict=True)
            ]
        decays = list(dict.fromkeys(key[1:] for keys in wanted for key in keys))
        factors = dict(zip(decays, grid.storing(decays), strict=True))
        stored = []
        for law, keys in zip(laws, wanted, strict=True):
            spectrum = grid.spectrum(law)
            stored.append({key: grid.inverse(spectrum[key[0]] * factors[key[1:]]) for key in keys})
        return stored

    @cached_property
    def _weights(self) -> np.ndarray:
        return self.grid.weights() * self._inside

    @cached_property
    def endings(self) -> list[float]:  # type: ignore[override]
        return [float(np.vdot(self._weights * one, other)) for one, other, _ in self._ends]

    @cached_property
    def noise(self) -> float:  # type: ignore[override]
        def norms(values: np.ndarray) -> np.ndarray:
            return np.sqrt(np.einsum("lpn,lpn->l", values, values))

        sizes = (norms(one) @ norms(self._weights * held) for one, held, _ in self._ends[:2])
        return NOISE * float(sum(sizes))

    def errors(
        self, grid: NestedGrid, resonances: Resonances, size: float, variation: float
    ) -> tuple[float, float]:
        if grid.levels == 1:
            return 0.0, 0.0
        own, join = self.grid, self.join
        finer, blurred = own.nodes / grid.nodes, own.spans[1:-1] > 1.5 * grid.spans[0]
        mean, link = self._shown @ blurred * finer**2
        densities, lengths, begins = self._near_edges
        strides, most = own.strides[1:-1] * finer, self.window + 1
        edges, kinks = resonances.missed(
            densities * blurred, strides, lengths, begins, grid.phases, most
        )
        rates = [min(join.rates(side)[1], 1e3) for side in (0, 1)]
        at_window = edges[1:].sum() / self.meeting
        at_tie = min(sum(rates) * kinks[0], edges[0]) / self.meeting
        link += size * (at_tie + at_window * variation)
        return mean + at_window + kinks[0] / self._length, link * (len(self.terms.rows) > 1)

    @cached_property
    def _length(self) -> float:
        """The mean length of a round."""
        whole = self.met[0] + self.met[FAILED] + self.expired
        unit = self.grid.spans[-1]
        idle = self.timing.origin + self.join.pause * self.masses[FAILED]
        return self.grid.moments(whole, unit)[1] * unit + idle

    @cached_property
    def _shown(self) -> np.ndarray:
        """Both errors for each level above 0, from how its share of the round is on the next."""
        grid, (own, share) = self.grid, self.grid.shares
        mass = self._mended @ share / _CONVERGENCE
        first = self._mended @ (share * np.arange(grid.nodes)) * grid.strides[1:] / _CONVERGENCE
        chance, (success, *_, failure, expiry) = self.masses[0], first
        longer = success + failure + expiry + self.join.pause * mass[FAILED - 1]
        longer += self.timing.origin * (mass[0] + mass[-2:].sum(axis=0))
        links = [
            abs(factor) * np.abs(mass[row] - self.masses[row] / chance * mass[0]) / chance
            for row, factor in self.terms.rows
        ]
        errors = np.array([np.abs(longer / self._length - mass[0] / chance), np.max(links, axis=0)])
        # Detail that all coarse levels miss shows only against level 0, and may last beyond it.
        won = self.met[0, 1].sum(axis=0)
        early, late = abs(won @ share), abs(won @ own)
        errors[:, 1] += errors[:, 0] * late / max(early, late, 1e-300)
        return errors[:, 1:]

    @cached_property
    def _near_edges(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The density of the links' distance at 0 and at either end of the window, on each level.

        With it come the steps over which it is spread, and whether the first links fall due there.
        """
        grid = self.grid
        pairs = [(one[1:-1], other[1:-1]) for one, _, other in self._ends[1:]]
        near = np.abs([one.sum(1) * other.sum(1) for one, other in pairs]) * grid.shares[0]
        total, node, strides = near.sum(-1) + 1e-300, np.arange(grid.nodes), grid.strides[1:-1]
        spread = np.sqrt(np.abs(near @ node**2 / total - (near @ node / total) ** 2))
        due = self.window + self.timing.head_start
        begins = np.outer(np.arange(len(pairs)) > 0, grid.spans[1:-1] / 16 < due)
        return total / strides, np.maximum(spread - 1.5, 0) * strides, begins


def _held(law: np.ndarray, rate: float, window: float) -> np.ndarray:
    """Return what `NestedGrid.storing` gives, for a plain array."""
    listed = law.ravel()
    if rate or window < len(listed):
        terms = min(window + 1, len(listed), 40 / max(rate, 1e-9) + 1)
        listed = listed_running_sum(listed, int(terms), rate)
    else:
        listed = listed.cumsum()
    return listed.reshape(law.shape) - law / 2
