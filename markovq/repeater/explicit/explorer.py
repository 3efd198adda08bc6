"""Find every state that can be reached, and the weighted edges between them."""

from __future__ import annotations

import gc
from array import array
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from markovq.numeric.kinds import Number
from markovq.progress import task
from markovq.size_limits import check_limit

_EDGES_PER_CHUNK = 2**16


class Exploration(NamedTuple):
    """States in the order in which they were found, and edges between their indices."""

    states: list[Any]
    source: np.ndarray
    """Ascending. A state's edges are in the order of its outcomes."""
    target: np.ndarray
    weight: np.ndarray


def explore(
    starts: Iterable[Hashable],
    outcomes: Callable[[Any], Iterable[tuple[Number, Any]]],
    *,
    fan_out: Callable[[Any], float] = lambda state: 0,
    instead: str = "",
) -> Exploration:
    """Search breadth first from `starts`, where `outcomes(state)` gives pairs (weight, state).

    States are any hashables. `fan_out(state)` is called once as each is found, and says how many
    outcomes it will have if they are many. With it, a search that would pass the limits on states
    or edges is refused before the memory is spent. `instead` ends the message of a refusal.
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
                chunks.append(np.array(weights))
                weights = []
    check_size(states=len(states), edges=len(targets), instead=instead)
    source = np.repeat(np.arange(len(states), dtype=np.int32), np.diff(ends, prepend=0))
    chunks = [chunk for chunk in (*chunks, np.array(weights)) if len(chunk)] or [np.empty(0)]
    return Exploration(states, source, np.frombuffer(targets, np.intc), np.concatenate(chunks))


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
