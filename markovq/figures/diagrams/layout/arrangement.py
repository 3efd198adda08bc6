"""Arrange a diagram: size the nodes, try Graphviz's placements, and spread them until all fits."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from markovq.errors import warn
from markovq.figures.diagrams.diagram import LABEL_SIZE, NAME_SIZE, Diagram, Node
from markovq.figures.diagrams.layout.geometry import Box, around, trace
from markovq.figures.diagrams.layout.placement import HEADINGS, placements
from markovq.figures.diagrams.layout.routing import FAULT, Route, route_all
from markovq.figures.lettering.fonts import extent

RING_GAP = 2.0
"""Between the two outlines of an absorbing state."""
_SMALLEST, _LARGEST_CIRCLE, _DOT = 21.0, 37.0, 4.5
_PAGE = 504 + 620j
"""The room for a figure across both columns of a journal."""
_SPREAD = 1.2
_ROOMY = 2 + 3j
"""How many times a placement is spread by `_SPREAD`, in x and in y."""
_MOST_SPREADS = 10
_MANY_ARROWS = 110


class Arrangement(NamedTuple):
    nodes: list[Box]
    frames: list[list[Box]]
    """For each group, one frame, or one per member where a single frame would mislead."""
    routes: list[Route]

    def centres(self) -> np.ndarray:
        return np.array([node.centre for node in self.nodes])

    def faults(self) -> int:
        """How many arrows run through a node, or have a label that covers something."""
        return sum(route.cost >= FAULT for route in self.routes)

    def cost(self) -> float:
        """Clutter, and size: a larger figure is printed with smaller type."""
        page = around(self.nodes).grown(20).size
        price = 0.009 * len(self.routes)
        cost = sum(route.cost for route in self.routes) + price * (page.real + page.imag)
        labels = [route.label for route in self.routes if route.label]
        printed = around(self.nodes + labels).grown(3).size
        overflow = max(1, printed.real / _PAGE.real, printed.imag / _PAGE.imag)
        return cost * (1 - 0.45 * self.symmetry()) * overflow**1.5

    def symmetry(self) -> float:
        """The share of nodes and arrows with a mirror image, in the better of two mirrors."""
        middles = [trace(route.controls, 3)[1] for route in self.routes]
        centres = np.r_[self.centres(), middles] - around(self.nodes).centre
        images = np.array([centres.conj(), -centres.conj()])
        return (np.abs(images[:, :, None] - centres).min(axis=2) < 3).mean(axis=1).max() ** 2


_Attempt = Callable[..., Arrangement]


def arrange(diagram: Diagram) -> Arrangement:
    shapes = node_shapes(diagram.nodes)
    if diagram.tree:
        return _straight(diagram, shapes)

    def attempt(centres: np.ndarray, stretch: complex = 1 + 1j, passes: int = 1) -> Arrangement:
        centres = stretch.real * centres.real + 1j * stretch.imag * centres.imag
        nodes = [s._replace(centre=complex(c)) for s, c in zip(shapes, centres, strict=True)]
        frames = _frames(diagram.groups, nodes)
        outlines = [frame for group in frames for frame in group]
        routes = route_all(diagram.arrows, nodes, outlines, HEADINGS[diagram.direction], passes)
        return Arrangement(nodes, frames, routes)

    starts = placements(diagram, shapes, _label_room(diagram))
    stretchy = diagram.engine == "dot" and diagram.positions is None
    if len(diagram.arrows) > _MANY_ARROWS:
        best = _quickly(attempt, starts[0], len(diagram.arrows) / len(shapes), stretchy)
    else:
        best = _carefully(attempt, starts, stretchy)
    if best.faults():
        warn(
            "The diagram is too crowded to keep all labels and states clear. Lump the chain, hide "
            "rare edges (min_probability), or try another engine. A dense chain of numbers reads "
            "better as a heat map (`figures.plot_matrix` or `markovq plot --kind matrix`)."
        )
    return best


def _carefully(attempt: _Attempt, starts: list[np.ndarray], stretchy: bool) -> Arrangement:
    """Take the best placement, and spread it while that helps; if `stretchy`, along either axis."""

    @cache
    def spread(start: int, times: complex) -> Arrangement:
        return attempt(starts[start], complex(_SPREAD**times.real, _SPREAD**times.imag))

    start, here = 0, 0j
    if stretchy:  # compared with room to spare, since a cramped placement says little
        start = min(range(len(starts)), key=lambda number: spread(number, _ROOMY).cost())
        here = min([0j, 1 + 1j, _ROOMY], key=lambda times: spread(start, times).cost())
    best = spread(start, here)
    moves = [-1, -1j, 1j, 1] if stretchy else [1 + 1j]
    for _ in range(_MOST_SPREADS):
        near = (here + move for move in moves if min((here + move).real, (here + move).imag) >= 0)
        better = next((times for times in near if spread(start, times).cost() < best.cost()), None)
        if better is None and not best.faults():
            break
        here = here + 1 + 1j if better is None else better
        best = spread(start, here)
    return min(attempt(best.centres(), passes=3), best, key=Arrangement.faults)


def _quickly(
    attempt: _Attempt, centres: np.ndarray, arrows_per_node: float, stretchy: bool
) -> Arrangement:
    """Guess the room that so many arrows need, and add more only if something is hidden."""
    room = max(1, arrows_per_node / 2)
    stretch = complex(room**0.25, room**0.8) if stretchy else (1 + 1j) * room**0.5
    tried: list[Arrangement] = []
    while len(tried) < 3 and (not tried or tried[-1].faults()):
        tried.append(attempt(centres, stretch * 1.5 ** len(tried)))
    return min(tried, key=Arrangement.faults)


def node_shapes(nodes: list[Node]) -> list[Box]:
    """Return equal circles if the names are short, and else pills that fit each name."""
    sizes = [extent(node.text, NAME_SIZE) for node in nodes]
    diameter = max([_SMALLEST] + [abs(size) + 4 for size in sizes])
    shapes = []
    for node, size in zip(nodes, sizes, strict=True):
        if node.dot:
            outer = _DOT * (1 + 1j)
        elif diameter <= _LARGEST_CIRCLE:
            outer = diameter * (1 + 1j)
        else:
            height = max(_SMALLEST, size.imag + 9)
            outer = complex(max(height, size.real + 12), height)
        shape = Box(0j, outer, min(outer.imag / 2, outer.real / 2, _LARGEST_CIRCLE / 2))
        shapes.append(shape.grown(RING_GAP) if node.double else shape)
    return shapes


def _label_room(diagram: Diagram) -> complex:
    """The size of a typical label between two nodes."""
    sizes = np.array([extent(a.text, LABEL_SIZE) for a in diagram.arrows if a.source != a.target])
    return complex(np.median(sizes.real), np.median(sizes.imag)) if len(sizes) else 0j


def _frames(groups: list[list[int]], nodes: list[Box]) -> list[list[Box]]:
    whole = [around(nodes[i] for i in group)._replace(radius=8.0).grown(5) for group in groups]
    frames = []
    for group, frame in zip(groups, whole, strict=True):
        others = [node for i, node in enumerate(nodes) if i not in group]
        others += [other for other in whole if other is not frame]
        alone = all(frame.gap(other) > 0 for other in others)
        frames.append([frame] if alone else [nodes[i].grown(4) for i in group])
    return frames


def _straight(diagram: Diagram, shapes: list[Box]) -> Arrangement:
    centres = diagram.positions or []
    nodes = [shape._replace(centre=at) for shape, at in zip(shapes, centres, strict=True)]
    routes = []
    for arrow in diagram.arrows:
        source, target = nodes[arrow.source or 0], nodes[arrow.target or 0]
        heading = np.array([target.centre - source.centre]) / abs(target.centre - source.centre)
        line = np.linspace(source.rim(heading)[0], target.rim(-heading)[0], 4)
        routes.append(Route(line, None, 0.0))
    return Arrangement(nodes, [], routes)
