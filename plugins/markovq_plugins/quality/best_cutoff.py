"""The cutoff with the highest key rate, or the fastest one that keeps a fidelity."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import markovq as mq
from markovq_plugins.quality.climbing import Point, Score, climb, last_true
from markovq_plugins.quality.merit import LinkQuality, quality_of

_FEW = 1_000
_ENDLESS = 2**50
_OUT_OF_REACH = -2, 1.0


@dataclass(frozen=True)
class BestCutoff:
    """The best cutoff found, and the repeater's figures with it."""

    cutoff: int | list[int | None] | None
    """One per height for the rule ``"wait"``. None where it is best to have no cutoff."""
    mean: float
    werner: float
    fidelity: float
    secret_key_rate: float
    optimum: str
    """``"global"`` if every cutoff up to `max_cutoff` was tried; else ``"local"``."""


def best_cutoff(
    repeater: mq.Repeater, min_fidelity: float | None, max_cutoff: int | None
) -> BestCutoff:
    """Search the cutoffs of the repeater's own `cutoff_rule`. A cutoff that it has is ignored."""
    with mq.progress.task("Trying cutoffs") as update, mq.progress.shown_by(None):
        trials = _Trials(repeater, min_fidelity, update)
        trials.refuse_if_hopeless()
        exhaustive = max_cutoff is not None and (max_cutoff + 1) ** trials.levels <= _FEW
        if max_cutoff is not None and exhaustive:
            best = max(product(range(max_cutoff + 1), repeat=trials.levels), key=trials.score)
        else:
            best = _search(trials, _ENDLESS if max_cutoff is None else max_cutoff)
        trials.refuse_if_cut_short(best)
        if max_cutoff is None:
            best = _without_idle_cutoffs(trials, best)
        mean, quality = trials.figures(best)
    if not trials.is_acceptable(quality):
        raise mq.MarkovqError(f"{trials.failure} The best found has fidelity {quality.fidelity:g}.")
    return BestCutoff(
        trials.as_option(best),
        mean,
        werner=quality.werner,
        fidelity=quality.fidelity,
        secret_key_rate=quality.secret_key_rate,
        optimum="global" if exhaustive and not trials.too_large else "local",
    )


class _Trials:
    """The repeater at each cutoff, solved once."""

    def __init__(self, repeater: mq.Repeater, min_fidelity: float | None, update: Any) -> None:
        self.repeater, self.min_fidelity, self.update = repeater, min_fidelity, update
        model = repeater.model
        self.by_height = model.options.get("cutoff_rule") == "wait"
        self.levels = model.tree.height if model.tree and self.by_height else 1
        self.can_do_without = not model.options.get("reuse")
        self.solved: dict[Point, tuple[float, mq.Correlations]] = {}
        self.too_large: list[Point] = []
        self.subtrees: dict[Any, Any] = {}
        goal = "any secret key" if min_fidelity is None else f"a fidelity of {min_fidelity:g}"
        self.failure = f"No cutoff gives {goal}."

    def refuse_if_hopeless(self) -> None:
        noise = self.repeater.model.noise
        undecayed = mq.Correlations(*[noise.undecayed(self.repeater.segments)] * 3)
        if not self.is_acceptable(fresh := quality_of(1, undecayed)):
            raise mq.MarkovqError(
                f"{self.failure} Even links that never wait deliver a fidelity of only "
                f"{fresh.fidelity:g}; raise `werner` or take fewer segments."
            )
        if not noise.decays:
            raise mq.MarkovqError(
                "Links do not decay in this model, so a cutoff gains nothing. "
                "Give a coherence_time."
            )

    def as_option(self, point: Point) -> Any:
        values = [None if cutoff >= _ENDLESS else cutoff for cutoff in point]
        return values if self.by_height else values[0]

    def figures(self, point: Point) -> tuple[float, LinkQuality]:
        if point not in self.solved:
            self.solved[point] = self._solve(self.as_option(point))
            self.update(len(self.solved), None)
        return self.solved[point][0], quality_of(*self.solved[point])

    def _solve(self, cutoff: Any) -> tuple[float, mq.Correlations]:
        # A search solves dozens of chains, so it gives up sooner than a single solve.
        with mq.limits(states=max(1, mq.current_limits().states // 4)):
            return mq.mean_delivery(self.repeater.replace(cutoff=cutoff), self.subtrees)

    def refuse_if_cut_short(self, best: Point) -> None:
        """Refuse unless the cutoffs that were too large lie well beyond the best."""
        if any(_at_most(point, [x + 2 for x in best]) for point in self.too_large):
            raise mq.TooLargeError(
                f"The search for the best cutoff was still climbing at {self.as_option(best)}, "
                "beyond which the chain is too large. Use a tree with cutoff_rule='wait', which is "
                "quick at any size; or give that as max_cutoff; or raise the limit `states`, of "
                "which the search takes a quarter."
            )

    def is_acceptable(self, quality: LinkQuality) -> bool:
        if self.min_fidelity is None:
            return quality.secret_key_rate > 0
        return quality.fidelity >= self.min_fidelity

    def score(self, point: Point) -> Score:
        """Anything acceptable beats all that is not; among those, higher fidelity leads uphill."""
        if max(point, default=0) < _ENDLESS and any(_at_most(x, point) for x in self.too_large):
            return _OUT_OF_REACH
        try:
            mean, quality = self.figures(point)
        except mq.TooLargeError:
            if not self.solved:
                raise
            self.too_large.append(point)
            return _OUT_OF_REACH
        except mq.AccuracyError:  # such short cutoffs that the mean is beyond floats
            return -1, float(sum(point))
        if not self.is_acceptable(quality):
            return 0, quality.fidelity
        return 1, quality.secret_key_rate if self.min_fidelity is None else 1 / mean


def _at_most(point: Sequence[int], other: Sequence[int]) -> bool:
    return all(x <= y for x, y in zip(point, other, strict=True))


def _search(trials: _Trials, most: int) -> Point:
    start = _rough_start(trials, most) if trials.by_height else (0,)
    if trials.min_fidelity is None or not start:
        return climb(trials.score, start, most)
    if most == _ENDLESS and trials.can_do_without and trials.score((most,) * len(start))[0] == 1:
        return (most,) * len(start)  # a cutoff costs time, and the bound holds without one

    # A bound is a ridge on which steps along the axes get stuck. So search the lower heights, and
    # give the top one the longest cutoff that the bound then allows.
    top = start[-1]

    def completed(lower: Point) -> Point:
        nonlocal top
        last = -math.inf

        def acceptable(cutoff: int) -> bool:
            return trials.score((*lower, cutoff))[0] in (1, -1)

        def saturated(cutoff: int) -> bool:
            nonlocal last
            before, last = last, trials.score((*lower, cutoff))[1]
            return math.isclose(before, last, rel_tol=1e-10)

        top = last_true(acceptable, top, most, saturated)
        return (*lower, top)

    return completed(climb(lambda lower: trials.score(completed(lower)), start[:-1], most))


def _rough_start(trials: _Trials, most: int) -> Point:
    """Scan cutoffs that grow with the height, as the waiting times do, from short to long."""
    repeater = trials.repeater
    longest = trials.figures((_ENDLESS,) * trials.levels)[0]
    shortest = min(
        longest, 1 / float(max(map(repeater.model.p, range(min(repeater.segments, 99)))))
    )
    growth = (longest / shortest) ** (1 / max(1, trials.levels))
    scales = [shortest * 2.0**power for power in range(3, -int(math.log2(longest)) - 2, -1)]
    points = [
        tuple(min(most, int(scale * growth**level)) for level in range(trials.levels))
        for scale in scales
    ]
    best = points[0]
    for point in points[1:]:
        if trials.score(point) > trials.score(best):
            best = point
        elif trials.score(best)[0] == 1:
            break
    return best


def _without_idle_cutoffs(trials: _Trials, best: Point) -> Point:
    """Drop each cutoff that does no good."""
    if not trials.can_do_without:
        return best
    for level in range(len(best)):
        without = (*best[:level], _ENDLESS, *best[level + 1 :])
        rank, value = trials.score(best)
        if trials.score(without) >= (rank, value * (1 - 1e-10)):
            best = without
    return best
