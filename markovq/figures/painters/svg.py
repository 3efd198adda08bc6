"""SVG with real text, which can be searched and edited."""

from __future__ import annotations

from xml.sax.saxutils import escape

from markovq.figures.diagram import Pen
from markovq.figures.layout.scene import Caption, Curve, Scene, Shape, caption_of
from markovq.figures.lettering.fonts import OVERLINE_WIDTH, set_text

_FONTS = "STIXGeneral, 'Times New Roman', Times, 'Liberation Serif', 'Nimbus Roman', serif"


def svg_of(scene: Scene) -> str:
    low, high = scene.page.corners()
    width, height = _n(scene.page.size.real), _n(scene.page.size.imag)
    x, y = _n(low.real), _n(-high.imag)
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}pt" height="{height}pt" '
        f'viewBox="{x} {y} {width} {height}" font-family="{_FONTS}" xml:space="preserve">',
        # Without paper of its own, black ink vanishes on a dark page.
        f'<rect x="{x}" y="{y}" width="{width}" height="{height}" fill="#fff"/>',
    ]
    for mark in scene.marks:
        if isinstance(mark, Shape):
            lines.append(_shape(mark))
        else:
            lines.append(_curve(mark) if isinstance(mark, Curve) else _caption(mark))
    return "\n".join([*lines, "</svg>\n"])


def _shape(shape: Shape) -> str:
    box, (low, high) = shape.box, shape.box.corners()
    outline = (
        f'<rect x="{_n(low.real)}" y="{_n(-high.imag)}" width="{_n(box.size.real)}" '
        f'height="{_n(box.size.imag)}" rx="{_n(box.radius)}" fill="{shape.fill or "none"}"'
        f"{_stroke(shape.pen)}/>"
    )
    if shape.node is None:
        return outline
    return f'<g class="node">{outline}{_caption(caption_of(shape))}</g>'


def _curve(curve: Curve) -> str:
    shaft, head = curve.shaft_and_head()
    start, *rest = map(_point, shaft)
    marks = f'<path d="M{start}C{" ".join(rest)}" fill="none"{_stroke(curve.pen)}/>'
    if head:
        marks += f'<path d="M{" ".join(map(_point, head))}Z" fill="{curve.pen.colour}"/>'
    return f'<g class="{"spoke" if None in curve.ends else "edge"}">{marks}</g>'


def _caption(caption: Caption) -> str:
    marks = []
    for piece in set_text(caption.text, caption.size):
        at, run = caption.centre + piece.at, piece.run
        italic = ' font-style="italic"' if run.italic else ""
        # textLength holds the layout where the reader has none of the fonts.
        marks.append(
            f'<text x="{_n(at.real)}" y="{_n(-at.imag)}" font-size="{_n(piece.size)}"{italic} '
            f'fill="{caption.colour}" textLength="{_n(piece.width)}" '
            f'lengthAdjust="spacingAndGlyphs">{escape(_unbreakable(run.text))}</text>'
        )
        if run.overline:
            left, right = (_point(caption.centre + end) for end in piece.overline())
            marks.append(
                f'<path d="M{left} {right}"{_stroke(Pen(caption.colour, OVERLINE_WIDTH))}/>'
            )
    return "".join(marks)


def _unbreakable(text: str) -> str:
    """Some viewers drop a space at either end of a run, whatever xml:space says."""
    body = text.strip(" ")
    before = len(text) - len(text.lstrip(" "))
    return ("\xa0" * before + body).ljust(len(text), "\xa0")


def _stroke(pen: Pen | None) -> str:
    if pen is None:
        return ""
    dashes = f' stroke-dasharray="{" ".join(map(_n, pen.dashes))}"' if pen.dashes else ""
    return f' stroke="{pen.colour}" stroke-width="{_n(pen.width)}"{dashes}'


def _point(point: complex) -> str:
    return f"{_n(point.real)},{_n(-point.imag)}"


def _n(value: float) -> str:
    return f"{round(value, 2) + 0.0:.10g}"
