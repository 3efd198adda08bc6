"""The periods of a walk's strong components: the greatest common divisors of their cycles."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components, dijkstra

from markovq.chain.linear.flow import Flow
from markovq.chain.linear.system import matrix_of


class Cycles(NamedTuple):
    block: np.ndarray
    """The strong component of each state and the end."""
    within: np.ndarray
    """Whether each edge stays in its component."""
    period: np.ndarray
    """Of each component; 0 if it has no cycle."""
    depth: np.ndarray
    """Each state's distance from one state of its component."""


def cycles_of(flow: Flow) -> Cycles:
    shape = (flow.size + 1,) * 2
    graph = matrix_of(flow.source, flow.target, np.ones(len(flow.source)), shape)
    graph.sum_duplicates()
    count, block = connected_components(graph, connection="strong")
    within = block[flow.source] == block[flow.target]
    u, v = flow.source[within], flow.target[within]
    roots = np.empty(count, dtype=np.intp)
    roots[block] = np.arange(len(block))
    depth = dijkstra(matrix_of(u, v, np.ones(len(u)), shape), indices=roots, min_only=True)
    depth = depth.astype(np.int64)
    period = np.zeros(count, dtype=np.int64)
    np.gcd.at(period, block[u], depth[u] + 1 - depth[v])
    return Cycles(block, within, period, depth)
