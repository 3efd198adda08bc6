"""A run that is sure to end, with amounts that add up along its edges."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from markovq.chain.edges import Edges
from markovq.chain.linear.flow import Flow
from markovq.chain.linear.lifting import Numbers
from markovq.chain.linear.system import EPSILON, System
from markovq.chain.reduce.lumping import coarsest, lumped, quotient
from markovq.chain.reduce.zero_time import eliminated
from markovq.chain.states import States
from markovq.chain.validation import Parts
from markovq.numeric.arrays import mask
from markovq.numeric.kinds import Number

_WORTH_LUMPING = 50_000
_MANY_COMPONENTS, _STATES_PER_BLOCK = 50, 500
_SAME = 8 * EPSILON
"""States are lumped for a solve only if their numbers differ by no more than sums are rounded."""


class Amount(NamedTuple):
    """What each edge adds to a total: `fixed`, plus an exponential variable with mean `wait`."""

    fixed: np.ndarray
    wait: np.ndarray | None = None

    @property
    def mean(self) -> np.ndarray:
        return self.fixed if self.wait is None else self.fixed + self.wait

    def columns(self) -> list[np.ndarray]:
        return [column for column in self if column is not None]

    def take(self, rows: np.ndarray | slice) -> Amount:
        return Amount(*(column[rows] for column in self.columns()))


@dataclass(frozen=True, eq=False)
class Walk:
    """A flow, where it starts, and its amounts."""

    flow: Flow
    start: np.ndarray
    """The probability of starting in each state, and last that of having ended already."""
    amounts: tuple[Amount, ...] = ()
    lumping_error: float = 0.0
    """The relative error of a total that comes from lumping floats, or 0 if they were not."""

    def from_start(self, values: np.ndarray) -> Number:
        """Return the mean, over the start, of a value for each state and the end."""
        at = np.flatnonzero(self.start != 0)
        return (self.start[at] * values[at]).sum()

    def solved(self, system: System, b: np.ndarray, end: int = 0) -> Number:
        """Return the mean, over the start, of the system's solution and a value for the end."""
        at = np.flatnonzero(self.start[:-1] != 0)
        values = self.flow.numbers.full(len(self.start), end).astype(b.dtype)
        values[at] = system.solve_at(b, at)
        return self.from_start(values)

    def reduced(self) -> Walk:
        """Return a smaller walk with the same joint law of the totals.

        It is lumped, and lacks the states at which nothing is added.
        """
        flow, numbers = self.flow, self.flow.numbers
        columns = [column for amount in self.amounts for column in amount.columns()]
        adds = np.any([column != 0 for column in columns], axis=0)
        busy = mask(flow.source[adds], flow.size)[flow.source]
        rewards = {str(i): numbers.lower(column) for i, column in enumerate(columns)}
        parts = lumped(self._parts(busy.astype(int), rewards), None)[0]
        if not busy.all():
            parts = lumped(eliminated(parts), None)[0]
        return self._like(parts)

    def lumped_if_it_pays(self) -> Walk:
        """Return a large walk of floats as one of a few blocks, if it is quickly found to be that.

        This is tried if the walk has many small parts with cycles. Those are often copies, as in
        the models of model checkers, and they are slower to eliminate than to compare.
        """
        flow, most = self.flow, self.flow.size / _STATES_PER_BLOCK
        if flow.size < _WORTH_LUMPING or flow.component is None:
            return self
        if not 1 < np.bincount(flow.component).max() < flow.size / _MANY_COMPONENTS:
            return self
        columns = [column for amount in self.amounts for column in amount.columns()]
        rewards = {str(i): column for i, column in enumerate(columns)}
        edges = Edges(flow.source, flow.target, flow.probability, columns[0], rewards)
        parts = self._with_edges(edges)
        partition = coarsest(parts, np.array([flow.size]), _SAME, most)
        if partition.blocks > most:
            return self
        smaller = self._like(quotient(parts, partition, _SAME)[0])
        return replace(smaller, lumping_error=2 * _SAME * partition.blocks)

    def _like(self, parts: Parts) -> Walk:
        """Return a chain as a walk. Its rewards are the columns of this one's amounts."""
        lifted = map(self.flow.numbers.lift, parts.edges.rewards.values())
        amounts = [Amount(*(next(lifted) for _ in amount.columns())) for amount in self.amounts]
        return replace(_walk_of(parts, self.flow.numbers), amounts=tuple(amounts))

    def timed(self, steps: np.ndarray) -> tuple[Walk, np.ndarray]:
        """Eliminate the edges of no steps. Return the new walk, and its edges' whole steps."""
        if steps.all():
            return replace(self, amounts=()), steps
        parts = eliminated(self._parts(steps, {}))
        return _walk_of(parts, self.flow.numbers), parts.edges.duration.astype(np.int64)

    def _parts(self, steps: np.ndarray, rewards: dict[str, np.ndarray]) -> Parts:
        """The walk as a chain with these durations and rewards."""
        flow, numbers = self.flow, self.flow.numbers
        duration = steps.astype(flow.probability.dtype)
        edges = numbers.merged(Edges(flow.source, flow.target, flow.probability, duration, rewards))
        return self._with_edges(replace(edges, probability=numbers.lower(edges.probability)))

    def _with_edges(self, edges: Edges) -> Parts:
        numbers, at = self.flow.numbers, np.flatnonzero(self.start != 0)
        return Parts(
            edges=edges,
            states=States(range(self.flow.size + 1)),
            start=dict(zip(at.tolist(), numbers.lower(self.start[at]).tolist(), strict=True)),
            labels={},
            holding="fixed",
            kind=numbers.kind,
        )


def _walk_of(parts: Parts, numbers: Numbers) -> Walk:
    """Return a chain as a walk. Elimination and lumping keep the end as its last state."""
    edges, size = parts.edges, len(parts.states) - 1
    flow = Flow(size, edges.source, edges.target, numbers.lift(edges.probability), numbers)
    return Walk(flow, numbers.vector(parts.start, size + 1))
