"""Place the other nodes around those whose positions the caller has given."""

from __future__ import annotations

import numpy as np

from markovq.figures.diagrams.diagram import Diagram
from markovq.figures.diagrams.layout.arrangement import node_shapes
from markovq.figures.diagrams.layout.geometry import bounding_box, stretched
from markovq.figures.diagrams.layout.placement import HEADINGS, enlargement, grid_step
from markovq.figures.diagrams.layout.untangling import descend, grid_of

_NEARBY = grid_of(13, 13) - (6 + 6j)
_LEAST_POINTS, _LEAST_GAP = 15, 14


def completed(diagram: Diagram, automatic: np.ndarray) -> np.ndarray:
    """Return a position for every node, on the scale of the given ones, which stay as they are.

    If they are on the scale of `automatic`, only the nodes in their way move. Otherwise the
    automatic layout is turned and scaled to match them, and then untangled.
    """
    pinned, given = list(diagram.positions), np.array(list(diagram.positions.values()))
    sparse = np.full(len(automatic), np.nan + 0j)
    sparse[pinned] = given
    least_scale = enlargement(diagram, sparse)
    page = bounding_box(automatic)
    is_near = page.distance(given).max() < abs(page.size) + 100
    if is_near and np.abs(given).max() > _LEAST_POINTS and least_scale < 3:
        scale, places = 1.0, automatic.copy()
        places[pinned] = given
        shapes = node_shapes(diagram)
        boxes = [shape._replace(centre=at) for shape, at in zip(shapes, places, strict=True)]
        moved = [boxes[node] for node in pinned if places[node] != automatic[node]]
        free = {n for n, box in enumerate(boxes) if any(box.gap(m) < _LEAST_GAP for m in moved)}
    else:
        scale, places = _matched(automatic, pinned, given, least_scale)
        free = set(range(len(places)) if len(pinned) > 1 else ())
    places = np.round(_untangled(diagram, places, free - set(pinned)), 1) / scale
    places[pinned] = given
    return places


def _untangled(diagram: Diagram, centres: np.ndarray, free: set[int]) -> np.ndarray:
    step, heading = grid_step(diagram), HEADINGS[diagram.direction]
    places = stretched(centres, complex(1 / step.real, 1 / step.imag)) / heading
    allowed = [at + _NEARBY if node in free else np.array([at]) for node, at in enumerate(places)]
    return stretched(descend(diagram, places, allowed, pull=0.4)[1] * heading, step)


def _matched(
    automatic: np.ndarray, pinned: list[int], given: np.ndarray, least_scale: float
) -> tuple[float, np.ndarray]:
    """Return the points in a unit of `given`, and in points the layout laid over the given ones."""
    theirs, centred = given - given.mean(), automatic - automatic[pinned].mean()
    scale = max(centred[pinned].std() / theirs.std(), least_scale) if len(given) > 1 else 1.0
    images = [image * turn for image in (centred, centred.conj()) for turn in (1, -1j, 1j, -1)]
    image = min(images, key=lambda each: np.abs(each[pinned] - scale * theirs).sum().round(3))
    # Each node follows the given ones that are nearest to it.
    weights = 1 / (np.abs(image[:, None] - image[pinned]) ** 2 + 1e-9)
    places = image + weights @ (scale * given - image[pinned]) / weights.sum(axis=1)
    return scale, places
