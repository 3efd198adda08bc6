"""The quick way to solve a renewal equation whose functions are smooth and rise gently from zero.

The sum over steps is then an integral (Euler-Maclaurin), which has no scale of its own:

    (f * g)(t) = t * integral of f(t x) g(t (1 - x)) x (1 - x) dy,   with x = 1 / (1 + exp(-y)).

The trapezoid rule in y converges geometrically, and on panels that grow by a fixed ratio the same
interpolation matrices serve every panel. The result counts only if it is smooth, and has the right
sum and mean over the whole steps.
"""

from __future__ import annotations

import math
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from markovq.repeater.methods.tree.renewal.equation import Equation, HeadAndTail
from markovq.repeater.methods.tree.tables.fitting import fit, octaves
from markovq.repeater.methods.tree.tables.forms import PanelNodes, Panels
from markovq.repeater.methods.tree.tables.quadrature import ORDER

_OCTAVES = 32  # the widest span, from the first mass that matters to the settled tail
_MISFIT = 5e-13
_FINE = 2.0**60  # a panel of this many steps has the nodes of a continuous one


class _Stencil(NamedTuple):
    """The integral at the nodes of the panel [1, ratio]. Its arrays run over y, then nodes."""

    step: float
    grid: PanelNodes
    nodes: np.ndarray
    weights: np.ndarray
    back: np.ndarray
    """How many panels back t x lies."""
    basis: np.ndarray
    """The factors of that panel's samples in the value at t x."""


def solve_smoothly(equation: Equation, budget: int) -> HeadAndTail | None:
    """Return the solution, or None if it is not of this kind."""
    precision = equation.precision
    last, failed = equation.panels(budget)
    powers = 2.0 ** np.arange(math.log2(equation.reach) + 3)
    (matter,) = np.nonzero(powers * (last(powers) + failed(powers)) > 10 * precision.floor)
    # Between the steps of a panel that merely lists them, there is no smooth function.
    early = np.array([last.edges[1] - 1 if last.grid.complete[0] else 1])
    abrupt = last(early) + failed(early) > _MISFIT
    if abrupt or not len(matter) or len(powers) - matter[0] > _OCTAVES:
        return None
    first = max(0, matter[0] - 1)
    for per_octave in (1, 3):
        starts = 2.0 ** (np.arange(per_octave * first, per_octave * len(powers)) / per_octave)
        stencil = _stencil(per_octave)
        samples = _march(equation, last, failed, starts, stencil)
        if samples is None:
            continue
        stop = 2.0 ** math.floor(math.log2(starts[len(samples) - 1]))  # the rest has settled
        edges = octaves(last.start, max(stop, last.start + 1), first=last.edges[1])
        head = fit(partial(_interpolated, samples, starts, stencil), edges, precision, budget)
        if equation.misfit(law := HeadAndTail(head, equation.tail)) <= _MISFIT:
            return law
    return None


def _march(
    equation: Equation, last: Panels, failed: Panels, starts: np.ndarray, stencil: _Stencil
) -> np.ndarray | None:
    """Return a row of samples for each panel, until an octave has settled; None if one is rough."""
    t = starts[:, None] * stencil.nodes
    # An error matters by its mass, so the narrow panels near zero may be rougher.
    negligible = equation.negligible * np.maximum(100, equation.reach / 16 / starts)

    def roughness(rows: np.ndarray) -> float:
        allowed = equation.precision.allowance(rows.T, negligible[: len(rows)])
        return float((stencil.grid.roughness(rows.T) / allowed).max())

    source = last(t.ravel()).reshape(t.shape)
    # These two have a last row of zeros, for every point before the first panel.
    kernel = np.append(failed(t.ravel()), np.zeros(ORDER)).reshape(-1, ORDER)
    solution = np.zeros_like(kernel)
    if roughness(equation.chance * source) > 30:
        return None
    for table, samples in (last, source), (failed, kernel):
        if _misses_detail(table, samples, starts, stencil):
            return None
    middle, unsettled = len(stencil.back) // 2, 0
    for panel, start in enumerate(starts):
        half = int(math.log(4 * start / starts[0]) / stencil.step)
        y = slice(middle - half, middle + half + 1)
        rows, basis = np.maximum(panel - stencil.back[y], -1), stencil.basis[y]
        masses = np.einsum("ytn,ytn->yt", basis, kernel.take(rows, axis=0))[::-1]
        masses *= start * stencil.weights[y]
        earlier = np.einsum("ytn,ytn->yt", basis, solution.take(rows, axis=0))
        own = np.einsum("yt,ytn->tn", masses * (rows == panel), basis)
        inflow = equation.chance * source[panel] + (masses * earlier).sum(axis=0)
        solution[panel] = np.linalg.solve(np.eye(ORDER) - own, inflow)
        if start < equation.reach / 64 or equation.unsettled(t[panel], solution[panel]).any():
            unsettled = panel + 1
        elif t[panel, -1] > 1.99 * starts[unsettled]:
            return solution[: panel + 1] if roughness(solution[:unsettled]) <= 1 else None
    return None


def _interpolated(
    samples: np.ndarray, starts: np.ndarray, stencil: _Stencil, k: np.ndarray
) -> np.ndarray:
    index = np.searchsorted(starts, k, side="right") - 1
    offsets = np.maximum(k / starts[index] - 1, 0) / (stencil.nodes[-1] - 1) * _FINE
    basis = stencil.grid.spread(np.zeros(len(k), int), offsets[None], np.ones((1, len(k))))
    return (basis * samples[index].T).sum(axis=0) * (index >= 0)


def _misses_detail(
    table: Panels, samples: np.ndarray, starts: np.ndarray, stencil: _Stencil
) -> bool:
    """Whether narrow panels of the table hold something that lies between the samples."""
    narrow = table.grid.widths < table.grid.starts / 8
    if not narrow.any():
        return False
    seen = _interpolated(samples, starts, stencil, table.grid.points[:, narrow].ravel())
    return np.abs(seen - table.values[:, narrow].ravel()).max() > _MISFIT * samples.max()


@cache
def _stencil(per_octave: int) -> _Stencil:
    ratio, step = 2 ** (1 / per_octave), 0.25 / math.sqrt(per_octave)
    grid = PanelNodes(np.zeros(1), np.array([_FINE]))
    nodes = 1 + (ratio - 1) * grid.nodes[:, 0]
    half = int((_OCTAVES + 3) * math.log(2) / step)
    y = step * np.arange(-half, half + 1)[:, None]
    x = 1 / (1 + np.exp(-y))
    back = -np.floor(np.log2(nodes * x) * per_octave).astype(int).clip(max=0)
    offsets = ((nodes * x * ratio**back - 1) / (ratio - 1) * _FINE).reshape(1, -1)
    basis = grid.spread(np.zeros(offsets.size, int), offsets, np.ones_like(offsets))
    weights = step * nodes * x * x[::-1]
    return _Stencil(step, grid, nodes, weights, back, basis.T.reshape(len(y), ORDER, ORDER).copy())
