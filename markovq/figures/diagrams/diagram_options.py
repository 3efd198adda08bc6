"""The options of a chain's diagram, checked."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Literal, TypedDict

from markovq.errors import MarkovqError, suggestion
from markovq.figures.choices import check_choice, check_size
from markovq.numeric.kinds import Number

DIRECTIONS = {"right": "LR", "down": "TB", "left": "RL", "up": "BT"}
"""Each with Graphviz's name for it."""
ENGINES = ("dot", "neato", "fdp", "circo", "twopi")
"""Not sfdp, which is for huge graphs and needs a library that pygraphviz's wheel lacks."""
SHADES = ("visits", "time")


class DiagramOptions(TypedDict, total=False):
    """The keywords of `draw` and `to_graphviz`, for editors and type checkers.

    Examples
    --------
    >>> options: mq.figures.DiagramOptions = {"direction": "down", "digits": 2}
    >>> mq.Repeater(2, 0.3, 0.5).chain().draw("two.svg", **options)
    """

    direction: Literal["right", "down", "left", "up"]
    engine: Literal["dot", "neato", "fdp", "circo", "twopi"]
    positions: Mapping[Any, Any] | str | os.PathLike[str] | None
    bends: Mapping[Any, float] | None
    width: float | None
    font_size: float | None
    labels: Mapping[Any, Any] | Callable[..., Any] | Literal["members"] | None
    edge_labels: Mapping[Any, Any] | Callable[..., Any] | bool
    digits: int
    abbreviations: Mapping[str, Number] | None
    highlight: Any
    shade: Literal["visits", "time"] | Mapping[Any, Number] | None
    colors: Mapping[Any, Any] | None
    edge_colors: Mapping[Any, Any] | None
    blocks: Any
    stubs: Any
    weighted: bool
    loops: bool
    min_probability: float
    around: Any
    steps: int | None
    legend: bool


@dataclass(frozen=True)
class DiagramSettings:
    """The same with their defaults."""

    direction: str | None = None
    engine: str = "dot"
    positions: Mapping[Hashable, Any] | str | os.PathLike[str] | None = None
    bends: Mapping[Any, float] | None = None
    width: float | None = None
    font_size: float | None = None
    labels: Mapping[Hashable, Any] | Callable[..., Any] | str | None = None
    edge_labels: Mapping[tuple[Hashable, Hashable], Any] | Callable[..., Any] | bool = True
    digits: int = 3
    abbreviations: Mapping[str, Number] | None = None
    highlight: Any = None
    shade: str | Mapping[Hashable, Number] | None = None
    colors: Mapping[Hashable, Any] | None = None
    edge_colors: Mapping[Any, Any] | None = None
    blocks: Any = False
    stubs: Any = None
    weighted: bool = False
    loops: bool = True
    min_probability: float = 0.0
    around: Any = None
    steps: int | None = None
    legend: bool = True


def checked_options(given: Mapping[str, Any]) -> DiagramSettings:
    """Return the options, or say which one is wrong."""
    names = [field.name for field in fields(DiagramSettings)]
    for name in given:
        if name not in names:
            raise MarkovqError(
                f"A diagram has no option {name!r}.{suggestion(name, names)} "
                f"The options are {', '.join(names)}."
            )
    options = DiagramSettings(**given)
    check_size(options.width, options.font_size)
    if options.direction is not None:
        check_choice("direction", options.direction, tuple(DIRECTIONS))
    check_choice("engine", options.engine, ENGINES)
    if options.shade is not None and not isinstance(options.shade, Mapping):
        check_choice("shade", options.shade, SHADES)

    def require(name: str, holds: Callable[[Any], bool], wanted: str) -> None:
        if name in given and not holds(given[name]):
            raise MarkovqError(f"The option {name} is {given[name]!r}; give {wanted}.")

    table = Mapping | None
    require("digits", lambda n: isinstance(n, Integral) and 1 <= int(n) <= 15, "1 to 15")
    require("steps", lambda n: n is None or (isinstance(n, Integral) and int(n) >= 0), "0, 1, 2...")
    require("min_probability", lambda x: isinstance(x, Real) and 0 <= float(x) <= 1, "0 to 1")
    require("positions", lambda x: isinstance(x, table | str | os.PathLike), "{state: (x, y)}")
    require("bends", lambda x: isinstance(x, table), "{(source, target): degrees}")
    require("colors", lambda x: isinstance(x, table), "{state: colour}")
    require("edge_colors", lambda x: isinstance(x, table), "{(source, target): colour}")
    require("abbreviations", lambda x: isinstance(x, table), "{name: formula}")
    require(
        "labels",
        lambda x: isinstance(x, table) or callable(x) or x == "members",
        "{state: text}, a function or 'members'",
    )
    require(
        "edge_labels",
        lambda x: isinstance(x, Mapping | bool) or callable(x),
        "True, False, {(source, target): text} or a function",
    )
    return options
