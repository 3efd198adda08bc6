"""Choose among placements of the nodes, and spread the best one until all its labels have room."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cache

import numpy as np

from markovq.figures.diagrams.diagram import Diagram
from markovq.figures.diagrams.layout.arrangement import Arrangement, arranged, node_shapes
from markovq.figures.diagrams.layout.geometry import around, bounding_box, stretched
from markovq.figures.diagrams.layout.placement import HEADINGS, MANY_ARROWS, enlargement

FEW_ARROWS = 40
"""With at most so many, there is time for a thorough search."""
_SPREAD = 1.2
_ROOMY = 2 + 3j
"""How many times a placement is spread by `_SPREAD`, in x and in y."""
_MOST_SPREADS = 10
_FINALISTS = 2
_MENDABLE = 4
_NUDGES = (30, -30, 30j, -30j)
_EFFORT = 900
"""How many arrows may be routed again in search of a better place for some node."""


class Spacer:
    """Arranges one diagram within `width`, and remembers each attempt."""

    def __init__(self, diagram: Diagram, width: float = math.inf) -> None:
        self.diagram, self.width = diagram, width
        self.room = width - around(node_shapes(diagram)).size.real - 16 * bool(diagram.groups) - 1
        """For the centres of the nodes."""
        self._tried: dict[tuple[bytes, int], Arrangement] = {}

    def attempt(self, centres: np.ndarray, passes: int = 1) -> Arrangement:
        centres = _centred(centres, 6)  # a layout that was shifted must give the same picture
        if (key := (centres.tobytes(), passes)) not in self._tried:
            heading = self._heading(centres)
            self._tried[key] = arranged(self.diagram, centres, heading, self.width, passes)
        return self._tried[key]

    def _heading(self, centres: np.ndarray) -> complex:
        """Where time runs. If that is ours to choose, the place of the start shows it."""
        start = centres[self.diagram.arrows[0].target or 0] if self.diagram.arrows else 0j
        if self.diagram.may_turn and start.imag > abs(start.real):
            return HEADINGS["down"]
        return HEADINGS[self.diagram.direction]

    def is_hopeless(self, arrangement: Arrangement) -> bool:
        """Whether so much is hidden that time is better spent on a wider page."""
        return self.width < math.inf and arrangement.faults() + arrangement.doubtful(0) > _MENDABLE

    def polished(self, centres: np.ndarray) -> Arrangement:
        """Let the arrows settle for longer."""
        if self.is_hopeless(first := self.attempt(centres)):
            return first
        tries = [self.attempt(centres, passes=3), first]
        return min(tries, key=lambda each: (each.faults(), each.doubtful(0), each.troubles()))

    def spread(self, starts: list[np.ndarray], stretchy: bool, digits: int = 1) -> Arrangement:
        """Return the best placement at its best spacing, with positions rounded to `digits`.

        If `stretchy`, x and y may be spread by different factors.
        """
        if len(self.diagram.arrows) > MANY_ARROWS:
            return self._quickly(starts[0], stretchy, digits)

        @cache
        def at(start: int, times: complex) -> Arrangement:
            by = complex(_SPREAD**times.real, _SPREAD**times.imag)
            return self._stretched(starts[start], by, digits)

        @cache
        def cost(start: int, times: complex) -> float:
            cramped = max(enlargement(self.diagram, at(start, times).centres()), 1)
            return at(start, times).cost() * (cramped**2 if self.width < math.inf else 1)

        def climbed(start: int) -> tuple[int, complex]:
            here = min([0j, 1 + 1j, _ROOMY], key=lambda to: cost(start, to)) if stretchy else 0j
            moves = [-1, -1j, 1j, 1] if stretchy else [1 + 1j]
            for _ in range(_MOST_SPREADS):
                near = (to for move in moves if min((to := here + move).real, to.imag) >= 0)
                better = next((to for to in near if cost(start, to) < cost(start, here)), None)
                if better is None and (self.width < math.inf or not at(start, here).faults()):
                    break
                here = here + 1 + 1j if better is None else better
            return start, here

        # Compared with room to spare, since a cramped placement says little.
        order = sorted(range(len(starts)), key=lambda k: cost(k, _ROOMY)) if stretchy else [0]
        is_small = len(self.diagram.arrows) <= FEW_ARROWS
        finalists = order[: _FINALISTS if self.width < math.inf and is_small else 1]
        return at(*min(map(climbed, finalists), key=lambda found: cost(*found)))

    def nudged(self, best: Arrangement) -> Arrangement:
        """Move the nodes of the worst arrows a little, for as long as a label is in trouble."""
        if best.faults() + best.doubtful(0) > _MENDABLE or len(best.routes) > MANY_ARROWS:
            return best
        budget = _EFFORT // len(best.routes)
        cost, tried = best.cost(), set[tuple[int, complex]]()
        while (best.faults() or best.troubles()) and budget > 0:
            worst = np.argsort([-route.cost for route in best.routes], kind="stable")
            ends = [(self.diagram.arrows[k].source, self.diagram.arrows[k].target) for k in worst]
            moves = ((n, by) for pair in ends for n in pair if n is not None for by in _NUDGES)
            if (move := next((move for move in moves if move not in tried), None)) is None:
                break
            tried.add(move)
            centres = best.centres()
            centres[move[0]] += move[1]
            other, budget = self._stretched(centres, 1 + 1j, 1), budget - 1
            if (other_cost := other.cost()) < cost:
                best, cost = other, other_cost
                tried = {(move[0], -move[1])}
        return best

    def _quickly(self, centres: np.ndarray, stretchy: bool, digits: int) -> Arrangement:
        """Guess the room that so many arrows need, and add more only if something is hidden."""
        room = max(1, len(self.diagram.arrows) / len(self.diagram.nodes) / 2)
        by = complex(room**0.25, room**0.8) if stretchy else (1 + 1j) * room**0.5
        return first_without_faults(
            self._stretched(centres, by * 1.5**times, digits) for times in range(3)
        )

    def _stretched(self, centres: np.ndarray, by: complex, digits: int) -> Arrangement:
        widest = max(self.room / max(np.ptp(centres.real), 1e-9), 0.01)
        by = complex(min(by.real, widest), by.imag)
        return self.attempt(_centred(stretched(centres, by), digits))


def _centred(centres: np.ndarray, digits: int) -> np.ndarray:
    return np.round(centres - bounding_box(centres).centre, digits) + 0j  # with no -0.0


def first_without_faults(arrangements: Iterable[Arrangement]) -> Arrangement:
    """Or else the first with the fewest."""
    tried = []
    for each in arrangements:
        tried.append(each)
        if not each.faults():
            break
    return min(tried, key=Arrangement.faults)
