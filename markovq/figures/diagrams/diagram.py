"""What a diagram shows, before anything has a place. Lengths are points."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from markovq.errors import warn
from markovq.figures.lettering.fonts import font_of, spelled_out
from markovq.figures.lettering.text import Text, characters

NAME_SIZE = 10.0
LABEL_SIZE = 9.0

# Blue and vermilion stay apart for colour-blind readers (Okabe and Ito's palette), and neither
# carries meaning alone: blue lines are also dashed, and vermilion ones are also thick.
BLACK = "#000000"
GREY = "#666666"
WHITE = "#ffffff"
BLUE = "#0066a6"
VERMILION = "#d55e00"
PALE_ORANGE = "#fde8c8"


class Pen(NamedTuple):
    colour: str = BLACK
    width: float = 0.6
    dashes: tuple[float, ...] = ()


ZERO_TIME_PEN = Pen(BLUE, dashes=(3.0, 1.8))


@dataclass(frozen=True)
class Node:
    text: Text
    pen: Pen = field(default_factory=Pen)
    fill: str = WHITE
    double: bool = False
    dot: bool = False
    """Whether it is a small mark without text."""


@dataclass(frozen=True)
class Arrow:
    """An edge between nodes, given by number. With one end None, it is a short spoke."""

    source: int | None
    target: int | None
    text: Text = ()
    pen: Pen = field(default_factory=Pen)
    zero_time: bool = False


class Scale(NamedTuple):
    """The key to the shading."""

    title: Text
    low: Text
    high: Text
    colours: tuple[str, ...]


@dataclass(frozen=True)
class Diagram:
    nodes: list[Node]
    arrows: list[Arrow]
    groups: list[list[int]] = field(default_factory=list)
    """Sets of nodes to frame."""
    notes: list[Text] = field(default_factory=list)
    scale: Scale | None = None
    direction: str = "right"
    engine: str = "dot"
    positions: list[complex] | None = None
    """The caller's own places for the nodes, on any scale."""
    tree: bool = False
    """Whether the arrows are straight lines without heads, and the positions are in points."""


def printable(diagram: Diagram) -> Diagram:
    """Spell out the characters that no font here has. SVG and DOT leave them to their reader."""
    missing: set[str] = set()

    def spelled(text: Text) -> Text:
        missing.update(char for char in characters(text) if char != "\n" and not font_of(char))
        return tuple(tuple(r._replace(text=spelled_out(r.text)) for r in line) for line in text)

    diagram = replace(
        diagram,
        nodes=[replace(node, text=spelled(node.text)) for node in diagram.nodes],
        arrows=[replace(arrow, text=spelled(arrow.text)) for arrow in diagram.arrows],
        notes=[spelled(note) for note in diagram.notes],
    )
    if missing:
        warn(
            f"No font on this machine has {''.join(sorted(missing))[:20]!r}, so the diagram shows "
            "code points instead. Install a font that does, such as Noto, and delete Matplotlib's "
            "font cache; or write SVG, which uses the reader's fonts."
        )
    return diagram
