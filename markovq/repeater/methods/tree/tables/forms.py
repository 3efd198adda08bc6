"""Two ways to hold a function of the step k = 0, 1, 2, ... that is never negative.

An `Array` holds every value. `Panels` cut the steps into ranges and hold a polynomial on each, so
a smooth function costs the same whether it lasts a thousand steps or 1e100. Both are functions of
whole numbers: nothing passes to a continuous limit.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator
from functools import cache, cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from markovq.repeater.methods.tree.tables.quadrature import ORDER, SMOOTH_ORDER, rule, sample_points

_BATCH = 2400  # points evaluated at once, so that the work stays in the processor's cache
_LONG_RUN = 100  # points in a panel from which it pays to evaluate them together
_CHUNK = 400
_NUDGE = 1e-290  # with it, an offset that is a node takes that node's value


class Table(ABC):
    """A function held for start <= k < stop, and constant on either side."""

    start: float
    stop: float
    values: np.ndarray
    outside: tuple[float, float]
    """The values before `start`, and from `stop` on."""
    noise: float = 0.0
    """The absolute error that FFTs have left in it, as a share of its largest value."""

    @abstractmethod
    def __call__(self, k: np.ndarray) -> np.ndarray:
        """Return the values at a 1-d array of whole numbers, given as floats."""

    @property
    @abstractmethod
    def atoms(self) -> tuple[np.ndarray, np.ndarray]:
        """Points and masses: the sum of f(k) g(k) is that of mass * g(point), for smooth g."""

    @abstractmethod
    def atoms_below(self, stop: float) -> tuple[np.ndarray, np.ndarray]:
        """Return `atoms` for the steps below `stop`."""

    @abstractmethod
    def scaled(self, factor: float, delay: float = 0) -> Table:
        """Return factor * f(k - delay)."""

    @abstractmethod
    def cumulative(self) -> Table:
        """Return the sum of f(j) over j <= k."""

    @abstractmethod
    def survival(self, beyond: float = 0.0) -> Table:
        """Return the sum of f(j) over j > k, plus `beyond`."""

    @cached_property
    def derived(self) -> dict[Hashable, Any]:
        """Other forms of this function, each of which is made once."""
        return {}

    @cached_property
    def total(self) -> float:
        """The sum of all values."""
        return float(self.atoms[1].sum())

    def moment(self, order: int, unit: float = 1.0, centre: float = 0.0) -> float:
        """Return the sum of f(k) ((k - centre) / unit)^order."""
        points, masses = self.atoms
        return float(masses @ ((points - centre) / unit) ** order)


class Array(Table):
    """A function with one stored value for each step from `start` on."""

    def __init__(
        self,
        values: np.ndarray,
        start: float = 0,
        noise: float = 0.0,
        outside: tuple[float, float] = (0.0, 0.0),
    ) -> None:
        self._padded = np.concatenate([outside[:1], values, outside[1:]])
        self.values, self.noise, self.outside = self._padded[1:-1], noise, outside
        self.start, self.stop = float(start), float(start + len(values))

    def __call__(self, k: np.ndarray) -> np.ndarray:
        index = np.minimum(k - (self.start - 1), len(self._padded)).astype(np.intp)
        return self._padded.take(index, mode="clip")

    @property
    def atoms(self) -> tuple[np.ndarray, np.ndarray]:
        return self.start + np.arange(len(self.values), dtype=float), self.values

    def atoms_below(self, stop: float) -> tuple[np.ndarray, np.ndarray]:
        points, masses = self.atoms
        return points[points < stop], masses[points < stop]

    def scaled(self, factor: float, delay: float = 0) -> Array:
        return Array(factor * self.values, self.start + delay, self.noise)

    def cumulative(self) -> Array:
        sums = _partial_sums(self.values)
        return Array(sums, self.start, self.noise, (0.0, sums[-1]))

    def survival(self, beyond: float = 0.0) -> Array:
        sums = _partial_sums(self.values[::-1])[::-1] + beyond
        return Array(sums[1:], self.start, self.noise, (sums[0], beyond))


def _partial_sums(values: np.ndarray) -> np.ndarray:
    """Like `np.cumsum`, but in blocks: one long run would drop the many tiny terms of a tail."""
    blocks = np.concatenate([values, np.zeros(-len(values) % 256)]).reshape(-1, 256).cumsum(axis=1)
    if len(blocks) > 1:
        blocks[1:] += _partial_sums(blocks[:-1, -1])[:, None]
    return blocks.ravel()[: len(values)]


class PanelNodes:
    """The sample points of some ranges of steps, one column each, and interpolation from them."""

    def __init__(self, starts: np.ndarray, stops: np.ndarray) -> None:
        self.starts, self.stops, self.widths = starts, stops, stops - starts
        self.points = sample_points(starts, stops)
        # Too few steps to tell a polynomial from anything else: the samples are all there is.
        self.complete = self.widths <= np.maximum(ORDER, stops * 2.0**-42)
        distinct = np.where(self.widths < ORDER, np.arange(ORDER)[:, None], self.points - starts)
        self.nodes = distinct / self.widths
        gaps = self.nodes[:, None] - self.nodes
        weights = 1 / np.where(gaps == 0, 1, gaps).prod(axis=1)
        self.weights = weights / np.abs(weights).sum(axis=0)

    @property
    def rule_order(self) -> int:
        """The size of the Gauss rules for products with these panels."""
        rough = self.complete & (self.widths > SMOOTH_ORDER)
        return ORDER if rough.any() else SMOOTH_ORDER

    def roughness(self, values: np.ndarray) -> np.ndarray:
        """Return the size of each interpolant's two highest terms, which bounds its error."""
        terms = self.weights * values
        highest = np.abs(terms.sum(axis=0)) + np.abs((terms * (2 * self.nodes - 1)).sum(axis=0))
        return np.where(self.complete, 0, highest)

    def interpolated(
        self, panel: np.ndarray, offsets: np.ndarray, values: np.ndarray
    ) -> np.ndarray:
        """Return the interpolants of `values` at offsets from the start of each given panel."""
        result = np.empty(offsets.shape)
        weighted = (self.weights * values).take(panel, axis=1)
        for part, terms, sums in self._barycentric(panel, offsets):
            result[:, part] = np.einsum("nop,np->op", terms, weighted[:, part]) / sums
        return result

    def interpolated_in(self, panel: int, offsets: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Like `interpolated`, but quicker for a long row of offsets in one panel."""
        count = len(offsets)
        in_a_row = count > 2 * _CHUNK and offsets[-1] - offsets[0] == count - 1
        if in_a_row and np.all(offsets[1:] > offsets[:-1]):
            return self._listed(panel, offsets[0], count, values)
        factors = self.weights[:, panel] * np.stack([values[:, panel], np.ones(ORDER)])
        places, result = offsets / self.widths[panel], np.empty(len(offsets))
        for first in range(0, len(places), _BATCH):
            terms = places[first : first + _BATCH] - self.nodes[:, panel, None]
            terms += _NUDGE
            above, below = factors @ np.divide(1.0, terms, out=terms)
            result[first : first + _BATCH] = above / below
        return result

    def _listed(self, panel: int, first: float, count: int, values: np.ndarray) -> np.ndarray:
        """Return `count` values in a row. Each chunk of them follows from ORDER, by one matrix."""
        nodes, matrix = _chunk_matrix()
        starts = first + np.minimum(np.arange(0, count, _CHUNK), count - _CHUNK)
        samples = self.interpolated_in(panel, (starts[:, None] + nodes).ravel(), values)
        chunks = samples.reshape(-1, ORDER) @ matrix
        result = chunks.ravel()[:count]
        result[-_CHUNK:] = chunks[-1].copy()  # the last chunk overlaps the one before
        return result

    def spread(self, panel: np.ndarray, offsets: np.ndarray, masses: np.ndarray) -> np.ndarray:
        """Return the factor of each sample in the column sums of masses * `interpolated`."""
        result = self.weights.take(panel, axis=1)
        for part, terms, sums in self._barycentric(panel, offsets):
            scales = (
                np.abs(masses[:, part]).max(axis=0) + 1e-300
            )  # a mass / 1e290 must not underflow
            shares = np.einsum("nop,op->np", terms, masses[:, part] / scales / sums)
            result[:, part] *= shares * scales
        return result

    def _barycentric(
        self, panel: np.ndarray, offsets: np.ndarray
    ) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """Yield batches of columns, each with 1 / (offset - node) and their weighted sums."""
        places = offsets / self.widths[panel]
        nodes, weights = self.nodes.take(panel, axis=1), self.weights.take(panel, axis=1)
        step = _BATCH // len(offsets)
        space = np.empty((ORDER, len(offsets), min(step, len(panel))))  # fresh pages are slow
        for first in range(0, len(panel), step):
            part = slice(first, first + step)
            terms = space[:, :, : len(panel) - first]
            np.subtract(places[:, part], nodes[:, None, part], out=terms)
            terms += _NUDGE
            np.divide(1.0, terms, out=terms)
            yield part, terms, np.einsum("nop,np->op", terms, weights[:, part])


@cache
def _chunk_matrix() -> tuple[np.ndarray, np.ndarray]:
    grid, steps = PanelNodes(np.zeros(1), np.full(1, _CHUNK)), np.arange(float(_CHUNK))[None]
    return grid.points[:, 0], grid.spread(np.zeros(_CHUNK, int), steps, np.ones_like(steps))


class Panels(Table):
    """A function that is a polynomial between each pair of neighbouring `edges`."""

    def __init__(
        self, grid: PanelNodes, values: np.ndarray, outside: tuple[float, float] = (0.0, 0.0)
    ) -> None:
        self.grid, self.values, self.outside = grid, values, outside
        self.edges = np.append(grid.starts, grid.stops[-1])
        self.start, self.stop = float(self.edges[0]), float(self.edges[-1])

    @classmethod
    def sampled(cls, function: Callable[[np.ndarray], np.ndarray], edges: np.ndarray) -> Panels:
        """Return the panels of a function that is known to be smooth between `edges`."""
        grid = PanelNodes(edges[:-1], edges[1:])
        return cls(grid, function(grid.points.ravel()).reshape(ORDER, -1))

    def __call__(self, k: np.ndarray) -> np.ndarray:
        result = np.where(k < self.start, *self.outside)
        if len(k) > _LONG_RUN * len(self.edges) and np.all(k[1:] >= k[:-1]):
            for i, (first, stop) in enumerate(pairwise(np.searchsorted(k, self.edges))):
                offsets = k[first:stop] - self.edges[i]
                result[first:stop] = self.grid.interpolated_in(i, offsets, self.values)
            return result
        inside = (k >= self.start) & (k < self.stop)
        panel = np.searchsorted(self.edges, k[inside], side="right") - 1
        result[inside] = self.within(panel, (k[inside] - self.edges[panel])[None])[0]
        return result

    def within(self, panel: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """Return the values at `offsets` from the start of each panel, a column for each."""
        return self.grid.interpolated(panel, offsets, self.values)

    def atoms_of(
        self, starts: np.ndarray, counts: np.ndarray, order: int = ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return `atoms` for ranges that each lie in one panel, a column for each."""
        panel = np.searchsorted(self.edges, starts, side="right") - 1
        nodes, weights = rule(counts, order)
        return starts + nodes, weights * self.within(panel, starts - self.edges[panel] + nodes)

    @cached_property
    def _atoms(self) -> tuple[np.ndarray, np.ndarray]:
        nodes, weights = rule(self.grid.widths)
        return self.grid.starts + nodes, weights * self.within(np.arange(nodes.shape[1]), nodes)

    def sums(self) -> np.ndarray:
        """Return the sum over each panel."""
        return self._atoms[1].sum(axis=0)

    @property
    def atoms(self) -> tuple[np.ndarray, np.ndarray]:
        return self._atoms[0].ravel(), self._atoms[1].ravel()

    def atoms_below(self, stop: float) -> tuple[np.ndarray, np.ndarray]:
        edges = np.unique(np.minimum(self.edges, stop))
        points, masses = self.atoms_of(edges[:-1], np.diff(edges))
        return points.ravel(), masses.ravel()

    def scaled(self, factor: float, delay: float = 0) -> Panels:
        if not delay:
            return Panels(self.grid, factor * self.values)
        return Panels.sampled(lambda k: factor * self(k - delay), np.unique(self.edges + delay))

    def cumulative(self) -> Panels:
        whole = np.append(0, self.sums().cumsum())
        starts = np.broadcast_to(self.grid.starts, self.values.shape)
        part = self._sums(starts, self.grid.points - starts + 1)
        return Panels(self.grid, whole[:-1] + part, (0.0, whole[-1]))

    def survival(self, beyond: float = 0.0) -> Panels:
        whole = np.append(beyond, self.sums()[::-1]).cumsum()[::-1]
        points = self.grid.points
        part = self._sums(points, self.grid.stops - points) - self.values
        return Panels(self.grid, whole[1:] + part, (whole[0], beyond))

    def _sums(self, starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
        _, masses = self.atoms_of(starts.ravel(), counts.ravel(), ORDER // 2)
        return masses.sum(axis=0).reshape(starts.shape)
