"""Ten chains of 10 to 30 states, and an exact count of what overlaps in a diagram."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import sympy

import markovq as mq
from markovq.figures.diagrams.layout.geometry import trace


def _streak(length):
    edges = [(k, k + 1, 0.6) for k in range(length)] + [(k, 0, 0.4) for k in range(length)]
    return mq.Chain.from_edges(edges)


def _wear(parts):
    """Two parts wear out in stages, and an inspection renews both."""
    edges = []
    for i, j in np.ndindex(parts, parts):
        worn = [f"{x}{y}" if max(x, y) < parts else "failed" for x, y in [(i + 1, j), (i, j + 1)]]
        edges += [(f"{i}{j}", worn[0], 0.5), (f"{i}{j}", worn[1], 0.3), (f"{i}{j}", "00", 0.2)]
    return mq.Chain.from_edges(edges)


CHAINS = {
    "3 segments": lambda: mq.Repeater(3, 0.3, 0.5).chain(),
    "3 segments, dynamic": lambda: mq.Repeater(3, 0.3, 0.5, "dynamic").chain(),
    "3 segments, in symbols": lambda: mq.Repeater(3, *sympy.symbols("p a"), "asap").chain(),
    "3 segments, cc": lambda: mq.Repeater(3, 0.3, 0.5, cc=True).chain(),
    "3 segments, cutoff 1": lambda: mq.Repeater(3, 0.3, 0.5, cutoff=1).chain(),
    "3 segments, cutoff 2, lumped": lambda: mq.Repeater(3, 0.3, 0.5, cutoff=2).lumped_chain(),
    "2 segments, cutoff 4": lambda: mq.Repeater(2, 0.3, 0.5, cutoff=4).chain(),
    "2 segments, cutoff 6": lambda: mq.Repeater(2, 0.3, 0.5, cutoff=6).chain(),
    "A streak of 19": lambda: _streak(19),
    "Two parts that wear": lambda: _wear(5),
}


class Clutter(NamedTuple):
    covered_labels: int
    """By a node, another label, or the line of another edge."""
    covered_nodes: int
    """By another node, or by an edge that passes through."""
    crossings: int


def clutter_of(arrangement):
    nodes, routes = arrangement.nodes, arrangement.routes
    lines = np.array([trace(route.controls, 200) for route in routes])
    labels = {number: route.label for number, route in enumerate(routes) if route.label}
    covered = sum(
        any(label.gap(box) < 0 for box in [*nodes, *labels.values()] if box is not label)
        or (np.delete(label.distance(lines), number, axis=0) < 0).any()
        for number, label in labels.items()
    )
    hidden = sum(
        node.distance(lines).min() < -0.3 or any(node.gap(n) < 0 for n in nodes if n is not node)
        for node in nodes
    )
    crossings = sum(_cross(one[::8], other[::8]) for one, other in combinations(lines, 2))
    return Clutter(int(covered), int(hidden), int(crossings))


def _cross(one, other):
    def parts(line, points):
        side = ((points - line[:-1, None]) * np.conj(np.diff(line))[:, None]).imag
        return side[:, :-1] * side[:, 1:] < 0

    return (parts(one, other) & parts(other, one).T).any()
