"""Describe a chain from a list of edges, or estimate it from observed paths."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import pairwise
from typing import Any

from markovq.chain.states import is_collection, unhashable_state
from markovq.chain.validation import Description
from markovq.errors import MarkovqError
from markovq.messages import shown
from markovq.size_limits import check_limit, current_limits


def describe_edges(edges: Iterable[Any], nodes: Iterable[Any] = ()) -> Description:
    """Describe the chain with these edges. Its states are `nodes`, then others as they appear."""
    if not is_collection(edges):
        raise MarkovqError(f"The edges are {shown(edges)}; give a list of (u, v, probability).")
    if hasattr(edges, "itertuples"):
        raise MarkovqError(
            "The edges are a DataFrame. Choose its columns, as in "
            "frame[['from', 'to', 'probability']].itertuples(index=False)."
        )
    number = {node: at for at, node in enumerate(nodes)}
    source, target, probability, duration = [], [], [], []
    earned: dict[str, dict[int, Any]] = {}
    most = current_limits().edges
    for row, edge in enumerate(edges):
        if row >= most:
            check_limit("edges", row + 1, "The chain has at least {} edges")
        if type(edge) is not tuple and is_collection(edge) and not isinstance(edge, Mapping):
            edge = tuple(edge.tolist() if hasattr(edge, "tolist") else edge)
        if type(edge) is not tuple or not 3 <= len(edge) <= 5:
            raise MarkovqError(
                f"The edge {shown(edge)} must be (u, v, probability), "
                "optionally followed by a duration and a mapping of rewards."
            )
        try:
            source.append(number.setdefault(edge[0], len(number)))
            target.append(number.setdefault(edge[1], len(number)))
        except TypeError:
            raise unhashable_state(edge[:2]) from None
        probability.append(edge[2])
        duration.append(edge[3] if len(edge) > 3 else 1)
        if len(edge) > 4 and edge[4] is not None:
            if not isinstance(edge[4], Mapping):
                raise MarkovqError(
                    f"The rewards of {shown(edge[0])} -> {shown(edge[1])} are {shown(edge[4])}; "
                    "give a {name: value} mapping."
                )
            for name, value in edge[4].items():
                earned.setdefault(name, {})[row] = value
    rewards = {name: [on.get(row, 0) for row in range(len(source))] for name, on in earned.items()}
    return Description(source, target, probability, duration, list(number), rewards=rewards)


def describe_sequences(
    paths: Iterable[Iterable[Any]], exact: bool
) -> tuple[Description, dict[Any, Any]]:
    """Describe the chain whose weights count the steps within each path, never across two.

    Also return the share of the paths that begin in each state.
    """
    if not is_collection(paths):
        raise MarkovqError(f"The paths are {shown(paths)}; give a list of lists of states.")
    seen: dict[Any, None] = {}
    steps: Counter[tuple[Any, Any]] = Counter()
    first: Counter[Any] = Counter()
    for path in paths:
        if not is_collection(path) or isinstance(path, set | frozenset | Mapping):
            raise MarkovqError(
                f"The path {shown(path)} is not a list of states. "
                "Give a list of paths, even for a single one: [['a', 'b', 'c']]."
            )
        visited = path.tolist() if hasattr(path, "tolist") else list(path)
        try:
            seen.update(dict.fromkeys(visited))
        except TypeError:
            raise unhashable_state(visited) from None
        steps.update(pairwise(visited))
        first.update(visited[:1])
    for state in filter(_is_missing, seen):
        raise MarkovqError(
            f"A path contains {shown(state)}, and None, NaN and NA are no states. Remove padding "
            "from the ends of the paths, and split a path where a value is missing."
        )
    number, total = Fraction if exact else float, first.total()
    edges = ((u, v, number(count)) for (u, v), count in steps.items())
    return describe_edges(edges, seen), {state: number(n) / total for state, n in first.items()}


def _is_missing(state: Any) -> bool:
    try:
        return state is None or bool(state != state)
    except TypeError:  # pandas' NA is neither equal nor unequal to itself.
        return True
