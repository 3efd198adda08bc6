"""The diagram of a swap tree: the segments in a row, and each swap above its two parts.

A round of distillation is a ring on the link that it improves.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

from markovq.errors import MarkovqError
from markovq.figures.choices import check_size
from markovq.figures.diagrams.diagram import BLACK, BLUE, Arrow, Diagram, Node, Pen
from markovq.figures.diagrams.layout.arrangement import node_shapes
from markovq.figures.lettering.labels import Labeller
from markovq.figures.lettering.text import name_text, plain
from markovq.size_limits import check_limit

_GAP, _RISE, _RING_RISE = 5.0, 19.0, 7.5
_MOST_ROUNDS = 64
_RING = Node((), Pen(BLUE, 0.9), dot=True)

Span = tuple[int, int]


def tree_diagram_of(
    pairs: Any,
    labels: Mapping[Hashable, Any],
    rounds: Any = None,
    legend: bool = True,
    width: float | None = None,
    font_size: float | None = None,
) -> Diagram:
    check_size(width, font_size)
    items = _children_first(pairs)
    labeller = Labeller((), 3, None)

    def node_of(item: Any) -> Node:
        if _is_join(item):
            return Node((), fill=BLACK, dot=True)
        return Node(labeller.own(labels[item]) if item in labels else name_text(item))

    nodes = [node_of(item) for item in items]
    empty = Diagram(nodes, [], direction="down", tree=True, width=width, font_size=font_size)
    shapes = node_shapes(empty)
    places = [0j] * len(nodes)
    unused = _checked_rounds(rounds)
    links: list[tuple[int, Span]] = []  # those that await their swap, each with its highest node
    arrows, right = [], 0.0
    for number, (item, shape) in enumerate(zip(items, shapes, strict=True)):
        if _is_join(item):
            (one, (start, _)), (other, (_, end)) = links[-2:]
            del links[-2:]
            first, second = places[one], places[other]
            # A leaf's centre lies below level 0, so that the lowest swaps clear its outline.
            height = max(first.imag, second.imag, 0) + _RISE
            lean = (height - first.imag) / (2 * height - first.imag - second.imag)
            places[number] = complex(first.real + lean * (second.real - first.real), height)
            arrows += [Arrow(number, one), Arrow(number, other)]
        else:
            start = links[-1][1][1] if links else 0
            end = start + 1
            places[number] = complex(right + shape.size.real / 2, -5)
            right += shape.size.real + _GAP
        top, place = number, places[number] + 1j * (shape.size.imag / 2 - 2)
        for _ in range(unused.pop((start, end), 0)):
            nodes.append(_RING)
            places.append(place := place + 1j * _RING_RISE)
            arrows.append(Arrow(len(nodes) - 1, top))
            top = len(nodes) - 1
        links.append((top, (start, end)))
    if unused:
        raise MarkovqError(
            f"rounds names {next(iter(unused))}, which is no link of this tree. Give a link by "
            "the nodes at its ends: the first segment's is (0, 1)."
        )
    notes = [plain("Each ring is a round of distillation.")] * (legend and len(nodes) > len(items))
    return replace(
        empty, nodes=nodes, arrows=arrows, notes=notes, positions=dict(enumerate(places))
    )


def _checked_rounds(rounds: Any) -> dict[Span, int]:
    try:
        given = (
            rounds.items()
            if isinstance(rounds, Mapping)
            else ((x[:2], *x[2:]) for x in rounds or ())
        )
        counts = {(left, right): count for (left, right), count in given}
        if all(isinstance(n, Integral) and 0 <= int(n) <= _MOST_ROUNDS for n in counts.values()):
            return counts
    except (TypeError, ValueError):
        pass
    raise MarkovqError(
        f"rounds is {rounds!r:.60}; give {{(left, right): count}}, with 0 to {_MOST_ROUNDS} rounds "
        "for a link."
    )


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
