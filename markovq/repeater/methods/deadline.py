"""A deadline as one more renewal, on top of any method: it needs only the law of its own steps."""

from __future__ import annotations

from typing import TYPE_CHECKING

from markovq.distribution.base import Distribution
from markovq.distribution.deadline import WithDeadline
from markovq.errors import MarkovqError, NoShortcut
from markovq.repeater.methods.solver import Delivery, Question, Solver

if TYPE_CHECKING:
    from markovq.repeater.methods.choosing import Solvers


class StartingOver(Solver):
    """Any solver of the protocol that runs until the deadline, with that deadline."""

    def __init__(self, solvers: Solvers, inner: Solver, steps: int) -> None:
        super().__init__(solvers.structure, solvers)
        self._inner, self._steps, self._by_clock = inner, steps, solvers.full_chain

    def defers(self, question: Question) -> bool:
        return self._inner.defers(question)

    def waiting_time(self) -> Distribution:
        try:
            time = self._inner.waiting_time()
        except MarkovqError as error:
            if type(error) is not MarkovqError:
                raise
            raise NoShortcut("only the deadline keeps a run from getting stuck") from None
        return WithDeadline(time, self._steps, self._by_clock.waiting_time)

    def explore_for_quality(self) -> None:
        self._inner.explore_for_quality()

    def delivery(self, within: int | None = None) -> Delivery:
        return self._inner.delivery(self._steps)
