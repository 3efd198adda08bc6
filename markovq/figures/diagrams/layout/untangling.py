"""Place nodes on a grid over the page, where ranks do not suit or the caller has placed some.

Each node in turn moves to the point where straight edges would be least tangled. Neighbours are
about three steps of the grid apart, and time runs along the real axis.
"""

from __future__ import annotations

import numpy as np

from markovq.figures.diagrams.diagram import Diagram
from markovq.figures.diagrams.layout.geometry import distance_to_segment, unit

_TRIES, _KEPT = 10, 2


def is_small_and_dense(diagram: Diagram) -> bool:
    """Whether there are few nodes, each with four neighbours or more on average."""
    ends = {frozenset((arrow.source, arrow.target)) - {None} for arrow in diagram.arrows}
    count = len(diagram.nodes)
    return 6 <= count <= 9 and sum(len(pair) == 2 for pair in ends) >= 2 * count


def grid_of(columns: int, rows: int) -> np.ndarray:
    return (np.arange(columns)[:, None] + 1j * np.arange(rows)).ravel()


def untangled(diagram: Diagram, columns: int = 9, rows: int = 7) -> list[np.ndarray]:
    """Return the least tangled of several placements, with starts first and absorbing ones last."""
    grid = grid_of(columns, rows)
    starts = {arrow.target for arrow in diagram.arrows if arrow.source is None}
    inner = grid[rows:-rows]
    allowed = [
        grid[-rows:] if node.double else grid[:rows] if number in starts else inner
        for number, node in enumerate(diagram.nodes)
    ]
    random = np.random.RandomState(0)  # whose stream, unlike a Generator's, never changes
    found = [
        descend(diagram, np.array([random.choice(points) for points in allowed]), allowed)
        for _ in range(_TRIES)
    ]
    return [places for _, places in sorted(found, key=lambda pair: pair[0])[:_KEPT]]


def descend(
    diagram: Diagram, places: np.ndarray, allowed: list[np.ndarray], pull: float = 0
) -> tuple[float, np.ndarray]:
    """Move each node to the best of its allowed points, in turn. Return the tangle that is left.

    Each step from the node's first place costs `pull`.
    """
    arrows = np.zeros((len(places), len(places)))
    for arrow in diagram.arrows:
        if arrow.source is not None and arrow.target not in (None, arrow.source):
            arrows[arrow.source, arrow.target] += 1
    first, places = places, places.copy()
    for _ in range(4):
        before, total = places.copy(), 0.0
        for node, points in enumerate(allowed):
            if len(points) > 1:
                cost = _tangle(node, points, places, arrows) + pull * np.abs(points - first[node])
                cost = np.round(cost + _straying(node, points, places, diagram.groups), 6)
                places[node], total = points[cost.argmin()], total + cost.min()
        if (places == before).all():
            break
    return total, places


def _tangle(node: int, points: np.ndarray, places: np.ndarray, arrows: np.ndarray) -> np.ndarray:
    """The cost of the node at each point, in crossings. Axes: point, its neighbour, the rest."""
    both = np.delete(arrows + arrows.T, node, axis=0)
    others, weights, both = np.delete(places, node), both[:, node], np.delete(both, node, axis=1)
    first, second = np.nonzero(np.triu(both))
    u, v, weight = others[first], others[second], both[first, second]
    neighbours = np.flatnonzero(weights)
    here, there, own = points[:, None, None], others[None, neighbours, None], weights[neighbours]

    crossed = (_side(here, there, u) * _side(here, there, v) < 0) & (
        _side(u, v, here) * _side(u, v, there) < 0
    )
    cost = (crossed @ weight) @ own
    cost += _grazing(u, v, here[:, 0]) @ weight
    cost += (_grazing(here, there, others) * (1 - np.eye(len(others))[neighbours])).sum(
        axis=2
    ) @ own
    out = unit(there - here)
    cost += (_narrow(out, out.swapaxes(1, 2)) * np.triu(np.outer(own, own), 1)).sum(axis=(1, 2))
    cost += (_narrow(-out, unit(others - there)) * both[neighbours]).sum(axis=2) @ own
    onwards = np.delete(arrows[node] - arrows[:, node], node)[neighbours]
    cost += 0.7 * np.maximum((here - there)[..., 0].real * onwards, 0).sum(axis=1)
    lengths = np.abs(others - here[:, 0])
    return cost + 0.15 * lengths @ weights + 4 * np.maximum(3 - lengths, 0) ** 2 @ (1 + weights)


def _straying(
    node: int, points: np.ndarray, places: np.ndarray, groups: list[list[int]]
) -> np.ndarray:
    """The cost of the node at each point, for the frames: their size, and strangers in them."""
    everyone = np.where(np.arange(len(places)) == node, points[:, None], places)
    cost = np.zeros(len(points))
    for group in groups:
        inside = True
        for part in everyone.real, everyone.imag:
            low, high = part[:, group].min(axis=1)[:, None], part[:, group].max(axis=1)[:, None]
            inside = inside & (low - 2 < part) & (part < high + 2)
            cost += 0.3 * (high - low)[:, 0]
        cost += 6 * (np.sum(inside, axis=1) - len(group))
    return cost


def _side(start: np.ndarray, end: np.ndarray, point: np.ndarray) -> np.ndarray:
    return ((point - start) * np.conj(end - start)).imag


def _grazing(start: np.ndarray, end: np.ndarray, point: np.ndarray) -> np.ndarray:
    """The cost of an edge that passes close to a node."""
    return 6 * np.maximum(1 - distance_to_segment(start, end, point) / 1.2, 0)


def _narrow(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The cost of two edges that leave a node in these directions, with no room for labels."""
    return 2 * np.maximum(((one * np.conj(other)).real - 0.88) / 0.12, 0) ** 2
