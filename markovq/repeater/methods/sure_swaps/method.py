"""Swaps that never fail, as a method."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from markovq.distribution.base import Distribution
from markovq.repeater.methods.solver import QUALITY, Question, Solver
from markovq.repeater.methods.sure_swaps import waiting
from markovq.repeater.methods.sure_swaps.link_times import LinkTimes
from markovq.repeater.model.noise import Rates
from markovq.repeater.protocol.structure import Structure

if TYPE_CHECKING:
    from markovq.repeater.methods.choosing import Solvers


def why_not(structure: Structure, question: Question) -> str | None:
    """The segments' links must come at independent times, and be discarded only all together."""
    if reason := structure.why_not_independent:
        return reason
    if rule := structure.stating("attempt_times", "confirmation"):
        return f"{rule} lets attempts or news take time"
    outline = structure.outline
    if outline.expiry is not None and not outline.expires_all:
        return f"{structure.stating('expiry')} discards links one by one"
    if question.topic != QUALITY:
        return structure.why_no_floats
    return "a tree's links wait for their swaps" if outline.swaps == "tree" else None


class _SureSwaps(Solver):
    def __init__(self, structure: Structure, solvers: Solvers) -> None:
        super().__init__(structure, solvers)
        self._times, self._full_chain = LinkTimes.of(structure), solvers.full_chain

    def waiting_time(self) -> Distribution:
        return waiting.waiting_time(self._times, self._full_chain.waiting_time)

    def mean_decays(
        self, rates: Sequence[Rates], within: int | None = None
    ) -> tuple[list[float], str, float]:
        from markovq.repeater.methods.sure_swaps.quality import mean_decay  # it needs SciPy

        decays, errors = zip(*[mean_decay(self._times, x, within) for x in rates], strict=True)
        return list(decays), waiting.METHOD, max(errors)


prepare = _SureSwaps
