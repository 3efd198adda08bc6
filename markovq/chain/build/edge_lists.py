"""Describe a chain from a list of edges."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from markovq.chain.build.data_frames import edge_rows, is_frame
from markovq.chain.states import is_collection, unhashable_state
from markovq.chain.validation import Description
from markovq.errors import MarkovqError
from markovq.messages import shown
from markovq.size_limits import check_limit, current_limits


def describe_edges(edges: Iterable[Any], nodes: Iterable[Any] = ()) -> Description:
    """Describe the chain with these edges. Its states are `nodes`, then others as they appear."""
    if is_frame(edges):
        edges = edge_rows(edges)
    if not is_collection(edges):
        raise MarkovqError(f"The edges are {shown(edges)}; give a list of (u, v, probability).")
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
