"""SVG that needs no font: letters are outlines, under clear text to search and copy."""

from __future__ import annotations

import unicodedata
from functools import cache
from xml.sax.saxutils import escape
from zlib import crc32

from matplotlib.path import Path

from markovq.figures.diagrams.diagram import Pen
from markovq.figures.diagrams.layout.scene import BoxMark, Caption, CurveMark, Scene
from markovq.figures.lettering.fonts import (
    OVERLINE_WIDTH,
    RIGHT_TO_LEFT,
    SetRun,
    advance,
    font_of,
    outline,
    set_text,
)
from markovq.figures.lettering.math_type import math_outline
from markovq.figures.lettering.text import Run

_EM = 1000
_COMMANDS = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C"}

_Glyphs = dict[str, str]
"""The outlines used so far, by their ids."""


def svg_of(scene: Scene) -> str:
    low, high = scene.page.corners()
    width, height = _n(scene.page.size.real), _n(scene.page.size.imag)
    x, y = _n(low.real), _n(-high.imag)
    glyphs: _Glyphs = {}
    body = []
    for mark in scene.marks:
        if isinstance(mark, BoxMark):
            body.append(_shape(mark, glyphs))
        else:
            body.append(_curve(mark) if isinstance(mark, CurveMark) else _caption(mark, glyphs))
    lines = [
        '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'width="{width}pt" height="{height}pt" viewBox="{x} {y} {width} {height}" '
        'font-family="serif" xml:space="preserve">',
        "<defs>",
        *(f'<path id="{name}" d="{steps}"/>' for name, steps in glyphs.items()),
        "</defs>",
        # Without paper of its own, black ink vanishes on a dark page.
        f'<rect x="{x}" y="{y}" width="{width}" height="{height}" fill="#fff"/>',
    ]
    return "\n".join([*lines, *body, "</svg>\n"])


def _shape(shape: BoxMark, glyphs: _Glyphs) -> str:
    box, (low, high) = shape.box, shape.box.corners()
    rim = (
        f'<rect x="{_n(low.real)}" y="{_n(-high.imag)}" width="{_n(box.size.real)}" '
        f'height="{_n(box.size.imag)}" rx="{_n(box.radius)}" fill="{shape.fill or "none"}"'
        f"{_stroke(shape.pen)}/>"
    )
    if shape.caption is None:
        return rim
    return f'<g class="node">{rim}{_caption(shape.caption, glyphs)}</g>'


def _curve(curve: CurveMark) -> str:
    shaft, head = curve.shaft_and_head()
    start, *rest = map(_point, shaft)
    marks = f'<path d="M{start}C{" ".join(rest)}" fill="none"{_stroke(curve.pen)}/>'
    if head:
        marks += f'<path d="M{" ".join(map(_point, head))}Z" fill="{curve.pen.colour}"/>'
    return f'<g class="{"spoke" if None in curve.ends else "edge"}">{marks}</g>'


def _caption(caption: Caption, glyphs: _Glyphs) -> str:
    marks = []
    for piece in set_text(caption.text, caption.size):
        marks.append(_lettered(piece, caption.centre + piece.at, glyphs))
        if piece.run.overline:
            left, right = (_point(caption.centre + end) for end in piece.overline())
            pen = Pen(caption.colour, OVERLINE_WIDTH * piece.size)
            marks.append(f'<path d="M{left} {right}"{_stroke(pen)}/>')
    return f'<g fill="{caption.colour}">{"".join(marks)}</g>'


def _lettered(piece: SetRun, at: complex, glyphs: _Glyphs) -> str:
    run = piece.run
    text = (
        f'<text x="{_n(at.real)}" y="{_n(-at.imag)}" font-size="{_n(piece.size)}" '
        f'textLength="{_n(piece.width)}" lengthAdjust="spacingAndGlyphs"'
    )
    if not run.tex and not all(
        map(_stands_alone, run.text)
    ):  # left to the reader's fonts and shaping
        return f"{text}>{escape(run.text)}</text>"
    uses, pen = [], 0.0
    for part in [run.text] if run.tex else run.text:
        if steps := _steps(run._replace(text=part)):
            name = f"g{crc32(steps.encode()):x}"  # a notebook's diagrams share their ids
            glyphs[name] = steps
            uses.append(f'<use xlink:href="#{name}" x="{round(pen * _EM)}"/>')
        pen += advance(part[0], run.italic)
    return (
        f'<g transform="translate({_point(at)}) scale({piece.size / _EM:.5g})">{"".join(uses)}</g>'
        f'{text} fill-opacity="0">{escape(run.text)}</text>'
    )


def _stands_alone(char: str) -> bool:
    """Whether a font here has the letter, and its shape and place owe nothing to its neighbours."""
    joins = RIGHT_TO_LEFT.match(char) or unicodedata.category(char)[0] == "M"
    return not joins and font_of(char) is not None


@cache
def _steps(run: Run) -> str:
    """Return the outline of one letter, or of a formula, as path data."""
    if run.text.isspace():
        return ""
    if run.tex:
        shapes = math_outline(run.text, _EM)
    else:
        shapes = outline(run.text, str(font_of(run.text, run.italic)), _EM)
    segments = shapes.iter_segments(simplify=False)
    return "".join(
        _COMMANDS[code] + " ".join(f"{round(x)} {round(-y)}" for x, y in numbers.reshape(-1, 2))
        if code in _COMMANDS
        else "Z"
        for numbers, code in segments
    )


def _stroke(pen: Pen | None) -> str:
    if pen is None:
        return ""
    dashes = f' stroke-dasharray="{" ".join(map(_n, pen.dashes))}"' if pen.dashes else ""
    return f' stroke="{pen.colour}" stroke-width="{_n(pen.width)}"{dashes}'


def _point(point: complex) -> str:
    return f"{_n(point.real)},{_n(-point.imag)}"


def _n(value: float) -> str:
    return f"{round(value, 2) + 0.0:.10g}"
