"""A chain as a NetworkX graph, in both directions."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

import networkx as nx
import numpy as np

from markovq.chain.build.edge_lists import describe_edges
from markovq.chain.build.flat_attributes import nested, start_on_nodes
from markovq.chain.states import is_collection
from markovq.chain.validation import Description, Parts, check_size
from markovq.errors import MarkovqError, suggestion, warn
from markovq.messages import shown

_DURATION = re.compile(r"(duration|time|delay|latency|wait|sojourn)s?")
_REWARD = re.compile(r"(reward|cost|payoff|profit|revenue|price)s?")


def describe_graph(graph: Any) -> Description:
    """Describe the chain that a directed graph's attributes define."""
    if not isinstance(graph, nx.Graph):
        raise MarkovqError(
            f"Chain takes a NetworkX DiGraph or MultiDiGraph, not {shown(graph)}. For other "
            "input use Chain.from_edges, Chain.from_matrix or markovq.read."
        )
    if not graph.is_directed():
        raise MarkovqError("The graph is undirected. Give a DiGraph or a MultiDiGraph.")
    check_size(len(graph), graph.number_of_edges())
    graph = nested(graph)
    description = describe_edges(_edge_tuples(graph), graph)
    _warn_of_ignored(graph, description)
    labels: dict[str, list[int]] = {}
    for at, (_, names) in enumerate(graph.nodes(data="labels")):
        if names is not None:
            for name in names if is_collection(names) else [names]:
                if not isinstance(name, str):
                    raise MarkovqError(f"A label is {shown(name)}; its name must be a string.")
                labels.setdefault(name, []).append(at)
    description.labels = labels
    description.holding = graph.graph.get("holding", "fixed")
    description.accruing = graph.graph.get("accruing", ())
    if description.holding == "exponential":
        description.accrued = _accrued(graph)
    return description


def start_of(graph: Any) -> Any:
    """Return the start that a graph's attributes name, or None."""
    start = graph.graph.get("start")
    return start_on_nodes(graph) if start is None else start


def _accrued(graph: Any) -> dict[str, list[Any]]:
    parts = [part if isinstance(part, Mapping) else {} for *_, part in graph.edges(data="accrued")]
    names = dict.fromkeys(name for part in parts for name in part)
    return {name: [part.get(name, 0) for part in parts] for name in names}


def _warn_of_ignored(graph: Any, description: Description) -> None:
    """Name the attributes that plainly mean a duration or a reward, but are not read as one."""
    on_edges = set().union(*(data for _, _, data in graph.edges(data=True)))
    on_nodes = set().union(*graph.nodes.values())
    others = (on_edges | on_nodes) - (on_edges & {"duration", "rewards"})
    cures = []
    for name in sorted(name for name in others if isinstance(name, str)):
        words = [word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+", name)]
        if name in (description.rewards or ()):
            continue
        if any(map(_REWARD.fullmatch, words)):
            cures.append(f"for {name!r}, give the edges `rewards={{{name!r}: value}}`")
        elif any(map(_DURATION.fullmatch, words)) and "duration" not in on_edges:
            cures.append(f"for {name!r}, give the edges `duration=value`")
    if cures:
        warn(f"Some attributes of the graph are ignored: {'; '.join(cures)}.")


def _edge_tuples(graph: Any) -> Iterator[tuple[Any, ...]]:
    for u, v, data in graph.edges(data=True):
        if "probability" not in data:
            hint = (
                " It has a 'weight': rename that attribute."
                if "weight" in data
                else suggestion("probability", data).replace("Did you mean", "Is it")
            )
            raise MarkovqError(
                f"The edge {shown(u)} -> {shown(v)} needs the attribute 'probability'.{hint}"
            )
        yield u, v, data["probability"], data.get("duration", 1), data.get("rewards")


def frozen_graph(chain: Parts) -> Any:
    """Return the graph from which `describe_graph` gets the same chain, start states first."""
    edges, names = chain.edges, list(chain.states)
    parallel = ((np.diff(edges.source) == 0) & (np.diff(edges.target) == 0)).any()
    graph = (nx.MultiDiGraph if parallel else nx.DiGraph)(holding=chain.holding)
    if chain.accruing:
        graph.graph["accruing"] = list(chain.accruing)
    graph.add_nodes_from(names[at] for at in chain.start)
    graph.add_nodes_from(names)
    for label, members in chain.labels.items():
        for at in members.tolist():
            node = graph.nodes[names[at]]
            node["labels"] = node.get("labels", frozenset()) | {label}

    probabilities, durations = edges.probability.tolist(), edges.duration.tolist()
    data = [
        {"probability": probability, "duration": duration}
        for probability, duration in zip(probabilities, durations, strict=True)
    ]
    for key, columns in ("rewards", edges.rewards), ("accrued", edges.accrued):
        for name, values in columns.items():
            for attributes, value in zip(data, values.tolist(), strict=True):
                attributes.setdefault(key, {})[name] = value
    sources, targets = ([names[at] for at in end.tolist()] for end in (edges.source, edges.target))
    graph.add_edges_from(zip(sources, targets, data, strict=True))

    if len(chain.start) > 1 or not graph.out_degree(next(iter(graph))):  # Not the default start.
        graph.graph["start"] = {names[at]: weight for at, weight in chain.start.items()}
    return nx.freeze(graph)
