"""TikZ that needs no library, takes the document's font, and can be edited by hand."""

from __future__ import annotations

from markovq.errors import MarkovqError
from markovq.figures.diagrams.diagram import BLACK, WHITE, Pen
from markovq.figures.diagrams.layout.geometry import Box
from markovq.figures.diagrams.layout.scene import BoxMark, Caption, CurveMark, Scene
from markovq.figures.diagrams.painters.tex import tex_of
from markovq.figures.lettering.math_type import DIRAC

_LONGEST_SIDE = 16_000  # TeX has no length above 16,384 points


def document_of(scene: Scene) -> str:
    """Return a whole LaTeX file, whose one page is the picture."""
    return (
        "\\documentclass[tikz]{standalone}\n"
        "\\usepackage{amsmath,amssymb}\n"
        "\\IfFileExists{lmodern.sty}{\\usepackage[T1]{fontenc}\\usepackage{lmodern}}{}\n"
        f"\\begin{{document}}\n{picture_of(scene)}\\end{{document}}\n"
    )


def picture_of(scene: Scene) -> str:
    """Return one tikzpicture."""
    if max(scene.page.size.real, scene.page.size.imag) > _LONGEST_SIDE:
        raise MarkovqError(
            "The diagram is over 5 metres long, which is more than TeX can hold. "
            "Give shorter labels, draw a part of it, or write SVG."
        )
    writer = _Writer(scene)
    low, high = scene.page.corners()
    body = [writer.command(mark) for mark in scene.marks]
    lines = [
        rf"\begin{{tikzpicture}}[x=1bp, y=1bp, >=latex, line width={writer.line_width:.2g}pt,",
        r"    every node/.style={inner sep=0pt, align=center},",
        rf"    state/.style={{draw, fill=white, {_font(scene.name_size)}}}]",
        *(
            rf"  \providecommand{{\{name}}}[1]{{{meaning}}}"
            for name, meaning in DIRAC.items()
            if any(f"\\{name}" in command for command in body)
        ),
        *(rf"  \definecolor{{{name}}}{{HTML}}{{{code}}}" for code, name in writer.colours.items()),
        # Or TikZ would count the control points of curves, and leave a wide margin.
        rf"  \useasboundingbox {writer.point(low)} rectangle {writer.point(high)};",
        *(f"  {command};" for command in body),
        r"\end{tikzpicture}",
    ]
    return "\n".join(lines) + "\n"


class _Writer:
    def __init__(self, scene: Scene) -> None:
        self.origin = scene.page.corners()[0]
        self.line_width = scene.zoom * Pen().width
        self.colours: dict[str, str] = {}
        self.circles: set[int | None] = set()

    def command(self, mark: BoxMark | CurveMark | Caption) -> str:
        if isinstance(mark, BoxMark):
            return self.shape(mark)
        if isinstance(mark, CurveMark):
            return self.curve(mark)
        style = [_font(mark.size), *self.ink(mark)]
        return rf"\node[{', '.join(style)}] at {self.point(mark.centre)} {{{tex_of(mark.text)}}}"

    def ink(self, caption: Caption | None) -> list[str]:
        return (
            [f"text={self.colour(caption.colour)}"] if caption and caption.colour != BLACK else []
        )

    def shape(self, shape: BoxMark) -> str:
        style = ["state"] if shape.node is not None else ["draw"] * bool(shape.pen)
        style += _outline(shape.box) + self.pen(shape.pen) + self.ink(shape.caption)
        if shape.fill and (shape.node is None or shape.fill != WHITE):
            style.append(f"fill={self.colour(shape.fill)}")
        name = "" if shape.node is None else f" (s{shape.node})"
        if name and "circle" in style:
            self.circles.add(shape.node)
        at = self.point(shape.box.centre)
        text = tex_of(shape.caption.text) if shape.caption else ""
        return rf"\node[{', '.join(style)}]{name} at {at} {{{text}}}"

    def curve(self, curve: CurveMark) -> str:
        start, first, second, end = map(self.point, curve.controls)
        source, target = curve.ends
        if source != target:  # TikZ finds the same point on a circle, and follows it if it moves
            start = f"(s{source})" if source in self.circles else start
            end = f"(s{target})" if target in self.circles else end
        chord = curve.controls[3] - curve.controls[0]
        straight = abs(((curve.controls[1:3] - curve.controls[0]) / chord).imag).max() < 1e-6
        way = "--" if straight else f".. controls {first} and {second} .."
        style = ["->"] * bool(curve.head) + self.pen(curve.pen)
        return rf"\draw[{', '.join(style)}] {start} {way} {end}"

    def pen(self, pen: Pen | None) -> list[str]:
        style = []
        if pen and pen.colour != BLACK:
            style.append(f"draw={self.colour(pen.colour)}")
        if pen and abs(pen.width - self.line_width) > 1e-9:
            style.append(f"line width={pen.width:.2f}pt")
        if pen and pen.dashes:
            style.append("dash pattern=on {:.2g}pt off {:.2g}pt".format(*pen.dashes))
        return style

    def colour(self, colour: str) -> str:
        code = colour[1:].upper()
        return self.colours.setdefault(code, f"mq{code}")

    def point(self, point: complex) -> str:
        point -= self.origin
        return f"({point.real:.1f},{point.imag:.1f})"


def _outline(box: Box) -> list[str]:
    width, height = box.size.real, box.size.imag
    if abs(width - height) < 1e-6 and abs(width - 2 * box.radius) < 1e-6:
        return ["circle", f"minimum size={width:.1f}pt"]
    corners = [f"rounded corners={box.radius - 0.05:.2f}pt"] if box.radius else []
    return [*corners, f"minimum width={width:.1f}pt", f"minimum height={height:.1f}pt"]


def _font(size: float) -> str:
    return rf"font=\fontsize{{{size:.3g}}}{{{1.15 * size:.1f}}}\selectfont"
