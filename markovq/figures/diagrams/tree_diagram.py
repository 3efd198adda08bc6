"""The diagram of a swap tree: the segments in a row, and each swap above its two parts."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

from markovq.errors import MarkovqError
from markovq.figures.diagrams.diagram import BLACK, Arrow, Diagram, Node
from markovq.figures.diagrams.layout.arrangement import node_shapes
from markovq.figures.lettering.labels import Labeller
from markovq.figures.lettering.text import name_text
from markovq.size_limits import check_limit

_GAP, _RISE = 5.0, 19.0


def tree_diagram_of(pairs: Any, labels: Mapping[Hashable, Any]) -> Diagram:
    items = _children_first(pairs)
    labeller = Labeller((), 3, None)

    def node_of(item: Any) -> Node:
        if _is_join(item):
            return Node((), fill=BLACK, dot=True)
        return Node(labeller.own(labels[item]) if item in labels else name_text(item))

    nodes = [node_of(item) for item in items]
    widths = [shape.size.real for shape in node_shapes(nodes)]
    places: list[complex] = []
    waiting: list[int] = []
    arrows, right = [], 0.0
    for number, (item, width) in enumerate(zip(items, widths, strict=True)):
        if _is_join(item):
            children = waiting[-2:]
            del waiting[-2:]
            first, second = (places[child] for child in children)
            # A leaf's centre lies below level 0, so that the lowest swaps clear its outline.
            height = max(first.imag, second.imag, 0) + _RISE
            lean = (height - first.imag) / (2 * height - first.imag - second.imag)
            places.append(complex(first.real + lean * (second.real - first.real), height))
            arrows += [Arrow(number, child) for child in children]
        else:
            places.append(complex(right + width / 2, -5))
            right += width + _GAP
        waiting.append(number)
    return Diagram(nodes, arrows, direction="down", positions=places, tree=True)


def _is_join(item: object) -> bool:
    return isinstance(item, list | tuple)


def _children_first(pairs: Any) -> list[Any]:
    """List the leaves from left to right, each join after its parts."""
    items, stack = [], [pairs]
    while stack:
        items.append(item := stack.pop())
        check_limit(
            "diagram_states",
            (len(items) + 1) // 2,
            "The tree has at least {} segments",
            "Draw a smaller one: each half of the balanced tree is again balanced.",
        )
        if not (len(item) == 2 if _is_join(item) else isinstance(item, Hashable)):
            raise MarkovqError(
                f"The tree holds {item!r:.60}, which is not a pair. "
                "Give nested pairs of segments, such as ((0, 1), 2)."
            )
        if _is_join(item):
            stack += item
    return items[::-1]
