"""A chain as a sequence of stays, each of which takes time.

During an edge the chain is in the edge's source. So the edges of one state that have the same
duration form one stay, and the choice among them is made when it ends. Zero-time edges are passed
through on the way to the next stay. An absorbing state is a stay that never ends.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from math import gcd, lcm
from typing import TYPE_CHECKING

import numpy as np

from markovq.chain.arithmetic import objects, value_numbers
from markovq.chain.linear.flow import Flow
from markovq.chain.linear.lifting import Numbers
from markovq.chain.number_columns import as_fraction
from markovq.chain.pmf.common_divisor import common_grid
from markovq.chain.queries.long_run import check_that_time_passes
from markovq.chain.reduce.step_matrices import Steps, joined, substituted, summed
from markovq.chain.reduce.substitution import exits
from markovq.chain.walks.conditioning import column_of
from markovq.chain.walks.reachability import reachability_of
from markovq.errors import MarkovqError
from markovq.numeric.arrays import mask, sort_rows, sums
from markovq.numeric.kinds import Number, is_symbolic

if TYPE_CHECKING:
    from markovq.chain.chain import Chain


class Stays:
    """The stays that can be reached from a start. Those that end are numbered first."""

    state: np.ndarray
    """The chain's state during each stay."""
    duration: np.ndarray
    """Of each stay that ends, as the chain has it."""
    start: np.ndarray
    """The probability of each stay at time 0."""
    onward: Steps
    """From each stay that ends, to the next."""

    def __init__(self, chain: Chain, start: dict[int, Number], numbers: Numbers) -> None:
        self.chain, self.numbers = chain, numbers
        edges, graph, count = chain.edges, reachability_of(chain), len(chain)
        reached = graph.reached_from(np.array(list(start)))
        check_that_time_passes(chain, reached)
        self._begin = numbers.vector(start, count)
        self._instant = instant = reached[edges.source] & (edges.duration == 0)
        timed = np.flatnonzero(reached[edges.source] & ~instant)
        order, firsts = sort_rows(edges.source[timed], value_numbers(edges.duration[timed]))
        self._rows = rows = timed[order]
        self._stay = stay = mask(firsts, len(rows)).cumsum() - 1
        self.ending, self.duration = len(firsts), edges.duration[rows[firsts]]
        ends = np.flatnonzero(reached & graph.absorbing)
        self.state = np.append(edges.source[rows[firsts]], ends)

        probability = numbers.lift(edges.probability)
        chance = np.append(sums(stay, probability[rows], self.ending), numbers.full(len(ends), 1))
        self._share = probability[rows] / chance[stay]
        # Among the steps, the stays are numbered after the states.
        total = count + len(self.state)
        stops = summed(Steps(self.state, np.arange(count, total), chance))
        if instant.any():
            passing = Steps(edges.source, edges.target, probability).take(instant)
            stops = exits(summed(joined(passing, stops)), np.arange(total) < count)
        onward = substituted(Steps(stay, edges.target[rows], self._share), stops, total)
        self.onward = onward._replace(target=onward.target - count)
        entering = self._begin[stops.source] * stops.probability
        self.start = sums(stops.target - count, entering, len(self.state))

    @cached_property
    def flow(self) -> Flow:
        """The moves among the stays that end."""
        source, target, probability = self.onward
        return Flow(self.ending, source, target.clip(max=self.ending), probability, self.numbers)

    def at_the_end(self) -> np.ndarray:
        """Return the probability of each stay once all runs have ended, as they must."""
        source, target, probability = self.onward
        visits = self.flow.system.solve_left(self.start[: self.ending])
        masses = self.start + sums(target, visits[source] * probability, len(self.state))
        masses[: self.ending] = 0
        return masses / masses.sum()

    def rewards(self, name: str) -> tuple[Number, np.ndarray, np.ndarray]:
        """Return the mean reward before the first stay, of each stay, and straight after each.

        The first and the last are those of zero-time edges.
        """
        numbers, edges, count = self.numbers, self.chain.edges, len(self.chain)
        amounts, passing = numbers.lift(column_of(self.chain, name)), numbers.full(count)
        if (amounts[self._instant] != 0).any():
            inside = mask(edges.source[self._instant], count)
            flow, states, rows = reachability_of(self.chain).region(inside, numbers)
            zero, instant = numbers.full(1), self._instant[rows]
            weight = np.where(instant, flow.probability, zero)
            system = flow.system_of(weight, np.where(instant, zero, flow.probability))
            passing[states] = system.solve(flow.per_visit(np.where(instant, amounts[rows], zero)))
        own, after = (
            sums(self._stay, self._share * values, self.ending)
            for values in (amounts[self._rows], passing[edges.target[self._rows]])
        )
        return (self._begin * passing).sum(), own, after

    def in_steps(self) -> tuple[Fraction, np.ndarray]:
        """Return a unit of time, and each duration as a whole number of these, however large."""
        which = value_numbers(self.duration)
        distinct = self.duration[np.unique(which, return_index=True)[1]]
        if distinct.dtype == float:
            try:
                spacing, steps = common_grid(distinct, Numbers("float"))
                return Fraction(spacing), steps.astype(object)[which]
            except MarkovqError:
                pass  # Then each float counts as the decimal that it prints as.
        if any(map(is_symbolic, distinct)):
            raise MarkovqError(
                "Where the chain is at a given time depends on the values of the symbols in its "
                "durations. Give numbers in their place."
            )
        ratios = [as_fraction(value) for value in distinct.tolist()]
        above = gcd(*(ratio.numerator for ratio in ratios)) or 1
        spacing = Fraction(above, lcm(*(ratio.denominator for ratio in ratios)))
        return spacing, objects(int(ratio / spacing) for ratio in ratios)[which]
