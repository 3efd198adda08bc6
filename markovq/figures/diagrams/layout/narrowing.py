"""Placements for a given width: ranks in either direction, folded or untangled where too wide."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from markovq.figures.diagrams.diagram import Diagram
from markovq.figures.diagrams.layout.geometry import stretched
from markovq.figures.diagrams.layout.placement import (
    HEADINGS,
    MANY_ARROWS,
    enlargement,
    grid_step,
    placements,
)
from markovq.figures.diagrams.layout.untangling import (
    descend,
    grid_of,
    is_small_and_dense,
    untangled,
)

_BESIDE = 1.3
"""A placement starts this much narrower than the room, which leaves some for loops and labels."""
_SQUEEZE = 1.6
"""The most that neighbours may be closer than is comfortable."""


def narrow_placements(diagram: Diagram, room: float) -> Iterator[list[np.ndarray]]:
    """Yield ways to centre the nodes within `room`: the best guesses, then further resorts."""
    directions = ["right", "down"] if diagram.may_turn else [diagram.direction]
    ranked = [each for way in directions for each in placements(replace(diagram, direction=way))]
    ranked.sort(key=lambda centres: max(np.ptp(centres.real) / room, 1))
    fitting = [each for each in ranked if enlargement(diagram, _narrowed(each, room)) < _SQUEEZE]
    starts = [_narrowed(centres, room / _BESIDE) for centres in fitting or ranked[:1]]
    is_cramped = np.ptp(ranked[0].real) > room / _BESIDE or np.ptp(ranked[0].imag) > 2 * room
    if not is_cramped or diagram.engine != "dot":
        yield starts
        return

    # The grid is as wide as the room, and as long as the nodes need. Time runs along its length.
    count, step, way = len(diagram.nodes), grid_step(diagram), directions[-1]
    abreast = min(max(int(room / step.real) // 3, 0) + 1, count)
    across, along = 3 * abreast - 2, max(3 * math.ceil(1.25 * count / abreast) + 1, 9)
    upright = replace(diagram, direction="up" if way == "up" else "down")

    def on_page(places: np.ndarray) -> np.ndarray:
        centres = _narrowed(stretched(places * HEADINGS[upright.direction], step), room / 1.15)
        return -centres.conj() if way == "left" else centres

    ranks = placements(upright)[0] / HEADINGS[upright.direction]
    folded = _folded(ranks, abreast)
    if way != upright.direction:  # only long rows keep a sideways direction
        yield starts + [on_page(folded)] * (abreast > 2)
    elif is_small_and_dense(diagram):
        yield [*starts, *map(on_page, untangled(upright, along, across))]
        for longer in 2, 4:
            yield [*map(on_page, untangled(upright, along + longer, across))]
    elif len(diagram.arrows) > MANY_ARROWS:
        yield starts
        yield [on_page(folded)]
    else:
        is_a_line = len(np.unique(ranks.real.round())) > 0.7 * count
        yield starts + [on_page(folded)] * is_a_line
        ranks -= complex(ranks.real.min(), ranks.imag.min())
        onto = complex(
            (along - 1) / (ranks.real.max() or 1), (across - 1) / (ranks.imag.max() or 1)
        )
        allowed = [grid_of(along, across)] * count
        tangled = [(stretched(ranks, onto), 0.1), (folded, 0.3)]
        yield [on_page(descend(upright, places, allowed, pull)[1]) for places, pull in tangled]


def _narrowed(centres: np.ndarray, room: float) -> np.ndarray:
    return stretched(centres, complex(min(1, max(room, 1) / max(np.ptp(centres.real), 1)), 1))


def _folded(ranks: np.ndarray, abreast: int) -> np.ndarray:
    """Set the nodes in the order of time in rows that run to and fro."""
    row, place = np.divmod(np.argsort(np.argsort(ranks.round())), abreast)
    return 3 * (row + 1j * np.where(row % 2, abreast - 1 - place, place))
