"""Rescaling as a method. It leaves to the full chain whatever that gives more quickly."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from markovq.distribution.base import Distribution
from markovq.errors import NoShortcut
from markovq.repeater.methods.rescaling import means
from markovq.repeater.methods.rescaling.clocks import Clock
from markovq.repeater.methods.rescaling.distribution import METHOD, RescaledTime
from markovq.repeater.methods.rescaling.ladder import FEWEST_CLOCKS, Ladder
from markovq.repeater.methods.solver import QUALITY, Question, Solver
from markovq.repeater.model.noise import Rates
from markovq.repeater.protocol.structure import Structure

if TYPE_CHECKING:
    from markovq.repeater.methods.choosing import Solvers

_COARSE = FEWEST_CLOCKS + 2
"""A clock with so few steps to the period is as coarse as those that would replace it."""
_SHORT, _LONG = 25, 200
"""Up to these periods the full chain is the quicker: at any size, and if it is small."""
_FEW_EDGES, _FEW_STATES = 200_000, 500
_TOO_LARGE = "even its coarse chains are too large"


def why_not(structure: Structure, question: Question) -> str | None:
    """A cutoff that is too short is still served by its own clock, if the user insists."""
    if reason := structure.why_no_floats or structure.why_no_other_clock:
        return reason
    if structure.period <= _COARSE and question.forced:
        return None
    if structure.period < _COARSE:
        return "the cutoff is too short"
    try:
        ladder = Ladder(Clock.of(structure.protocol), False)
    except NoShortcut as rounded:
        return str(rounded)
    return None if ladder.may_be_within_limits() else _TOO_LARGE


class _Rescaling(Solver):
    def __init__(self, structure: Structure, solvers: Solvers) -> None:
        super().__init__(structure, solvers)
        self._true, self._forced = Clock(solvers.full_chain, structure.period), solvers.forced
        self._ladder = Ladder(self._true, rivalled=False)

    def defers(self, question: Question) -> bool:
        return not self._forced and self._is_quick(marked=question.topic == QUALITY)

    def waiting_time(self) -> Distribution:
        if self._forced and self._true.steps <= _COARSE:
            return self._true.time
        return RescaledTime(self._ready(marked=False), self._forced)

    def mean_decays(
        self, rates: Sequence[Rates], within: int | None = None
    ) -> tuple[list[float], str, float]:
        found = means.decays(self._ready(marked=True), rates, within)
        # A mean decay scales a correlation of at most 1, so its absolute error is what counts
        # once the full chain is out of reach.
        error = max(x.relative if self._ladder.rivalled else x.error for x in found)
        return [min(x.value, 1.0) for x in found], METHOD, error

    def _ready(self, marked: bool) -> Ladder:
        """Where the full chain is quick, it has been tried and refused. `marked` is for quality."""
        tried = self._forced or self._is_quick(marked)
        self._ladder.rivalled = not tried and self._true.may_fit(marked)
        if not self._ladder.is_within_limits(marked):
            raise NoShortcut(_TOO_LARGE)
        return self._ladder

    def _is_quick(self, marked: bool) -> bool:
        true = self._true
        if true.steps <= _SHORT:
            return true.may_fit(marked)
        if true.steps > _LONG:
            return False
        size = true.size_by_shapes(marked)
        return size.edges <= _FEW_EDGES if size else true.size().states <= _FEW_STATES


prepare = _Rescaling
