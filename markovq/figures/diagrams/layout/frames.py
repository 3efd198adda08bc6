"""The frames around groups of nodes, and the places of their titles."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from markovq.figures.diagrams.diagram import LABEL_SIZE, Diagram
from markovq.figures.diagrams.layout.curves import arcs
from markovq.figures.diagrams.layout.geometry import Box, around, stretched, trace
from markovq.figures.lettering.fonts import extent
from markovq.figures.lettering.text import Text, plain

_PADDING, _TITLE_GAP = 5.0, 4.0


class BlockFrame(NamedTuple):
    box: Box
    title: Text = ()
    title_box: Box | None = None


def frames_of(diagram: Diagram, nodes: list[Box]) -> list[list[BlockFrame]]:
    """Return one frame for each group. If it would take in a stranger, each member gets its own."""
    if not diagram.groups:
        return []
    lines = [
        trace(arcs(nodes[arrow.source], nodes[arrow.target], 0, arrow.bend or 0)[0][0], 40)
        for arrow in diagram.arrows
        if arrow.source is not None and arrow.target is not None and arrow.source != arrow.target
    ]
    traffic = np.ravel(lines)
    whole = [
        _frame([nodes[i] for i in group], title, nodes, traffic)
        for group, title in zip(diagram.groups, diagram.titles, strict=True)
    ]
    frames = []
    for number, (group, frame) in enumerate(zip(diagram.groups, whole, strict=True)):
        others = [node for i, node in enumerate(nodes) if i not in group]
        others += [other.box for other in whole if other is not frame]
        if all(frame.box.gap(other) > 0 for other in others):
            frames.append([frame])
        else:
            title = frame.title or plain(chr(ord("A") + number % 26) + "′" * (number // 26))
            frames.append([_frame([nodes[i]], title, nodes, traffic) for i in group])
    return frames


def _frame(members: list[Box], title: Text, nodes: list[Box], traffic: np.ndarray) -> BlockFrame:
    """The title goes to the top left, or else where least of the edges' `traffic` passes."""
    inside = around(members)
    if not title:
        return BlockFrame(inside._replace(radius=8.0).grown(_PADDING))
    size = stretched(extent(title, LABEL_SIZE), 1.1 + 1j)  # small type in TeX runs wider
    flush, beyond = (inside.size - size) / 2, (inside.size + size) / 2 + _TITLE_GAP * (1 + 1j)
    offsets = [complex(x * flush.real, y * beyond.imag) for y in (1, -1) for x in (-1, 1, 0)]
    offsets += [complex(x * beyond.real, flush.imag) for x in (-1, 1)]
    places = [Box(inside.centre + offset, size) for offset in offsets]

    def cost(number: int) -> float:
        place = places[number]
        near = np.maximum(8 - place.distance(traffic), 0).clip(0, 8).sum() / 8
        return 0.3 * number + near + 50 * sum(place.gap(node) < 2 for node in nodes)

    best = places[min(range(len(places)), key=cost)]
    return BlockFrame(around([inside, best])._replace(radius=3.0).grown(_PADDING), title, best)
