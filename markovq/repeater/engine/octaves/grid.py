"""One grid for every smooth law, on which a convolution is a few small products of matrices.

The steps fall into blocks [0, n), [n, 2n), [2n, 4n), ..., with n = `NODES`. A function is held by
its values at n whole steps of each block, and is the polynomial through them in between.

For k in the block [L, 2L), the sum of f(j) g(k - j) needs only 3n numbers of each function, its
*view* from that block: the values there, those in the block before, and its *past*, the steps below
L/2 gathered onto n of them. That is enough, as the other factor is smooth across the past. So the
sum is a fixed bilinear form of two views, which is worked out once for each block.
"""

from __future__ import annotations

from functools import cache, cached_property, lru_cache

import numpy as np

from markovq.repeater.engine.tables.quadrature import rule, sample_points

NODES = 24
MOST_BLOCKS = 48
"""So many blocks end at 3e15 steps, where floats still tell whole numbers apart."""

PAST, BEFORE, OWN = (slice(i * NODES, (i + 1) * NODES) for i in range(3))
"""The parts of a view."""


class Block:
    """One range of steps, with its nodes."""

    def __init__(self, index: int) -> None:
        self.index = index
        self.width = NODES * 2.0 ** max(0, index - 1)
        self.start = self.width if index else 0.0
        self.offsets = sample_points(np.zeros(1), np.array([self.width]), NODES)[:, 0]
        self.steps = self.start + self.offsets
        gaps = (self.offsets[:, None] - self.offsets) / self.width + np.eye(NODES)
        self._barycentric = 1 / gaps.prod(axis=1)
        self._barycentric /= np.abs(self._barycentric).sum()
        self._rule = [part[:, 0] for part in rule(np.array([self.width]), NODES)]
        self.weights = self._rule[1] @ self.basis(self._rule[0])
        """The factor of each value in the sum over the block."""
        highest = self._barycentric * np.stack([np.ones(NODES), 2 * self.offsets / self.width - 1])
        self.roughness = highest * self.width * (self.width > NODES)
        """Two rows that give the highest terms of the polynomial, times the width."""

    def basis(self, offsets: np.ndarray) -> np.ndarray:
        """Return, along a new last axis, the factor of each node's value at these offsets."""
        terms = self._barycentric / ((offsets[..., None] - self.offsets) / self.width + 1e-290)
        return terms / terms.sum(axis=-1, keepdims=True)

    @cached_property
    def gathering(self) -> np.ndarray:
        """The matrix that makes this block's past from the previous block's past and before."""
        if self.index < 3:
            return np.eye(NODES, 2 * NODES, NODES) * (self.index == 2)
        past, half = block(self.index - 1), block(self.index - 2)  # a past has the nodes of before
        nodes, weights = half._rule
        later = past.basis(half.width + nodes).T * weights @ half.basis(nodes)
        return np.hstack([past.basis(half.offsets).T, later])

    @cached_property
    def convolution(self) -> np.ndarray:
        """The form [a, t, b]: the factor of f's a and g's b in (f * g) at the node t."""
        form, t = np.zeros((3 * NODES, NODES, 3 * NODES)), np.arange(NODES)
        if self.index < 2:
            j = np.arange(2 * NODES)[:, None, None]
            first = 3 * NODES - int(self.start) - NODES
            size = 3 * NODES - first
            form[first:, :, first:] = (j + j.T == self.steps[:, None])[:size, :, :size]
            return form
        before, half = block(self.index - 1), self.width / 2
        # With j in the past, k - j lies in this block or in the one before.
        back = self.offsets - before.offsets[:, None]
        form[PAST, :, OWN] = self.basis(np.maximum(back, 0)) * (back >= 0)[..., None]
        form[PAST, :, BEFORE] = before.basis(np.minimum(back, -1) + half) * (back < 0)[..., None]
        # With j in the block before, both are polynomials, and a Gauss rule is exact.
        for part, other, first, stop in (
            (OWN, self, np.zeros(NODES), np.minimum(half, self.offsets - half + 1)),
            (
                BEFORE,
                before,
                np.maximum(0, self.offsets - half + 1),
                np.minimum(half, self.offsets + 1),
            ),
        ):
            some = t[stop > first]
            nodes, weights = rule((stop - first)[some], NODES)
            j = (first[some] + nodes).T
            rest = (self.steps[some, None] - half - other.start) - j
            mass = before.basis(j) * weights.T[..., None]
            form[BEFORE, some, part] = (mass.transpose(0, 2, 1) @ other.basis(rest)).swapaxes(0, 1)
        mirrored = form.transpose(2, 1, 0).copy()
        mirrored[BEFORE, :, BEFORE] = 0
        return form + mirrored

    def convolving(self, view: np.ndarray) -> np.ndarray:
        """Return the matrix that takes a view of g to the values of f * g, from the view of f."""
        return (view @ self.convolution.reshape(3 * NODES, -1)).reshape(NODES, -1)


block = cache(Block)


class Blocks:
    """The first few blocks together. Arrays run over blocks, then nodes, then functions."""

    def __init__(self, count: int) -> None:
        self.each = [block(index) for index in range(count)]
        self.steps, self.weights, self.roughness = (
            np.stack([getattr(one, name) for one in self.each])
            for name in ("steps", "weights", "roughness")
        )
        self._powers = (self.weights * self.steps ** np.arange(3)[:, None, None]).reshape(3, -1)

    def moments(self, values: np.ndarray) -> np.ndarray:
        """Return the sums of f(k), k f(k) and k^2 f(k), a row for each."""
        return self._powers @ values.reshape(-1, values.shape[-1])

    def views(self, values: np.ndarray) -> np.ndarray:
        """Return the views of functions, which are zero after their own blocks."""
        views = np.zeros((len(self.each), 3 * NODES, *values.shape[2:]))
        views[: len(values), OWN] = values[: len(views)]
        views[1:, BEFORE] = views[:-1, OWN]
        for index in range(2, len(views)):
            views[index, PAST] = self.each[index].gathering @ views[index - 1, : 2 * NODES]
        return views

    def interpolated(self, values: np.ndarray, k: np.ndarray) -> np.ndarray:
        """Return one function at any whole steps. It is zero outside its blocks."""
        result = np.zeros(k.shape)
        for one, known in zip(self.each, values, strict=False):
            inside = (k >= one.start) & (k < one.start + one.width)
            result[inside] = one.basis(k[inside] - one.start) @ known
        return result


blocks = cache(Blocks)


@lru_cache(128)
def storing(rate: float, count: int) -> np.ndarray:
    """Return the matrices that take a view of f to the sum of f(k - j) exp(-rate j) over j >= 0.

    The term j = 0 counts half: two links that come together are counted once from each side.
    """
    grid = blocks(count)
    kernel = np.exp(-min(rate, 1e3) * grid.steps)
    kernel[0, 0] = 0.5
    views = grid.views(kernel)
    return np.stack([one.convolving(view) for one, view in zip(grid.each, views, strict=True)])
