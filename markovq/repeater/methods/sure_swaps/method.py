"""Swaps that never fail, as a method."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from markovq.distribution.base import Distribution
from markovq.distribution.rounds import Rounds
from markovq.repeater.methods.accuracy import WARNED
from markovq.repeater.methods.solver import QUALITY, Question, Solver
from markovq.repeater.methods.sure_swaps.comb_waiting import CutOffCombs, LastComb
from markovq.repeater.methods.sure_swaps.combs import MOST_SEGMENTS, MOST_TEETH, Combs
from markovq.repeater.methods.sure_swaps.link_times import LinkTimes
from markovq.repeater.methods.sure_swaps.waiting import METHOD, CutOff, LastLink
from markovq.repeater.model.noise import Rates
from markovq.repeater.protocol.structure import Structure

if TYPE_CHECKING:
    from markovq.repeater.methods.choosing import Solvers

_FASTEST = 1e3  # a decay per step that leaves nothing
_FEW_COUNTDOWNS = 200


def why_not(structure: Structure, question: Question) -> str | None:
    """The segments' links must come at independent times, and be discarded only all together."""
    if reason := structure.why_not_independent:
        return reason
    outline = structure.outline
    if outline.expiry is not None and not outline.expires_all:
        return f"{structure.stating('expiry')} discards links one by one"
    if _takes_time(structure) and (reason := _why_no_combs(structure)):
        return reason
    if question.topic != QUALITY:
        return structure.why_no_floats
    return "a tree's links wait for their swaps" if outline.swaps == "tree" else None


def _takes_time(structure: Structure) -> bool:
    return bool(structure.stating("attempt_times", "confirmation"))


def _why_no_combs(structure: Structure) -> str | None:
    outline, cutoff = structure.outline, structure.stating("expiry")
    if outline.confirmation and (outline.confirmation != "ends" or outline.swaps == "tree"):
        return f"{structure.stating('confirmation')} makes swaps wait for the news of others"
    if structure.model.segments > MOST_SEGMENTS:
        return f"where attempts or news take time, it serves up to {MOST_SEGMENTS:,} segments"
    if outline.expiry is None:
        return None
    period, *others = np.unique(outline.attempt_times)
    if others or outline.expiry % period:
        return f"{cutoff} discards links while attempts are under way"
    if outline.expiry // period >= MOST_TEETH:
        return f"{cutoff} keeps links for {MOST_TEETH:,} attempts or more, and these take time"
    return None


def prepare(structure: Structure, solvers: Solvers) -> Solver:
    """Return the solver for attempts and news that take time, or the one for plain steps."""
    return (_OnCombs if _takes_time(structure) else _InSteps)(structure, solvers)


class _InSteps(Solver):
    def __init__(self, structure: Structure, solvers: Solvers) -> None:
        super().__init__(structure, solvers)
        self._times, self._fallback = LinkTimes.of(structure), solvers.full_chain.waiting_time

    def waiting_time(self) -> Distribution:
        expiry = self.structure.outline.expiry
        if expiry is None or not (round_ := self._times.round(expiry)).failure:
            return LastLink(self._times, self._fallback)
        surely_begins = -math.expm1(-round_.idle_rate) == 1
        return (Rounds if surely_begins else CutOff)(round_, METHOD, self._fallback)

    def mean_decays(
        self, rates: Sequence[Rates], within: int | None = None
    ) -> tuple[list[float], str, float]:
        nodes = range(self._times.segments + 1)
        by_node = [np.minimum([*map(rate, nodes)], _FASTEST) for rate in rates]
        decays, errors = zip(*[self._mean_decay(x, within) for x in by_node], strict=True)
        return list(decays), METHOD, max(errors)

    def _mean_decay(self, decays: np.ndarray, within: int | None) -> tuple[float, float]:
        from markovq.repeater.methods.sure_swaps.quality import mean_decay  # it needs SciPy

        return mean_decay(self._times, decays, self.structure.outline.expiry, within)


class _OnCombs(_InSteps):
    def __init__(self, structure: Structure, solvers: Solvers) -> None:
        super().__init__(structure, solvers)
        outline, n = structure.outline, structure.model.segments
        periods, news = np.full(n, outline.attempt_times, float), np.zeros(n + 1)
        if outline.confirmation:
            news[1:-1] = [outline.news.of_swap(0, node, n) for node in range(1, n)]
        window = None if outline.expiry is None else outline.expiry // int(periods[0])
        self._round = None if window is None else self._times.round(window)
        if self._round and not self._round.failure:
            window = self._round = None
        rates = np.full(n, self._times.rates)
        self._combs = Combs(rates, periods, np.maximum(news[1:], news[:-1]), window)
        # The chain counts attempts and news down, so it can better this only while they are short.
        if np.log(periods).sum() + np.log1p(news.max()) > math.log(_FEW_COUNTDOWNS):
            self.promised_error = WARNED

    def waiting_time(self) -> Distribution:
        if self._round is None:
            return LastComb(self._combs, self._fallback)
        return CutOffCombs(self._round, self._combs, self._fallback)

    def _mean_decay(self, decays: np.ndarray, within: int | None) -> tuple[float, float]:
        from markovq.repeater.methods.sure_swaps.comb_quality import mean_decay

        return mean_decay(self._combs, decays, self._round, within)
