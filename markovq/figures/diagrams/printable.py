"""Make sure that a format can show every label of a diagram, or say which one it cannot."""

from __future__ import annotations

from markovq.errors import MarkovqError, warn
from markovq.figures.diagrams.diagram import Diagram
from markovq.figures.lettering.fonts import font_of, spelled_out
from markovq.figures.lettering.math_type import math_box, shown
from markovq.figures.lettering.text import Run


def printable(diagram: Diagram, ending: str) -> Diagram:
    """Check each formula, and spell out the characters that no font here has.

    SVG leaves such characters to its reader's fonts, and TikZ such a formula to TeX.
    """
    missing: set[str] = set()
    unknown: dict[str, str] = {}

    def checked(run: Run) -> Run:
        if run.tex and (problem := math_box(run.text).problem):
            unknown[run.text] = problem
        if run.tex or ending == ".svg":
            return run
        missing.update(char for char in run.text if not font_of(char))
        return run._replace(text=spelled_out(run.text))

    diagram = diagram.with_texts(lambda text: tuple(tuple(map(checked, line)) for line in text))
    for tex, problem in list(unknown.items())[:1]:
        cause = f"Cannot typeset the formula {shown(tex)} without TeX ({problem})."
        if ending not in (".tex", ".tikz"):
            raise MarkovqError(f"{cause} Correct it, or write TikZ, which leaves it to TeX.")
        warn(f"{cause} It is written as it stands, with a guess at its size.")
    if missing:
        warn(
            f"No font on this machine has {''.join(sorted(missing))[:20]!r}, so the diagram shows "
            "code points instead. Install a font that does, such as Noto, and delete Matplotlib's "
            "font cache; or write SVG, which uses the reader's fonts."
        )
    return diagram
