"""Convolutions, (f * g)(k) = sum over j of f(j) g(k - j), of arrays and of panels.

For one k the sum falls into pieces in which both factors are polynomials, and a Gauss rule gives
each piece exactly.
"""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from markovq.repeater.methods.tree.tables.fitting import (
    Function,
    Precision,
    cheaper_of,
    fit,
    kinks_of,
    octaves,
    panels_of,
)
from markovq.repeater.methods.tree.tables.forms import Array, PanelNodes, Panels, Table
from markovq.repeater.methods.tree.tables.quadrature import rule

FFT_NOISE = 1e-15
"""The absolute error of a convolution by FFT, as a share of its largest value."""

_GENTLE = 64  # up to this decay over a whole table, exp(decay k) costs few more panels


class Pieces(NamedTuple):
    """The pieces of a convolution with a known f, a column for each."""

    target: np.ndarray
    """The index of the k that a piece belongs to."""
    panel: np.ndarray
    """Its panel of g."""
    offsets: np.ndarray
    """Where in that panel to evaluate g."""
    weights: np.ndarray
    """The factor of each such value."""


def pieces(f: Panels, grid: PanelNodes, k: np.ndarray) -> Pieces:
    """Split (f * g)(k) for any g on `grid`."""
    edges = np.append(grid.starts, grid.stops[-1])
    # A panel of f can only meet those of g that hold k - j for its ends, give or take rounding.
    ends = k[:, None] - f.edges + 1
    slack = k[:, None] * 2.0**-51
    low = np.maximum(np.searchsorted(edges, ends[:, 1:] - slack, side="right") - 1, 0).ravel()
    high = np.minimum(np.searchsorted(edges, ends[:, :-1] + slack), len(edges) - 1).ravel()
    many = np.maximum(high - low, 0)
    target, f_panel = np.divmod(np.repeat(np.arange(len(many)), many), len(f.edges) - 1)
    g_panel = np.arange(len(target)) + np.repeat(low - (many.cumsum() - many), many)
    # Count their overlap in the range nearer to zero, where whole numbers are still exact when k
    # is above 2^53.
    at, f_start, f_stop = k[target], f.edges[f_panel], f.edges[f_panel + 1]
    g_start, g_stop = edges[g_panel], edges[g_panel + 1]
    f_first, g_first = np.maximum(f_start, at - g_stop + 1), np.maximum(g_start, at - f_stop + 1)
    counts = np.where(
        f_stop < g_stop,
        np.minimum(f_stop, at - g_start + 1) - f_first,
        np.minimum(g_stop, at - f_start + 1) - g_first,
    )
    met = counts > 0
    counts, f_offset, g_offset = counts[met], (f_first - f_start)[met], (g_first - g_start)[met]
    nodes, weights = rule(counts, max(f.grid.rule_order, grid.rule_order))
    weights *= f.within(f_panel[met], f_offset + nodes)
    return Pieces(target[met], g_panel[met], g_offset + (counts - 1 - nodes), weights)


def convolved_at(f: Panels, g: Panels, k: np.ndarray) -> np.ndarray:
    """Return (f * g)(k)."""
    step = max(1, 2**13 // (len(f.edges) + len(g.edges)))
    sums = []
    for first in range(0, len(k), step):
        some = k[first : first + step]
        part = pieces(f, g.grid, some)
        terms = (part.weights * g.within(part.panel, part.offsets)).sum(axis=0)
        sums.append(np.bincount(part.target, terms, len(some)))
    return np.concatenate(sums).astype(float)


def fft_size(length: float) -> int:
    """Return the least size from `length` on at which an FFT is quick."""
    return min(base << max(0, math.ceil(math.log2(length / base))) for base in (8, 10, 12, 14))


def convolve_arrays(f: np.ndarray, g: np.ndarray, fft: bool) -> np.ndarray:
    """Return f * g. Without `fft` it is slow, but small values keep their relative accuracy."""
    if not fft:
        return np.convolve(f, g)
    length = len(f) + len(g) - 1
    size = fft_size(length)
    return np.fft.irfft(np.fft.rfft(f, size) * np.fft.rfft(g, size), size)[:length]


def doubled_resolvent(resolvent: np.ndarray, failed: np.ndarray, fft: bool) -> np.ndarray:
    """Return twice as many terms of the series 1 / (1 - f); `failed` holds f(1), f(2), ..."""
    size = len(resolvent)
    inflow = convolve_arrays(failed[: 2 * size - 1], resolvent, fft)[size - 1 : 2 * size - 1]
    return np.append(resolvent, convolve_arrays(inflow, resolvent, fft)[:size])


def exponential_edges(rate: float, start: float, stop: float, precision: Precision) -> np.ndarray:
    """Return round edges between which exp(-rate k) is as good as a polynomial."""
    if rate * (stop - start) <= 4:
        return np.array([start, stop])
    width = max(16, 2.0 ** math.floor(math.log2((5 if precision.strict else 9) / rate)))
    return np.unique((width * np.arange(start // width, stop / width + 1)).clip(start, stop))


def fading_point(rate: float, start: float, precision: Precision) -> float:
    """Return a round step at which an exponential that begins at `start` has become negligible."""
    length = math.log(100 / precision.floor) / rate if rate else math.inf
    if length == math.inf:
        return length
    unit = 2.0 ** max(0, math.floor(math.log2(length + 1)) - 2)
    return unit * math.ceil((start + length + 1) / unit)


def running_sum(
    table: Table, window: float, decay: float, stop: float, precision: Precision
) -> Table:
    """Return the sum of f(k - j) exp(-decay j) over 0 <= j <= window, for k below `stop`."""
    if not decay and window >= stop:
        return table.cumulative()
    decay = min(decay, 1e3)  # exp(-decay * 0) must be 1
    terms = min(window + 1, stop, fading_point(decay, 0, precision))
    start, stop = table.start, max(table.start + 1, min(stop, table.stop + terms))

    def as_array() -> Table:
        values = table(np.arange(start, stop))
        return Array(listed_running_sum(values, int(terms), decay), start, table.noise)

    def as_panels(budget: int) -> Table:
        f = panels_of(table, precision, budget)
        edges = exponential_edges(decay, 0, terms, precision)
        kernel = Panels.sampled(lambda k: np.exp(-decay * k), edges)
        # The sum follows f where terms enter it, and again where they leave.
        narrow = f.grid.starts[f.grid.widths < (f.grid.starts + terms) / 16]
        leaving = np.append(kinks_of(f, precision), narrow) + terms if terms > window else []
        edges = np.concatenate([f.edges, leaving, octaves(f.stop, max(f.stop, stop)), [stop]])
        edges = np.unique(edges.clip(start, stop))
        gentle = decay * max(stop, f.stop) <= _GENTLE
        sums = _window_sums(kernel, f, decay) if gentle else partial(convolved_at, kernel, f)
        return fit(sums, edges, precision, 3 * budget)

    return cheaper_of(stop - start, as_array, as_panels, [table])


def _window_sums(box: Panels, f: Panels, decay: float) -> Function:
    """Return box * f for a box of exp(-decay j).

    It is a difference of two sums of f(j) exp(decay j), where that keeps its digits.
    """

    def growth(k: np.ndarray) -> np.ndarray:
        return np.exp(decay * k - _GENTLE / 2 * bool(decay))  # tables hold no huge values

    grown = f
    if decay:
        cuts = np.floor(np.arange(f.start, f.stop, max(1, 2 / decay)))
        grown = Panels.sampled(lambda k: f(k) * growth(k), np.union1d(f.edges, cuts))
    before, after = grown.cumulative(), grown.survival()

    def sums(k: np.ndarray) -> np.ndarray:
        early, late = before(k), after(k - box.stop)
        values = np.where(early < late, early - before(k - box.stop), late - after(k))
        cancelled = (30 * values < np.minimum(early, late)) | (k > 2.0**53)
        values /= growth(k)
        if cancelled.any():
            values[cancelled] = convolved_at(box, f, k[cancelled])
        return values

    return sums


def listed_running_sum(values: np.ndarray, terms: int, decay: float) -> np.ndarray:
    """Double the number of terms bit by bit: nothing is subtracted, and nothing can overflow."""
    sums, held = values.copy(), 1
    for bit in bin(min(terms, len(values)))[3:]:
        sums[held:] += math.exp(-decay * held) * sums[:-held]
        held *= 2
        if bit == "1":
            sums[held:] += math.exp(-decay * held) * values[:-held]
            held += 1
    return sums
