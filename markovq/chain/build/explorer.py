"""Find every state that can be reached, and the weighted edges between them."""

from __future__ import annotations

import gc
from array import array
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from markovq.numeric.kinds import Number
from markovq.progress import task
from markovq.size_limits import check_limit

_EDGES_PER_CHUNK = 2**16

effort_meter: ContextVar[Callable[[int], None] | None] = ContextVar("effort_meter", default=None)
"""Is told of the work done state by state, in plain outcomes. It may stop a search by raising."""


class Exploration(NamedTuple):
    """What `explore` found: states, and edges between their indices.

    Examples
    --------
    >>> found = mq.explore(["a"], lambda state: [(1.0, "b")] if state == "a" else [])
    >>> found.states, found.source.tolist(), found.target.tolist(), found.weight.tolist()
    (['a', 'b'], [0], [1], [1.0])
    """

    states: list[Any]
    """The states, in the order in which they were found."""
    source: np.ndarray
    """Each edge's source, ascending. A state's edges are in the order of its outcomes."""
    target: np.ndarray
    """Each edge's target."""
    weight: np.ndarray
    """Each edge's weight."""


def explore(
    starts: Iterable[Hashable],
    outcomes: Callable[[Any], Iterable[tuple[Number, Any]]],
    *,
    fan_out: Callable[[Any], float] = lambda state: 0,
    instead: str = "",
) -> Exploration:
    """Find every state that can be reached, breadth first, with the edges between them.

    Parameters
    ----------
    starts
        The states to begin with. States are any hashables.
    outcomes
        Given a state, returns what can follow it, as pairs of a weight and a state.
    fan_out
        Called once for each state as it is found. It returns the number of that state's outcomes
        if they are many, so that a search too large is refused before the memory is spent.
    instead
        A sentence that says what would work, for the message of a refusal.

    Returns
    -------
    Exploration
        The states, and the edges as arrays for `Chain.from_arrays`.

    Raises
    ------
    TooLargeError
        If the search passes the limit on states or on edges.

    Examples
    --------
    >>> def bet(coins):
    ...     return [(0.5, coins - 1), (0.5, coins + 1)] if 0 < coins < 3 else []
    >>> found = mq.explore([1], bet)
    >>> found.states
    [1, 0, 2, 3]
    >>> chain = mq.Chain.from_arrays(found.source, found.target, found.weight, states=found.states)
    >>> round(chain.absorption_time().mean(), 9)
    2.0
    """
    index: dict[Any, int] = {}
    states: list[Any] = []
    projected = 0.0

    def add(state: Any) -> int:
        nonlocal projected
        index[state] = len(states)
        states.append(state)
        if more := fan_out(state):
            projected += more
            check_size(states=more, edges=projected, instead=instead)
        return len(states) - 1

    for start in starts:
        add(start)
    targets, ends, find = array("i"), array("q"), index.get
    weights: list[Number] = []
    chunks = []
    with no_garbage_collection(), task("Exploring states") as update:
        for state in states:  # the list grows while it is walked
            for weight, after in outcomes(state):
                found = find(after)
                targets.append(add(after) if found is None else found)
                weights.append(weight)
            ends.append(len(targets))
            if len(weights) >= _EDGES_PER_CHUNK or len(ends) % 1024 == 0:
                check_size(states=len(states), edges=len(targets), instead=instead)
                update(len(ends), None)
                spend(len(weights))
                chunks.append(np.array(weights))
                weights = []
    check_size(states=len(states), edges=len(targets), instead=instead)
    spend(len(weights))
    source = np.repeat(np.arange(len(states), dtype=np.int32), np.diff(ends, prepend=0))
    chunks = [chunk for chunk in (*chunks, np.array(weights)) if len(chunk)] or [np.empty(0)]
    return Exploration(states, source, np.frombuffer(targets, np.intc), np.concatenate(chunks))


def spend(effort: int) -> None:
    """Report some work to the `effort_meter`."""
    if meter := effort_meter.get():
        meter(effort)


def check_size(states: float, edges: float, instead: str) -> None:
    """Refuse a chain with at least so many states and edges, if that passes a limit."""
    check_limit("states", states, "The chain has {} states or more", instead)
    check_limit("edges", edges, "The chain has {} edges or more", instead)


@contextmanager
def no_garbage_collection() -> Iterator[None]:
    """Millions of new tuples, none in a cycle, would set off a full collection again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
