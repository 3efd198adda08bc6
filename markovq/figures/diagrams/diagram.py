"""What a diagram shows, before anything has a place. Lengths are points."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from markovq.figures.lettering.text import Text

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
