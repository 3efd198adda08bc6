"""Solve a renewal equation by inverting chance * L(z) / (1 - F(z)) with one FFT.

The steps beyond the FFT's end fold onto the first ones. If the solution has settled by then, they
are its asymptote and can be taken out. A circle inside the unit circle keeps them small.

A long round is first gathered onto a coarse grid. That is enough for the waits of two rounds or
more, whose transform has the factor L F, and so vanishes at the frequencies that the grid misses.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from markovq.repeater.methods.tree.renewal.equation import Equation, HeadAndTail
from markovq.repeater.methods.tree.tables.convolution import (
    FFT_NOISE,
    convolve_arrays,
    doubled_resolvent,
    fft_size,
)
from markovq.repeater.methods.tree.tables.fitting import TOLERANCE, fit, octaves
from markovq.repeater.methods.tree.tables.forms import Array, Panels
from markovq.repeater.methods.tree.tables.quadrature import SMOOTH_ORDER

_COARSE, _FINE = 2**15, 2**18  # nodes of a grid
_STENCIL = 10


def solve_by_fft(equation: Equation, most: float) -> HeadAndTail | None:
    """Return the solution as an array, if it settles within two rounds' reach and `most` steps."""
    last, failed = equation.last, equation.failed
    noise, start = max(last.noise, failed.noise, FFT_NOISE), int(last.start)
    for stretch in 1, 2:
        if (size := fft_size(stretch * _span(equation))) > most:
            break
        k = np.arange(size, dtype=float)
        # The laws weighted by quality have the same failed rounds.
        spectrum = failed.derived.get(size) or _repeats(
            failed(k), equation.chance, equation.tail.rate
        )
        if size <= _FINE:
            failed.derived[size] = spectrum
        values = _inverted(equation, last(k), spectrum, 1)
        stop = max(start + 1, _settled(equation, k, values, noise))
        law = HeadAndTail(Array(np.maximum(values[start:stop], 0), start, noise), equation.tail)
        if stop <= 0.85 * size and equation.misfit(law) <= TOLERANCE / 10:
            return law
    return None


def solve_by_strides(equation: Equation, budget: int) -> HeadAndTail | None:
    """Return the solution as panels, if a coarse grid holds all that outlasts a failed round."""
    last, failed = equation.panels(2 * budget)
    # Where links seldom meet, the solution settles long before a round has faded.
    shares = [8.0**-power for power in range(1, 20) if 8.0**-power > equation.chance / 2]
    for size, share in [(_COARSE, 1.0), (_FINE, 1.0), *((_FINE, share) for share in shares)]:
        stride = float(math.ceil(1.8 * share * _span(equation) / size))
        succeeds, fails = _gathered(last, stride, size), _gathered(failed, stride, size)
        if _lost_detail(succeeds, fails) <= TOLERANCE:
            break
    else:
        return None
    if share == 1:
        spectrum = _repeats(fails, equation.chance, equation.tail.rate * stride)
        masses = _inverted(equation, succeeds, spectrum, stride)
    else:
        masses = equation.chance * _divided(succeeds, fails)
    # The kinks of `last` stay as they are; after a failed round they are blurred.
    later = (masses - equation.chance * succeeds) / stride
    k = stride * np.arange(size)
    stop = stride * _settled(equation, k, equation.chance * last(k) + later, FFT_NOISE)
    if not last.start < stop <= 0.85 * k[-1]:
        return None

    def solution(k: np.ndarray) -> np.ndarray:
        index, weights = _stencil(k / stride)
        return equation.chance * last(k) + (weights * later[index]).sum(axis=0)

    edges = np.append(last.edges, octaves(last.stop, max(last.stop, stop)))
    edges = np.unique(np.append(edges, stop).clip(max=stop))
    law = HeadAndTail(
        fit(solution, edges, equation.precision, 3 * budget, noise=FFT_NOISE), equation.tail
    )
    return law if equation.misfit(law) <= TOLERANCE else None


def _span(equation: Equation) -> float:
    """Return the fewest steps in which the solution is likely to settle."""
    return equation.reach * min(1.6, max(1, 4 * equation.chance))


class _Repeats(NamedTuple):
    """The transform chance / (1 - F), on a circle whose radius is exp(-damping)."""

    damping: float
    damped: np.ndarray
    transform: np.ndarray


def _repeats(failed: np.ndarray, chance: float, rate: float) -> _Repeats:
    size = len(failed)
    j = np.arange(size, dtype=float)
    damping = max(0.0, 1 / size - rate)
    damped = np.exp(-damping * j) if damping else np.ones(1)
    # 1 - F(z) = chance + (1 - z) * (the transform of F's survival) has no cancellation at z = 1.
    sine = np.sin(np.pi / size * j[: size // 2 + 1])
    gap = 2 * math.exp(-damping) * sine * (sine + 1j * sine[::-1]) - math.expm1(-damping)
    later = np.fft.rfft(np.append(Array(failed).survival().values, 0) * damped)
    return _Repeats(damping, damped, chance / (chance + gap * later))


def _inverted(equation: Equation, last: np.ndarray, repeats: _Repeats, stride: float) -> np.ndarray:
    """Return the solution's mass at every `stride`-th step, from those of a round."""
    size, (damping, damped, transform) = len(last), repeats
    values = np.fft.irfft(np.fft.rfft(last * damped) * transform, size) / damped
    folds = math.expm1(min(700, (damping + equation.tail.rate * stride) * size))
    return values - stride / folds * equation.tail(stride * np.arange(size))


def _divided(last: np.ndarray, failed: np.ndarray) -> np.ndarray:
    """Return the first terms of the series L / (1 - F), which depend on no later ones."""
    resolvent, scale = np.ones(1), 1 / (1 - failed[0])
    while len(resolvent) < len(last):
        resolvent = doubled_resolvent(resolvent, scale * failed[1:], fft=len(resolvent) > 256)
    return scale * convolve_arrays(last, resolvent, fft=True)[: len(last)]


def _settled(equation: Equation, k: np.ndarray, values: np.ndarray, noise: float) -> int:
    """Return the index from which the values are the asymptote."""
    return 1 + int(
        np.flatnonzero(equation.unsettled(k, values, noise * values.max())).max(initial=0)
    )


def _gathered(table: Panels, stride: float, size: int) -> np.ndarray:
    """Return masses on the grid that have the table's sum with any smooth function.

    Far from an edge they are samples. Near one, each atom is shared out among the nearest nodes.
    """
    masses = stride * table(stride * np.arange(size))
    edges = table.edges[table.edges < stride * (size + 2 * _STENCIL)]
    cells = np.floor(edges / stride)[:, None]
    cuts = stride * (cells + np.arange(-2 * _STENCIL, 2 * _STENCIL + 1))
    cuts = np.union1d(cuts.clip(table.start, table.stop), edges)
    near = np.diff(cuts) < 1.5 * stride
    points, atoms = table.atoms_of(cuts[:-1][near], np.diff(cuts)[near], SMOOTH_ORDER)
    index, weights = _stencil(points.ravel() / stride)
    shared = np.bincount(index.ravel(), (weights * atoms.ravel()).ravel(), size)
    nodes = (cells + np.arange(-_STENCIL, _STENCIL + 1)).clip(0, size - 1).astype(int)
    masses[nodes] = shared[nodes]
    return masses


def _lost_detail(last: np.ndarray, failed: np.ndarray) -> float:
    """Return the error that `_stencil` leaves in failed * last, relative to its largest value."""
    taper = np.exp(-36 * np.linspace(0, 1, len(last)) ** 2)  # the grid's end is no detail
    product = np.fft.rfft(last * taper) * np.fft.rfft(failed * taper)
    missed = np.minimum(1, np.linspace(0, np.pi, len(product)) / 2.3) ** _STENCIL
    return float(np.abs(np.fft.irfft(product * missed)).max() / np.fft.irfft(product).max())


def _stencil(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes nearest to each place, a column for each, and their Lagrange weights."""
    first = np.maximum(places.astype(int) - (_STENCIL // 2 - 1), 0)
    index = first + np.arange(_STENCIL)[:, None]
    signed = np.array([[(-1) ** j * math.comb(_STENCIL - 1, j)] for j in range(_STENCIL)])
    terms = signed / (places - index + 1e-200)
    return index, terms / terms.sum(axis=0)
