"""One grid for every smooth law, on which a convolution is a few small products of matrices.

The steps fall into blocks [0, n), [n, 2n), [2n, 4n), ... A function is held by its values at n
whole steps of each block, its nodes, and is the polynomial through them in between.

For k in the block [L, 2L), the sum of f(j) g(k - j) needs only 3n numbers of each function, its
*view* from that block: the values there, those in the block before, and its *past*, the steps below
L/2 gathered onto n of them. That is enough, as the other factor is smooth across the past. So the
sum is a fixed bilinear form of two views, which is worked out once for each block.
"""

from __future__ import annotations

import math
from functools import cache, cached_property, lru_cache

import numpy as np

from markovq.repeater.methods.tree.tables.fitting import Unfit
from markovq.repeater.methods.tree.tables.quadrature import rule, sample_points

PAST, BEFORE, OWN = range(3)
"""The parts of a view."""

_LAST_STEP = {24: 4e15, 36: 1e9}
"""For each n, where its grid ends: floats must tell steps apart, and the forms take memory."""

NODES = tuple(_LAST_STEP)
"""The choices of n: the usual one, and one for laws with a sharp peak."""


class Block:
    """One range of steps, with its nodes."""

    def __init__(self, index: int, nodes: int) -> None:
        self.index, self.nodes = index, nodes
        self.width = nodes * 2.0 ** max(0, index - 1)
        self.start = self.width if index else 0.0
        if self.start + self.width > _LAST_STEP[nodes]:
            raise Unfit
        self.offsets = sample_points(np.zeros(1), np.array([self.width]), nodes)[:, 0]
        self.steps = self.start + self.offsets
        gaps = (self.offsets[:, None] - self.offsets) / self.width + np.eye(nodes)
        self._barycentric = 1 / gaps.prod(axis=1)
        self._barycentric /= np.abs(self._barycentric).sum()
        self._points, self._masses = (part[:, 0] for part in rule(np.array([self.width]), nodes))
        self.weights = self._masses @ self.basis(self._points)
        """The factor of each value in the sum over the block."""
        highest = self._barycentric * np.stack([np.ones(nodes), 2 * self.offsets / self.width - 1])
        self.roughness = highest * self.width * (self.width > nodes)
        """Two rows that give the highest terms of the polynomial, times the width."""

    def basis(self, offsets: np.ndarray) -> np.ndarray:
        """Return, along a new last axis, the factor of each node's value at these offsets."""
        terms = self._barycentric / ((offsets[..., None] - self.offsets) / self.width + 1e-290)
        return terms / terms.sum(axis=-1, keepdims=True)

    def look_back(self, view: np.ndarray, previous: np.ndarray) -> None:
        """Fill in this block's view of what came earlier, from the view of the block before."""
        view[PAST] = self._gathering @ previous[:OWN].reshape(2 * self.nodes, -1)
        view[BEFORE] = previous[OWN]

    def convolving(self, view: np.ndarray) -> np.ndarray:
        """Return the matrix that takes a view of g to the values of f * g, from the view of f."""
        return (view.ravel() @ self._convolution).reshape(self.nodes, -1)

    @cached_property
    def _gathering(self) -> np.ndarray:
        """The matrix that makes this block's past from the previous block's past and before."""
        if self.index < 3:
            return np.eye(self.nodes, 2 * self.nodes, self.nodes) * (self.index == 2)
        # A past is as wide as the block after it, and has the same nodes.
        past, half = block(self.index - 1, self.nodes), block(self.index - 2, self.nodes)
        later = past.basis(half.width + half._points).T * half._masses @ half.basis(half._points)
        return np.hstack([past.basis(half.offsets).T, later])

    @cached_property
    def _convolution(self) -> np.ndarray:
        """The factor of f's view [a, i] and g's view [b, j] at the node t, as [a i, t b j]."""
        n = self.nodes
        if self.index < 2:  # these blocks list every step
            j = np.arange(3 * n) + self.start - 2 * n
            j = np.where(j < 0, np.inf, j)
            return (j[:, None, None] + j == self.steps[:, None]).reshape(3 * n, -1) * 1.0
        form = np.zeros((3, n, n, 3, n))
        before, half = block(self.index - 1, n), self.width / 2
        # With j in the past, k - j lies in this block or in the one before.
        back = self.offsets - before.offsets[:, None]
        form[PAST, :, :, OWN] = self.basis(back.clip(min=0)) * (back >= 0)[..., None]
        form[PAST, :, :, BEFORE] = before.basis(back.clip(max=-1) + half) * (back < 0)[..., None]
        # With j in the block before, both factors are polynomials, and a Gauss rule is exact.
        turn = (self.offsets - half + 1).clip(0, half)  # from this j on, k - j is before too
        stop = (self.offsets + 1).clip(max=half)
        for part, other, first, count in (OWN, self, 0, turn), (BEFORE, before, turn, stop - turn):
            (some,) = np.nonzero(count)
            points, masses = rule(count[some], n)
            j = (np.broadcast_to(first, n)[some] + points).T
            rest = (self.steps[some, None] - half - other.start) - j
            weighted = before.basis(j) * masses.T[..., None]
            form[BEFORE, :, some, part] = weighted.swapaxes(1, 2) @ other.basis(rest)
        mirrored = form.transpose(3, 4, 2, 0, 1).copy()
        mirrored[BEFORE, :, :, BEFORE] = 0
        return (form + mirrored).reshape(3 * n, -1)


block = cache(Block)


class Blocks:
    """The first few blocks together. Arrays of values run over blocks, nodes and functions."""

    def __init__(self, count: int, nodes: int) -> None:
        self.each, self.nodes = [block(index, nodes) for index in range(count)], nodes
        self.steps, weights, self.roughness = (
            np.stack([getattr(one, name) for one in self.each])
            for name in ("steps", "weights", "roughness")
        )
        self._powers = (weights * self.steps ** np.arange(3)[:, None, None]).reshape(3, -1)

    def moments(self, values: np.ndarray) -> np.ndarray:
        """Return the sums of f(k), k f(k) and k^2 f(k), a row for each."""
        return self._powers @ values.reshape(-1, values.shape[-1])

    def parted(self, values: np.ndarray, step: float) -> np.ndarray:
        """Return the sums of f(k) and k f(k) up to a step, and that of f(k) after it."""
        return _parting(self, step) @ values.reshape(-1, values.shape[-1])

    def views(self, values: np.ndarray) -> np.ndarray:
        """Return the views of functions that are zero after their own blocks."""
        views = np.zeros((len(self.each), 3, *values.shape[1:]))
        views[: len(values), OWN] = values
        for index in range(1, len(views)):
            self.each[index].look_back(views[index], views[index - 1])
        return views

    def stored(self, views: np.ndarray, rate: float) -> np.ndarray:
        """Return the sum of f(k - j) exp(-rate j) over j >= 0, in which j = 0 counts half.

        Two links that come together are counted once from each side.
        """
        return _storing(self, rate) @ views.reshape(len(views), 3 * self.nodes, -1)

    def interpolated(self, values: np.ndarray, k: np.ndarray) -> np.ndarray:
        """Return one function at any whole steps. It is zero outside its blocks."""
        result = np.zeros(k.shape)
        for one, known in zip(self.each, values, strict=False):
            if (inside := (k >= one.start) & (k < one.start + one.width)).any():
                parts = np.array_split(k[inside] - one.start, inside.sum() // 4096 + 1)
                result[inside] = np.concatenate([one.basis(part) @ known for part in parts])
        return result


blocks = cache(Blocks)


def blocks_until(step: float, nodes: int) -> Blocks:
    """Return the blocks that hold all steps below this one."""
    return blocks(1 + max(0, math.ceil(math.log2(step / nodes))), nodes)


@lru_cache(128)
def _storing(grid: Blocks, rate: float) -> np.ndarray:
    kernel = np.exp(-min(rate, 1e3) * grid.steps)[..., None]
    kernel[0, 0] = 0.5
    views = zip(grid.each, grid.views(kernel), strict=True)
    return np.stack([one.convolving(view) for one, view in views])


@lru_cache(32)
def _parting(grid: Blocks, step: float) -> np.ndarray:
    factors = np.zeros((3, len(grid.each), grid.nodes))
    for index, one in enumerate(grid.each):
        early = min(max(step + 1 - one.start, 0), one.width)
        for row, power, first, stop in (0, 0, 0, early), (1, 1, 0, early), (2, 0, early, one.width):
            if first < stop:
                points, masses = (part[:, 0] for part in rule(np.array([stop - first]), grid.nodes))
                offsets = first + points
                factors[row, index] = masses * (one.start + offsets) ** power @ one.basis(offsets)
    return factors.reshape(3, -1)
