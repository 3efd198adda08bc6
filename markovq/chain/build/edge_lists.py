"""Describe a chain from a list of edges."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import repeat
from typing import Any

from markovq.chain.build.data_frames import edge_rows, is_frame
from markovq.chain.states import is_collection, unhashable_state
from markovq.chain.validation import Description
from markovq.errors import MarkovqError
from markovq.messages import shown
from markovq.size_limits import check_limit, current_limits


def describe_edges(
    edges: Iterable[Any], nodes: Iterable[Any] = (), rates: bool = False
) -> Description:
    """Describe the chain with these edges. Its states are `nodes`, then others as they appear."""
    if is_frame(edges):
        edges = edge_rows(_with_rates_renamed(edges) if rates else edges)
    if not is_collection(edges):
        raise MarkovqError(f"The edges are {shown(edges)}; give a list of (u, v, probability).")
    number = {node: at for at, node in enumerate(nodes)}
    source, target, probability, duration = [], [], [], []
    earned: dict[str, dict[int, Any]] = defaultdict(dict)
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
        if len(edge) == 4 and isinstance(edge[3], Mapping):
            edge = (*edge[:3], 1, edge[3])
        if rates and len(edge) > 3 and edge[3] not in (1, None):
            raise MarkovqError(
                f"The edge {shown(edge[0])} -> {shown(edge[1])} has both a rate and a duration. "
                "The rates set the times, so give (u, v, rate) or (u, v, rate, {reward: amount})."
            )
        probability.append(edge[2])
        duration.append(edge[3] if len(edge) > 3 else 1)
        if len(edge) > 4 and edge[4] is not None:
            if not isinstance(edge[4], Mapping):
                raise MarkovqError(
                    f"The rewards of {shown(edge[0])} -> {shown(edge[1])} are {shown(edge[4])}; "
                    "give a {name: value} mapping."
                )
            for name, amount in edge[4].items():
                earned[name][row] = amount
    rewards = reward_columns(earned, len(source))
    return Description(source, target, probability, duration, list(number), rewards=rewards)


def reward_columns(earned: Mapping[str, Mapping[int, Any]], count: int) -> dict[str, list[Any]]:
    """Return each reward for all of `count` edges, given its amounts on some."""
    return {name: list(map(on.get, range(count), repeat(0))) for name, on in earned.items()}


def _with_rates_renamed(frame: Any) -> Any:
    names = {name: "weight" for name in frame.columns if str(name).strip().lower() == "rate"}
    return frame.rename(columns=names) if hasattr(frame, "index") else frame.rename(names)
