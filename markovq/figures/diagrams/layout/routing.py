"""Choose a curve for each arrow and a place for its label.

Each arrow takes the candidate of least cost, given what is already on the sheet: crossing a line
costs little, running along one costs more, and touching a node or a label costs most. Then each
is rubbed out and chosen again, now that it can see all the others.
"""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from markovq.figures.diagrams.diagram import LABEL_SIZE, Arrow, Course
from markovq.figures.diagrams.layout import curves
from markovq.figures.diagrams.layout.geometry import Box, around, trace, unit
from markovq.figures.diagrams.layout.sheet import FRAME_INK, NODE_REACH, Sheet, Stamp
from markovq.figures.lettering.fonts import extent

FAULT = 1e5
"""The cost of hiding something, which is above that of any clutter."""
_LABEL_GAP = 1.8
_SHORTLIST = 5
_POOR_PLACE = 40
_FEW_ARROWS = 20
_BEFORE, _AFTER = np.clip(np.arange(41) + np.array([[-1], [1]]), 0, 40)
"""The neighbours of each of the points at which a curve is tried for its label."""


class ArrowPath(NamedTuple):
    controls: np.ndarray
    label: Box | None
    cost: float


def route_all(
    arrows: list[Arrow],
    nodes: list[Box],
    frames: list[Box],
    heading: complex,
    width: float,
    passes: int,
) -> list[ArrowPath]:
    """Return a route for each arrow, within `width` around x = 0. Time runs along `heading`.

    After the nodes that the arrows join, `nodes` may list other things to keep clear of.
    """
    router = _Router(arrows, nodes, heading, width)
    sheet = router.sheet
    for frame in frames:
        sheet.add_frame(frame)
    order = sorted(range(len(arrows)), key=lambda number: router.urgency(arrows[number]))
    routes: dict[int, ArrowPath] = {}
    stamps: dict[int, Stamp] = {}
    bare = [replace(arrow, text=()) for arrow in arrows]  # so that no label blocks a good curve
    for wanted in [bare] + [arrows] * passes:
        before = [route.cost for route in routes.values()]
        for number in order:
            if number in routes:
                sheet.press(stamps[number], -1)
            routes[number] = router.best(wanted[number])
            stamps[number] = router.stamp(arrows[number], routes[number])
            sheet.press(stamps[number])
        if before == [route.cost for route in routes.values()]:
            break
    return [routes[number] for number in range(len(arrows))]


class _Places(NamedTuple):
    centres: np.ndarray
    """A row for each curve."""
    dislike: np.ndarray
    on_curve: np.ndarray | bool = False


class _Tracks(NamedTuple):
    """The short pieces of an arrow's candidates, a row for each. No other arrow changes them."""

    cells: np.ndarray
    lengths: np.ndarray
    own: np.ndarray
    """Whether a piece is near one of the arrow's own nodes."""
    node_cost: np.ndarray


class _Router:
    def __init__(
        self, arrows: list[Arrow], nodes: list[Box], heading: complex, width: float
    ) -> None:
        self.nodes, self.heading, self.width = nodes, heading, width
        self.sheet = Sheet(nodes)
        self.middle = around(nodes).centre
        # Among few arrows, a reader sees which one lacks a label, and even curves matter more.
        self.wary = len(arrows) > _FEW_ARROWS
        self.tracks: dict[Course, _Tracks] = {}
        pairs = {(arrow.source, arrow.target) for arrow in arrows}
        self.stub_targets = sorted({a.stub_to for a in arrows if a.stub_to is not None})
        self.candidates = {
            arrow.course: self._candidates(arrow, (arrow.target, arrow.source) in pairs)
            for arrow in arrows
        }

    def _candidates(self, arrow: Arrow, two_way: bool) -> curves.Candidates:
        source, target = arrow.source, arrow.target
        node = self.nodes[(target or 0) if source is None else source]
        if source == target:
            return curves.loops(node, unit(np.round(node.centre - self.middle)), arrow.bend)
        end = node if target is None else self.nodes[target]
        side = (
            -1 if (((node.centre + end.centre) / 2 - self.middle) / self.heading).imag < -1 else 1
        )
        if source is not None and target is not None:
            return curves.arcs(node, end, two_way * side, arrow.bend)
        liked = -self.heading if source is None else self.heading
        if arrow.stub_to is not None:  # outwards for one target, and inwards for the next
            liked *= 1j * side * (-1) ** self.stub_targets.index(arrow.stub_to)
        others = [other for other in self.nodes if 0 < abs(other.centre - node.centre) < 200]
        return curves.spokes(node, liked, source is None, others, arrow.bend)

    def urgency(self, arrow: Arrow) -> float:
        """The start and the caller's bends go first, then short edges, and loops last."""
        if arrow.source is None or arrow.bend is not None:
            return 0
        if arrow.target in (None, arrow.source):
            return np.inf
        controls = self.candidates[arrow.course][0]
        return round(abs(controls[0, 3] - controls[0, 0]), 1)

    def stamp(self, arrow: Arrow, route: ArrowPath) -> Stamp:
        points = trace(route.controls, _sample_count(route.controls))
        head = route.controls[3] + unit(route.controls[2] - route.controls[3]) * np.arange(0, 7, 2)
        # A stub is lost if a line crosses it, so it counts for more.
        return self.sheet.stamp([points] * (3 if arrow.target is None else 1) + [head], route.label)

    def best(self, arrow: Arrow) -> ArrowPath:
        controls, dislike = self.candidates[arrow.course]
        cost = np.round(dislike + self._curve_costs(arrow, controls), 6)
        order = np.argsort(cost, kind="stable")
        if not arrow.text:
            return ArrowPath(controls[order[0]], None, cost[order[0]])
        route = self._labelled(arrow, controls[order[:_SHORTLIST]], cost[order[:_SHORTLIST]])
        # A curve that is worse in itself may still be the only one with room for the label.
        rest = order[_SHORTLIST:][cost[order[_SHORTLIST:]] < route.cost - _POOR_PLACE]
        if len(rest):
            other = self._labelled(arrow, controls[rest], cost[rest])
            return other if other.cost < route.cost else route
        return route

    def _labelled(self, arrow: Arrow, controls: np.ndarray, cost: np.ndarray) -> ArrowPath:
        size = extent(arrow.text, LABEL_SIZE)
        places, label_cost, on_curve = self._label_places(arrow, controls, size)
        total = cost[:, None] + label_cost + self._label_costs(places, size, on_curve)
        curve, place = np.unravel_index(np.argmin(np.round(total, 6)), total.shape)
        return ArrowPath(
            controls[curve], Box(complex(places[curve, place]), size), total[curve, place]
        )

    def _curve_costs(self, arrow: Arrow, controls: np.ndarray) -> np.ndarray:
        if arrow.course not in self.tracks:
            self.tracks[arrow.course] = self._tracks(arrow, controls)
        cells, lengths, own, fixed = self.tracks[arrow.course]
        weight = np.where(own, 0.4, 1.2)  # ends must converge
        per_length = np.minimum(self.sheet.lines[cells], 3) ** 2 * weight
        return fixed + ((per_length + 3 * self.sheet.labels[cells]) * lengths).sum(axis=1)

    def _tracks(self, arrow: Arrow, controls: np.ndarray) -> _Tracks:
        sheet = self.sheet
        points = trace(controls, min(_sample_count(controls[0]), 150))
        lengths = np.abs(points[:, 1:] - points[:, :-1])
        cells = sheet.cells((points[:, 1:] + points[:, :-1]) / 2)
        nearest = sheet.nearest[cells]
        own = (nearest == arrow.source) | (nearest == arrow.target)
        clearance = np.where(own, NODE_REACH, sheet.clearance[cells])
        near = (2 * (1 - clearance / NODE_REACH) * lengths).sum(axis=1)
        outside = np.abs(points.real).max(axis=1) + 1 > self.width / 2
        hits = (clearance.min(axis=1) < 2) & (arrow.bend is None)  # nothing mends a given bend
        return _Tracks(cells, lengths, own, near + FAULT * (hits | outside))

    def _label_places(self, arrow: Arrow, controls: np.ndarray, size: complex) -> _Places:
        """Places for the label: beside each curve, or in a gap in it."""
        points = trace(controls, 41)
        tangents = unit(points[:, _AFTER] - points[:, _BEFORE])
        if arrow.source is None or arrow.target is None:
            end, outwards = (0, -1) if arrow.source is None else (-1, 1)
            places = points[:, [end]] + _clear_of(outwards * tangents[:, [end]], size)
            return _Places(places, np.zeros(1))
        if arrow.source == arrow.target:
            stops = np.array([20, 15, 25])
            places = points[:, stops] + _clear_of(1j * tangents[:, stops], size)
            return _Places(places, np.array([0, 3, 3]))
        stops = np.array([20, 17, 23, 14, 26, 11, 29, 8, 32, 5, 35])
        spots, aside = points[:, stops], _clear_of(1j * tangents[:, stops], size)
        places = np.hstack([spots + aside, spots - aside, spots])
        on_curve = np.repeat([False, False, True], len(stops))
        dislike = np.tile(np.abs(stops - 20) / 4, 3) + 18 * on_curve
        # A curve bends into a label on its inner side; and a gap must leave both ends in sight.
        x, y = (abs(part(points)[:, None] - part(places)[..., None]) for part in (np.real, np.imag))
        outside_by = np.maximum(x - size.real / 2, y - size.imag / 2)
        stub = outside_by[..., [0, -1]].min(axis=2)
        cut = np.where(on_curve, np.maximum(14 - stub, 0) / 3, outside_by.min(axis=2) < 0.5)
        # Labels look best on the outside of a bend, or else of the figure, or else above.
        side = unit(places - np.tile(spots, 3))
        bulge = points[:, [20]] - (points[:, [0]] + points[:, [40]]) / 2
        off_centre = np.tanh(((points[:, [20]] - self.middle) / self.heading).imag / 15)
        outside = 0.8j * self.heading * off_centre + 0.3j + 0.05
        inside = np.maximum(-(side * np.conj(unit(np.round(bulge)))).real, 0)
        dislike = dislike + 20 * cut + 6 * inside + 1 - (side * np.conj(outside)).real
        return _Places(places, dislike, on_curve)

    def _label_costs(
        self, places: np.ndarray, size: complex, on_curve: np.ndarray | bool
    ) -> np.ndarray:
        inside, rim = _probes(size)
        cells = self.sheet.cells(places[..., None] + inside)
        lines = self.sheet.lines[cells].max(axis=-1).clip(0, 1.2)
        clearance = self.sheet.clearance[cells].min(axis=-1)
        hides = (self.sheet.labels[cells].max(axis=-1) > 0) | (clearance < 1)
        hides |= np.abs(places.real) + size.real / 2 > self.width / 2
        beside = self.sheet.cells(places[..., None] + rim)
        rivals = self.sheet.lines[beside]
        crowding = (rivals + 2 * self.sheet.labels[beside]).max(axis=-1).clip(0, 2)
        near = 24 * lines + 50 * lines**4 + 1.5 * np.maximum(4 - clearance, 0) + 9 * crowding
        if self.wary:  # a label beside its curve might belong to a rival; one on it cannot
            near += np.where(on_curve, 0, 50 * (rivals.max(axis=-1).clip(FRAME_INK, 1) - FRAME_INK))
        return near + 30 * self.sheet.frames[cells].any(axis=-1) + FAULT * hides


@lru_cache(maxsize=1024)
def _probes(size: complex) -> tuple[np.ndarray, np.ndarray]:
    """Return points that fill a label of this size, and points just around it."""
    x, y = (np.linspace(-0.5, 0.5, min(int(s / 3) + 2, 60)) * s for s in (size.real, size.imag))
    above, right = x[::2] + 1j * (size.imag / 2 + 4), size.real / 2 + 4 + 1j * y[[0, -1]]
    return (x[:, None] + 1j * y).ravel(), np.r_[above, -above, right, -right]


def _clear_of(normal: np.ndarray, size: complex) -> np.ndarray:
    """Return the step from a point of a line to the centre of a box that stands just beside it."""
    depth = (np.abs(normal.real) * size.real + np.abs(normal.imag) * size.imag) / 2
    # Towards the corner that touches, so that a wide label stays close to its own point.
    corner = (np.tanh(3 * normal.real) * size.real + 1j * np.tanh(3 * normal.imag) * size.imag) / 2
    return corner + normal * (depth + _LABEL_GAP - (corner * np.conj(normal)).real)


def _sample_count(controls: np.ndarray) -> int:
    return min(max(int(np.abs(controls[1:] - controls[:-1]).sum() / 3), 16), 400)
