"""One round of a join on a nested grid, and how far it may be from the truth.

Two errors are estimated. The one that the grid shows comes from forming each level's share of the
round on the next level too. The one that it hides comes from the combs of the two waits.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from markovq.repeater.methods.tree.multigrid.grid import NestedGrid
from markovq.repeater.methods.tree.multigrid.resonance import Resonances
from markovq.repeater.model.joins import Join

FAILED, EXPIRED = -2, -1
"""The rows of a round that follow its success."""

_CONVERGENCE = 4  # the next level's error is at least so many times as large
_NOISE = 1e-11  # that a damped FFT leaves in a law, relative to its values


class GridRound:
    """A round, from both children's laws: rows of E[c; T = k] for c = 1, and perhaps x, y and z.

    No round lasts until `reach`, and `window` is infinite if no link has to wait so long.
    """

    def __init__(
        self, join: Join, window: float, reach: float, grid: NestedGrid, laws: list[np.ndarray]
    ) -> None:
        self.join, self.window, self.grid = join, window, grid
        (a, b), rows = laws, len(laws[0])
        a_held, b_held = self._stored(laws)

        @cache
        def met(i: int, j: int) -> np.ndarray:
            return a[i] * b_held[j] + b[j] * a_held[i]

        parts, factors = np.zeros((rows + 2, *a.shape[1:])), join.factors
        for c, i, j, factor in join.operation.terms:
            if c < rows:
                parts[c] += float(factor) * factors[c] * met(i, j)
        parts[FAILED] = met(0, 0) - parts[0] + float(1 - join.a) * parts[0]
        parts[:rows] *= float(join.a)
        # A round ends when a link comes or is due, and finds the other one there or missing.
        self._ends = [(a[0], b_held[0], b[0]), (b[0], a_held[0], a[0])]
        if window < math.inf:
            for one, other, held in (a, b, b_held), (b, a, a_held):
                due = grid.shifted(one[0], int(window))
                missing = 1 - held[rows] - other[0] * grid.per_step / 2
                parts[EXPIRED] += due * missing
                self._ends.append((due, missing, other[0]))
        self._inside = np.arange(grid.nodes) < (reach / grid.strides + 4)[:, None, None]
        parts *= self._inside
        self._differences = self._between_levels(parts)
        self.parts = grid.stitched(parts)
        """The law of a success, that times x, y and z, and the laws of a failure and an expiry."""

    def outcomes(self) -> np.ndarray:
        """Return the rows of a success, and last the law of any other round, with its pause."""
        lost = self.parts[EXPIRED] + self.grid.shifted(self.parts[FAILED], self.join.pause)
        return np.concatenate([self.parts[:FAILED], lost[None]])

    def _stored(self, laws: list[np.ndarray]) -> list[list[np.ndarray]]:
        """Return both sides' weights of a waiting link. With a window, one without it follows."""
        wanted = [
            [(row, (rate, self.window)) for row, rate in enumerate(self.join.rates(side))][:rows]
            + [(0, (0.0, math.inf))] * (self.window < math.inf)
            for side, rows in enumerate(map(len, laws))
        ]
        memories = list(dict.fromkeys(memory for side in wanted for _, memory in side))
        factors = dict(zip(memories, self.grid.storing(memories), strict=True))
        stored: list[list[np.ndarray]] = []
        for law, side in zip(laws, wanted, strict=True):
            if stored and law is laws[0] and side == wanted[0]:
                return stored * 2
            spectrum = self.grid.spectrum(law)
            stored.append([self.grid.inverse(spectrum[row] * factors[key]) for row, key in side])
        return stored

    def _between_levels(self, parts: np.ndarray) -> np.ndarray:
        """Return how the mass and the first moment of each level's share change on the next."""
        grid, sums = self.grid, []
        for coarser, levels in enumerate([slice(1, -1), slice(2, None)]):
            summed, share = parts[:, levels].sum(axis=2), grid.shares[coarser]
            first = summed @ (share * np.arange(grid.nodes)) * grid.strides[levels]
            sums.append(np.array([summed @ share, first]))
        return (sums[1] - sums[0]) / _CONVERGENCE


class RoundErrors:
    """The errors that a round brings into its wait: relative in the mean, absolute in the link."""

    def __init__(self, round_: GridRound) -> None:
        grid, parts = round_.grid, round_.parts
        self._round, self._grid = round_, grid
        weights = grid.weights() * round_._inside
        self.endings = [float((weights * one * other).sum()) for one, other, _ in round_._ends]
        """The chances that the left or right link comes last, and then that it expires."""
        self._masses, first = grid.moments(parts, grid.spans[-1])[:2]
        self.meeting = self._masses[0] + self._masses[FAILED]
        self._length = first[[0, FAILED, EXPIRED]].sum() * grid.spans[-1]
        self._length += round_.join.pause * self._masses[FAILED]
        self.noise = _NOISE * sum(
            np.sqrt((comes**2).sum(axis=(1, 2)) * ((weights * held) ** 2).sum(axis=(1, 2))).sum()
            for comes, held, _ in round_._ends[:2]
        )
        """The absolute error of `meeting` that no finer grid lessens."""
        # On each level, the density of the links' distance at 0 and at either end of the window.
        pairs = [(one[1:-1], other[1:-1]) for one, _, other in round_._ends[1:]]
        near = np.abs([one.sum(1) * other.sum(1) for one, other in pairs]) * grid.shares[0]
        total, node = near.sum(-1) + 1e-300, np.arange(grid.nodes)
        spread = np.sqrt(np.abs(near @ node**2 / total - (near @ node / total) ** 2))
        self._densities = total / grid.strides[1:-1]
        self._lengths = np.maximum(spread - 1.5, 0) * grid.strides[1:-1]
        # The first links all fall due at once, on a level that is too coarse to show how they come.
        self._abrupt = np.zeros(total.shape)
        self._abrupt[1:] = grid.spans[1:-1] / 16 < round_.window

    def on(self, grid: NestedGrid, resonances: Resonances, size: float) -> np.ndarray:
        """Return both errors on this grid, or foretell them for a finer one.

        `size` bounds the new link's correlations if nothing decayed.
        """
        if grid.levels == 1:
            return np.zeros(2)
        own, join = self._grid, self._round.join
        finer = own.nodes / grid.nodes
        blurred = own.spans[1:-1] > 1.5 * grid.spans[0]
        mass, first = self._round._differences * finer**2 * blurred
        chance, links = self._masses[0], self._masses[1:FAILED, None]
        longer = first[0] + first[FAILED] + first[EXPIRED] + join.pause * mass[FAILED]
        mean = np.abs(longer / self._length - mass[0] / chance).sum()
        link = np.abs(mass[1:FAILED] - links / chance * mass[0]).sum(-1).max(initial=0) / chance

        window, strides = self._round.window, own.strides[1:-1] * finer
        missed = resonances.missed(strides, self._lengths, self._abrupt, grid.phases, window + 1)
        edges, kinks = missed * self._densities * blurred
        rates = [min(join.rates(side)[1], 1e3) for side in (0, 1)]
        at_window = edges[1:].sum() / self.meeting
        at_tie = np.minimum(sum(rates) * kinks[0], edges[0]).sum() / self.meeting
        mean += at_window + kinks[0].sum() / self._length
        link += size * (at_tie + at_window * min(1, max(rates) * min(window, 1e300)))
        return np.array([mean, link * bool(len(links))])
