"""Functions of the step on nested grids, whose size grows with the logarithm of their range.

Level 0 lists the first steps one by one. Each further level has the same number of nodes, four
times as far apart. There a step's mass is shared among the four nearest nodes, so that it keeps
its moments up to the third. Convolutions and products act on each level by itself. A level is poor
near zero, so `stitched` replaces that part by what the level below has found.

With several `phases`, each level holds the steps of each remainder modulo that number apart. So it
does not blur a law that lives on the multiples of an attempt's time.

Values are arrays whose last three axes run over levels, phases and nodes.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from markovq.repeater.methods.tree.tables.convolution import fft_size
from markovq.repeater.methods.tree.tables.quadrature import rule

RATIO = 4
"""The stride of a level, divided by that of the level below."""

_FADED = 40  # exp(-40) is lost in rounding
_PARTS = 16  # into which a node's mass is cut before it moves to nodes that are not nested
_FOUR = np.arange(4)[:, None]
_EXTRAPOLATION = np.array([4.0, -6.0, 4.0, -1.0])  # of a cubic, from the nodes 0..3 to -1


@dataclass(frozen=True)
class NestedGrid:
    """With one level it is a plain array, and exact."""

    nodes: int
    phases: int = 1
    levels: int = 1

    @classmethod
    def exact(cls, steps: float) -> NestedGrid:
        """Return the plain array for all steps below this one."""
        return cls(fft_size(steps) if steps > 2**13 else 2 ** max(6, math.ceil(math.log2(steps))))

    @classmethod
    def covering(cls, steps: float, nodes: int, phases: int = 1) -> NestedGrid:
        """Return the grid for all steps below this one. Its top level only serves as a check."""
        if steps <= 4 * nodes * phases:
            return cls.exact(steps)
        return cls(nodes, phases, 2 + math.ceil(math.log(steps / (0.75 * nodes * phases), RATIO)))

    @property
    def size(self) -> int:
        """The number of values that a function has."""
        return self.levels * self.phases * self.nodes

    @cached_property
    def strides(self) -> np.ndarray:
        """The steps from one node to the next, for each level."""
        return self.phases * float(RATIO) ** np.arange(self.levels)

    @cached_property
    def spans(self) -> np.ndarray:
        """The step at which each level ends."""
        return self.strides * self.nodes

    def steps(self) -> np.ndarray:
        """Return the step at which each value lies."""
        steps = np.repeat(self.strides[:, None, None] * np.arange(self.nodes), self.phases, 1)
        steps[0] += np.arange(self.phases)[:, None]
        return steps

    @cached_property
    def shares(self) -> np.ndarray:
        """How much a level above 0 counts: at its own nodes, and at those of the next level."""
        if self.levels == 1:
            return np.zeros((2, self.nodes))
        kept = _kept(np.outer(RATIO ** np.arange(3), np.arange(self.nodes) / self.nodes))
        return kept[:-1] - kept[1:]

    def weights(self) -> np.ndarray:
        """Return the factors with which values that are not `stitched` sum to their total."""
        weights = np.tile(self.shares[0], (self.levels, self.phases, 1))
        weights[0] = self._seams[0] if self.levels > 1 else 1
        return weights

    def stitched(self, values: np.ndarray) -> np.ndarray:
        """Pass the first part of each level on to the next, in place."""
        for level in range(1, self.levels):
            first, later, missing = self._seams
            kept = values[..., level - 1, :, :] * (later if level > 1 else first)
            coarse = _coarsened(kept, level)
            values[..., level, :, :] *= missing
            values[..., level, :, : coarse.shape[-1]] += coarse
        return values

    @cached_property
    def _seams(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        places = np.arange(self.nodes) / self.nodes
        first = places + np.arange(self.phases)[:, None] / self.spans[0]
        return _kept(first), _kept(places), 1 - _kept(RATIO * places)

    def moments(self, values: np.ndarray, unit: float) -> np.ndarray:
        """Return the sums of f(k) (k / unit)^n for n = 0..3, along a new first axis."""
        steps = np.arange(self.nodes) * (self.strides[-1] / unit)
        squares = steps * steps
        powers = np.array([np.ones(self.nodes), steps, squares, squares * steps])
        return powers @ values[..., -1, :, :].sum(axis=-2).T

    def comb(self, period: int, p: float) -> np.ndarray:
        """Return the law of the first success, where attempts end at the multiples of `period`."""
        rate = -math.log1p(-p) if p < 1 else 1e3
        # A level that cannot tell the attempts apart holds their mean.
        fine = max(1, int((2 * self.strides).searchsorted(math.lcm(period, self.phases))))
        failures = np.arange(min(self.spans[fine - 1] // period, 1 + _FADED // rate))
        (values,) = self.gathered(period * (failures + 1), p * np.exp(-rate * failures)[None])
        common = math.gcd(period, self.phases)
        attempts = self.strides[fine:, None, None] / period
        before = np.maximum(attempts * np.arange(self.nodes) - 1, 0)
        values[fine:, ::common] = p * attempts * common / self.phases * np.exp(-rate * before)
        return self.stitched(values)

    def shifted(self, values: np.ndarray, delay: int) -> np.ndarray:
        """Return f(k - delay)."""
        if not delay:
            return values
        result = np.zeros_like(values)
        if delay < self.spans[0]:
            listed = _listed(values[..., 0, :, :])
            result[..., 0, :, :] = _by_phase(_moved(listed, delay), self.phases)
        values = np.roll(values, delay % self.phases, axis=-2) if self.phases > 1 else values
        first, weights = _stencil(np.minimum(float(delay) / self.strides, self.nodes))
        for level in range(1, self.levels):
            for by, weight in enumerate(weights[:, level].tolist(), first[level]):
                if by < self.nodes:
                    result[..., level, :, by:] += weight * values[..., level, :, : self.nodes - by]
        return result

    def spectrum(self, values: np.ndarray) -> np.ndarray:
        """Return the transform in which a convolution is a product."""
        spectrum = np.fft.rfft(values, 2 * self.nodes)
        if self.phases == 1:
            return spectrum
        spectrum[..., 0, :, :] *= self._twiddle
        return np.fft.fft(spectrum, axis=-2)

    def inverse(self, spectrum: np.ndarray) -> np.ndarray:
        """Return the values that have this `spectrum`."""
        if self.phases > 1:
            spectrum = np.fft.ifft(spectrum, axis=-2)
            spectrum[..., 0, :, :] /= self._twiddle
        return np.ascontiguousarray(np.fft.irfft(spectrum)[..., : self.nodes])

    @cached_property
    def _twiddle(self) -> np.ndarray:
        """On level 0 phases carry over into nodes, as in one stage of Cooley and Tukey's FFT."""
        turns = np.outer(np.arange(self.phases), np.arange(self.nodes + 1)) / (2 * self.spans[0])
        return np.exp(-2j * np.pi * turns)

    def storing(self, decays: Sequence[tuple[float, float]]) -> np.ndarray:
        """Return for each (rate, window) the factor on a `spectrum` that gives the stored weight.

        That is the sum of f(k - j) exp(-rate j) over 0 <= j <= window, as a value at each node
        and not as a mass. j = 0 counts half, as two links that come together meet twice.
        """
        rate, window = np.array(decays).T[..., None]
        rate = np.minimum(rate, 1e3)
        terms = np.minimum(window + 1, np.ceil(_FADED / np.maximum(rate, 1e-300)))
        kernel = self._exponentials(rate, np.minimum(terms, self.spans))
        kernel[..., 0, 0] -= 0.5
        return self.spectrum(kernel * self.per_step)

    @cached_property
    def per_step(self) -> np.ndarray:
        """The factor that turns the mass at a node into the value at one step."""
        return (self.phases / self.strides)[:, None, None]

    def _exponentials(self, rate: np.ndarray, terms: np.ndarray) -> np.ndarray:
        """Return exp(-rate j) for j < terms. Between two nodes it is always the same, or cut."""
        whole, rest = np.divmod(terms, self.strides)
        phase = np.arange(self.phases)
        lengths = np.stack([np.minimum(terms, self.strides), rest], axis=-1)[:, :, None]
        counts = np.ceil((lengths - phase[:, None]) / self.phases)
        points, weights = (x.reshape(-1, *counts.shape) for x in rule(counts.clip(min=1).ravel()))
        j = phase[:, None] + self.phases * points
        places = j / self.strides[:, None, None]
        places[:, :, 0] = 0
        masses = weights * (counts > 0) * np.exp(-rate[..., None, None] * j)
        shapes = (_cubic(places, -1) * masses).sum(axis=1)
        node, whole = np.arange(self.nodes), whole[..., None]
        heights = np.exp(-(rate * self.strides)[..., None] * node)
        heights = np.stack([heights * (node < whole), heights * (node == whole)], axis=-2)
        masses = _spread(shape @ heights for shape in shapes)
        # The node -1 stays, at the far end. Only so do both orders of two links add up to one.
        kernel = np.zeros((*masses.shape[:-1], 2 * self.nodes))
        kernel[..., : self.nodes], kernel[..., -1] = masses[..., 1:-2], masses[..., 0]
        return kernel

    def repeated(
        self, won: np.ndarray, lost: np.ndarray, chance: float, reach: float, damping: np.ndarray
    ) -> np.ndarray:
        """Return won / (1 - lost), where `lost` sums to 1 - chance and ends before `reach`.

        What lies beyond twice a level's span folds back onto it, times exp(-damping).
        """
        divisor = -lost
        first = 1 + divisor[:, 0, 0]
        divisor[:, 0, 0] = 0
        # Where a level holds every round, a tiny chance keeps its digits.
        whole = 0.98 * self.spans > reach
        divisor[:, 0, 0] = np.where(whole, chance - divisor.sum(axis=(1, 2)), first)
        damped = np.exp(-(damping / 2 / self.spans)[:, None, None] * self.steps())
        quotient = self.spectrum(won * damped) / self.spectrum(divisor * damped)
        return self.inverse(quotient) / damped

    def holds(self, other: NestedGrid) -> bool:
        """Whether a function on this grid has all the detail that the other needs."""
        if other.levels == 1:
            return self.levels == 1 or other.nodes <= self.spans[0]
        return self.levels == 1 or (other.nodes <= self.nodes and other.phases in (1, self.phases))

    def taken(self, values: np.ndarray, source: NestedGrid) -> np.ndarray:
        """Return values from a grid that `holds` this one. They are zero after their end."""
        if source == self:
            return values
        result = np.zeros((len(values), self.levels, self.phases, self.nodes))
        if source.phases not in (1, self.phases):
            for level, span in enumerate(self.spans):
                own = min(int(source.spans.searchsorted(span)), source.levels - 1)
                steps, masses = source._atoms(values, own)
                result[:, level] = self.gathered(steps, masses)[:, level]
            return self.stitched(result)
        known = values[:, 0]
        if source.phases < self.phases:
            known = _by_phase(known[:, 0], self.phases)
        for level in range(self.levels):
            if level:
                known = values[:, level] if level < source.levels else _coarsened(known, level)
            result[:, level, :, : known.shape[-1]] = known[..., : self.nodes]
        return result

    def _atoms(self, values: np.ndarray, level: int) -> tuple[np.ndarray, np.ndarray]:
        """Return one level as masses at steps that lie much closer than its nodes."""
        if not level:
            return np.arange(self.spans[0]), _listed(values[:, 0])
        places = np.arange(self.nodes * _PARTS) / _PARTS
        masses = interpolated(values[:, level].sum(axis=1), places) / _PARTS
        return places * self.strides[level], masses

    def gathered(self, steps: np.ndarray, masses: np.ndarray) -> np.ndarray:
        """Return the functions that have these rows of masses."""
        inside, width = steps < self.spans[-1], self.nodes + RATIO
        steps, masses = steps[inside], masses[:, inside]
        # Each mass goes to the first level that reaches it, which passes it on.
        levels = self.spans.searchsorted(steps, side="right")
        first, weights = _stencil(
            np.where(levels, steps / self.strides[levels], steps // self.phases)
        )
        index = first + (levels * self.phases + (steps % self.phases).astype(int)) * width + _FOUR
        size = self.levels * self.phases * width
        sums = [np.bincount(index.ravel(), (weights * row).ravel(), size) for row in masses]
        values = np.array(sums, float).reshape(-1, self.levels, self.phases, width)
        for level in range(1, self.levels):
            coarse = _coarsened(values[:, level - 1], level)
            values[:, level, :, : coarse.shape[-1]] += coarse
        return values[..., : self.nodes]


def interpolated(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return the cubic through the nearest values, at places that are counted in nodes."""
    first, weights = _stencil(places)
    nearest = values.take(first + _FOUR, axis=-1, mode="clip")
    return (weights * nearest).sum(axis=-2)


def _kept(places: np.ndarray) -> np.ndarray:
    """Return a smooth fall from 1 to 0 over the second half of a level."""
    x = ((0.98 - places) / 0.48).clip(0, 1)
    return x**4 * (35 + x * (-84 + x * (70 - 20 * x)))


def _cubic(x: np.ndarray, first: int = 0) -> np.ndarray:
    """Return the weights of four nodes from `first` on, in the cubic's value at the places x."""
    a, b, c, d = (x - (first + node) for node in range(4))
    early, late = a * b, c * d
    return np.array([late * b / -6, late * a / 2, early * d / -2, early * c / 6])


def _stencil(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first of the four nodes nearest to each place, and their weights."""
    first = np.maximum(places.astype(int) - 1, 0)
    return first, _cubic(places - first)


def _spread(shares: Iterable[np.ndarray]) -> np.ndarray:
    """Add up what each gap between nodes gives to the four nodes around it, from -1 on."""
    total: Any = None
    for index, share in enumerate(shares):
        gaps = share.shape[-1]
        total = np.zeros((*share.shape[:-1], max(5, gaps + 3))) if total is None else total
        total[..., index : index + gaps] += share
    return total


def _coarsened(values: np.ndarray, level: int) -> np.ndarray:
    """Return a level from the whole of the level below."""
    phases = values.shape[-2]
    weights = _NESTED
    if level == 1 and phases > 1:
        weights = _cubic((np.arange(RATIO) + np.arange(phases)[:, None] / phases) / RATIO, -1)
        weights = np.moveaxis(weights, 0, -1)
    shares = _filled(values, RATIO).reshape(*values.shape[:-1], -1, RATIO) @ weights
    masses = _spread(shares[..., index] for index in range(4))
    masses[..., 1:5] += masses[..., :1] * _EXTRAPOLATION
    return masses[..., 1:]


_NESTED = _cubic(np.arange(RATIO) / RATIO, -1).T


def _filled(values: np.ndarray, multiple: int) -> np.ndarray:
    if missing := -values.shape[-1] % multiple:
        return np.concatenate([values, np.zeros((*values.shape[:-1], missing))], axis=-1)
    return values


def _listed(level: np.ndarray) -> np.ndarray:
    return level.swapaxes(-1, -2).reshape(*level.shape[:-2], -1)


def _by_phase(listed: np.ndarray, phases: int) -> np.ndarray:
    return _filled(listed, phases).reshape(*listed.shape[:-1], -1, phases).swapaxes(-1, -2)


def _moved(listed: np.ndarray, delay: int) -> np.ndarray:
    return np.concatenate([np.zeros_like(listed[..., :delay]), listed[..., :-delay]], axis=-1)
