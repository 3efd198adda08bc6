"""Plane geometry, with points as complex numbers and y upwards."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np


class Box(NamedTuple):
    """A rectangle with round corners. With the largest radius it is a pill, or a circle."""

    centre: complex
    size: complex
    radius: float = 0.0

    def grown(self, margin: float) -> Box:
        radius = max(0.0, self.radius + margin) if self.radius else 0.0
        return Box(self.centre, self.size + 2 * margin * (1 + 1j), radius)

    def times(self, zoom: float) -> Box:
        return Box(zoom * self.centre, zoom * self.size, zoom * self.radius)

    def corners(self) -> tuple[complex, complex]:
        """The lower left and the upper right."""
        return self.centre - self.size / 2, self.centre + self.size / 2

    def distance(self, points: Any) -> np.ndarray:
        """How far each point lies outside; negative inside."""
        offset = np.asarray(points) - self.centre
        x = np.abs(offset.real) - self.size.real / 2 + self.radius
        y = np.abs(offset.imag) - self.size.imag / 2 + self.radius
        outside = np.hypot(np.maximum(x, 0), np.maximum(y, 0))
        return outside + np.minimum(np.maximum(x, y), 0) - self.radius

    def gap(self, other: Box) -> float:
        """The distance between two boxes; negative if they overlap."""
        both = Box(self.centre, self.size + other.size, self.radius + other.radius)
        return float(both.distance(other.centre))

    def rim(self, directions: np.ndarray) -> np.ndarray:
        """Where rays from the centre, in these unit directions, cross the outline."""
        x, y = np.abs(directions.real) + 1e-12, np.abs(directions.imag) + 1e-12
        length = np.minimum(self.size.real / 2 / x, self.size.imag / 2 / y)
        bend = self.size / 2 - self.radius * (1 + 1j)  # the centre of a corner's arc
        along = x * bend.real + y * bend.imag
        to_arc = along + np.sqrt(np.maximum(self.radius**2 - abs(bend) ** 2 + along**2, 0))
        in_corner = (length * x >= bend.real) & (length * y >= bend.imag)
        return self.centre + directions * np.where(in_corner, to_arc, length)


def bounding_box(points: Iterable[complex]) -> Box:
    array = np.fromiter(points, complex)
    low = complex(array.real.min(), array.imag.min())
    high = complex(array.real.max(), array.imag.max())
    return Box((low + high) / 2, high - low)


def around(boxes: Iterable[Box]) -> Box:
    return bounding_box(corner for box in boxes for corner in box.corners())


def unit(vectors: Any) -> Any:
    return vectors / np.maximum(np.abs(vectors), 1e-12)


def trace(controls: np.ndarray, count: int) -> np.ndarray:
    """Return `count` points of each cubic Bézier curve. The last axis holds its four controls."""
    return controls @ _bernstein(count)


@cache
def _bernstein(count: int) -> np.ndarray:
    t = np.linspace(0, 1, count)
    return np.array([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])


def stretched(points: Any, by: complex) -> Any:
    """Multiply x by the real part of `by`, and y by its imaginary part."""
    return by.real * points.real + 1j * by.imag * points.imag


def distance_to_segment(start: np.ndarray, end: np.ndarray, point: np.ndarray) -> np.ndarray:
    along = ((point - start) * np.conj(end - start)).real / np.maximum(abs(end - start) ** 2, 1)
    return abs(start + along.clip(0, 1) * (end - start) - point)
