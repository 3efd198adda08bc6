"""The finished picture, as the three kinds of mark that every painter knows. Lengths are points."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from markovq.figures.diagrams.diagram import (
    BLACK,
    GREY,
    LABEL_SIZE,
    NAME_SIZE,
    WHITE,
    Diagram,
    Pen,
    Scale,
)
from markovq.figures.diagrams.layout.arrangement import RING_GAP, Arrangement, arrange
from markovq.figures.diagrams.layout.geometry import Box, around, bounding_box, trace, unit
from markovq.figures.lettering.fonts import extent
from markovq.figures.lettering.text import Text, plain

GROUP_FILLS = ("#e3eef7", "#fbefd9", "#dff1ea", "#f6e4ee", "#f7f5d0", "#ebebeb")
_NOTE_SIZE = 8.5


class Shape(NamedTuple):
    box: Box
    pen: Pen | None
    fill: str | None
    text: Text = ()
    node: int | None = None
    """The number of the node that it stands for."""


class Curve(NamedTuple):
    controls: np.ndarray
    pen: Pen
    has_head: bool
    ends: tuple[int | None, int | None]

    def shaft_and_head(self) -> tuple[np.ndarray, list[complex]]:
        """Return the curve up to its arrowhead, and the head's corners."""
        if not self.has_head:
            return self.controls, []
        tip = complex(self.controls[3])
        back = unit(complex(self.controls[2]) - tip) * (4.2 + 1.9 * self.pen.width)
        shaft = self.controls + back * np.array([0, 0, 0.3, 0.75])
        return shaft, [tip, tip + back * (1 + 0.36j), tip + 0.8 * back, tip + back * (1 - 0.36j)]


class Caption(NamedTuple):
    text: Text
    centre: complex
    size: float = LABEL_SIZE
    colour: str = BLACK

    @property
    def box(self) -> Box:
        return Box(self.centre, extent(self.text, self.size))


Mark = Shape | Curve | Caption


class Scene(NamedTuple):
    marks: list[Mark]
    """From the back to the front."""
    page: Box


def compose(diagram: Diagram) -> Scene:
    """Lay out a diagram."""
    arrangement = arrange(diagram)
    marks = [*_groups(arrangement), *_nodes(diagram, arrangement), *_arrows(diagram, arrangement)]
    if diagram.scale:
        marks += _scale(diagram.scale, _page(marks))
    marks += _notes(diagram.notes, _page(marks))
    return Scene(marks, _page(marks).grown(3))


def _page(marks: list[Mark]) -> Box:
    return around(
        bounding_box(trace(mark.controls, 20)).grown(1) if isinstance(mark, Curve) else mark.box
        for mark in marks
    )


def _groups(arrangement: Arrangement) -> list[Mark]:
    marks: list[Mark] = []
    for number, frames in enumerate(arrangement.frames):
        fill = GROUP_FILLS[number % len(GROUP_FILLS)]
        for frame in frames:
            marks.append(Shape(frame, Pen(GREY, 0.4), fill))
            if len(frames) > 1:
                letter = chr(ord("A") + number % 26) + "′" * (number // 26)
                corner = frame.grown(4).rim(np.array([unit(-1 + 1j)]))[0]
                marks.append(Caption(plain(letter), complex(corner), 7.5, GREY))
    return marks


def _arrows(diagram: Diagram, arrangement: Arrangement) -> list[Mark]:
    pairs = list(zip(diagram.arrows, arrangement.routes, strict=True))
    marks: list[Mark] = [
        Curve(route.controls, arrow.pen, not diagram.tree, (arrow.source, arrow.target))
        for arrow, route in pairs
    ]
    ink = np.array([trace(route.controls, 200) for route in arrangement.routes])
    for arrow, route in pairs:
        if route.label:
            if (route.label.distance(ink) < 0).any():  # keep it legible where a line passes
                # Wider than the label, or the line's end reads as a minus sign.
                marks.append(Shape(Box(route.label.centre, route.label.size + 5, 2.0), None, WHITE))
            marks.append(Caption(arrow.text, route.label.centre, colour=arrow.pen.colour))
    return marks


def _nodes(diagram: Diagram, arrangement: Arrangement) -> list[Mark]:
    marks: list[Mark] = []
    for number, (node, box) in enumerate(zip(diagram.nodes, arrangement.nodes, strict=True)):
        marks.append(Shape(box, node.pen, node.fill, node.text, number))
        if node.double:
            marks.append(Shape(box.grown(-RING_GAP), node.pen._replace(width=Pen().width), None))
    return marks


def _scale(scale: Scale, figure: Box) -> list[Mark]:
    """A title, the least value, a bar of shades and the greatest value, in a row below."""
    title, low, high = (extent(t, _NOTE_SIZE).real for t in (scale.title, scale.low, scale.high))
    step = 7.0
    bar = step * len(scale.colours)
    widths = np.array([title + 4, low + 6, bar, high + 6])
    left = complex(figure.centre.real - widths.sum() / 2, figure.corners()[0].imag - 11)
    centres = left + np.cumsum(widths) - widths / 2
    marks: list[Mark] = [
        Shape(Box(centres[2] - bar / 2 + step * (k + 0.5), step + 6j), None, colour)
        for k, colour in enumerate(scale.colours)
    ]
    marks.append(Shape(Box(centres[2], bar + 6j), Pen(GREY, 0.4), None))
    texts = {0: scale.title, 1: scale.low, 3: scale.high}
    return marks + [Caption(text, centres[k], _NOTE_SIZE) for k, text in texts.items()]


def _notes(notes: list[Text], figure: Box) -> list[Mark]:
    """Set the notes below the figure, as many to a row as fit."""
    gap = 14.0
    rows: list[list[Caption]] = []
    used = np.inf
    for note in notes:
        caption = Caption(note, 0j, _NOTE_SIZE)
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


def caption_of(shape: Shape) -> Caption:
    return Caption(shape.text, shape.box.centre, NAME_SIZE)
