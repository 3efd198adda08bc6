"""The wait for a subtree without windows, on the grid of octaves.

Each wait carries four functions of the step k: E[c; T = k] for c = 1, x, y, z. A join needs one
round of them for its own moments. Its whole law is solved only if a parent asks for it, block by
block. A law that the grid does not hold to about twelve digits raises `Unfit`.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from contextlib import suppress
from functools import cached_property, lru_cache
from itertools import count

import numpy as np

from markovq.repeater.methods.tree.octaves.grid import OWN, Blocks, block, blocks, blocks_until
from markovq.repeater.methods.tree.tables.fitting import Function, Unfit
from markovq.repeater.model.joins import Join, Leaf
from markovq.repeater.model.noise import Correlations
from markovq.repeater.model.operations import Operation

_FADED = 1e-19  # the probability at which a law ends
_ROUGH = 3e-10  # the highest terms of the polynomials, as a share of the sum; errors are smaller
_MISFIT = 3e-12
_ROUNDING = 1e-14
_LOST = 4  # the function that follows 1, x, y and z in a round


class SmoothWait(ABC):
    """The time to a subtree's link, and the link's mean quality."""

    nodes: int
    mean: float
    variance: float
    chance: float
    """The probability that a round succeeds."""
    correlations: Correlations
    error = 0.0
    """The estimated relative error of the mean."""

    def views(self, least: int = 0) -> np.ndarray:
        """Return the four functions, for as many blocks as they last and at least `least`."""
        if (views := self._views) is None:
            raise Unfit
        return views if least <= len(views) else blocks(least, self.nodes).views(views[:, OWN])

    def survival(self) -> Function:
        """Return k -> P(T > k), with an absolute error of about `error`."""
        views = self.views()[..., :1]
        grid = blocks(len(views), self.nodes)
        later = 1 - (grid.stored(views, 0.0) + views[:, OWN] / 2)[..., 0]
        return lambda k: grid.interpolated(later, k) + (k < 0)

    def within(self, steps: int) -> tuple[float, Correlations, float]:
        """Return the mean, the link and their error, if a run starts afresh after these steps."""
        views, step = self.views(), float(min(steps, 10**18))  # every grid ends before that
        early, first, late = blocks(len(views), self.nodes).parted(views[:, OWN], step).tolist()
        if not (chance := early[0]) > _ROUNDING:
            raise Unfit
        link = Correlations._make(min(1.0, max(-1.0, x / chance)) for x in early[1:])
        return (first[0] + step * late[0]) / chance, link, (self.error + _ROUNDING) / chance

    @cached_property
    def _views(self) -> np.ndarray | None:
        with suppress(Unfit):  # remembered, so that a search does not try again
            return self._solved()
        return None

    @abstractmethod
    def _solved(self) -> np.ndarray: ...


class SegmentWait(SmoothWait):
    """The wait for one segment."""

    def __init__(self, leaf: Leaf, nodes: int) -> None:
        p = float(leaf.p)
        if p < 1e-14:
            raise Unfit
        self.nodes, self.chance, self.mean, self.variance = nodes, p, 1 / p, (1 - p) / p**2
        self.correlations = Correlations(*leaf.factors[1:])

    def _solved(self) -> np.ndarray:
        rate = -math.log1p(-self.chance) if self.chance < 1 else 1e3
        grid = blocks_until(2 - math.log(_FADED) / rate, self.nodes)
        law = self.chance * np.exp(-rate * np.maximum(grid.steps - 1, 0)) * (grid.steps > 0)
        return grid.views(law[..., None] * (1, *self.correlations))


class JoinWait(SmoothWait):
    """The wait for an operation on two subtrees' links."""

    def __init__(self, join: Join, left: SmoothWait, right: SmoothWait) -> None:
        self.nodes, self._pause = left.nodes, join.pause
        length = max(len(left.views()), len(right.views()))
        grid = blocks(length, self.nodes)
        a, a_held = _waiting(grid, left.views(length), join.rates(0))
        b, b_held = _waiting(grid, right.views(length), join.rates(1))
        pairs = a[..., None] * b_held[:, :, None] + a_held[..., None] * b[:, :, None]
        results = _results(join.operation, float(join.a), float(1 - join.a), join.factors)
        self._round = pairs.reshape(length, self.nodes, 16) @ results
        """The chance of a success at step k; that times x, y and z; and the chance of a failure."""

        totals, first, second = grid.moments(self._round).tolist()
        chance, failure, pause = totals[0], totals[_LOST], join.pause
        if not chance > 1e-3 or pause > 1e15:
            raise Unfit
        last, lost = first[0] / chance, (first[_LOST] + pause * failure) / chance
        lost_squared = (second[_LOST] + pause * (2 * first[_LOST] + pause * failure)) / chance
        self.chance, self.mean = chance, last + lost
        self.variance = second[0] / chance - last**2 + lost_squared + lost**2
        self._means = np.array(totals[:_LOST]) / chance
        self.correlations = Correlations(*self._means[1:].clip(-1, 1).tolist())

        carried = (left.mean * left.error + right.mean * right.error) / (left.mean + right.mean)
        misfit = abs(chance + failure - 1)
        self.error = carried + _ROUNDING + _checked(grid, self._round[..., :_LOST], misfit)
        self._round /= chance + failure

    def _solved(self) -> np.ndarray:
        """Solve g = success + failure * g, one block after the other."""
        nodes, failure = self.nodes, self._round[..., _LOST]
        if self._pause:
            grid = blocks_until(nodes * 2.0 ** (len(failure) - 1) + self._pause, nodes)
            failure = grid.interpolated(failure, grid.steps - self._pause)
        views: list[np.ndarray] = []  # of the four functions, and of the failure
        identity, known = np.eye(nodes), 2 * nodes
        for index in count():
            here, view = block(index, nodes), np.zeros((3, nodes, 5))
            if index:
                here.look_back(view, views[-1])
            if index < len(failure):
                view[OWN, :, _LOST] = failure[index]
            matrix = here.convolving(view[..., _LOST])
            inflow = matrix[:, :known] @ view[:OWN].reshape(known, 5)
            if index < len(self._round):
                inflow += self._round[index]
            solution = np.linalg.solve(identity - matrix[:, known:], inflow[:, :_LOST])
            view[OWN, :, :_LOST] = solution
            views.append(view)
            if here.start > self.mean and abs(solution[-2:, 0]).max() * here.width < _FADED:
                break
        law, grid = np.array(views)[..., :_LOST], blocks(len(views), nodes)
        totals, first, _ = grid.moments(law[:, OWN])
        misfit = max(abs(totals - self._means).max(), abs(first[0] / self.mean - 1))
        self.error += _checked(grid, law[:, OWN], misfit)
        return law / totals[0]


def _waiting(
    grid: Blocks, views: np.ndarray, rates: tuple[float, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights of the links that come at step k, and of those that wait there."""
    stored = {rate: grid.stored(views, rate) for rate in set(rates)}
    return views[:, OWN], np.stack([stored[rate][..., c] for c, rate in enumerate(rates)], axis=-1)


@lru_cache(256)
def _results(operation: Operation, a: float, fail: float, kept: tuple[float, ...]) -> np.ndarray:
    """Return the matrix from the 16 products of two links to the five functions of a round."""
    matrix = np.zeros((4, 4, 5))
    for c, i, j, factor in operation.terms:
        matrix[i, j, c] = a * factor * kept[c]
    matrix[..., _LOST] = -matrix[..., 0]
    matrix[0, 0, _LOST] = fail + (a - matrix[0, 0, 0])
    return matrix.reshape(16, 5)


def _checked(grid: Blocks, values: np.ndarray, misfit: float) -> float:
    """Return the error that sums of the polynomials may have, or raise `Unfit`.

    `misfit` is the error in the sums that are known in advance.
    """
    sizes = grid.moments(np.abs(values))[0] + 1e-290
    roughness = float((np.abs(grid.roughness @ values).sum(axis=(0, 1)) / sizes).max())
    if not (roughness <= _ROUGH and misfit <= _MISFIT):
        raise Unfit
    return float(misfit) + roughness / 100
