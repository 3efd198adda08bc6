"""Tabulate a function of the step: as an `Array` while that is short, else as `Panels`.

A panel is split until the highest terms of its polynomial are negligible. Windows and pauses put
kinks into a function, and a split goes to a suspected kink first, since halving would only creep
up on it. A function so ragged that panels would cost more than an array becomes an array again.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from markovq.errors import TooLargeError
from markovq.repeater.methods.tree.tables.forms import Array, PanelNodes, Panels, Table
from markovq.repeater.methods.tree.tables.quadrature import ORDER
from markovq.size_limits import current_limits

Function = Callable[[np.ndarray], np.ndarray]
Result = TypeVar("Result")

SHORT = 2**14
"""The most steps for which an array is the first choice."""

TOLERANCE = 1e-12
"""The size of a panel's highest terms, relative to its values. Its error is smaller."""

_MANY_PANELS = 40  # more than a smooth function takes
_MOST_PANELS = 1000
_NOWHERE = np.empty(0)


class Unfit(Exception):
    """A quick form does not hold this wait, so it takes tables."""


class Ragged(Exception):
    """Panels do not suit this function."""


@dataclass(frozen=True)
class Precision:
    """How small a value must be before its relative error stops to matter."""

    floor: float = 1e-15
    """That value, as a share of the function's typical value."""
    strict: bool = False
    """Whether even the small values at the foot of a steep panel must be right."""

    def negligible(self, total: float, length: float) -> float:
        """Return the floor of a function with this sum, which fades over `length` steps."""
        return 16 * self.floor * total / length

    def allowance(self, values: np.ndarray, negligible: float | np.ndarray) -> np.ndarray:
        """Return the roughness that each column of samples may have."""
        sizes = np.abs(values)
        size = sizes.max(axis=0)
        if self.strict:
            size = np.minimum(size, 30 * sizes.min(axis=0))
        return TOLERANCE * size + negligible


def panel_budget(length: float) -> int:
    """Return the number of panels at which their cost passes that of an array."""
    if length > current_limits().horizon:
        return _MOST_PANELS
    return min(_MOST_PANELS, int(16 + math.log2(length) + length / 2000))


def too_ragged(length: float) -> TooLargeError:
    """Return the error for a ragged function that is also too long for an array."""
    return TooLargeError(
        "The waiting time of a subtree is too ragged to compress, and as an array it would take "
        f"up to {length:.3g} steps; the limit is {current_limits().horizon:,}. Long pauses or "
        "cutoffs after nearly certain rounds cause this; method='chain' or simulate() may serve. "
        "To raise the limit, use `with markovq.limits(horizon=N):` or `--limit horizon=N`."
    )


def cheaper_of(
    length: float,
    as_array: Callable[[], Result],
    as_panels: Callable[[int], Result],
    inputs: Sequence[Table] = (),
) -> Result:
    """Do some work on `length` steps in the form that suits it; `as_panels` gets its budget."""
    from_arrays = bool(inputs) and all(isinstance(table, Array) for table in inputs)
    if length > min(8 * SHORT if from_arrays else SHORT, current_limits().horizon):
        try:
            return as_panels(panel_budget(length))
        except Ragged:
            if length > current_limits().horizon:
                raise too_ragged(length) from None
    return as_array()


def tabulate(
    function: Function,
    start: float,
    stop: float,
    parts: Sequence[tuple[Table, float]],
    precision: Precision,
) -> Table:
    """Tabulate `function`, which combines the tables in `parts`, each after its delay."""
    noise = max((table.noise for table, _ in parts), default=0.0)

    def as_array() -> Table:
        return trimmed(function(np.arange(start, stop, dtype=float)), start, noise, precision)

    def as_panels(budget: int) -> Table:
        edges = [panels_of(table, precision, budget).edges + delay for table, delay in parts]
        cuts = np.concatenate([[start, stop], *edges]).clip(start, stop)
        return fit(function, np.unique(cuts), precision, 2 * budget, noise=noise)

    return cheaper_of(stop - start, as_array, as_panels, [table for table, _ in parts])


def added(a: Table, b: Table, precision: Precision) -> Table:
    """Return a + b."""
    start, stop = min(a.start, b.start), max(a.stop, b.stop)
    return tabulate(lambda k: a(k) + b(k), start, stop, [(a, 0), (b, 0)], precision)


def difference(a: Table, b: Table, precision: Precision) -> Table:
    """Return a - b, where a >= b. It has the errors of a, which no splitting would lessen."""

    def as_array() -> Table:
        k = np.arange(a.start, a.stop)
        return Array(np.maximum(a(k) - b(k), 0), a.start, max(a.noise, b.noise))

    def as_panels(budget: int) -> Table:
        edges = [panels_of(table, precision, 2 * budget).edges for table in (a, b)]
        cuts = np.unique(np.concatenate([[a.start, a.stop], *edges]).clip(a.start, a.stop))
        return Panels.sampled(lambda k: a(k) - b(k), cuts)

    return cheaper_of(a.stop - a.start, as_array, as_panels, [a, b])


def trimmed(values: np.ndarray, start: float, noise: float, precision: Precision) -> Array:
    """Return an array without its negligible end."""
    values = np.maximum(values, 0)
    least = precision.negligible(values.sum(), len(values) + 1) / 100
    kept = np.flatnonzero(values > max(least, noise * values.max(initial=0) / 100))
    return Array(values[: kept[-1] + 1] if len(kept) else np.zeros(1), start, noise)


def fit(
    function: Function,
    edges: np.ndarray,
    precision: Precision,
    budget: int,
    *,
    kinks: np.ndarray = _NOWHERE,
    noise: float = 0.0,
    verify: Callable[[PanelNodes, np.ndarray, int], float] | None = None,
) -> Panels:
    """Split the panels between `edges` until they hold `function`, and drop negligible ends.

    `verify` gives the true error of one panel, as a narrow feature can lie between its samples.
    """
    starts, stops = edges[:-1], edges[1:]
    done: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
    least = negligible = None
    while len(starts):
        if len(starts) + sum(len(part[0]) for part in done) > budget:
            raise Ragged
        grid = PanelNodes(starts, stops)
        values = function(grid.points.ravel()).reshape(ORDER, -1)
        if least is None or negligible is None:
            total = float(np.abs(values).mean(axis=0) @ grid.widths)
            least = precision.negligible(total, edges[-1])
            negligible = max(least, noise * values.max())
        exact = precision.strict & (stops <= SHORT)  # no FFT has touched these steps
        allowed = precision.allowance(values, np.where(exact, least, negligible))
        good = grid.roughness(values) <= allowed
        if verify:
            for panel in np.flatnonzero(good & ~grid.complete).tolist():
                good[panel] = verify(grid, values, panel) <= 4 * allowed[panel]
        done.append((starts[good], stops[good], values[:, good]))
        starts, stops = starts[~good], stops[~good]
        cuts = [cut_point(a, b, kinks) for a, b in zip(starts, stops, strict=True)]
        starts, stops = np.append(starts, cuts), np.append(cuts, stops)
    starts, stops, values = (np.concatenate(part, axis=-1) for part in zip(*done, strict=True))
    negligible = (least if precision.strict else negligible) or 0.0
    panels = assembled(starts, stops, values, negligible)
    return _merged(panels, precision, negligible) if len(starts) > _MANY_PANELS else panels


def _merged(panels: Panels, precision: Precision, negligible: float) -> Panels:
    """Join neighbours for as long as one polynomial passes through the samples of both.

    A join inherits the edges of its children, and a window doubles them. Most soon mark nothing.
    """
    points, edges, first, idle = panels.grid.points, panels.edges, 1, 0
    while idle < 2 and len(edges) > 3:
        inner = np.arange(first, len(edges) - 1, 2)
        grid = PanelNodes(edges[inner - 1], edges[inner + 1])
        values = panels(grid.points.ravel()).reshape(ORDER, -1)
        covered = (points[0] >= grid.starts[0]) & (points[0] < grid.stops[-1])
        owner = np.searchsorted(grid.starts, points[0, covered], side="right") - 1
        fitted = grid.interpolated(owner, points[:, covered] - grid.starts[owner], values)
        errors = grid.roughness(values)
        np.maximum.at(errors, owner, 2 * np.abs(fitted - panels.values[:, covered]).max(axis=0))
        needless = inner[errors <= precision.allowance(values, negligible)]
        edges, first = np.delete(edges, needless), 3 - first
        idle = 0 if len(needless) else idle + 1
    return Panels.sampled(panels, edges)


def assembled(
    starts: np.ndarray, stops: np.ndarray, values: np.ndarray, negligible: float
) -> Panels:
    """Put panels in order, without the negligible ones at either end."""
    order = np.argsort(starts)
    sizes = np.abs(values[:, order]).max(axis=0)
    (kept,) = np.nonzero(sizes >= min(negligible / 10, sizes.max()))
    order = order[kept[0] : kept[-1] + 1]
    return Panels(PanelNodes(starts[order], stops[order]), values[:, order])


def cut_point(start: float, stop: float, kinks: np.ndarray) -> float:
    """Return where to split a panel: at a kink, else at a round number that others share."""
    inside = kinks[(kinks > start) & (kinks < stop)]
    if len(inside):
        return max(float(inside[len(inside) // 2]), start + ORDER)
    if stop > 3 * start + 4 * ORDER:  # a function changes fastest near k = 0
        return 2.0 ** round(math.log2(max(start, stop / 16) * 0.5) / 2 + math.log2(stop) / 2 + 0.5)
    unit = 2.0 ** math.floor(math.log2((stop - start) / 2))
    return unit * round((start + stop) / 2 / unit)


def octaves(start: float, stop: float, first: float = 32) -> np.ndarray:
    """Return edges from `start` to `stop` at the powers of two from about `first` on."""
    powers = 2.0 ** np.arange(math.ceil(math.log2(max(first, 1))), math.ceil(math.log2(stop)))
    return np.concatenate([[start], powers[powers > start], [stop]])


def panels_of(table: Table, precision: Precision, budget: int) -> Panels:
    """Return a table as at most `budget` panels, or raise `Ragged`."""
    if not isinstance(table, Panels) and Panels not in table.derived:
        table.derived[Panels] = _compress(table, precision, budget)
    panels = table if isinstance(table, Panels) else table.derived[Panels]
    if len(panels.edges) > budget:
        raise Ragged
    return panels


def _compress(array: Table, precision: Precision, budget: int) -> Panels:
    def missed(grid: PanelNodes, values: np.ndarray, panel: int) -> float:
        offsets = np.arange(grid.widths[panel])
        fitted = grid.interpolated_in(panel, offsets, values)
        return float(np.abs(fitted - array(grid.starts[panel] + offsets)).max())

    # A kink starts a burst of large sixth differences.
    rounding = 64 * (2e-15 * array.values[6:] + array.noise / 4 * array.values.max())
    (large,) = np.nonzero(np.abs(np.diff(array.values, 6)) > rounding)
    kinks = array.start + 6 + large[np.diff(large, prepend=-ORDER) >= ORDER]
    if len(kinks) > 4 * budget:
        kinks = _NOWHERE
    edges = octaves(array.start, array.stop)
    return fit(array, edges, precision, budget, kinks=kinks, noise=array.noise, verify=missed)


def kinks_of(panels: Panels, precision: Precision) -> np.ndarray:
    """Return the edges across which no polynomial reaches."""
    widths = panels.grid.widths
    reach = np.ceil(np.minimum(np.append(widths, np.inf), np.append(np.inf, widths)) / 4) + ORDER
    grid = PanelNodes(panels.edges - reach, panels.edges + reach)
    values = panels(grid.points.ravel()).reshape(ORDER, -1)
    negligible = precision.negligible(panels.total, panels.stop)
    return panels.edges[grid.roughness(values) > precision.allowance(values, negligible)]


def spikes_of(panels: Panels) -> list[tuple[float, float]]:
    """Return the start and width of each narrow panel that holds a peak."""
    starts, widths = panels.grid.starts, panels.grid.widths
    heights = np.concatenate([[0], panels.values.max(axis=0), [0]])
    peak = (heights[1:-1] >= heights[:-2]) & (heights[1:-1] > heights[2:]) & (widths < starts / 4)
    # The top of a broad hill is no spike, although it may lie in a narrow panel.
    beside = np.maximum(panels(np.maximum(starts - widths, 0)), panels(starts + 2 * widths))
    peak &= heights[1:-1] > 1.05 * beside
    return list(zip(starts[peak].tolist(), widths[peak].tolist(), strict=True))
