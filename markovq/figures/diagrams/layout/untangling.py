"""Place the nodes of a small, dense diagram, which ranks do not suit, on a grid over the page.

Each node in turn moves to the point where straight edges would be least tangled. Time runs along
the real axis: a start stays in the first column, and an absorbing state in the last.
"""

from __future__ import annotations

import numpy as np

from markovq.figures.diagrams.diagram import Diagram
from markovq.figures.diagrams.layout.geometry import unit

_COLUMNS, _ROWS = 9, 7
_GRID = (np.arange(_COLUMNS)[:, None] + 1j * np.arange(_ROWS)).ravel()
_TRIES, _KEPT = 10, 2


def is_small_and_dense(diagram: Diagram) -> bool:
    """Whether there are few nodes, each with four neighbours or more on average."""
    ends = {frozenset((arrow.source, arrow.target)) - {None} for arrow in diagram.arrows}
    count = len(diagram.nodes)
    return 6 <= count <= 9 and sum(len(pair) == 2 for pair in ends) >= 2 * count


def untangled(diagram: Diagram) -> list[np.ndarray]:
    """Return the least tangled of several placements, on a grid of unit spacing."""
    count = len(diagram.nodes)
    arrows = np.zeros((count, count))
    columns = [range(1, _COLUMNS - 1)] * count
    for arrow in diagram.arrows:
        if arrow.source is None:
            columns[arrow.target or 0] = range(1)
        elif arrow.target not in (None, arrow.source):
            arrows[arrow.source, arrow.target] += 1
    for number, node in enumerate(diagram.nodes):
        if node.double:
            columns[number] = range(_COLUMNS - 1, _COLUMNS)
    allowed = [_GRID[np.isin(_GRID.real, each)] for each in columns]
    random = np.random.RandomState(0)  # whose stream, unlike a Generator's, never changes
    found = [
        _descend(np.array([random.choice(points) for points in allowed]), allowed, arrows)
        for _ in range(_TRIES)
    ]
    return [places for _, places in sorted(found, key=lambda pair: pair[0])[:_KEPT]]


def _descend(
    places: np.ndarray, allowed: list[np.ndarray], arrows: np.ndarray
) -> tuple[float, np.ndarray]:
    for _ in range(4):
        before, total = places.copy(), 0.0
        for node, points in enumerate(allowed):
            cost = np.round(_tangle(node, points, places, arrows), 6)
            places[node], total = points[cost.argmin()], total + cost.min()
        if (places == before).all():
            break
    return total, places


def _tangle(node: int, points: np.ndarray, places: np.ndarray, arrows: np.ndarray) -> np.ndarray:
    """The cost of the node at each point, in crossings. Axes: point, its neighbour, the rest."""
    both = np.delete(arrows + arrows.T, node, axis=0)
    others, own, both = np.delete(places, node), both[:, node], np.delete(both, node, axis=1)
    first, second = np.nonzero(np.triu(both))
    u, v, weight = others[first], others[second], both[first, second]
    here, there = points[:, None, None], others[None, :, None]

    crossed = (_side(here, there, u) * _side(here, there, v) < 0) & (
        _side(u, v, here) * _side(u, v, there) < 0
    )
    cost = (crossed @ weight) @ own
    cost += _grazing(u, v, here[:, 0]) @ weight
    cost += (_grazing(here, there, others) * (1 - np.eye(len(others)))).sum(axis=2) @ own
    out = unit(there - here)
    cost += (_narrow(out, out.swapaxes(1, 2)) * np.triu(np.outer(own, own), 1)).sum(axis=(1, 2))
    cost += (_narrow(-out, unit(others - there)) * both).sum(axis=2) @ own
    onwards = np.delete(arrows[node] - arrows[:, node], node)
    cost += 0.7 * np.maximum((here - there)[..., 0].real * onwards, 0).sum(axis=1)
    lengths = np.abs(there - here)[..., 0]
    return cost + 0.15 * lengths @ own + 4 * np.maximum(3 - lengths, 0) ** 2 @ (1 + own)


def _side(start: np.ndarray, end: np.ndarray, point: np.ndarray) -> np.ndarray:
    return ((point - start) * np.conj(end - start)).imag


def _grazing(start: np.ndarray, end: np.ndarray, point: np.ndarray) -> np.ndarray:
    """The cost of an edge that passes close to a node."""
    along = ((point - start) * np.conj(end - start)).real / np.maximum(abs(end - start) ** 2, 1)
    return 6 * np.maximum(1 - abs(start + along.clip(0, 1) * (end - start) - point) / 1.2, 0)


def _narrow(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The cost of two edges that leave a node in these directions, with no room for labels."""
    return 2 * np.maximum(((one * np.conj(other)).real - 0.88) / 0.12, 0) ** 2
