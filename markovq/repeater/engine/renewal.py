"""Repeat rounds until one succeeds: solve g = chance * last + failed * g for the law g.

`last` is the law of the round that succeeds, and `failed` that of a round that does not, with the
sum 1 - chance. The solution is extended step by step until it has settled on its asymptote
c exp(-rate k). The rate solves sum of failed(j) (exp(rate j) - 1) = chance, which keeps its digits
however small the chance is, so the work depends on the length of a round and not on the mean.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from markovq.repeater.engine.convolution import (
    FFT_NOISE,
    convolve_arrays,
    doubled_resolvent,
    exponential,
    pieces,
)
from markovq.repeater.engine.fitting import (
    SHORT,
    TOLERANCE,
    Precision,
    Ragged,
    cheaper_of,
    cut_point,
    kinks_of,
    panel_budget,
    panels_of,
    spikes_of,
    trimmed,
)
from markovq.repeater.engine.quadrature import ORDER
from markovq.repeater.engine.tables import Array, Grid, Panels, Table
from markovq.size_limits import current_limits

_KINK_ECHOES = 8  # each failed round repeats a kink, one derivative smoother
_LOST_MASS = 1e-10


class Asymptote(NamedTuple):
    """The function exp(log_height - rate k)."""

    log_height: float
    rate: float

    def __call__(self, k: np.ndarray) -> np.ndarray:
        return np.exp(np.minimum(self.log_height - self.rate * k, 0))

    def beyond(self, k: np.ndarray) -> np.ndarray:
        """Return the sum over all later steps."""
        return np.exp(self.log_height - math.log(-math.expm1(-self.rate)) - self.rate * (k + 1))


class Law(NamedTuple):
    """A probability for each step: `head`, and from its end on `tail`, if there is one."""

    head: Table
    tail: Asymptote | None = None

    def beyond_head(self) -> float:
        """Return the probability in the tail."""
        return float(self.tail.beyond(np.array(self.head.stop - 1))) if self.tail else 0.0

    def table(self, precision: Precision) -> Table:
        """Return head and tail as one table."""
        head, tail = self
        if tail is None or self.beyond_head() < precision.floor / 100:
            return head
        height = float(tail(np.array(head.stop)))
        faded = min(1.0, max(height / tail.rate, precision.floor))
        rest = exponential(
            height,
            tail.rate,
            head.stop,
            math.inf,
            Precision(precision.floor / faded, precision.strict),
        )

        def as_array() -> Table:
            k = np.arange(head.start, rest.stop)
            return Array(head(k) + rest(k), head.start, head.noise)

        def as_panels(budget: int) -> Table:
            first = panels_of(head, precision)
            second = panels_of(rest, precision)
            edges = np.unique(np.concatenate([first.edges, second.edges]))
            grid = Grid(edges[:-1], edges[1:])
            k = grid.points.ravel()
            return Panels(grid, (first(k) + second(k)).reshape(ORDER, -1))

        return cheaper_of(rest.stop - head.start, as_array, as_panels)


def asymptote(last: Table, failed: Table, chance: float) -> Asymptote:
    """Return the asymptote of the solution, from the pole of its generating function."""
    points, masses = failed.atoms
    points, masses = points[masses > 1e-300], masses[masses > 1e-300]
    # Newton's method on a convex function, from two bounds above the root.
    lost = -math.log1p(-chance) if chance < 0.5 else -math.log(masses.sum())
    rate = lost * masses.sum() / (masses @ points)
    if chance > 1e-3:
        rate = min(rate, (-np.log(masses) / points).min())
    else:
        rate = min(rate, (np.log1p(chance / masses) / points).min())
    for _ in range(100):
        grown = masses * np.expm1(rate * points)
        excess, slope = grown.sum() - chance, (grown + masses) @ points
        step = math.log1p(excess) * (1 + excess) / slope
        rate -= step
        if abs(step) <= 1e-15 * rate:
            break
    points, masses = last.atoms
    weight = np.maximum(masses, 0) @ np.exp(np.minimum(rate * points, 700))
    return Asymptote(math.log(chance) + math.log(weight) - math.log(slope), rate)


@dataclass
class _Equation:
    last: Table
    failed: Table
    chance: float
    until: float
    precision: Precision

    def __post_init__(self) -> None:
        self.reach = max(self.last.stop, self.failed.stop)
        self.negligible = self.precision.negligible(self.chance, self.reach)
        self.tail = asymptote(self.last, self.failed, self.chance)

    def unsettled(self, k: np.ndarray, values: np.ndarray, noise: float = 0.0) -> np.ndarray:
        """Return where the values still differ from the asymptote."""
        expected = self.tail(k)
        return np.abs(values - expected) > 4 * TOLERANCE * expected + max(self.negligible, noise)

    def as_array(self, most: float, fft: bool) -> Law | None:
        """Double the known stretch of the solution until it settles; give up after `most` steps."""
        start, size = self.last.start, 1
        resolvent = np.ones(1)  # 1 / (1 - failed)
        noise = max(self.last.noise, self.failed.noise)
        while size < most:
            by_fft = fft and size >= 512
            noise = max(noise, FFT_NOISE * by_fft)
            failed = self.failed(np.arange(1.0, max(2, min(2 * size, self.failed.stop))))
            resolvent, size = doubled_resolvent(resolvent, failed, by_fft), 2 * size
            if start + size < min(self.reach, self.until):
                continue
            k = np.arange(start, start + size)
            values = self.chance * self.last(k)
            first = values[: int(self.last.stop - start)]
            values[1:] += convolve_arrays(first, resolvent[1:], by_fft)[: size - 1]
            if start + size >= self.until:
                return Law(Array(np.maximum(values[: int(self.until - start)], 0), start, noise))
            noisy = noise * values.max()
            settled = 1 + np.flatnonzero(self.unsettled(k, values, noisy)).max(initial=0)
            if settled <= size * 0.6:
                return Law(Array(np.maximum(values[:settled], 0), start, noise), self.tail)
            if size - np.flatnonzero(values > max(self.negligible, noisy))[-1] > self.reach:
                return Law(trimmed(values, start, noise, self.precision))
        return None

    def as_panels(self, budget: int) -> Law:
        """Add one panel after another, each from a small linear system for its samples."""
        precision = self.precision
        last, failed = panels_of(self.last, precision), panels_of(self.failed, precision)
        if max(len(last.edges), len(failed.edges)) > 2 * budget:
            raise Ragged
        marks = _Marks(last, failed, precision)
        edges, columns = [last.start], np.empty((ORDER, 0))
        known = None
        pending: list[float] = []
        unsettled = alive = last.start
        while True:
            start = edges[-1]
            if len(edges) > budget:
                raise Ragged
            stop = pending.pop() if pending else min(marks.next_stop(start), self.until)
            if (spike := marks.spike_between(start, stop)) is not None:
                pending += [stop, spike]
                continue
            grid = Grid(np.array([start]), np.array([stop]))
            values = self._solve_panel(last, failed, known, grid)
            if grid.roughness(values) > precision.allowance(values, self.negligible):
                pending += [stop, cut_point(start, stop, marks.kinks())]
                continue
            edges.append(stop)
            columns = np.hstack([columns, values])
            known = Panels(grid if known is None else known.grid.joined(grid), columns)
            marks.passed(stop)
            if self.unsettled(grid.points, values).any():
                unsettled = stop
            if values.max() > self.negligible:
                alive = stop
            if stop >= self.until:
                return Law(known)
            if stop >= self.reach and unsettled <= 0.6 * stop:
                return self._checked(Law(known.before(unsettled), self.tail))
            if stop - alive >= self.reach:
                return self._checked(Law(known.before(alive)))

    def _solve_panel(
        self, last: Panels, failed: Panels, known: Panels | None, grid: Grid
    ) -> np.ndarray:
        k = grid.points[:, 0]
        edges = np.append(grid.starts if known is None else known.edges, grid.stops)
        target, panel, offsets, weights = pieces(failed, edges, k)
        new = panel == len(edges) - 2
        right = self.chance * last(k)
        if known is not None:
            terms = weights[:, ~new] * known.within(panel[~new], offsets[:, ~new])
            right += np.bincount(target[~new], terms.sum(axis=0), ORDER)
        basis = grid.reciprocals(np.zeros(1, int), offsets[:, new]) * grid.weights[:, :, None]
        rows = np.einsum("nop,op->pn", basis, weights[:, new] / basis.sum(axis=0))
        matrix = np.eye(ORDER) - (np.arange(ORDER)[:, None] == target[new]) @ rows
        return np.linalg.solve(matrix, right)[:, None]

    def _checked(self, law: Law) -> Law:
        """Panels that stepped over a feature, or lost digits, do not sum to one."""
        if not abs(law.head.total + law.beyond_head() - 1) <= _LOST_MASS:
            raise Ragged
        return law


class _Marks:
    """Where the solution may have a kink or a spike: those of `last`, after some failed rounds."""

    def __init__(self, last: Panels, failed: Panels, precision: Precision) -> None:
        self._edges = last.edges
        self._kinks = dict.fromkeys(kinks_of(last, precision).tolist(), 0)
        self._kink_delays = (kinks_of(failed, precision) - 1).tolist()
        self._spikes = set(spikes_of(last).tolist())
        self._spike_delays = spikes_of(failed).tolist()
        if self._spike_delays:  # a peak near zero is narrow only once it is delayed
            peak = float(last.grid.points.flat[last.values.argmax()])
            self._spikes.update(peak + delay for delay in self._spike_delays)
        self.passed(last.start)

    def next_stop(self, start: float) -> float:
        """Return the end of the next octave, or of a wider panel of `last`."""
        stop = max(32.0, 2.0 ** math.ceil(math.log2(start * 1.2)))
        later = self._edges[self._edges > start]
        return max(stop, float(later[0])) if len(later) else stop

    def kinks(self) -> np.ndarray:
        return np.array(sorted(self._kinks))

    def spike_between(self, start: float, stop: float) -> float | None:
        margin = (stop - start) / 64
        return min((k for k in self._spikes if start + margin < k < stop - margin), default=None)

    def passed(self, edge: float) -> None:
        """Note that a panel ends at `edge`: if that is a mark, expect its echoes."""
        echo = self._kinks.get(edge, _KINK_ECHOES) + 1
        if echo <= _KINK_ECHOES:
            for delay in self._kink_delays:
                self._kinks[edge + delay] = min(echo, self._kinks.get(edge + delay, echo))
        if edge in self._spikes:
            self._spikes.update(edge + delay for delay in self._spike_delays)


def renew(
    last: Table, failed: Table | None, chance: float, precision: Precision, until: float = math.inf
) -> Law:
    """Return the law of the time to the first success; it may end at the step `until`."""
    if failed is None or failed.total <= precision.floor / 100:
        return Law(last)
    equation = _Equation(last, failed, chance, max(until, last.start + 1), precision)
    fft = precision == Precision()
    most = SHORT if fft else SHORT // 4
    length = min(equation.reach, equation.until)
    if length <= most and (law := equation.as_array(most, fft)):
        return law
    # An array is the last resort, and may have to run until the solution has faded.
    faded = equation.reach + math.log(1 / precision.floor) / equation.tail.rate
    try:
        return equation.as_panels(panel_budget(min(faded, equation.until, 64 * length)))
    except Ragged:
        pass
    horizon = current_limits().horizon
    if length <= horizon and (
        law := equation.as_array(horizon, length > 4 * SHORT or not precision.strict)
    ):
        return law
    return cheaper_of(max(faded, horizon + 1), lambda: None, equation.as_panels)
