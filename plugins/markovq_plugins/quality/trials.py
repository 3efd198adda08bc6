"""A repeater at each point of a search for its cutoffs, solved once and given a score."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import compress
from typing import Any, NamedTuple

import markovq as mq
from markovq_plugins.quality.climbing import Point, Score
from markovq_plugins.quality.merit import LinkQuality, quality_of

ENDLESS = 2**50
"""Stands for no cutoff."""
OUT_OF_REACH = -2, 1.0
_LONG_ATTEMPT = 8


class CutoffTrial(NamedTuple):
    """What one choice of cutoffs gives."""

    mean: float
    quality: LinkQuality
    caveats: list[str]
    """Its warnings, which matter only if it is the best."""


class CutoffTrials:
    """A point has one cutoff for each stage that a link goes through, the earliest first."""

    def __init__(
        self,
        repeater: mq.Repeater,
        min_fidelity: float | None,
        update: Callable[[float, float | None], None] = lambda done, total: None,
    ) -> None:
        self.repeater, self.min_fidelity, self._update = repeater, min_fidelity, update
        model = repeater.model
        self.by_height = model.options.get("cutoff_rule") == "wait"
        self._distill = model.bundled("distill")
        self._swaps = _stages(
            model.tree.height if model.tree and self.by_height else 1, self._distill
        )
        if not all(self._swaps) and not self.by_height:
            raise mq.MarkovqError(
                "With `distill`, links are cut off by the rule 'wait' only. "
                "Give cutoff_rule='wait' (--cutoff-rule wait)."
            )
        self.levels = len(self._swaps)
        times = model.bundled("attempt_time") or 1
        self.is_stepped = max(times if isinstance(times, tuple) else [times]) >= _LONG_ATTEMPT
        """Whether the score moves in steps, as each cutoff takes in one more long attempt."""
        self.can_do_without = not model.options.get("reuse")
        self.too_large: list[Point] = []
        self._solved: dict[Point, CutoffTrial] = {}
        self._subtrees: dict[Any, Any] = {}

    def as_options(self, point: Point) -> dict[str, Any]:
        """Return the keywords that give a repeater these cutoffs."""
        values = [None if cutoff >= ENDLESS else cutoff for cutoff in point]
        swaps = list(compress(values, self._swaps))
        options: dict[str, Any] = {"cutoff": swaps if self.by_height else swaps[0]}
        if rounds := [x for x, is_swap in zip(values, self._swaps, strict=True) if not is_swap]:
            options["distill_cutoff"] = rounds if _by_height(self._distill) else rounds[0]
        return options

    def __getitem__(self, point: Point) -> CutoffTrial:
        if point not in self._solved:
            # A search solves dozens of chains, so it gives up sooner than a single solve.
            quarter = max(1, mq.current_limits().states // 4)
            caveats: list[str] = []
            with mq.limits(states=quarter), mq.warnings_to(caveats.append):
                repeater = self.repeater.replace(**self.as_options(point))
                found = mq.delivery_of(repeater, self._subtrees)
            self._solved[point] = CutoffTrial(found.mean, quality_of(found), caveats)
            self._update(len(self._solved), None)
        return self._solved[point]

    def is_acceptable(self, quality: LinkQuality) -> bool:
        """Whether this quality gives a key or, if a fidelity is asked for, has it."""
        if self.min_fidelity is None:
            return quality.secret_key_rate > 0
        return quality.fidelity >= self.min_fidelity

    def score(self, point: Point) -> Score:
        """Anything acceptable beats all that is not; among those, higher fidelity leads uphill."""
        known = point in self._solved or max(point, default=0) >= ENDLESS
        if not known and any(at_most(x, point) for x in self.too_large):
            return OUT_OF_REACH
        try:
            mean, quality, _ = self[point]
        except mq.TooLargeError:
            if not any(point):
                raise
            self.too_large.append(point)
            return OUT_OF_REACH
        except mq.AccuracyError:  # such short cutoffs that no link is delivered in time
            return -1, float(sum(point))
        if not self.is_acceptable(quality):
            return 0, quality.fidelity
        return 1, quality.secret_key_rate if self.min_fidelity is None else 1 / mean


def at_most(point: Sequence[int], other: Sequence[int]) -> bool:
    """Whether no cutoff of `point` is longer than that of `other`."""
    return all(x <= y for x, y in zip(point, other, strict=True))


def _by_height(distill: Any) -> tuple[int, ...] | None:
    """Return the rounds of distillation at each height, or None if they are given by link."""
    if isinstance(distill, int | None):
        return (distill or 0,)
    by_height = isinstance(distill, tuple) and all(isinstance(x, int) for x in distill)
    return distill if by_height else None


def _stages(heights: int, distill: Any) -> list[bool]:
    """Return for each cutoff whether it is a swap's. Rounds that are given by link share one."""
    rounds = dict(enumerate(_by_height(distill) or (int(bool(distill)),)))
    stages = [False] * rounds.get(0, 0)
    for height in range(1, max(heights + 1, len(rounds))):
        stages += [True] * (height <= heights) + [False] * rounds.get(height, 0)
    return stages
