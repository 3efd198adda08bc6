"""The wait for a subtree without windows, on the grid of octaves.

Each wait carries four functions of the step k: E[c; T = k] for c = 1, x, y, z. A join needs one
round of them for its own moments. The whole law is solved only if a parent asks for it, block by
block. A law that the grid does not hold to about twelve digits raises `Unfit`.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from markovq.repeater.engine.octaves.grid import (
    BEFORE,
    MOST_BLOCKS,
    NODES,
    OWN,
    PAST,
    block,
    blocks,
    storing,
)
from markovq.repeater.engine.tables.fitting import Function, Unfit
from markovq.repeater.model.joins import Join, Leaf
from markovq.repeater.model.noise import Correlations
from markovq.repeater.model.operations import Operation

_FADED = 1e-19  # the probability at which a law ends
_ROUGH = 1e-10  # the highest terms of the polynomials, as a share of the sum; errors are smaller
_MISFIT = 2e-12
_ROUNDING = 1e-14
_IDENTITY = np.eye(NODES)


class SmoothWait:
    """The time to a subtree's link, and the link's mean quality."""

    mean: float
    variance: float
    chance: float
    """The probability that a round succeeds."""
    correlations: Correlations
    error = 0.0
    """The estimated relative error of the mean."""

    def __init__(self) -> None:
        self._views: np.ndarray | None = None
        self._unfit = False

    def views(self, count: int = 0) -> np.ndarray:
        """Return the four functions, in `count` blocks or in as many as they last."""
        if self._unfit:
            raise Unfit
        if self._views is None:
            self._unfit = True  # a search does not try again
            self._views, self._unfit = self._solved(), False
        views = self._views
        return views if count <= len(views) else blocks(count).views(views[:, OWN])

    def survival(self) -> Function:
        """Return k -> P(T > k), with an absolute error of about `error`."""
        views = self.views()[..., :1]
        grid = blocks(len(views))
        later = 1 - (storing(0.0, len(views)) @ views + views[:, OWN] / 2)[..., 0]
        return lambda k: grid.interpolated(later, k) + (k < 0)

    def _solved(self) -> np.ndarray:
        raise NotImplementedError


class SegmentWait(SmoothWait):
    """The wait for one segment."""

    def __init__(self, leaf: Leaf) -> None:
        super().__init__()
        self._p, werner = float(leaf.p), float(leaf.werner)
        if self._p < 1e-13:
            raise Unfit
        self.mean, self.variance = 1 / self._p, float(1 - leaf.p) / self._p**2
        self.chance, self.correlations = self._p, Correlations(werner, werner, werner)

    def _solved(self) -> np.ndarray:
        rate = -np.log1p(-self._p) if self._p < 1 else 1e3
        grid = blocks(_blocks_for(2 - np.log(_FADED) / rate))
        law = self._p * np.exp(-rate * np.maximum(grid.steps - 1, 0)) * (grid.steps > 0)
        return grid.views(law[..., None] * (1, *self.correlations))


class JoinWait(SmoothWait):
    """The wait for an operation on two subtrees' links."""

    def __init__(self, join: Join, left: SmoothWait, right: SmoothWait) -> None:
        super().__init__()
        count = max(len(left.views()), len(right.views()))
        a, a_held = _stored(left.views(count), join.rates(0))
        b, b_held = _stored(right.views(count), join.rates(1))
        pairs = a[..., None] * b_held[:, :, None] + a_held[..., None] * b[:, :, None]
        results = _results(join.operation, float(join.a), float(1 - join.a), float(join.werner))
        self._round = pairs.reshape(count, NODES, 16) @ results
        """The chance of a success at step k; that times x, y and z; and the chance of a failure."""
        self._pause = join.pause

        totals, first, second = blocks(count).moments(self._round).tolist()
        chance, failure, pause = totals[0], totals[4], join.pause
        if not chance > 1e-6 or pause > 1e15:
            raise Unfit
        lost = (first[4] + pause * failure) / chance
        lost_squared = (second[4] + pause * (2 * first[4] + pause * failure)) / chance
        last = first[0] / chance
        self.chance, self.mean = chance, last + lost
        self.variance = second[0] / chance - last**2 + lost_squared + lost**2
        self._means = np.array(totals[:4]) / chance
        self.correlations = Correlations(*self._means[1:].clip(-1, 1).tolist())

        carried = (left.mean * left.error + right.mean * right.error) / (left.mean + right.mean)
        misfit = abs(chance + failure - 1)
        self.error = carried + misfit + _ROUNDING + _checked(self._round[..., :4], misfit)
        self._round /= chance + failure

    def _solved(self) -> np.ndarray:
        """Solve g = success + failure * g, one block after the other."""
        failure = self._round[..., 4]
        if self._pause:
            grid = blocks(_blocks_for(NODES * 2.0 ** (len(failure) - 1) + self._pause))
            failure = grid.interpolated(failure, grid.steps - self._pause)
        views = np.zeros((MOST_BLOCKS, 3 * NODES, 5))  # the last function is the failure
        views[: len(failure), OWN, 4] = failure
        for index, view in enumerate(views):
            here = block(index)
            if index:
                view[PAST] = here.gathering @ views[index - 1, : 2 * NODES]
                view[BEFORE] = views[index - 1, OWN]
            matrix = here.convolving(view[:, 4])
            inflow = matrix[:, : 2 * NODES] @ view[: 2 * NODES, :4]
            if index < len(self._round):
                inflow += self._round[index, :, :4]
            view[OWN, :4] = np.linalg.solve(_IDENTITY - matrix[:, OWN], inflow)
            if here.start > self.mean and abs(view[-2:, 0]).max() * here.width < _FADED:
                break
        else:
            raise Unfit
        law = views[: index + 1, :, :4].copy()
        totals, first, _ = blocks(len(law)).moments(law[:, OWN])
        misfit = max(abs(totals - self._means).max(), abs(first[0] / self.mean - 1))
        self.error += misfit + _checked(law[:, OWN], misfit)
        return law / totals[0]


def _blocks_for(steps: float) -> int:
    count = 1 + max(0, int(np.ceil(np.log2(steps / NODES))))
    if count > MOST_BLOCKS:
        raise Unfit
    return count


def _stored(views: np.ndarray, rates: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights of the links that come at step k, and of those that wait there."""
    held = np.empty((len(views), NODES, 4))
    for rate in set(rates):
        which = [c for c in range(4) if rates[c] == rate]
        held[..., which] = (storing(rate, len(views)) @ views)[..., which]
    return views[:, OWN], held


@lru_cache(256)
def _results(operation: Operation, a: float, fail: float, werner: float) -> np.ndarray:
    """Return the matrix from the 16 products of two links to the five functions of a round."""
    matrix = np.zeros((4, 4, 5))
    for c, i, j, factor in operation.terms:
        matrix[i, j, c] = a * factor * (werner if c else 1)
    matrix[..., 4] = -matrix[..., 0]
    matrix[0, 0, 4] = fail + (a - matrix[0, 0, 0])
    return matrix.reshape(16, 5)


def _checked(values: np.ndarray, misfit: float) -> float:
    """Return the error that the polynomials may leave in sums, or raise `Unfit`."""
    grid = blocks(len(values))
    sizes = grid.moments(np.abs(values))[0] + 1e-290
    roughness = float((np.abs(grid.roughness @ values).sum(axis=(0, 1)) / sizes).max())
    if not (roughness <= _ROUGH and misfit <= _MISFIT):
        raise Unfit
    return roughness / 100
