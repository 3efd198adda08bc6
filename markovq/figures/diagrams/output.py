"""Send a diagram to a file, in the format that its ending names, or to Matplotlib axes."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import TYPE_CHECKING

from markovq.atomic import replacing
from markovq.errors import warn
from markovq.figures.diagrams.diagram import Diagram
from markovq.figures.diagrams.layout.scene import compose
from markovq.figures.diagrams.painters import dot, svg, tikz
from markovq.figures.lettering.fonts import font_of
from markovq.figures.lettering.text import Run, Text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def write(diagram: Diagram, path: str | os.PathLike[str], ending: str) -> None:
    with replacing(path) as scratch:
        if ending in (".pdf", ".png"):
            from markovq.figures.diagrams.painters.canvas import write_picture

            write_picture(compose(_printable(diagram)), scratch, ending)
        else:
            scratch.write_text(_source(diagram, ending), encoding="utf-8", newline="\n")


def show(diagram: Diagram, ax: Axes) -> None:
    from markovq.figures.diagrams.painters.canvas import paint

    paint(compose(_printable(diagram)), ax)


def _source(diagram: Diagram, ending: str) -> str:
    if ending == ".svg":
        return svg.svg_of(compose(diagram))
    if ending in (".dot", ".gv"):
        return dot.digraph_of(diagram).source
    scene = compose(_printable(diagram))
    return tikz.document_of(scene) if ending == ".tex" else tikz.picture_of(scene)


def _printable(diagram: Diagram) -> Diagram:
    """Spell out the characters that no font here has. SVG and DOT leave them to their reader."""
    missing: set[str] = set()

    def spelled(run: Run) -> Run:
        lacking = {ord(char): f"<U+{ord(char):04X}>" for char in run.text if not font_of(char)}
        missing.update(map(chr, lacking))
        return run._replace(text=run.text.translate(lacking))

    def printable(text: Text) -> Text:
        return tuple(tuple(map(spelled, line)) for line in text)

    diagram = replace(
        diagram,
        nodes=[replace(node, text=printable(node.text)) for node in diagram.nodes],
        arrows=[replace(arrow, text=printable(arrow.text)) for arrow in diagram.arrows],
        notes=[printable(note) for note in diagram.notes],
    )
    if missing:
        warn(
            f"No font on this machine has {''.join(sorted(missing))[:20]!r}, so the diagram shows "
            "code points instead. Install a font that does, such as Noto, and delete Matplotlib's "
            "font cache; or write SVG, which uses the reader's fonts."
        )
    return diagram
