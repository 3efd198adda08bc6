"""Paint with Matplotlib: PDF, PNG, or the caller's own axes."""

from __future__ import annotations

import math

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from markovq.figures.diagrams.diagram import Pen
from markovq.figures.diagrams.layout.geometry import Box
from markovq.figures.diagrams.layout.scene import BoxMark, Caption, CurveMark, Scene
from markovq.figures.lettering.fonts import OVERLINE_WIDTH, advance, by_font, outline, set_text
from markovq.figures.lettering.math_type import as_mathtext, math_font, math_outline
from markovq.figures.picture_files import DPI, encoded

_MOST_PIXELS = 40e6
_LONGEST_SIDE = 30_000


def picture_of(scene: Scene, ending: str) -> bytes:
    """Return a PDF or a PNG, in which one point of the scene is one point of the page."""
    width, height = scene.page.size.real / 72, scene.page.size.imag / 72
    dpi = min(DPI, math.sqrt(_MOST_PIXELS / width / height), _LONGEST_SIDE / max(width, height))
    with matplotlib.style.context(["default", {"pdf.fonttype": 42}]):
        figure = Figure(figsize=(width, height))
        paint(scene, figure.add_axes((0, 0, 1, 1)), real_text=ending == ".pdf")
        return encoded(figure, ending, dpi)


def paint(scene: Scene, ax: Axes, *, real_text: bool = False) -> None:
    """Fill `ax` with the scene. Letters are shapes that scale with it, unless `real_text`."""
    low, high = scene.page.corners()
    ax.set(xlim=(low.real, high.real), ylim=(low.imag, high.imag), aspect="equal")
    ax.set_axis_off()
    for mark in scene.marks:
        if isinstance(mark, CurveMark):
            shaft, head = mark.shaft_and_head()
            _add(ax, _path(shaft, [Path.MOVETO] + [Path.CURVE4] * 3), mark.pen, None)
            if head:
                _add(ax, _path([*head, head[0]]), None, mark.pen.colour)
        elif isinstance(mark, BoxMark):
            _add(ax, _outline_of(mark.box), mark.pen, mark.fill)
            if mark.caption:
                _write(ax, mark.caption, real_text)
        else:
            _write(ax, mark, real_text)


def _write(ax: Axes, caption: Caption, real_text: bool) -> None:
    def fill(shapes: Path, at: complex) -> None:
        _add(ax, Affine2D().translate(at.real, at.imag).transform_path(shapes), None, ink)

    ink = caption.colour
    for piece in set_text(caption.text, caption.size):
        at, run = caption.centre + piece.at, piece.run
        if run.tex and real_text:
            ax.text(at.real, at.imag, as_mathtext(run.text), font=math_font(piece.size), color=ink)
        elif run.tex and len((shapes := math_outline(run.text, piece.size)).vertices):
            fill(shapes, at)
        for text, font in [] if run.tex else by_font(run):
            if real_text:
                properties = FontProperties(fname=font, size=piece.size)
                ax.text(at.real, at.imag, text, font=properties, color=ink, parse_math=False)
            elif text.strip():
                fill(outline(text, font, piece.size), at)
            at += piece.size * sum(advance(char, run.italic) for char in text)
        if piece.run.overline:
            rule = _path([caption.centre + end for end in piece.overline()])
            _add(ax, rule, Pen(caption.colour, OVERLINE_WIDTH * piece.size), None)


def _add(ax: Axes, path: Path, pen: Pen | None, fill: str | None) -> None:
    patch = PathPatch(path, facecolor=fill or "none", edgecolor="none", linewidth=0, snap=False)
    if pen:
        patch.set(edgecolor=pen.colour, linewidth=pen.width, capstyle="butt")
        if pen.dashes:
            patch.set_linestyle((0, [length / pen.width for length in pen.dashes]))
    patch.set(clip_on=False, in_layout=False)
    ax.add_artist(patch)


def _path(points: np.ndarray | list[complex], codes: list[np.uint8] | None = None) -> Path:
    return Path([(point.real, point.imag) for point in points], codes)


def _outline_of(box: Box) -> Path:
    handle = 4 / 3 * math.tan(math.pi / 8)  # of the cubic curve nearest to a quarter circle
    arc = box.radius * np.array([1, 1 + 1j * handle, handle + 1j, 1j])
    inner = box.size / 2 - box.radius * (1 + 1j)
    pivots = [inner, -inner.conjugate(), -inner, inner.conjugate()]
    points = np.concatenate([box.centre + pivot + arc * 1j**k for k, pivot in enumerate(pivots)])
    codes = ([Path.LINETO] + [Path.CURVE4] * 3) * 4
    return _path([*points, points[0]], [Path.MOVETO, *codes[1:], Path.CLOSEPOLY])
