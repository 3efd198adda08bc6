"""The wait for a subtree, on a nested grid that is made finer until its error is small.

A wait keeps one round. A parent asks for its law on the parent's own grid; if that is finer than
the round's, the subtree is worked through again on it.
"""

from __future__ import annotations

import math
from collections import Counter
from functools import partial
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
from markovq.repeater.methods.tree.multigrid.rounds import (
    NOISE,
    AttemptsRound,
    GridRound,
    LawsRound,
)
from markovq.repeater.methods.tree.multigrid.terms import RoundTerms, Rows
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
_FEW_ATTEMPTS, _MOST_ATTEMPTS = 2**12, 2**19  # to sum them is the first choice, and the second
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
    rows: Rows
    combs: Combs
    variation = 0.0
    """About the share by which the links of different runs differ, up to 1."""
    onset = 0.0
    """About the steps that the law takes to rise from zero."""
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
        """Return the `rows`, the first of which is P(T = k)."""
        raise NotImplementedError


class GridLeafWait(GridWait):
    """The wait for one segment."""

    def __init__(self, leaf: Leaf, quality: bool) -> None:
        p, steps = float(leaf.p), leaf.attempt_time
        if steps > p * LONGEST:
            raise beyond_floats()
        self.steps, self.rows = (
            steps,
            [(0, factor) for factor in leaf.factors[: 4 if quality else 1]],
        )
        self.chance, self.mean, self.deviation = p, steps / p, steps * math.sqrt(1 - p) / p
        self.extent = 1 + steps * (1 - _FADED / math.log1p(-p) if p < 1 else 1)
        self.correlations = Correlations(*leaf.factors[1:])
        self.combs = {Comb(steps): 1.0} if steps > 1 else {}
        self.is_certain = p == 1

    def law(self, grid: NestedGrid, children: list[np.ndarray]) -> np.ndarray:
        return grid.comb(self.steps, self.chance)[None]


class GridJoinWait(GridWait):
    """The wait for an operation on two subtrees' links."""

    def __init__(
        self,
        join: Join,
        *children: GridWait,
        tolerance: float,
        cache: dict[Any, Any],
    ) -> None:
        """`tolerance` is the error that the wait should keep to."""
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
        self._terms = RoundTerms(join, children[0].rows, children[1].rows)
        self.rows = self._terms.rows
        stored = min(self._window, max(child.mean for child in children))
        decayed = max(join.rates(0)[1], join.rates(1)[1]) * stored if stored else 0.0
        self.variation = min(1, decayed + sum(child.variation for child in children))
        rise = min(self._window, *(child.deviation for child in children))
        self.onset = rise + min(child.onset for child in children)
        round_, errors = self._refined_round(tolerance, cache)
        self._grid, self._outcomes = round_.grid, self._normalised(round_)
        self._find_moments()
        self._find_errors(round_, errors)
        self._find_combs(round_)
        self.is_certain = self.chance > 1 - 1e-12 and all(child.is_certain for child in children)
        if self._grid.size > _MOST_KEPT:
            usual = NestedGrid.covering(self._reach, NODES)
            self._grid, self._outcomes = usual, usual.taken(self._outcomes, self._grid)
        elif self._grid.levels == 1:
            self.needs = GridWait.needs
        self.nbytes = self._outcomes.nbytes

    def knows(self, grid: NestedGrid) -> bool:
        return self._by_attempts or self._grid.holds(grid)

    def law(self, grid: NestedGrid, children: list[np.ndarray]) -> np.ndarray:
        if self._grid.holds(grid):
            outcomes = grid.taken(self._outcomes, self._grid)
        else:
            outcomes = self._normalised(self._round(grid, children))
        won, lost = outcomes[:-1], outcomes[-1]
        if lost.any():
            chance = won[0, -1].sum()  # it counts only if the grid holds every round
            unfaded = (self.extent - 2 * grid.spans) / (self.extent - self.mean)
            won = grid.repeated(won, lost, chance, self._reach, (_FADED * unfaded).clip(0, 26))
        return grid.stitched(grid.shifted(won, self._join.news).copy())

    def _round(self, grid: NestedGrid, laws: list[np.ndarray]) -> GridRound:
        if self._by_attempts:
            return AttemptsRound(self._terms, self._window, grid, self._segments())
        return LawsRound(self._terms, self._window, grid, laws, self._meets_by)

    def _segments(self) -> list[tuple[int, float, int]]:
        """Return each child's attempt time, p and attempts in a round, if both are segments."""
        return [
            (child.steps, child.chance, math.floor(min(child.extent, self._meets_by) / child.steps))
            for child in self.children
            if isinstance(child, GridLeafWait)
        ]

    def _normalised(self, round_: GridRound) -> np.ndarray:
        outcomes = round_.outcomes()
        if round_.grid.spans[-1] >= self._reach:
            outcomes /= outcomes[[0, -1], -1].sum()
        return outcomes

    def _refined_round(
        self, tolerance: float, cache: dict[Any, Any]
    ) -> tuple[GridRound, tuple[float, float]]:
        """Return the round and its errors, on the first grid that is fine enough or the finest."""
        left, right = self.children
        self.needs = max(left.needs[0], right.needs[0]), math.lcm(left.needs[1], right.needs[1])
        segments = self._segments()
        attempts = sum(count for *_, count in segments) if len(segments) == 2 else math.inf
        grid, self._by_attempts = NestedGrid.covering(self._reach, NODES), attempts <= _FEW_ATTEMPTS
        if self._reach <= _ALWAYS_EXACT and not self._by_attempts:
            grid = NestedGrid.exact(self._reach)
        # A round that ends long before a child's mean sees that child before its combs have mixed.
        length = min(left.mean, right.mean) + min(self._window, max(left.mean, right.mean))
        combs = (_seen_early(child, length) for child in self.children)
        resonances = Resonances(*combs, onsets=(left.onset, right.onset))
        tolerance = max(tolerance / 8, tolerance - max(left.mean_error, right.mean_error))
        while True:
            laws = [] if self._by_attempts else laws_on(grid, self.children, cache)
            round_ = self._round(grid, laws)
            self._check_chance(round_)

            def error(errors: tuple[float, float]) -> float:
                return max(errors[0], errors[1] / max(self._undecayed, 0.01))

            on = partial(
                round_.errors, resonances=resonances, size=self._undecayed, variation=self.variation
            )
            if (now := error(errors := on(grid))) > tolerance:
                if attempts <= _MOST_ATTEMPTS:
                    self._by_attempts = True
                    continue
                finer = self._finer_grids(grid, resonances)
                enough = (g for g in finer if error(on(g)) <= 0.7 * tolerance)
                best = next(enough, None) or min(finer, key=lambda g: error(on(g)), default=grid)
                if error(on(best)) < max(now / 2, tolerance):
                    grid, self.needs = best, finer[best]
                    continue
            self.is_limited = now > tolerance or left.is_limited or right.is_limited
            return round_, errors

    def _finer_grids(
        self, grid: NestedGrid, resonances: Resonances
    ) -> dict[NestedGrid, tuple[int, int]]:
        """Return the grids that can be afforded, cheapest first, each with its `needs`."""
        most = min(_MOST_VALUES, _MOST_WORK / self.joins, current_limits().horizon)
        choices = [(math.ceil(self._reach), 1)]
        for phases in resonances.useful_phases(self.needs[1]):
            if phases * NODES > most:
                break
            choices += [(self.needs[0] << doublings, phases) for doublings in range(12)]
        grids = {NestedGrid.covering(self._reach, *needs): needs for needs in choices[::-1]}
        fitting = sorted(
            (g for g in grids if grid.size < g.size <= most),
            key=lambda g: g.size * min(2, g.phases),
        )
        return {g: grids[g] if g.levels > 1 else (g.nodes // 4, 1) for g in fitting}

    def _noise(self, round_: GridRound) -> float:
        """Return the rounding in the chance to meet. A law's small values have that of its peak."""
        if self._by_attempts:
            return 0.0
        usual = min(1, (2 * self._window + 1) / max(child.mean for child in self.children))
        return round_.noise + NOISE * usual + _ROUNDING * (round_.grid.phases > 1)

    def _check_chance(self, round_: GridRound) -> None:
        if not round_.meeting > self._noise(round_) + 1e-300:
            raise TooRare(
                "Links never come in time, or too rarely to tell how often with floats. "
                "Use a longer cutoff or deadline, or a tree whose halves are more alike."
            )
        if round_.masses[0] <= _ROUNDING * round_.meeting * float(self._join.a):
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
        link = np.clip([f * moments[0, row] / chance for row, f in self.rows[1:]], -1, 1).tolist()
        self.correlations = Correlations(*link or (1.0, 1.0, 1.0))

    def _find_errors(self, round_: GridRound, own: tuple[float, float]) -> None:
        join, (left, right) = self._join, self.children
        total = round_.meeting + round_.expired[-1].sum()
        rounding = 100 * _ROUNDING + 2 * abs(total - 1) + self._noise(round_) / round_.meeting
        both = left.mean_error + right.mean_error
        # The mean of a round moves with its children's, and as their product if they seldom meet.
        carried = (left.mean * left.mean_error + right.mean * right.mean_error) / (
            left.mean + right.mean
        )
        meeting = min(1.0, round_.meeting)
        self.mean_error = float(meeting * carried + (1 - meeting) * both + own[0] + rounding)
        if len(self.rows) > 1:
            self.link_error = float(
                own[1] + self._undecayed * self.variation * (both + rounding) / 2
            )
            if join.operation == SWAP:
                self.link_error += left.link_error * right.size + right.link_error * left.size
            else:  # its chance depends on the links
                passing = self.chance / (float(join.a) * meeting)
                self.link_error = (self.link_error + left.link_error + right.link_error) / passing
                self.mean_error += self.link_error

    def _find_combs(self, round_: GridRound) -> None:
        """A round ends on a comb of one child. Lost rounds mix the combs of both."""
        shares = np.maximum(round_.endings, 0)
        sides = [child.combs for child in self.children]
        met = mixed(list(zip(shares[:2] / (shares[:2].sum() + 1e-300), sides, strict=True)))
        lost = mixed([(round_.meeting - self.chance, met), *zip(shares[2:], sides, strict=False)])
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
