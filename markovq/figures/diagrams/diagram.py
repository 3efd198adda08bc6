"""What a diagram shows, before anything has a place. Lengths are points."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from markovq.figures.lettering.text import Text

NAME_SIZE = 10.0
LABEL_SIZE = 9.0
NOTE_SIZE = 8.5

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

    def times(self, zoom: float) -> Pen:
        return Pen(self.colour, zoom * self.width, tuple(zoom * each for each in self.dashes))


ZERO_TIME_PEN = Pen(BLUE, dashes=(3.0, 1.8))


@dataclass(frozen=True)
class Node:
    text: Text
    pen: Pen = field(default_factory=Pen)
    fill: str = WHITE
    double: bool = False
    dot: bool = False
    """Whether it is a small mark without text."""


Course = tuple[int | None, int | None, float | None, int | None]


@dataclass(frozen=True)
class Arrow:
    """An edge between nodes, given by number. With one end None, it is a short spoke."""

    source: int | None
    target: int | None
    text: Text = ()
    pen: Pen = field(default_factory=Pen)
    zero_time: bool = False
    bend: float | None = None
    """The caller's choice, in degrees: to the left, or for a loop or a spoke its direction."""
    stub_to: int | None = None
    """The node that this spoke leads to, if it stands for an edge."""

    @property
    def course(self) -> Course:
        """All that its curve depends on."""
        return self.source, self.target, self.bend, self.stub_to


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
    titles: list[Text] = field(default_factory=list)
    """One for each group, which may be empty."""
    notes: list[Text] = field(default_factory=list)
    scale: Scale | None = None
    direction: str = "right"
    may_turn: bool = False
    """Whether another direction may be taken, to fit the width."""
    engine: str = "dot"
    positions: dict[int, complex] = field(default_factory=dict)
    """The caller's own places for some or all of the nodes."""
    tree: bool = False
    """Whether the arrows are straight lines without heads, and the positions are in points."""
    width: float | None = None
    """In inches."""
    font_size: float | None = None

    @property
    def zoom(self) -> float:
        """All is laid out for labels of `LABEL_SIZE`, and enlarged by this factor at the end."""
        return (self.font_size or LABEL_SIZE) / LABEL_SIZE

    @property
    def name_size(self) -> float:
        return LABEL_SIZE if self.font_size else NAME_SIZE

    @property
    def note_size(self) -> float:
        return LABEL_SIZE if self.font_size else NOTE_SIZE

    def with_texts(self, change: Callable[[Text], Text]) -> Diagram:
        return replace(
            self,
            nodes=[replace(node, text=change(node.text)) for node in self.nodes],
            arrows=[replace(arrow, text=change(arrow.text)) for arrow in self.arrows],
            titles=[*map(change, self.titles)],
            notes=[*map(change, self.notes)],
        )
