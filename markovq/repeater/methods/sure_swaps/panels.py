"""Functions of the steps 1 to T, as polynomials on panels that double in length from both ends.

A sum of exponentials is smooth on every such panel, however far apart its rates are. A panel keeps
the function at the points of Gauss's rule for sums, times the roots of their weights. A short
panel keeps every step.
"""

from __future__ import annotations

from functools import lru_cache
from itertools import accumulate, chain, pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtbtrs


class _Panel(NamedTuple):
    points: np.ndarray
    roots: np.ndarray
    """Of the weights. Zero marks a place that a short panel leaves unused."""
    difference: np.ndarray
    """The matrix of y(t) - y(t - 1), where y is 0 before the panel."""
    ends: np.ndarray
    """Two rows, which read the values at the first and the last step."""


class Panels:
    """The panels of several values of T at once. An array has a row for each panel.

    The outermost panels are about `shortest` steps long, and step T has one of its own.
    """

    def __init__(self, steps: np.ndarray, shortest: float, size: int) -> None:
        cuts = [[*_lengths(int(count) - 1, shortest, size), 1] for count in steps]
        since = np.array([x for cut in cuts for x in accumulate(cut[:-1], initial=0)], float)
        ends = ([*accumulate(cut[:0:-1], initial=0)] for cut in cuts)
        until = np.array([x for backwards in ends for x in backwards[::-1]], float)
        counts = list(map(len, cuts))
        lengths, kind = np.unique(np.array([*chain(*cuts)], float), return_inverse=True)
        # Rows are sorted by length, so that one matrix serves a whole block of them.
        self._order = kind.argsort(kind="stable")
        self._in_time = self._order.argsort()
        self._kind = kind = kind[self._order]
        self._blocks = [slice(*x) for x in pairwise(kind.searchsorted(range(len(lengths) + 1)))]
        points, roots, self._differences, self._ends = map(
            np.array, zip(*[_panel(length, size) for length in lengths], strict=True)
        )
        self.roots = roots[kind]
        self.since = since[self._order, None] + points[kind]
        """The steps from step 1 to each point."""
        self.until = (until[self._order] + lengths[kind] - 1)[:, None] - points[kind]
        """The steps from each point to step T."""
        self.owner = np.repeat(np.arange(len(steps)), counts)[self._order]
        """Which T each row belongs to."""
        self.last = self._in_time[np.cumsum(counts) - 1]
        """The row of each step T."""
        self._joined = np.diff(self.owner[self._in_time])[:, None] == 0
        self._filter = lru_cache(2)(self._filter_of)

    def filtered(self, values: np.ndarray, rate: float) -> np.ndarray:
        """Return the sum over s of exp(-rate |t - s|) f(s), for each function f in `values`."""
        within, leaving, entering, passing = self._filter(rate)
        result, flows = np.empty_like(values), np.empty((*values.shape[:2], 2))
        for kind, block in enumerate(self._blocks):
            np.matmul(values[:, block], within[kind], out=result[:, block])
            np.matmul(values[:, block], leaving[kind], out=flows[:, block])
        onward, back = flows.take(self._in_time, axis=1).T
        inflows = np.zeros((2, *onward.shape))
        inflows[0, 1:] = self._joined * dtbtrs(passing[0], onward, "L", diag="U")[0][:-1]
        inflows[1, :-1] = self._joined * dtbtrs(passing[1], back, "U", diag="U")[0][1:]
        flows = inflows.T.take(self._order, axis=1)
        for kind, block in enumerate(self._blocks):
            result[:, block] += flows[:, block] @ entering[kind]
        return result

    def _filter_of(self, rate: float) -> tuple[np.ndarray, ...]:
        """Return what the filter does within a panel, on leaving, entering and passing it.

        Its forward half solves y(t) = f(t) + exp(-rate) y(t - 1), by Galerkin's method. The
        backward half is the transpose.
        """
        kept, unit = np.exp(-rate), np.eye(self.roots.shape[1])
        forward = np.linalg.inv(-np.expm1(-rate) * unit + kept * self._differences)
        backward = forward.transpose(0, 2, 1)
        first, last = self._ends[:, 0, :, None], self._ends[:, 1, :, None]
        leaving = np.concatenate([backward @ last, forward @ first], axis=2)
        entering = kept * np.ascontiguousarray(leaving[:, :, ::-1].transpose(0, 2, 1))
        through = -(entering[:, :1] @ last).ravel()[self._kind[self._in_time]]
        bands = np.zeros((2, 2, len(through)))
        bands[0, 1, :-1] = through[1:] * self._joined[:, 0]
        bands[1, 0, 1:] = through[:-1] * self._joined[:, 0]
        return forward + backward - unit, leaving, entering, bands


def _lengths(count: int, shortest: float, size: int) -> list[int]:
    """Cut `count` steps into panels of `size` times a power of 2, and a short one."""
    length = size << max(int(min(shortest, count) / size).bit_length() - 1, 0)
    side: list[int] = []
    while 2 * (sum(side) + length) <= count:
        side.append(length)
        length = sum(side)
    wholes, rest = divmod(count - 2 * sum(side), size)
    middle = [size << bit for bit in range(wholes.bit_length()) if wholes >> bit & 1]
    return [*side, *([rest] if rest else []), *middle, *side[::-1]]


@lru_cache(1024)
def _panel(length: float, size: int) -> _Panel:
    k, unit = np.arange(size), np.eye(size)
    if length <= size:
        used = k < length
        difference = unit - np.eye(size, k=-1) * used[:, None]
        return _Panel(k * used * 1.0, used * 1.0, difference, unit[[0, int(length) - 1]])
    # Gram's polynomials are orthonormal over the panel. Their recurrence gives Gauss's rule.
    beside = k[1:] * np.sqrt((1 - (k[1:] / length) ** 2) / (4 * k[1:] ** 2 - 1))
    x, basis = np.linalg.eigh(np.diag(beside, -1))
    basis *= np.sign(basis[0])
    ratios, sign = np.sqrt(np.cumprod((length - k) / (length + k))), (-1.0) ** k
    norms = np.sqrt((2 * k + 1) / length)
    at_last, beyond = norms * ratios, norms / ratios
    lower = np.outer(sign * at_last, sign * beyond)
    difference = np.where(k[:, None] >= k, lower, np.outer(beyond, at_last))
    return _Panel(
        (x + 1) * length / 2 - 0.5,
        basis[0] * np.sqrt(length),
        basis.T @ difference @ basis,
        np.array([sign * at_last, at_last]) @ basis,
    )
