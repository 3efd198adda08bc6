"""Two ways through the candidates: all of them, or only the promising ones.

The second builds ever longer stretches. Of each it keeps a few candidates that no other beats in
both speed and quality, and it ends with small changes to the best whole candidate. The mean of a
part does not settle the mean of the whole, so this is a heuristic.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from markovq_plugins.search.candidates import Candidate
from markovq_plugins.search.trials import CandidateSolver, SolvedCandidate

Score = Callable[[SolvedCandidate], Any]


def count_of_candidates(segments: int, rounds: int) -> int:
    """Return the number of trees, times the choices of rounds on their 2n - 1 links."""
    trees = math.comb(2 * segments - 2, segments - 1) // segments
    return trees * (rounds + 1) ** (2 * segments - 1)


def all_candidates(segments: int, rounds: int) -> list[Candidate]:
    """Return every candidate."""

    @cache
    def candidates(length: int) -> list[Candidate]:
        pairs: list[tuple[Candidate, ...]] = [
            x for k in range(1, length) for x in product(candidates(k), candidates(length - k))
        ]
        return [Candidate(halves, j) for halves in pairs or [()] for j in range(rounds + 1)]

    return candidates(segments)


def promising(
    trials: CandidateSolver, segments: int, rounds: int, width: int, uniform: bool, score: Score
) -> list[SolvedCandidate]:
    """Keep `width` candidates for each stretch; if `uniform`, one stretch for each length."""
    kept: dict[tuple[int, int], list[Candidate]] = {}

    def swaps(left: int, length: int) -> Iterator[Candidate]:
        for k in range(-(-length // 2) if uniform else 1, length):  # or their mirror images
            halves = kept[left, k], kept[0 if uniform else left + k, length - k]
            yield from map(Candidate, product(*halves))

    for length in range(1, segments + 1):
        for left in range(1 if uniform else segments - length + 1):
            found = trials.solve(swaps(left, length) if length > 1 else [Candidate()], left)
            best = _pareto_front(found, 2 * width)
            distilled = (replace(x.candidate, rounds=j + 1) for x in best for j in range(rounds))
            found += trials.solve(distilled, left)
            kept[left, length] = [trial.candidate for trial in _pareto_front(found, width)]
    return _climbed(trials, found, rounds, score)


def _climbed(
    trials: CandidateSolver, found: list[SolvedCandidate], rounds: int, score: Score
) -> list[SolvedCandidate]:
    """Add the neighbours of the best trial, until none of them is better."""
    best = None
    while found and (top := max(found, key=score)) is not best:
        best = top
        found = found + trials.solve(best.candidate.neighbours(rounds))
    return found


def _pareto_front(found: list[SolvedCandidate], count: int) -> list[SolvedCandidate]:
    """Return `count` trials: those that no other beats, evenly spread; then the next such layer."""
    left = sorted({_rounded(trial): trial for trial in found}.items())
    chosen: list[SolvedCandidate] = []
    while left and len(chosen) < count:
        layer, beaten, links = [], [], np.empty((0, 3))
        for key, trial in left:
            if (links <= key[1:]).all(axis=1).any():
                beaten.append((key, trial))
            else:
                layer.append(trial)
                links = np.vstack([links, key[1:]])
        chosen, left = chosen + _spread(layer, count - len(chosen)), beaten
    return chosen


def _rounded(trial: SolvedCandidate) -> tuple[float, ...]:
    """Lower is better in every place, and mirror images are equal."""
    return float(f"{trial.mean:.10g}"), *(-round(x, 10) for x in trial.link)


def _spread(layer: list[SolvedCandidate], count: int) -> list[SolvedCandidate]:
    """Thin out a layer, sorted by mean: drop the trial that adds least to its neighbours."""
    layer = layer.copy()
    while len(layer) > count:
        if len(layer) == 2:
            return layer[:1]
        time = np.log([trial.mean for trial in layer])
        quality = np.array([trial.link.werner for trial in layer])
        # The area that only this trial covers, in log time and quality. The fastest always stays.
        area = np.diff(quality) * np.diff(time[1:], append=time[-1] + 1)
        del layer[1 + int(area.argmin())]
    return layer
