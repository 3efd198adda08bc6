"""The wait for a join: a geometric number of lost rounds, one that is won, and its news.

It keeps one round. A parent asks for its law on the parent's own grid; if that is finer than the
round's, the subtree is worked through again on it.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from markovq.repeater.methods.tree.multigrid.grid import NestedGrid
from markovq.repeater.methods.tree.multigrid.refinement import JoinRounds, Refined
from markovq.repeater.methods.tree.multigrid.resonance import Comb, mixed, strongest
from markovq.repeater.methods.tree.multigrid.rounds import GridRound
from markovq.repeater.methods.tree.multigrid.waits import FADED, NODES, GridWait
from markovq.repeater.methods.tree.rounds import LONGEST, beyond_floats
from markovq.repeater.model.joins import Join
from markovq.repeater.model.noise import Correlations
from markovq.repeater.model.operations import SWAP

_MOST_KEPT = 2**18  # values of one function
_MOST_DAMPING = 26  # it leaves as much of the folded tail as it adds to the rounding


class GridJoinWait(GridWait):
    """The wait for an operation on two subtrees' links. It aims to add at most `tolerance`."""

    def __init__(
        self, join: Join, left: GridWait, right: GridWait, tolerance: float, cache: dict[Any, Any]
    ) -> None:
        if max(join.pause, join.news) > LONGEST:
            raise beyond_floats()
        self.children = left, right
        rounds = self._rounds = JoinRounds(join, self.children)
        self.rows, self.joins, self.variation = rounds.terms.rows, rounds.joins, rounds.variation
        self.origin = rounds.timing.origin + join.news
        rise = min(rounds.timing.window, left.deviation, right.deviation)
        self.onset = rise + min(left.onset, right.onset)
        refined = rounds.refined(tolerance, cache)
        self._grid, self._outcomes = refined.round.grid, self._normalised(refined.round)
        self._find_moments()
        self._find_errors(refined)
        self._find_combs(refined.round)
        self.is_certain = self.chance > 1 - 1e-12 and left.is_certain and right.is_certain
        self.least_chance = min(self.chance, left.least_chance, right.least_chance)
        self.is_limited = refined.is_limited or left.is_limited or right.is_limited
        if self._grid.size > _MOST_KEPT:
            usual = NestedGrid.covering(rounds.reach, NODES)
            self._grid, self._outcomes = usual, usual.taken(self._outcomes, self._grid)
        if self._grid.levels > 1:
            self.needs = refined.needs
        self.nbytes = self._outcomes.nbytes

    def knows(self, grid: NestedGrid) -> bool:
        return self._rounds.by_attempts or self._grid.holds(grid)

    def law(self, grid: NestedGrid, children: list[np.ndarray]) -> np.ndarray:
        if self._grid.holds(grid):
            outcomes = grid.taken(self._outcomes, self._grid)
        else:
            outcomes = self._normalised(self._rounds.on(grid, children))
        won, lost = outcomes[:-1], outcomes[-1]
        if not lost.any():
            return won
        chance = won[0, -1].sum()  # it counts only if the grid holds every round
        unfaded = (self.extent - 2 * grid.spans) / max(1, self.extent + self.origin - self.mean)
        damping = (FADED * unfaded).clip(0, _MOST_DAMPING)
        return grid.stitched(grid.repeated(won, lost, chance, self._rounds.reach, damping))

    def _normalised(self, round_: GridRound) -> np.ndarray:
        outcomes = round_.outcomes()
        if round_.grid.spans[-1] >= self._rounds.reach:
            outcomes /= outcomes[[0, -1], -1].sum()
        return outcomes

    def _find_moments(self) -> None:
        reach = self._rounds.reach
        moments = self._grid.moments(self._outcomes, reach)
        chance = self.chance = min(1.0, float(moments[0, 0]))
        if reach > chance * LONGEST * 100:
            raise beyond_floats()
        unit, scale = reach / chance, chance ** np.arange(3)  # so that nothing overflows
        w1, w2, w3 = (moments[1:, 0] * scale).tolist()
        l1, l2, l3 = (moments[1:, -1] * scale).tolist()
        variance = max(0.0, w2 - w1**2 + l2 + l1**2)
        third = w3 - 3 * w1 * w2 + 2 * w1**3 + l3 + 3 * l1 * l2 + 2 * l1**3
        self.mean, self.deviation = self.origin + (w1 + l1) * unit, math.sqrt(variance) * unit
        # Both are the time in which an exponential falls by e. The second feels rare long pauses.
        falling = max(math.sqrt(variance), third / 2 / (variance + 1e-9))
        self.extent = 1 + max(reach, (w1 + l1 + FADED * falling) * unit)
        link = np.clip([factor * moments[0, row] / chance for row, factor in self.rows], -1, 1)
        self.correlations = Correlations(*link[1:].tolist() or (1.0, 1.0, 1.0))

    def _find_errors(self, own: Refined) -> None:
        rounds, (left, right) = self._rounds, self.children
        both, meeting = left.mean_error + right.mean_error, min(1.0, own.round.meeting)
        # The mean of a round moves with its children's, and as their product if they seldom meet.
        share = left.mean / (left.mean + right.mean)
        carried = share * left.mean_error + (1 - share) * right.mean_error
        self.mean_error = float(meeting * carried + (1 - meeting) * both + own.mean_error)
        if len(self.rows) > 1:
            self.link_error = float(own.link_error + rounds.undecayed * self.variation * both / 2)
            if rounds.join.operation == SWAP:
                self.link_error += left.link_error * right.size + right.link_error * left.size
            else:  # its chance depends on the links
                passing = self.chance / (float(rounds.join.a) * meeting)
                self.link_error = (self.link_error + left.link_error + right.link_error) / passing
                self.mean_error += self.link_error

    def _find_combs(self, round_: GridRound) -> None:
        """A round ends on a comb of one child. Lost rounds mix the combs of both."""
        shares, reach = np.maximum(round_.endings, 0), self._rounds.reach
        sides = [child.combs for child in self.children]
        met = mixed(list(zip(shares[:2] / (shares[:2].sum() + 1e-300), sides, strict=True)))
        lost = mixed([(round_.meeting - self.chance, met), *zip(shares[2:], sides, strict=False)])
        combs = {
            comb: share * math.sqrt(self.chance / max(self.chance, 1 - lost[comb]))
            for comb, share in met.items()
        }
        mass, first, second, _ = self._grid.moments(self._outcomes[[0, -1]], reach)
        if mass[1] > 1e-6:
            period = first[1] / mass[1]
            won, spread = np.abs(second / mass - (first / mass) ** 2) / period**2
            if spread < 0.05:  # lost rounds of about one length make a comb of their own
                comb = Comb(max(2, round(period * reach)), math.sqrt(max(won, spread)) + 1e-9)
                combs[comb] = mass[1] * math.sqrt(self.chance / (self.chance + 20 * spread))
        self.combs = strongest(combs)
