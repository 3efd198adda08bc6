"""Arrange a diagram in two stages: find a position for each node, then draw around the positions.

`layout` returns what the first stage found, so feeding that back gives the same picture.
Positions are in points if they make sense as such, and on a scale of their own otherwise.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from markovq.errors import warn
from markovq.figures.diagrams.diagram import LABEL_SIZE, Diagram
from markovq.figures.diagrams.layout.arrangement import MARGIN, Arrangement, as_tree
from markovq.figures.diagrams.layout.geometry import Box, stretched, trace
from markovq.figures.diagrams.layout.narrowing import narrow_placements
from markovq.figures.diagrams.layout.pinning import completed
from markovq.figures.diagrams.layout.placement import enlargement, placements
from markovq.figures.diagrams.layout.spacing import FEW_ARROWS, Spacer, first_without_faults
from markovq.figures.lettering.text import characters

_RUNG = 1.02
"""Widths are rounded down to powers of this, so that a rounded advice leads to the same picture."""
_WIDER, _WIDER_FOR_MANY = range(0, 70, 10), range(0, 72, 18)
"""The rungs by which a width that is too small is raised, for few arrows and for many."""
_TALLEST = 730
"""A journal's page, for type of 8 points."""
_LEAST_AREA = 2_000
"""For each arrow, in square points. A smaller page is not even tried."""
_LEAST_TYPE = 4
_SQUEEZES = (1, 0.93, 0.85, 0.72)
"""The shares of the room that positions get if they are too wide. The rest is for labels."""
_LEFT_MARGIN = 40
"""Of a layout in points. Smaller numbers are then seen to be on a scale of their own."""


def arrange(diagram: Diagram) -> Arrangement:
    """Return the arrangement, with a warning if it is crowded or does not fit."""
    if diagram.tree:
        return as_tree(diagram)
    arranger = _Arranger(diagram)
    widths = arranger.widths
    best = arranger.drawn(widths)
    clear = (w for k, w in enumerate(widths[:-1]) if _is_clear(arranger.drawn(widths[k:]), w))
    if diagram.width and (needed := next(clear, math.inf)) > 72 * diagram.width / diagram.zoom:
        size = best.size() * diagram.zoom / 72
        warn(
            f"{too_narrow(diagram, needed)} It is drawn {size.real:.1f} by {size.imag:.1f} in. "
            "Stubs for the edges that return, shorter labels and lumping all save room."
        )
    elif best.faults():
        warn(
            "The diagram is too crowded to keep all labels and states clear. "
            "Lump the chain, draw the edges into a state as stubs, hide rare edges "
            "(min_probability), or try another engine. A dense chain of numbers reads "
            "better as a heat map (`figures.plot_matrix` or `markovq plot --kind matrix`)."
        )
    for arrow, route in zip(diagram.arrows, best.routes, strict=True):
        if arrow.bend is not None:
            _check_bend(diagram, arrow.bend, trace(route.controls, 100), best.nodes)
    return best


def _check_bend(diagram: Diagram, bend: float, curve: np.ndarray, boxes: list[Box]) -> None:
    for node, box in zip(diagram.nodes, boxes, strict=True):
        if box.distance(curve).min() < -1:
            warn(
                f"The edge with a bend of {bend:g} degrees runs through the state "
                f"{characters(node.text)!r}. Give it another bend, or move that state."
            )


def positions_of(diagram: Diagram) -> np.ndarray:
    """Return the position of every node, on the scale of those that the diagram has."""
    arranger = _Arranger(diagram)
    return arranger.positions(arranger.widths)


class _Arranger:
    def __init__(self, diagram: Diagram) -> None:
        self.diagram = diagram
        self.widths = [math.inf]
        """The width asked for, and those to fall back on, in points at `LABEL_SIZE`."""
        if diagram.width:
            rung = math.floor(math.log(72 * diagram.width / diagram.zoom, _RUNG))
            raises = _WIDER if len(diagram.arrows) <= FEW_ARROWS else _WIDER_FOR_MANY
            widths = (_RUNG ** (rung + more) for more in raises)
            self.widths[:0] = (
                w for w in widths if w * _TALLEST > _LEAST_AREA * len(diagram.arrows)
            )
        self.spacers = {width: Spacer(diagram, width - 2 * MARGIN) for width in self.widths}
        self._automatic: dict[float, Arrangement] = {}

    def positions(self, widths: list[float]) -> np.ndarray:
        given, count = self.diagram.positions, len(self.diagram.nodes)
        if len(given) == count:
            return np.array([given[node] for node in range(count)])
        centres = _first_that_fits(widths, self.automatic).centres()
        corner = complex(math.floor(centres.real.min()), math.floor(centres.imag.min()))
        centres = np.round(centres - corner + _LEFT_MARGIN * (1 + 1j), 1)
        return completed(self.diagram, centres) if given else centres

    def automatic(self, width: float) -> Arrangement:
        """Place the nodes with no regard to the caller's positions and bends."""
        if width not in self._automatic:
            spacer, diagram = self.spacers[width], self.diagram
            if any(arrow.bend is not None for arrow in diagram.arrows):
                unbent = [replace(arrow, bend=None) for arrow in diagram.arrows]
                spacer = Spacer(diagram := replace(diagram, arrows=unbent), spacer.width)
            tiers = narrow_placements(diagram, spacer.room) if width < math.inf else None
            tried = []
            for starts in tiers or [placements(diagram)]:
                found = spacer.spread(starts, stretchy=bool(tiers) or diagram.engine == "dot")
                found = spacer.nudged(spacer.polished(found.centres()))
                tried.append(found := spacer.polished(found.centres()))
                if _is_clear(found, width) or spacer.is_hopeless(found):
                    break
            self._automatic[width] = min(tried, key=lambda a: (not _fits(a), a.doubtful(0)))
        return self._automatic[width]

    def drawn(self, widths: list[float]) -> Arrangement:
        centres = self.positions(widths)
        return _first_that_fits(widths, lambda width: self.around(centres, self.spacers[width]))

    def around(self, centres: np.ndarray, spacer: Spacer) -> Arrangement:
        factor = enlargement(self.diagram, centres)

        def tries() -> Iterator[Arrangement]:
            if 0.2 < factor < 3:  # the closest two nodes are about a label apart, or a few
                yield spacer.polished(centres)
                if spacer.width < math.inf and not self.spacers[math.inf].attempt(centres).faults():
                    # Only the width is in the way, which is no reason to change the height.
                    widest = min(1, max(spacer.room, 1) / max(np.ptp(centres.real), 1e-9))
                    for share in _SQUEEZES:
                        yield spacer.polished(stretched(centres, complex(share * widest, 1)))
                    return
            start = centres * factor
            if spacer.width < math.inf:  # with room to spare for what lies beside the nodes
                squeeze = min(1, spacer.room / 1.4 / max(np.ptp(start.real), 1e-9))
                start = stretched(start, complex(squeeze, 1))
            yield spacer.polished(spacer.spread([start], stretchy=False, digits=6).centres())

        return first_without_faults(tries())


def _first_that_fits(widths: list[float], attempt: Callable[[float], Arrangement]) -> Arrangement:
    for width in widths:
        if _fits(found := attempt(width)):
            break
    return found


def _is_clear(arrangement: Arrangement, width: float) -> bool:
    return arrangement.width <= width and _fits(arrangement) and not arrangement.doubtful(0)


def _fits(arrangement: Arrangement) -> bool:
    return not arrangement.faults() and arrangement.size().imag <= _TALLEST


def too_narrow(diagram: Diagram, needed: float) -> str:
    """Word the warning. `needed` is the width that would do, in points at `LABEL_SIZE`."""
    width, size = diagram.width or 0, diagram.zoom * LABEL_SIZE
    message = f"With type of {size:g} pt, the diagram does not fit {width:g} in and stay clear."
    if needed == math.inf:
        return f"{message} No width was found at which it is clear and fits one page."
    inches, points = needed * diagram.zoom / 72, LABEL_SIZE * 72 * width / needed
    cures = [f"width={_on_same_rung(inches, math.ceil):g}"]
    cures += [f"font_size={_on_same_rung(points, math.floor):g}"] * (points >= _LEAST_TYPE)
    return f"{message} It would with {', or with '.join(cures)}."


def _on_same_rung(value: float, rounding: Callable[[float], int]) -> float:
    tenths = rounding(10 * value) / 10
    return tenths if 1 / _RUNG < tenths / value < _RUNG else rounding(100 * value) / 100
