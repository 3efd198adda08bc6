"""Solve a renewal equation panel by panel. Each panel's samples solve one small linear system."""

from __future__ import annotations

import math
from bisect import bisect_right

import numpy as np

from markovq.repeater.engine.convolution import pieces
from markovq.repeater.engine.equation import Equation, Law
from markovq.repeater.engine.fitting import (
    Precision,
    Ragged,
    cut_point,
    kinks_of,
    panels_of,
    spikes_of,
)
from markovq.repeater.engine.quadrature import ORDER
from markovq.repeater.engine.tables import Grid, Panels

_KINK_ECHOES = 8  # each failed round repeats a kink, one derivative smoother
_LOST_MASS = 1e-10


def solve_by_panels(equation: Equation, budget: int) -> Law:
    """Return the solution, or raise `Ragged` if it takes more than `budget` panels."""
    precision = equation.precision
    last, failed = panels_of(equation.last, precision), panels_of(equation.failed, precision)
    if max(len(last.edges), len(failed.edges)) > 2 * budget:
        raise Ragged
    plan = _Plan(last, failed, precision, equation.until)
    edges, known = [last.start], np.empty((ORDER, 0))
    unsettled = alive = last.start
    while len(edges) <= budget:
        stop = plan.next_stop(edges[-1])
        grid = Grid(np.array(edges), np.array([*edges[1:], stop]))
        k = grid.points[:, -1]
        new = _next_samples(equation.chance * last(k), failed, grid, known)
        values = np.column_stack([known, new])
        if not grid.roughness(values)[-1] <= precision.allowance(new, equation.negligible):
            plan.split(edges[-1], stop)
            continue
        edges, known = [*edges, stop], values
        plan.passed(stop)
        if stop >= equation.until:
            return Law(Panels(grid, known))
        unsettled = stop if equation.unsettled(k, new).any() else unsettled
        alive = stop if new.max() > equation.negligible else alive
        if stop >= equation.reach and unsettled <= 0.6 * stop:
            return _checked(Law(Panels(grid, known).before(unsettled), equation.tail))
        if stop - alive >= equation.reach:
            return _checked(Law(Panels(grid, known).before(alive)))
    raise Ragged


def _next_samples(source: np.ndarray, failed: Panels, grid: Grid, known: np.ndarray) -> np.ndarray:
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


def _checked(law: Law) -> Law:
    """Panels that stepped over a feature, or lost digits, do not sum to one."""
    if not law.lost_mass() <= _LOST_MASS:
        raise Ragged
    return law


class _Plan:
    """Where the panels of a solution should end.

    It may have the kinks and spikes of `last`, and their echoes after some failed rounds.
    """

    def __init__(self, last: Panels, failed: Panels, precision: Precision, until: float) -> None:
        self._edges, self._until = last.edges.tolist(), until
        self._kinks = dict.fromkeys(kinks_of(last, precision).tolist(), 0)
        self._kink_delays = (kinks_of(failed, precision) - 1).tolist()
        self._spikes = set(spikes_of(last).tolist())
        self._spike_delays = spikes_of(failed).tolist()
        # A peak near zero is narrow only once it is delayed.
        peak = float(last.grid.points.flat[last.values.argmax()])
        self._spikes.update(peak + delay for delay in self._spike_delays)
        self._pending: list[float] = []
        self.passed(last.start)

    def next_stop(self, start: float) -> float:
        """Return the end of the panel that begins at `start`."""
        stop = self._pending.pop() if self._pending else self._octave_end(start)
        margin = (stop - start) / 64
        if spikes := [k for k in self._spikes if start + margin < k < stop - margin]:
            self._pending.append(stop)
        return min(spikes, default=stop)

    def split(self, start: float, stop: float) -> None:
        """Note that a panel was rough."""
        self._pending += [stop, cut_point(start, stop, np.array(sorted(self._kinks)))]

    def passed(self, edge: float) -> None:
        """Note that a panel ends at `edge`: if a kink or spike is there, expect its echoes."""
        echo = self._kinks.get(edge, _KINK_ECHOES) + 1
        if echo <= _KINK_ECHOES:
            for delay in self._kink_delays:
                self._kinks[edge + delay] = min(echo, self._kinks.get(edge + delay, echo))
        if edge in self._spikes:
            self._spikes.update(edge + delay for delay in self._spike_delays)

    def _octave_end(self, start: float) -> float:
        """Return the next power of two, or the end of a wider panel of `last`."""
        stop = max(32.0, 2.0 ** math.ceil(math.log2(start * 1.2)))
        later = bisect_right(self._edges, start)
        return min(max([stop, *self._edges[later : later + 1]]), self._until)
