"""The long-run share of the time in each state.

A run ends in an absorbing state or in a closed class. Within a class, the shares are proportional
to the mean time in each state between two visits to any one of them, its anchor. That holds for
periodic classes too, and one solve serves all the classes.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from markovq.chain.linear.flow import Flow
from markovq.chain.linear.lifting import Numbers
from markovq.chain.queries.arguments import keyed, sums_by_name
from markovq.chain.queries.questions import first_arrivals
from markovq.chain.states import State
from markovq.chain.walks.reachability import reachability_of
from markovq.errors import AccuracyError, MarkovqError
from markovq.numeric.arrays import mask, run_starts, sums
from markovq.numeric.kinds import Number

if TYPE_CHECKING:
    from markovq.chain.chain import Chain

_SLIGHT_LEAK = 1e-9


def stationary_distribution(chain: Chain, start: Any = None) -> dict[State, Number]:
    """Return the long-run share of the time in each state."""
    graph = reachability_of(chain)
    reached = graph.reached_from(np.array(list(chain._resolve_start(start))))
    check_that_time_passes(chain, reached)
    numbers, shares = first_arrivals(chain, graph.absorbing | graph.trapped, start)
    if (closed := graph.trapped & reached).any():
        flow, states, rows = graph.region(closed, numbers)
        _, first, group = np.unique(graph.component[states], return_index=True, return_inverse=True)
        time = _visits(flow, first, group) * flow.per_visit(
            numbers.lift(chain.edges.duration[rows])
        )
        entered, cycle = (sums(group, values, len(first)) for values in (shares[states], time))
        shares[states] = time / cycle[group] * entered[group]
    return keyed(chain, sums_by_name(chain, numbers, shares, "share"), "share")


def check_that_time_passes(chain: Chain, reached: np.ndarray) -> None:
    """Refuse a closed class of zero-time edges, in which the clock would stop."""
    graph, edges = reachability_of(chain), chain.edges
    if (closed := graph.trapped & reached).any():
        timed = mask(graph.component[edges.source[edges.duration != 0]], len(chain))
        if (stuck := closed & ~timed[graph.component]).any():
            raise MarkovqError(
                f"The states {chain.states._listing(np.flatnonzero(stuck))} are caught in a "
                "zero-time cycle with no way out, so time stops there. Give one of its edges a "
                "duration, or add an edge that leaves it."
            )


def _visits(flow: Flow, first: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Return visits in proportion to the long run's, within each group of states."""
    if flow.numbers.kind != "float":
        return _between_visits(flow, first)
    try:
        if (visits := _between_visits(flow, first)).max() < 1e200:
            return visits
    except AccuracyError:
        pass
    # An anchor is too rare for floats. A long but finite run finds a busy state instead.
    leaking = flow.system_of(flow.probability, flow.probability * _SLIGHT_LEAK)
    order = np.lexsort((-leaking.solve_left(np.ones(flow.size)), group))
    return _between_visits(flow, order[run_starts(group[order])])


def _between_visits(flow: Flow, anchors: np.ndarray) -> np.ndarray:
    numbers: Numbers = flow.numbers
    target = np.where(mask(anchors, flow.size)[flow.target], flow.size, flow.target)
    start = numbers.full(flow.size)
    start[anchors] = numbers.lifted(1)
    return Flow(flow.size, flow.source, target, flow.probability, numbers).system.solve_left(start)
