"""A grid over the page that records what is drawn where, so that asking costs one look-up."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from markovq.figures.diagrams.layout.geometry import Box, around

NODE_REACH = 9.0
"""Nodes are felt this far outside their outline, and lines `_LINE_REACH` to either side."""
_LINE_REACH = 6.0
FRAME_INK = 0.3
"""The weight of a frame's outline, against 1 for an arrow."""
_MOST_CELLS = 3_000_000


class Stamp(NamedTuple):
    inked: np.ndarray
    ink: np.ndarray
    covered: np.ndarray


class Sheet:
    def __init__(self, nodes: list[Box]) -> None:
        page = around(nodes)
        size = page.grown(60 + 0.2 * abs(page.size)).size
        self._centre = page.centre
        self._cell = max(1.5, float(np.sqrt(size.real * size.imag / _MOST_CELLS)))
        self._half = int(size.real / 2 / self._cell) + 1, int(size.imag / 2 / self._cell) + 1
        self._rows = 2 * self._half[1] + 1
        cells = (2 * self._half[0] + 1) * self._rows

        self.lines = np.zeros(cells)
        """1 on a line, falling to 0 beside it, summed over all lines."""
        self.labels = np.zeros(cells, np.int16)
        """How many labels cover each cell."""
        self.frames = np.zeros(cells, bool)
        """Where the outline of a frame passes. Lines may cross it, but labels should not."""
        self.clearance = np.full(cells, NODE_REACH, np.float32)
        """The distance to the nearest node."""
        self.nearest = np.full(cells, -1, np.int32)
        """The number of that node."""
        for number, node in enumerate(nodes):
            points = self._points_in(node.grown(NODE_REACH))
            distance, where = node.distance(points), self.cells(points)
            closer = distance < self.clearance[where]
            self.clearance[where[closer]], self.nearest[where[closer]] = distance[closer], number

        brush = self._points_in(Box(self._centre, 2 * _LINE_REACH * (1 + 1j))) - self._centre
        brush = brush[np.abs(brush) < _LINE_REACH]
        self._brush = self.cells(self._centre + brush) - cells // 2
        self._pressure = (1 - np.abs(brush) / _LINE_REACH) / _LINE_REACH

    def cells(self, points: np.ndarray) -> np.ndarray:
        """Return the cell of each point. Rounding from the centre keeps mirror images alike."""
        columns, rows = self._half
        x = np.rint((points.real - self._centre.real) / self._cell)
        y = np.rint((points.imag - self._centre.imag) / self._cell)
        x, y = np.minimum(np.maximum(x, -columns), columns), np.minimum(np.maximum(y, -rows), rows)
        return (x * self._rows + y + (columns * self._rows + rows)).astype(np.intp)

    def stamp(self, lines: list[np.ndarray], label: Box | None = None) -> Stamp:
        """Return the mark of some lines, each through closely spaced points, and of a label."""
        starts = np.concatenate([points[:-1] for points in lines])
        ends = np.concatenate([points[1:] for points in lines])
        inked = self.cells((starts + ends) / 2)[:, None] + self._brush
        ink = np.abs(ends - starts)[:, None] * self._pressure
        covered = self.cells(self._points_in(label.grown(2))) if label else np.empty(0, np.intp)
        return Stamp(inked.ravel() % len(self.lines), ink.ravel(), covered)

    def press(self, stamp: Stamp, weight: float = 1) -> None:
        """Record a mark. The weight -1 rubs it out."""
        np.add.at(self.lines, stamp.inked, weight * stamp.ink)
        self.labels[stamp.covered] += int(weight)

    def add_frame(self, frame: Box) -> None:
        points = self._points_in(frame.grown(2))
        self.frames[self.cells(points[np.abs(frame.distance(points)) < 2])] = True
        self.press(self.stamp([frame.rim(np.exp(2j * np.pi * np.linspace(0, 1, 200)))]), FRAME_INK)

    def _points_in(self, box: Box) -> np.ndarray:
        low, high = ((corner - self._centre) / self._cell for corner in box.corners())
        x = np.arange(round(low.real), round(high.real) + 1)
        y = np.arange(round(low.imag), round(high.imag) + 1)
        return self._centre + self._cell * (x[:, None] + 1j * y).ravel()
