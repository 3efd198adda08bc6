"""The wait for a subtree, on a nested grid that is made finer until its error is small.

A wait keeps one round. A parent asks for its law on the parent's own grid; if that is finer than
the round's, the subtree is worked through again on it.
"""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

import numpy as np

from markovq.errors import AccuracyError
from markovq.repeater.methods.tree.multigrid.grid import NestedGrid
from markovq.repeater.methods.tree.multigrid.resonance import (
    Comb,
    Combs,
    Resonances,
    mixed,
    strongest,
)
from markovq.repeater.methods.tree.multigrid.rounds import GridRound, RoundErrors
from markovq.repeater.methods.tree.rounds import LONGEST, beyond_floats, never_succeeds
from markovq.repeater.model.joins import Join, Leaf
from markovq.repeater.model.noise import Correlations
from markovq.repeater.model.operations import SWAP
from markovq.size_limits import current_limits

PROMISED = 1e-4
"""The error up to which a result with physical time counts as good."""

NODES = 512
"""The nodes of a level, unless more are needed."""

_ALWAYS_EXACT = 2**13  # steps
_FADED = 30  # a law ends where about exp(-30) of it is left
_MOST_VALUES = 2**21  # of one function; a round holds some forty
_MOST_WORK = 2**23  # the values of one function, in all the joins that one finer grid takes
_MOST_KEPT = 2**17
_ROUNDING = 1e-14


class TooRare(AccuracyError):
    """The chance that two links meet is lost in the rounding of their laws."""


class GridWait:
    """The time to a subtree's link, and the link's mean quality."""

    children: tuple[GridWait, ...] = ()
    mean: float
    deviation: float
    chance: float
    """The probability that a round succeeds."""
    extent: float
    """The step by which the law has faded."""
    correlations: Correlations
    combs: Combs
    is_certain: bool
    """Whether the wait is always equally long."""
    mean_error = 0.0
    """Relative."""
    link_error = 0.0
    """Absolute."""
    joins = 0
    """At least the number of distinct joins in the subtree."""
    needs = NODES, 1
    """The nodes and phases that it takes to work through the subtree again."""
    is_limited = False
    """Whether some join could not afford a grid that meets its tolerance."""
    nbytes = 0

    @property
    def size(self) -> float:
        """The largest of the link's correlations."""
        return max(map(abs, self.correlations))

    @property
    def error(self) -> float:
        """The estimated relative error of the mean and of the link."""
        return max(self.mean_error, self.link_error / max(abs(self.correlations.werner), 0.01))

    def knows(self, grid: NestedGrid) -> bool:
        """Whether `law` needs no laws of the children."""
        return True

    def law(self, grid: NestedGrid, children: list[np.ndarray]) -> np.ndarray:
        """Return the rows E[c; T = k] for c = 1, and with quality for x, y and z."""
        raise NotImplementedError


class GridLeafWait(GridWait):
    """The wait for one segment."""

    def __init__(self, leaf: Leaf, quality: bool) -> None:
        p, steps = float(leaf.p), leaf.attempt_time
        if steps > p * LONGEST:
            raise beyond_floats()
        self._steps, self._factors = steps, np.array(leaf.factors[: 4 if quality else 1])
        self.chance, self.mean, self.deviation = p, steps / p, steps * math.sqrt(1 - p) / p
        self.extent = 1 + steps * (1 - _FADED / math.log1p(-p) if p < 1 else 1)
        self.correlations = Correlations(*leaf.factors[1:])
        self.combs = {Comb(steps): 1.0} if steps > 1 else {}
        self.is_certain = p == 1

    def law(self, grid: NestedGrid, children: list[np.ndarray]) -> np.ndarray:
        return np.multiply.outer(self._factors, grid.comb(self._steps, self.chance))


class GridJoinWait(GridWait):
    """The wait for an operation on two subtrees' links."""

    def __init__(
        self,
        join: Join,
        *children: GridWait,
        quality: bool,
        tolerance: float,
        cache: dict[Any, Any],
    ) -> None:
        """`tolerance` is the error that this join may add."""
        self._join, self.children = join, children
        self.joins = 1 + sum(child.joins for child in set(children))
        sooner, later = sorted(child.extent for child in children)
        self._window = math.inf if join.window is None or join.window > later else join.window
        if max(join.pause, join.news) > LONGEST:
            raise beyond_floats()
        self._meets_by = min(later, sooner + self._window)
        self._reach = self._meets_by + join.pause
        self._undecayed = join.factors[3] * (
            math.prod(child.size for child in children) if join.operation == SWAP else 1
        )
        round_, errors, own_errors = self._refined_round(tolerance, cache)
        self._grid, self._outcomes = round_.grid, self._normalised(round_)
        self._find_moments()
        self._find_errors(errors, own_errors, quality)
        self._find_combs(errors)
        self.is_certain = self.chance > 1 - 1e-12 and all(child.is_certain for child in children)
        if self._grid.size > _MOST_KEPT:
            usual = NestedGrid.covering(self._reach, NODES)
            self._grid, self._outcomes = usual, usual.taken(self._outcomes, self._grid)
        elif self._grid.levels == 1:
            self.needs = GridWait.needs
        self.nbytes = self._outcomes.nbytes

    def knows(self, grid: NestedGrid) -> bool:
        return self._grid.holds(grid)

    def law(self, grid: NestedGrid, children: list[np.ndarray]) -> np.ndarray:
        if children:
            outcomes = self._normalised(self._round(grid, children))
        else:
            outcomes = grid.taken(self._outcomes, self._grid)
        won, lost = outcomes[:-1], outcomes[-1]
        if lost.any():
            chance = won[0, -1].sum()  # it counts only if the grid holds every round
            unfaded = (self.extent - 2 * grid.spans) / (self.extent - self.mean)
            won = grid.repeated(won, lost, chance, self._reach, (_FADED * unfaded).clip(0, 26))
        return grid.stitched(grid.shifted(won, self._join.news).copy())

    def _round(self, grid: NestedGrid, laws: list[np.ndarray]) -> GridRound:
        return GridRound(self._join, self._window, self._meets_by, grid, laws)

    def _normalised(self, round_: GridRound) -> np.ndarray:
        outcomes = round_.outcomes()
        if round_.grid.spans[-1] >= self._reach:
            outcomes /= outcomes[[0, -1], -1].sum()
        return outcomes

    def _refined_round(
        self, tolerance: float, cache: dict[Any, Any]
    ) -> tuple[GridRound, RoundErrors, np.ndarray]:
        """Return the round on the first grid that is fine enough, or else on the finest."""
        left, right = self.children
        inherited = max(left.needs[0], right.needs[0]), math.lcm(left.needs[1], right.needs[1])
        grid, self.needs = NestedGrid.covering(self._reach, NODES), inherited
        if self._reach <= _ALWAYS_EXACT:
            grid = NestedGrid.exact(self._reach)
        # A round that ends long before a child's mean sees that child before its combs have mixed.
        length = min(left.mean, right.mean) + min(self._window, max(left.mean, right.mean))
        resonances = Resonances(*(_seen_early(child, length) for child in self.children))
        while True:
            round_ = self._round(grid, laws_on(grid, self.children, cache))
            errors = RoundErrors(round_)
            self._check_chance(round_, errors)

            def error(grid: NestedGrid, errors: RoundErrors = errors) -> float:
                mean, link = errors.on(grid, resonances, self._undecayed)
                return max(mean, link / max(self._undecayed, 0.01))

            if (now := error(grid)) > tolerance:
                finer = self._finer_grids(grid, resonances)
                enough = (g for g in finer if error(g) <= tolerance / 2)
                best = next(enough, None) or min(finer, key=error, default=grid)
                if error(best) < now / 2:
                    grid, self.needs = best, finer[best]
                    continue
            self.is_limited = now > tolerance or left.is_limited or right.is_limited
            return round_, errors, errors.on(grid, resonances, self._undecayed)

    def _finer_grids(
        self, grid: NestedGrid, resonances: Resonances
    ) -> dict[NestedGrid, tuple[int, int]]:
        """Return the grids that can be afforded, smallest first, each with its `needs`."""
        most = min(_MOST_VALUES, _MOST_WORK / self.joins, current_limits().horizon)
        choices = [(math.ceil(self._reach), 1)]
        for phases in resonances.useful_phases(self.needs[1]):
            if phases * NODES > most:
                break
            choices += [(self.needs[0] << doublings, phases) for doublings in range(12)]
        grids = {NestedGrid.covering(self._reach, *needs): needs for needs in choices[::-1]}
        fitting = sorted((g for g in grids if grid.size < g.size <= most), key=lambda g: g.size)
        return {g: grids[g] if g.levels > 1 else (g.nodes // 4, 1) for g in fitting}

    def _check_chance(self, round_: GridRound, errors: RoundErrors) -> None:
        if not errors.meeting > errors.noise + 1e-300:
            raise TooRare(
                "Links never come in time, or too rarely to tell how often with floats. "
                "Use a longer cutoff or deadline, or a tree whose halves are more alike."
            )
        if round_.parts[0, -1].sum() <= _ROUNDING * errors.meeting * float(self._join.a):
            raise never_succeeds(self._join)

    def _find_moments(self) -> None:
        """The wait is a geometric number of lost rounds, one that is won, and the news."""
        unit = self._reach
        moments = self._grid.moments(self._outcomes, unit)
        chance = self.chance = min(1.0, float(moments[0, 0]))
        if unit > chance * LONGEST * 100:
            raise beyond_floats()
        scale = chance ** np.arange(3)  # so that the cumulants cannot overflow
        w1, w2, w3 = (moments[1:, 0] * scale).tolist()
        l1, l2, l3 = (moments[1:, -1] * scale).tolist()
        variance = max(0.0, w2 - w1**2 + l2 + l1**2)
        third = w3 - 3 * w1 * w2 + 2 * w1**3 + l3 + 3 * l1 * l2 + 2 * l1**3
        unit, news = unit / chance, self._join.news
        self.mean, self.deviation = (w1 + l1) * unit + news, math.sqrt(variance) * unit
        # Both are the time in which an exponential falls by e. The second feels rare long pauses.
        falling = max(math.sqrt(variance), third / 2 / (variance + 1e-9)) * unit
        self.extent = 1 + max(self._reach + news, self.mean + _FADED * falling)
        link = (moments[0, 1:-1] / chance).clip(-1, 1).tolist()
        self.correlations = Correlations(*link or (1.0, 1.0, 1.0))

    def _find_errors(self, errors: RoundErrors, own: np.ndarray, quality: bool) -> None:
        join, (left, right) = self._join, self.children
        rounding = (errors.noise + _ROUNDING * (self._grid.phases > 1)) / errors.meeting
        both = left.mean_error + right.mean_error
        # The mean of a round moves with its children's, and as their product if they seldom meet.
        carried = (left.mean * left.mean_error + right.mean * right.mean_error) / (
            left.mean + right.mean
        )
        meeting = min(1.0, errors.meeting)
        self.mean_error = float(meeting * carried + (1 - meeting) * both + own[0] + rounding)
        if quality:
            stored = min(self._window, max(left.mean, right.mean))
            decayed = min(0.5, max(join.rates(0)[1], join.rates(1)[1]) * stored)
            self.link_error = float(own[1] + self._undecayed * decayed * (both + rounding))
            if join.operation == SWAP:
                self.link_error += left.link_error * right.size + right.link_error * left.size
            else:  # its chance depends on the links
                passing = self.chance / (float(join.a) * meeting)
                self.link_error = (self.link_error + left.link_error + right.link_error) / passing
                self.mean_error += self.link_error

    def _find_combs(self, errors: RoundErrors) -> None:
        """A round ends on a comb of one child. Lost rounds mix the combs of both."""
        shares = np.maximum(errors.endings, 0)
        sides = [child.combs for child in self.children]
        met = mixed(list(zip(shares[:2] / (shares[:2].sum() + 1e-300), sides, strict=True)))
        lost = mixed([(errors.meeting - self.chance, met), *zip(shares[2:], sides, strict=False)])
        self.combs = {
            comb: share * math.sqrt(self.chance / max(self.chance, 1 - lost[comb]))
            for comb, share in met.items()
        }
        # Lost rounds of nearly one length make a comb of their own.
        mass, first, second, _ = self._grid.moments(self._outcomes[-1:], self._reach)[:, 0]
        if mass > 1e-6 and (spread := abs(second * mass / first**2 - 1)) < 0.05:
            comb = Comb(max(2, round(first / mass * self._reach)), is_blunt=True)
            self.combs[comb] = mass * math.sqrt(self.chance / (self.chance + 20 * spread))
        self.combs = strongest(self.combs)


def _seen_early(wait: GridWait, length: float) -> Combs:
    gain = math.sqrt(max(1, wait.mean / length))
    return {comb: min(1, share * gain) for comb, share in wait.combs.items()}


def laws_on(
    grid: NestedGrid, waits: tuple[GridWait, ...], cache: dict[Any, Any]
) -> list[np.ndarray]:
    """Return the laws of some waits, and keep the smaller ones in `cache`."""
    laws: dict[GridWait, np.ndarray] = {}
    inputs: dict[GridWait, tuple[GridWait, ...]] = {}  # children first
    stack = list(waits)
    while stack:  # no recursion: a sequential tree is as deep as it is wide
        wait = stack[-1]
        if (wait, grid) in cache:
            laws[wait] = cache[wait, grid]
        below = () if wait in laws or wait.knows(grid) else wait.children
        if missing := [child for child in below if child not in inputs]:
            stack.extend(missing)
        else:
            inputs[stack.pop()] = below
    uses = Counter([*waits, *(child for below in inputs.values() for child in below)])
    for wait, below in inputs.items():
        if wait not in laws:
            laws[wait] = wait.law(grid, [laws[child] for child in below])
            if wait in waits and grid.size <= _MOST_KEPT:
                cache[wait, grid] = laws[wait]
        for child in below:
            uses[child] -= 1
            if not uses[child]:
                del laws[child]
    return [laws[wait] for wait in waits]
