"""The finished picture, as the three kinds of mark that every painter knows. Lengths are points."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from markovq.errors import warn
from markovq.figures.diagrams.colours import ink_on
from markovq.figures.diagrams.diagram import BLACK, GREY, LABEL_SIZE, WHITE, Diagram, Pen, Scale
from markovq.figures.diagrams.layout.arrangement import MARGIN, RING_GAP, Arrangement
from markovq.figures.diagrams.layout.arranging import arrange, too_narrow
from markovq.figures.diagrams.layout.geometry import Box, around, bounding_box, trace, unit
from markovq.figures.lettering.fonts import extent
from markovq.figures.lettering.text import Text, broken

GROUP_FILLS = ("#e3eef7", "#fbefd9", "#dff1ea", "#f6e4ee", "#f7f5d0", "#ebebeb")


class Caption(NamedTuple):
    text: Text
    centre: complex
    size: float = LABEL_SIZE
    colour: str = BLACK

    @property
    def box(self) -> Box:
        return Box(self.centre, extent(self.text, self.size))

    def times(self, zoom: float) -> Caption:
        return self._replace(centre=zoom * self.centre, size=round(zoom * self.size, 9))


class BoxMark(NamedTuple):
    box: Box
    pen: Pen | None
    fill: str | None
    caption: Caption | None = None
    node: int | None = None
    """The number of the node that it stands for."""

    def times(self, zoom: float) -> BoxMark:
        pen, caption = self.pen and self.pen.times(zoom), self.caption and self.caption.times(zoom)
        return self._replace(box=self.box.times(zoom), pen=pen, caption=caption)


class CurveMark(NamedTuple):
    controls: np.ndarray
    pen: Pen
    head: float
    """The length of its arrowhead, or 0."""
    ends: tuple[int | None, int | None]

    @property
    def box(self) -> Box:
        return bounding_box(trace(self.controls, 20)).grown(1)

    def times(self, zoom: float) -> CurveMark:
        return CurveMark(zoom * self.controls, self.pen.times(zoom), zoom * self.head, self.ends)

    def shaft_and_head(self) -> tuple[np.ndarray, list[complex]]:
        """Return the curve up to its arrowhead, and the head's corners."""
        if not self.head:
            return self.controls, []
        tip = complex(self.controls[3])
        back = unit(complex(self.controls[2]) - tip) * self.head
        shaft = self.controls + back * np.array([0, 0, 0.3, 0.75])
        return shaft, [tip, tip + back * (1 + 0.36j), tip + 0.8 * back, tip + back * (1 - 0.36j)]


Mark = BoxMark | CurveMark | Caption


class Scene(NamedTuple):
    marks: list[Mark]
    """From the back to the front."""
    page: Box
    zoom: float
    name_size: float


def compose(diagram: Diagram) -> Scene:
    """Lay out a diagram."""
    arrangement = arrange(diagram)
    marks = [*_groups(arrangement), *_nodes(diagram, arrangement), *_arrows(diagram, arrangement)]
    zoom, size = diagram.zoom, diagram.note_size
    room = 72 * (diagram.width or math.inf) / zoom - 2 * MARGIN
    is_too_wide = _page(marks).size.real > room
    room = max(room, _page(marks).size.real)
    if diagram.scale:
        marks += _scale(diagram.scale, _page(marks), size, room)
    marks += _notes([_wrapped(note, size, room) for note in diagram.notes], _page(marks), size)
    page = _page(marks).grown(MARGIN).times(zoom)
    if diagram.width and page.size.real <= 72 * diagram.width + 2 * MARGIN * zoom:
        page = page._replace(size=complex(72 * diagram.width, page.size.imag))
    elif diagram.width and (diagram.tree or not is_too_wide):  # or arrange has said so
        warn(too_narrow(diagram, page.size.real / zoom))
    return Scene([mark.times(zoom) for mark in marks], page, zoom, diagram.name_size * zoom)


def _page(marks: list[Mark]) -> Box:
    return around(mark.box for mark in marks)


def _groups(arrangement: Arrangement) -> list[Mark]:
    marks: list[Mark] = []
    for number, frames in enumerate(arrangement.frames):
        for frame in frames:
            marks.append(BoxMark(frame.box, Pen(GREY, 0.4), GROUP_FILLS[number % len(GROUP_FILLS)]))
            if frame.title_box:
                marks.append(Caption(frame.title, frame.title_box.centre))
    return marks


def _arrows(diagram: Diagram, arrangement: Arrangement) -> list[Mark]:
    pairs = list(zip(diagram.arrows, arrangement.routes, strict=True))
    marks: list[Mark] = []
    for arrow, route in pairs:
        head = 0 if diagram.tree else 4.2 + 1.9 * arrow.pen.width
        marks.append(CurveMark(route.controls, arrow.pen, head, (arrow.source, arrow.target)))
    ink = np.array([trace(route.controls, 200) for route in arrangement.routes])
    for arrow, route in pairs:
        if route.label:
            if (route.label.distance(ink) < 0).any():  # keep it legible where a line passes
                # Wider than the label, or the line's end reads as a minus sign.
                gap = Box(route.label.centre, route.label.size + 5, 2.0)
                marks.append(BoxMark(gap, None, _paper_at(gap.centre, arrangement)))
            marks.append(Caption(arrow.text, route.label.centre, colour=arrow.pen.colour))
    return marks


def _paper_at(point: complex, arrangement: Arrangement) -> str:
    for number, frames in enumerate(arrangement.frames):
        if any(frame.box.distance(point) < 0 for frame in frames):
            return GROUP_FILLS[number % len(GROUP_FILLS)]
    return WHITE


def _nodes(diagram: Diagram, arrangement: Arrangement) -> list[Mark]:
    marks: list[Mark] = []
    for number, (node, box) in enumerate(zip(diagram.nodes, arrangement.nodes, strict=True)):
        name = Caption(node.text, box.centre, diagram.name_size, ink_on(node.fill))
        marks.append(BoxMark(box, node.pen, node.fill, name, number))
        if node.double:
            ring = node.pen._replace(width=Pen().width)
            ring = ring if name.colour == BLACK else ring._replace(colour=name.colour)
            marks.append(BoxMark(box.grown(-RING_GAP), ring, None))
    return marks


def _scale(scale: Scale, figure: Box, size: float, room: float) -> list[Mark]:
    """A title, the least value, a bar of shades and the greatest value, below the figure."""
    title, low, high = (extent(t, size).real for t in (scale.title, scale.low, scale.high))
    step = 7.0
    bar = step * len(scale.colours)
    widths = np.array([title + 4, low + 6, bar, high + 6])
    texts = {0: scale.title, 1: scale.low, 3: scale.high}
    marks: list[Mark] = []
    bottom = figure.corners()[0].imag
    if widths.sum() > room:  # the title takes a row of its own
        marks += _notes([_wrapped(texts.pop(0), size, room)], figure, size)
        widths[0], bottom = 0, _page(marks).corners()[0].imag + 4
    left = complex(figure.centre.real - widths.sum() / 2, bottom - 11)
    centres = left + np.cumsum(widths) - widths / 2
    marks += [
        BoxMark(Box(centres[2] - bar / 2 + step * (k + 0.5), step + 6j), None, colour)
        for k, colour in enumerate(scale.colours)
    ]
    marks.append(BoxMark(Box(centres[2], bar + 6j), Pen(GREY, 0.4), None))
    return marks + [Caption(text, centres[k], size) for k, text in texts.items()]


def _wrapped(note: Text, size: float, room: float) -> Text:
    lines = note
    for longest in range(70, 9, -4):
        if extent(lines, size).real > room:
            lines = broken(tuple(run for line in note for run in line), longest)
    return lines


def _notes(notes: list[Text], figure: Box, size: float) -> list[Mark]:
    """Set the notes below the figure, as many to a row as fit."""
    gap = 14.0
    rows: list[list[Caption]] = []
    used = np.inf
    for note in notes:
        caption = Caption(note, 0j, size)
        if used + caption.box.size.real > figure.size.real:
            rows.append([])
            used = 0.0
        rows[-1].append(caption._replace(centre=used + caption.box.size.real / 2))
        used += caption.box.size.real + gap
    marks: list[Mark] = []
    top = figure.corners()[0].imag - 8
    for row in rows:
        box = around(caption.box for caption in row)
        shift = complex(figure.centre.real, top - box.size.imag / 2) - box.centre
        marks += [caption._replace(centre=caption.centre + shift) for caption in row]
        top -= box.size.imag + 3
    return marks
