"""Solve a renewal equation panel by panel. Each panel's samples solve one small linear system."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right

import numpy as np

from markovq.repeater.methods.tree.renewal.equation import Equation, HeadAndTail
from markovq.repeater.methods.tree.tables.convolution import pieces
from markovq.repeater.methods.tree.tables.fitting import (
    TOLERANCE,
    Precision,
    Ragged,
    cut_point,
    kinks_of,
    spikes_of,
)
from markovq.repeater.methods.tree.tables.forms import PanelNodes, Panels
from markovq.repeater.methods.tree.tables.quadrature import ORDER

_KINK_REPEATS = 8  # each failed round repeats a kink, one derivative smoother
_WIDENING = 8
_LONGEST = 2000  # panels of a solution; a parent could not use more
_MISFIT = 1e-10


def solve_by_panels(equation: Equation, budget: int, most_work: float) -> HeadAndTail:
    """Return the solution, or raise `Ragged`.

    `budget` bounds the panels of a round, and `most_work` the sum of those that each step reads.
    """
    precision = equation.precision
    last, failed = equation.panels(2 * budget)
    panel_ends = _PanelEnds(last, failed, precision, equation.until)
    edges, columns = [last.start], [np.empty((ORDER, 0))]
    unsettled = alive = last.start
    work = 0

    def solution(stop: float) -> Panels:
        count = max(1, bisect_left(edges, stop))
        grid = PanelNodes(np.array(edges[:count]), np.array(edges[1 : count + 1]))
        return Panels(grid, np.column_stack(columns[: count + 1]))

    while work <= most_work and len(edges) <= _LONGEST:
        start, stop = edges[-1], panel_ends.next_stop(edges[-1])
        first = max(0, bisect_left(edges, start - failed.stop) - 1)  # no round reaches further back
        work += len(edges) - first + bisect_left(failed.edges, stop)
        grid = PanelNodes(np.array(edges[first:]), np.array([*edges[first + 1 :], stop]))
        known = np.column_stack([columns[0], *columns[first + 1 :]])
        k = grid.points[:, -1]
        new = _next_samples(equation.chance * last(k), failed, grid, known)
        roughness = grid.roughness(np.column_stack([known, new]))[-1]
        if not roughness <= precision.allowance(new, equation.negligible):
            panel_ends.split(start, stop)
            continue
        edges.append(stop)
        columns.append(new)
        panel_ends.passed(stop)
        if stop >= equation.until:
            return HeadAndTail(solution(stop))
        unsettled = stop if equation.unsettled(k, new).any() else unsettled
        alive = stop if new.max() > equation.negligible else alive
        if stop >= min(panel_ends.smooth_from, equation.reach) and unsettled <= 0.6 * stop:
            law = HeadAndTail(solution(unsettled), equation.tail)
            if stop >= equation.reach or equation.misfit(law) <= TOLERANCE:
                return _checked(law, equation)
        if stop - alive >= equation.reach:
            return _checked(HeadAndTail(solution(alive)), equation)
    raise Ragged


def _next_samples(
    source: np.ndarray, failed: Panels, grid: PanelNodes, known: np.ndarray
) -> np.ndarray:
    """Return the samples of g = source + failed * g on the last panel, from those before it."""
    count = len(grid.starts)
    target, panel, offsets, masses = pieces(failed, grid, grid.points[:, -1])
    places = (target * ORDER + np.arange(ORDER)[:, None]) * count + panel
    factors = grid.spread(panel, offsets, masses)
    matrix = np.bincount(places.ravel(), factors.ravel(), ORDER**2 * count).reshape(
        ORDER, ORDER, -1
    )
    inflow = source + (matrix[:, :, :-1] * known).sum(axis=(1, 2))
    return np.linalg.solve(np.eye(ORDER) - matrix[:, :, -1], inflow)


def _checked(law: HeadAndTail, equation: Equation) -> HeadAndTail:
    """Refuse panels that stepped over a feature, or lost digits."""
    if not equation.misfit(law) <= _MISFIT:
        raise Ragged
    return law


class _PanelEnds:
    """Where the panels of a solution should end.

    A kink of `last` returns after each failed round, and a rough panel is split there. A narrow
    feature could hide between the samples of a wide panel, so no panel may be much wider than
    those it is made from: of `last`, and of either factor where the other has a spike.
    """

    def __init__(self, last: Panels, failed: Panels, precision: Precision, until: float) -> None:
        self._edges, self._until = last.edges.tolist(), until
        self._kinks = dict.fromkeys(kinks_of(last, precision).tolist(), 0)
        self._kink_delays = (kinks_of(failed, precision) - 1).tolist()
        self._done: list[float] = []
        peak = last.values.max(axis=0).argmax()
        self._sources = [
            (self._edges, 0.0, 0.0),
            (failed.edges.tolist(), last.edges[peak], last.grid.widths[peak]),
            *((self._done, delay, blur) for delay, blur in spikes_of(failed)),
        ]
        narrow = [t.grid.stops[t.grid.widths < t.grid.starts / 16] for t in (last, failed)]
        self.smooth_from = (
            2 * np.concatenate([[0, *self._kinks, *self._kink_delays], *narrow]).max()
        )
        """A step well past every kink and narrow feature of a round."""
        self._pending: list[float] = []
        self.passed(last.start)

    def next_stop(self, start: float) -> float:
        """Return the end of the panel that begins at `start`."""
        wanted = stop = self._pending.pop() if self._pending else self._octave_end(start)
        for edges, delay, blur in self._sources:
            for i in range(max(0, bisect_right(edges, start - delay - blur) - 1), len(edges) - 1):
                begins, width = edges[i] + delay, edges[i + 1] - edges[i] + blur
                if begins >= stop:
                    break
                stop = min(stop, max(begins, start + _WIDENING * max(width, start * 2.0**-44)))
        if stop < wanted:
            self._pending.append(wanted)
        return stop

    def split(self, start: float, stop: float) -> None:
        """Note that a panel was rough."""
        self._pending += [stop, cut_point(start, stop, np.array(sorted(self._kinks)))]

    def passed(self, edge: float) -> None:
        """Note that a panel ends at `edge`. A kink there returns after each failed round."""
        self._done.append(edge)
        repeats = self._kinks.get(edge, _KINK_REPEATS) + 1
        if repeats <= _KINK_REPEATS:
            for delay in self._kink_delays:
                self._kinks[edge + delay] = min(repeats, self._kinks.get(edge + delay, repeats))

    def _octave_end(self, start: float) -> float:
        """Return the next power of two, or the end of a wider panel of `last`."""
        stop = max(32.0, 2.0 ** math.ceil(math.log2(start * 1.2)))
        later = bisect_right(self._edges, start)
        return min(max([stop, *self._edges[later : later + 1]]), self._until)
