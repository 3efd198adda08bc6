"""Estimate a chain from observed paths or moves.

The probability of u -> v is the share of the moves out of u that went to v. In continuous time,
its rate is the number of those moves over the time spent in u. Both maximise the likelihood.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from markovq.chain.build.data_frames import is_frame
from markovq.chain.build.histories import borrowed_moves, histories
from markovq.chain.build.observations import Counts, Observations, Paths, described_rates
from markovq.chain.number_columns import as_column, check_not_negative, converted
from markovq.chain.own_names import OwnNames
from markovq.chain.row_sums import approximately
from markovq.chain.states import States, is_collection, is_missing, unhashable_state
from markovq.chain.validation import Description, check_size
from markovq.errors import MarkovqError
from markovq.messages import shown
from markovq.numeric.arrays import mask, run_starts, sums
from markovq.numeric.sorting import numbered


class EstimatedChain(NamedTuple):
    """A chain whose rows are still to be rescaled, and what it is to remember."""

    description: Description
    observed: Observations | None
    own: OwnNames | None = None


def numbered_paths(paths: Iterable[Iterable[Any]]) -> tuple[list[Any], np.ndarray, np.ndarray]:
    """Return the states as they appear, the index of each visit, and the length of each path."""
    if is_frame(paths):
        raise MarkovqError(
            "The paths are a data frame. Pass it to markovq.read, which takes logs, panels and "
            "tables of paths."
        )
    if not is_collection(paths):
        raise MarkovqError(f"The paths are {shown(paths)}; give a list of lists of states.")
    number: dict[Any, int] = {}
    visited: list[int] = []
    lengths = []
    for path in paths:
        if not is_collection(path) or isinstance(path, set | frozenset | Mapping):
            raise MarkovqError(
                f"The path {shown(path)} is not a list of states. "
                "Give a list of paths, even for a single one: [['a', 'b', 'c']]."
            )
        states = path.tolist() if hasattr(path, "tolist") else list(path)
        try:
            visited += [number.setdefault(state, len(number)) for state in states]
        except TypeError:
            raise unhashable_state(states) from None
        lengths.append(len(states))
    for state in filter(is_missing, number):
        raise MarkovqError(
            f"A path contains {shown(state)}, and None, NaN and NA are no states. Remove padding "
            "from the ends of the paths, and split a path where a value is missing."
        )
    return list(number), np.array(visited, dtype=np.intp), np.array(lengths, dtype=np.intp)


def estimate_from_paths(
    names: States,
    visited: np.ndarray,
    lengths: np.ndarray,
    *,
    counts: Any,
    times: Any,
    order: int,
    exact: bool,
    with_start: bool,
) -> EstimatedChain:
    """Count the moves within each path. `Chain._from_paths` describes the arguments."""
    _check_order(order, timed=times is not None)
    check_size(len(names), 0)
    weights = _amounts(1 if counts is None else counts, len(lengths), exact, "count")
    path = np.arange(len(lengths)).repeat(lengths)
    known = (visited >= 0) & (weights != 0)[path]
    if not known.any():
        raise MarkovqError("No state was observed: every path is empty, or has the count 0.")
    moved = np.flatnonzero(known[:-1] & known[1:] & (path[:-1] == path[1:]))
    spent = None if times is None else _amounts(_gaps(times, moved), len(moved), exact, "time")

    states, own = names, None
    if order > 1:
        past, states, visited = histories(names, np.where(known, visited, -1), moved, order)
    size = len(states)
    source, target, move = _distinct_moves(visited[moved], visited[moved + 1])
    counted_by = np.arange(len(source))
    if order > 1:
        borrower, lent = borrowed_moves(past, source, target)
        source, counted_by = np.append(source, borrower), np.append(counted_by, lent)
        target = target[counted_by]
        seen = np.bincount(visited[known], approximately(weights)[path[known]], size)
        own = OwnNames.among(names, past[:, 0], _entry_weights(past, seen))

    begins = np.flatnonzero(known)[run_starts(path[known])]
    weights, path = (
        weights[path[begins]],
        (mask(path[begins], len(lengths)).cumsum() - 1)[path[moved]],
    )
    first = visited[begins] if with_start else None
    paths = Paths(approximately(weights), first, path, move, spent, source, target, counted_by)
    description = paths.described(weights, size)
    description.states = states
    return EstimatedChain(description, replace(paths, spent=_in_floats(spent)), own)


def estimate_from_moves(
    names: States, source: np.ndarray, target: np.ndarray, *, counts: Any, spent: Any, exact: bool
) -> EstimatedChain:
    """Count single moves. `Chain._from_moves` describes the arguments."""
    size = len(names)
    source, target, move = _distinct_moves(source, target)

    def per_pair(values: Any, what: str) -> np.ndarray:
        return sums(move, _amounts(values, len(move), exact, what), len(source))

    edges = source, target, per_pair(1 if counts is None else counts, "count")
    if spent is None:
        description = Description(*edges)
    else:
        description = described_rates(*edges, per_pair(spent, "time"), size)
    description.states = names
    totals = np.bincount(description.source, approximately(description.probability), size)
    return EstimatedChain(description, Counts(totals))


def _distinct_moves(source: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the ends of the distinct moves in order, and which of these each move is."""
    move = numbered(source, target)
    example = np.empty(move.max(initial=-1) + 1, dtype=np.intp)
    example[move] = np.arange(len(move))
    return source[example], target[example], move


def _check_order(order: Any, timed: bool) -> None:
    if not isinstance(order, Integral) or isinstance(order, bool) or int(order) < 1:
        raise MarkovqError(f"order is {shown(order)}; give a whole number, 1 or more.")
    if timed and int(order) > 1:
        raise MarkovqError(
            "A chain in continuous time cannot have an order above 1. Leave out the order, "
            "or count moves in place of time."
        )


def _amounts(values: Any, count: int, exact: bool, what: str) -> np.ndarray:
    """Return counts or times as floats or fractions, none of them negative."""

    def describe(row: int) -> str:
        return f"The {what} of observation {row + 1:,}"

    column = as_column(values, count, f"the {what}")
    column = converted(column, "exact" if exact else "float", describe)
    check_not_negative(approximately(column), describe)
    return column


def _gaps(times: Any, moved: np.ndarray) -> np.ndarray:
    times = np.asarray(times)
    return times[moved + 1] - times[moved]


def _in_floats(values: np.ndarray | None) -> np.ndarray | None:
    return None if values is None else approximately(values)


def _entry_weights(past: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """A run starts in a name as a path did, or if none did, in its histories as they were seen."""
    fresh = past[:, 1] < 0
    return np.where(np.isin(past[:, 0], past[fresh, 0]), fresh, seen)
