"""Form a join's round on ever finer grids, until its error is small or no grid can be afforded."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from markovq.errors import AccuracyError
from markovq.repeater.methods.tree.multigrid.grid import NestedGrid
from markovq.repeater.methods.tree.multigrid.resonance import Combs, Resonances
from markovq.repeater.methods.tree.multigrid.rounds import (
    NOISE,
    AttemptsRound,
    GridRound,
    LawsRound,
    RoundTiming,
)
from markovq.repeater.methods.tree.multigrid.terms import RoundTerms, Rows
from markovq.repeater.methods.tree.multigrid.waits import NODES, GridLeafWait, GridWait, laws_on
from markovq.repeater.methods.tree.rounds import never_succeeds
from markovq.repeater.model.joins import Join
from markovq.repeater.model.operations import SWAP
from markovq.size_limits import current_limits

_ALWAYS_EXACT = 2**13  # steps
_MOST_VALUES = 3 * 2**20  # of a round's rows together; with its transforms they take some 500 MB
_MOST_WORK = 2**23  # the values of one function, in all the joins that one finer grid takes
_FEW_ATTEMPTS, _MOST_ATTEMPTS = 2**12, 2**19  # to sum them is the first choice, and the second
_ROUNDING = 1e-14
# Measured errors of a law on the usual grid that no round shows: of any, and of one that is made
# of rounds shorter than the strides.
_ANY_LAW, _MANY_ROUNDS = 5e-7, 6e-6
_TOO_RARE = (
    "Links never come in time, or too rarely to tell how often with floats. "
    "Use a longer cutoff or deadline, or a tree whose halves are more alike."
)


class TooRare(AccuracyError):
    """The chance that two links meet is lost in the rounding of their laws."""

    def __init__(self, message: str = _TOO_RARE) -> None:
        super().__init__(message)


class Refined(NamedTuple):
    """A round with the errors that it brings into the mean and the link."""

    round: GridRound
    mean_error: float
    link_error: float
    needs: tuple[int, int]
    is_limited: bool


class JoinRounds:
    """The round of one join, on any grid."""

    def __init__(self, join: Join, children: tuple[GridWait, ...]) -> None:
        left, right = self.children = children
        self.joins = 1 + sum(child.joins for child in set(children))
        # A child that is done long before the other can be counts as later by that gap. Its link
        # has then decayed, and used up as much of the window.
        latest = max(left.origin, right.origin)
        gaps = [max(0, latest - child.origin - math.ceil(child.extent)) for child in children]
        rows = [_decayed(child.rows, join.rates(i), gaps[i]) for i, child in enumerate(children)]
        self.join, self.terms = join, RoundTerms(join, *rows)
        starts = [child.origin + gap for child, gap in zip(children, gaps, strict=True)]
        origin = min(starts)
        self._delays = [start - origin for start in starts]
        sooner, later = sorted(c.extent + by for c, by in zip(children, self._delays, strict=True))
        window = math.inf if join.window is None else join.window - max(gaps)
        if window < 0:
            raise TooRare
        window = math.inf if window > later else window
        self.timing = RoundTiming(origin, window, min(later, sooner + window), max(self._delays))
        never_lost = join.a == 1 and join.operation == SWAP and window == math.inf
        self.reach = self.timing.ends_by + (0 if never_lost else origin + join.pause)
        """No round lasts so long: one that is won from the origin, and one that is lost at all."""
        self.undecayed = join.factors[3] * (left.size * right.size if join.operation == SWAP else 1)
        """A bound on the new link's correlations."""
        stored = min(window, max(left.mean, right.mean))
        decayed = max(join.rates(0)[1], join.rates(1)[1]) * stored if stored else 0.0
        self.variation = min(1, decayed + left.variation + right.variation)
        self._segments = [
            (c.steps, c.chance, int(min(c.extent, self.timing.ends_by) // c.steps))
            for c in children
            if isinstance(c, GridLeafWait)
        ]
        attempts = sum(count for *_, count in self._segments)
        self._attempts = attempts if len(self._segments) == 2 else math.inf
        self.by_attempts = self._attempts <= _FEW_ATTEMPTS

    def on(self, grid: NestedGrid, laws: list[np.ndarray]) -> GridRound:
        """Return the round. It needs the children's laws, unless it goes `by_attempts`."""
        if self.by_attempts:
            return AttemptsRound(self.terms, self.timing, grid, self._segments)
        laws = [grid.shifted(law, by) for law, by in zip(laws, self._delays, strict=True)]
        return LawsRound(self.terms, self.timing, grid, laws)

    def refined(self, tolerance: float, cache: dict[Any, Any]) -> Refined:
        """Return the round on the first grid that is fine enough, or else on the finest."""
        left, right = self.children
        needs = max(left.needs[0], right.needs[0]), math.lcm(left.needs[1], right.needs[1])
        grid = NestedGrid.covering(self.reach, NODES)
        if self.reach <= _ALWAYS_EXACT and not self.by_attempts:
            grid = NestedGrid.exact(self.reach)
        resonances = Resonances(self._combs(left), self._combs(right), (left.onset, right.onset))

        many = any(child.children and child.chance < 0.05 for child in self.children)

        def errors(grid: NestedGrid) -> tuple[float, float]:
            mean, link = round_.errors(grid, resonances, self.undecayed, self.variation)
            if grid.levels == 1 or self.by_attempts:
                return mean, link
            unseen = (_MANY_ROUNDS if many else _ANY_LAW) * (NODES / grid.nodes) ** 2
            return mean + unseen, link + self.undecayed * self.variation * unseen

        def error(grid: NestedGrid) -> float:
            mean, link = errors(grid)
            return max(mean, link / max(self.undecayed, 0.01))

        while True:
            round_ = self.on(grid, [] if self.by_attempts else laws_on(grid, self.children, cache))
            noise = self._checked_noise(round_)
            mean, link = errors(grid)
            is_limited = max(mean, link / max(self.undecayed, 0.01)) > tolerance
            if is_limited and self._attempts <= _MOST_ATTEMPTS:
                self.by_attempts = True
            elif is_limited and (finer := self._finer(grid, needs, resonances, error, tolerance)):
                grid, needs = finer
            else:
                link += self.undecayed * self.variation * noise
                return Refined(round_, mean + noise, link, needs, is_limited)

    def _combs(self, child: GridWait) -> Combs:
        """A round that ends long before a child's mean sees it before its combs have mixed."""
        shorter, longer = sorted(one.mean for one in self.children)
        gain = math.sqrt(max(1, child.mean / (shorter + min(self.timing.window, longer))))
        return {comb: min(1, share * gain) for comb, share in child.combs.items()}

    def _finer(
        self,
        grid: NestedGrid,
        needs: tuple[int, int],
        resonances: Resonances,
        error: Callable[[NestedGrid], float],
        tolerance: float,
    ) -> tuple[NestedGrid, tuple[int, int]] | None:
        """Return the cheapest grid that should do, or else the best if it helps, and its needs."""
        rows = 2 + max(row for row, _ in self.terms.rows)
        most = min(_MOST_VALUES / rows, _MOST_WORK / self.joins, current_limits().horizon)
        choices = [(math.ceil(self.reach / 4), 1)]
        for phases in resonances.useful_phases(needs[1]):
            if phases * NODES > most:
                break
            choices += [(needs[0] << doublings, phases) for doublings in range(12)]
        grids = {NestedGrid.covering(self.reach, *choice): choice for choice in choices[::-1]}
        finer = [one for one in grids if grid.size < one.size <= most]
        # Phases are slow, but many remove a strong resonance for good, which helps the joins above.
        finer.sort(key=lambda one: one.size * (min(2, one.phases) if one.phases < 8 else 1 / 4))
        enough = (one for one in finer if error(one) <= 0.7 * tolerance)
        best = next(enough, None) or min(finer, key=error, default=grid)
        if error(best) >= max(error(grid) / 2, tolerance):
            return None
        return best, grids[best] if best.levels > 1 else (max(NODES, best.nodes // 4), 1)

    def _checked_noise(self, round_: GridRound) -> float:
        """Return the relative error of the chance to meet that no finer grid lessens."""
        # A law's small values have the rounding of its peak.
        longer = max(child.mean for child in self.children) - self.timing.origin
        usual = min(1, (2 * self.timing.window + 1) / longer)
        noise = round_.noise + NOISE * usual * (1 if round_.meeting > usual / 1000 else 100)
        if not round_.meeting > noise:
            raise TooRare
        if round_.masses[0] <= _ROUNDING * round_.meeting * float(self.join.a):
            raise never_succeeds(self.join)
        misfit = abs(round_.meeting + round_.expired[-1].sum() - 1)
        # With phases, repeating a round loses the digits of a tiny chance.
        rarest = min(child.least_chance for child in self.children) if round_.grid.phases > 1 else 1
        return float(noise / round_.meeting + 2 * misfit + _ROUNDING / 10 / rarest)


def _decayed(rows: Rows, rates: tuple[float, ...], steps: int) -> Rows:
    kept = (math.exp(-rate * steps) if steps else 1.0 for rate in rates)
    return [(row, factor * share) for (row, factor), share in zip(rows, kept, strict=False)]
