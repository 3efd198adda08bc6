"""A diagram's nodes, frames and arrows around given centres, and how good that looks."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from markovq.figures.diagrams.diagram import Diagram
from markovq.figures.diagrams.layout.frames import BlockFrame, frames_of
from markovq.figures.diagrams.layout.geometry import Box, around, trace
from markovq.figures.diagrams.layout.routing import FAULT, ArrowPath, route_all
from markovq.figures.lettering.fonts import extent

RING_GAP = 2.0
"""Between the two outlines of an absorbing state."""
MARGIN = 3.0
"""Around the whole picture."""
_PAGE = 504 + 620j
"""The room for a figure across both columns of a journal."""
_SMALLEST, _LARGEST_CIRCLE, _DOT = 21.0, 37.0, 4.5
_SHORTEST_ARROW = 11
_DOUBTFUL_LABEL, _SPLIT_FRAME, _CROSSING = 50, 25, 8


class Arrangement(NamedTuple):
    nodes: list[Box]
    frames: list[list[BlockFrame]]
    """For each group, one frame, or one per member where a single frame would mislead."""
    routes: list[ArrowPath]
    misplaced: int = 0
    """How many nodes and frames overlap another, leave an arrow no room, or lie off the page."""
    width: float = math.inf
    """That of the page."""

    def centres(self) -> np.ndarray:
        return np.array([node.centre for node in self.nodes])

    def faults(self) -> int:
        """How many things hide another, or lie off the page."""
        return self.misplaced + sum(route.cost >= FAULT for route in self.routes)

    def doubtful(self, margin: float = 2.5) -> int:
        """How many labels have another arrow's line behind them, or within `margin`."""
        ink = np.array([trace(route.controls, 100) for route in self.routes])
        return sum(
            bool(np.delete(route.label.distance(ink).min(axis=1), own).min(initial=99) < margin)
            for own, route in enumerate(self.routes)
            if route.label
        )

    def troubles(self) -> int:
        """How many labels are doubtful, or lie across the outline of a frame."""
        labels = [route.label for route in self.routes if route.label]
        return self.doubtful() + sum(
            frame.box.gap(label) < 0 < frame.box.distance(label.corners()).max()
            for frames in self.frames
            for frame in frames
            for label in labels
        )

    def crossings(self) -> int:
        points = np.array([trace(route.controls, 9) for route in self.routes])
        starts, steps = points[:, :-1].reshape(-1, 1, 1), np.diff(points).reshape(-1, 1, 1)
        is_left = ((points - starts) * steps.conj()).imag > 0
        parts = (is_left[..., 1:] != is_left[..., :-1]).reshape(len(starts), -1)
        owner = np.arange(len(starts)) // 8
        return int((parts & parts.T & (owner < owner[:, None])).sum())

    def size(self) -> complex:
        labels = [route.label for route in self.routes if route.label]
        return around(self.nodes + labels).grown(MARGIN).size

    def cost(self) -> float:
        """Clutter, and size: a larger figure is printed with smaller type."""
        page, size = around(self.nodes).grown(20).size, self.size()
        if self.width < math.inf:  # the width is paid for, and a column's height is dear
            page, size = 2j * page.imag, 1j * size.imag
        cost = sum(route.cost for route in self.routes) + FAULT * self.misplaced
        cost += 0.009 * len(self.routes) * (page.real + page.imag)
        cost += _DOUBTFUL_LABEL * self.troubles() + _CROSSING * self.crossings()
        cost += _SPLIT_FRAME * sum(len(frames) - 1 for frames in self.frames)
        overflow = max(1, size.real / _PAGE.real, size.imag / _PAGE.imag)
        return cost * (1 - 0.45 * self.symmetry()) * overflow**1.5

    def symmetry(self) -> float:
        """The share of nodes and arrows with a mirror image, in the better of two mirrors."""
        middles = [trace(route.controls, 3)[1] for route in self.routes]
        centres = np.r_[self.centres(), middles] - around(self.nodes).centre
        images = np.array([centres.conj(), -centres.conj()])
        return (np.abs(images[:, :, None] - centres).min(axis=2) < 3).mean(axis=1).max() ** 2


def arranged(
    diagram: Diagram, centres: np.ndarray, heading: complex, width: float, passes: int
) -> Arrangement:
    """Put the nodes at these centres, and all else within `width` around x = 0."""
    shapes = node_shapes(diagram)
    nodes = [shape._replace(centre=complex(at)) for shape, at in zip(shapes, centres, strict=True)]
    frames = frames_of(diagram, nodes)
    outlines = [frame.box for group in frames for frame in group]
    titles = [frame.title_box for group in frames for frame in group if frame.title_box]
    misplaced = sum(
        abs(box.centre.real) + box.size.real / 2 > width / 2 for box in nodes + outlines
    )
    misplaced += _overlapping(nodes + titles)
    routes = route_all(diagram.arrows, nodes + titles, outlines, heading, width, passes)
    misplaced += sum(abs(np.diff(route.controls)).sum() < _SHORTEST_ARROW for route in routes)
    return Arrangement(nodes, frames, routes, misplaced, width)


def _overlapping(boxes: list[Box]) -> int:
    centres = np.array([box.centre for box in boxes])
    reach = np.array([abs(box.size) / 2 for box in boxes])
    near = np.triu(np.abs(centres - centres[:, None]) < reach + reach[:, None], 1)
    return sum(boxes[i].gap(boxes[j]) < 1 for i, j in np.argwhere(near))


def node_shapes(diagram: Diagram) -> list[Box]:
    """Return equal circles if the names are short, and else pills that fit each name."""
    sizes = [extent(node.text, diagram.name_size) for node in diagram.nodes]
    diameter = max([_SMALLEST] + [abs(size) + 4 for size in sizes])
    shapes = []
    for node, size in zip(diagram.nodes, sizes, strict=True):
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


def as_tree(diagram: Diagram) -> Arrangement:
    """Put the nodes at their positions, and join them by straight lines."""
    shapes = enumerate(node_shapes(diagram))
    nodes = [shape._replace(centre=diagram.positions[node]) for node, shape in shapes]
    routes = []
    for arrow in diagram.arrows:
        source, target = nodes[arrow.source or 0], nodes[arrow.target or 0]
        heading = np.array([target.centre - source.centre]) / abs(target.centre - source.centre)
        line = np.linspace(source.rim(heading)[0], target.rim(-heading)[0], 4)
        routes.append(ArrowPath(line, None, 0.0))
    return Arrangement(nodes, [], routes)
