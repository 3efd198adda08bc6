"""The attributes of a graph that NetworkX has read from GraphML.

GraphML has no sets or mappings, so there each label and each reward is an attribute of its own,
the start is spread over the nodes, and fractions are text.
"""

from __future__ import annotations

from typing import Any

from markovq.errors import MarkovqError
from markovq.numeric.decimals import BadValueError, ratio

NAME, LABEL = "markovq:name", "label:"
REWARD, ACCRUING, ACCRUED = "reward:", "accruing:", "accrued:"


def nested(graph: Any) -> Any:
    """Return a copy with `labels`, `rewards` and `accrued`, or any other graph as it is."""
    if not _is_from_graphml(graph):
        return graph
    if graph.graph.get("numbers") == "symbolic":
        raise MarkovqError("This graph holds formulas as text. Open its file with markovq.read.")
    graph = graph.copy()
    for data in graph.nodes.values():
        data |= graph.graph["node_default"] | data
        if labels := [name for name, marked in _taken(data, LABEL).items() if marked]:
            data.setdefault("labels", labels)
    accruing: dict[str, Any] = {}
    for *_, data in graph.edges(data=True):
        data |= graph.graph.get("edge_default", {}) | data
        data |= {key: _number(graph, value) for key, value in data.items()}
        accruing |= (growing := _taken(data, ACCRUING))
        if rewards := _taken(data, REWARD) | growing:
            data["rewards"] = rewards | data.get("rewards", {})
        data.setdefault("accrued", _taken(data, ACCRUED))
    graph.graph.setdefault("accruing", list(accruing))
    return graph


def start_on_nodes(graph: Any) -> dict[Any, Any] | None:
    """Return the probabilities in the nodes' attribute `start`, if the graph is from GraphML."""
    if not _is_from_graphml(graph):
        return None
    weights = {node: _number(graph, weight) for node, weight in graph.nodes(data="start")}
    shares = {node: weight for node, weight in weights.items() if weight and weight == weight}
    # In a file that another program wrote, `start` may as well be a date.
    are_chances = all(not isinstance(p, str) and 0 < p <= 1 for p in shares.values())
    return shares if shares and are_chances else None


def _is_from_graphml(graph: Any) -> bool:
    return "node_default" in graph.graph  # which nx.read_graphml always sets


def _taken(data: dict[Any, Any], prefix: str) -> dict[str, Any]:
    """Remove the attributes with this prefix, and return them without it."""
    return {key[len(prefix) :]: data.pop(key) for key in list(data) if str(key).startswith(prefix)}


def _number(graph: Any, value: Any) -> Any:
    if not isinstance(value, str) or graph.graph.get("numbers") != "exact":
        return value
    try:
        return ratio(value)
    except BadValueError:
        return value
