"""How much it matters that a coarse level blurs the steps at which attempts end.

Part of a wait lives on the multiples of each segment's attempt time: a *comb*. Its ripple averages
out against a smooth law, but not against a comb whose period is in a simple ratio to its own. The
ratios that matter are the convergents of the two periods' continued fraction. Each leaves a
sawtooth, which lasts for as long as the two combs stay in step.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

_MOST_COMBS = 12
_SAFETY = 2
_BLURRED = 8  # a blunt comb shows on the grid unless its period is at most so many strides
_BLUNT = 0.1  # the width of the teeth, in periods, from which only three harmonics count


class Comb(NamedTuple):
    """Attempts end exactly on theirs. Rounds of about one length make one with wide teeth."""

    period: int
    width: float = 0.0
    """The deviation of those rounds, in periods."""

    @property
    def least_stride(self) -> float:
        """The stride from which it causes errors that a grid's own levels do not show."""
        return self.period * (1 / _BLURRED if self.width > _BLUNT else self.width / 2)


Combs = dict[Comb, float]
"""The share of a wait that lies on each comb."""


class Resonances:
    """The sawteeth between the combs of two waits."""

    def __init__(self, left: Combs, right: Combs, onsets: tuple[float, float]) -> None:
        """`onsets` are the steps that each law takes to rise from zero."""
        rest = {Comb(1): 1.0}  # the edges of a smooth law feel a comb too
        pairs = product((left | rest).items(), (right | rest).items())
        rows = [(u * v, *tooth) for (a, u), (b, v) in pairs for tooth in _sawteeth(a, b)]
        columns = np.array(rows).reshape(-1, 5).T
        self._weights, self._periods, self._drifts, self._cycles, self._least_strides = columns
        self._onsets = np.array([0, *onsets])[:, None, None]

    def missed(
        self,
        densities: np.ndarray,
        strides: np.ndarray,
        lengths: np.ndarray,
        begins: np.ndarray,
        phases: int,
        most: float,
    ) -> np.ndarray:
        """Return the probability that a grid puts on the wrong side of each edge, and its moment.

        Rows are the tie and the window's two ends, and columns are levels. `densities` at an edge
        are spread over `lengths`, and a law may begin there. No edge is off by more than `most`.
        """
        strides, lasts = strides[:, None], self._drifts == 0
        heights = np.where(lasts, (self._periods - 1) / 2, self._periods / 2.5)
        heights = np.minimum(heights, strides) * (strides >= self._least_strides)
        lengths = lengths[..., None]
        rises = np.where(
            begins[..., None], np.minimum(self._onsets[: len(begins)], lengths), lengths
        )
        fading = np.hypot(1, 0.7 * self._drifts * lengths) * np.hypot(1, 0.7 * self._drifts * rises)
        amounts = densities[..., None] * (self._weights * (phases % self._cycles > 0)) / fading
        sizes = np.array([np.minimum(heights, most), heights * np.minimum(heights, most)])
        errors = amounts * sizes[:, None]
        # Sawteeth that drift have unrelated signs.
        drifting = np.sqrt((errors**2 @ ~lasts).sum(axis=-1))
        return _SAFETY * ((errors @ lasts).sum(axis=-1) + drifting)

    def useful_phases(self, phases: int) -> Iterator[int]:
        """Yield ever more phases, which hold the strongest lasting resonances one by one."""
        yield phases
        for index in np.argsort(-self._weights * self._periods).tolist():
            lasts = not self._drifts[index] and self._cycles[index] < math.inf
            if lasts and phases % (cycle := int(self._cycles[index])):
                yield (phases := math.lcm(phases, cycle))


def _sawteeth(one: Comb, other: Comb) -> Iterator[tuple[float, float, float, float]]:
    """Yield period, drift in radians per step, phases that hold it, and least stride that errs."""
    other, one = sorted([one, other])
    a, b, width = one.period, other.period, max(one.width, other.width)
    least = max(one.least_stride, other.least_stride)
    if one.width and other.width and width <= _BLUNT:
        yield b, 0.0, math.inf, least  # their periods are too vague to rule out a resonance
    if b == 1 < a:
        yield a, 2 * math.pi / a, a, least
    harmonic, previous, rest, divided = 1, 0, b, a
    while rest:  # Euclid's algorithm
        harmonic, previous = divided // rest * harmonic + previous, harmonic
        divided, rest = rest, divided % rest
        if harmonic < a and (harmonic - 3) * width < 0.3:
            cycle = math.inf if rest or width else divided
            yield a / harmonic, 2 * math.pi * rest / a / b, cycle, least / harmonic


def mixed(parts: list[tuple[float, Combs]]) -> Combs:
    """Return the combs of a mixture."""
    combs: Combs = {}
    for share, part in parts:
        for comb, weight in part.items():
            combs[comb] = combs.get(comb, 0.0) + share * weight
    return combs


def strongest(combs: Combs) -> Combs:
    """Return a few combs that stand for all."""
    kept = sorted(combs, key=combs.__getitem__, reverse=True)[:_MOST_COMBS]
    total = sum(combs[comb] for comb in kept)
    scale = sum(combs.values()) / total if total else 0.0
    return {comb: min(1.0, scale * combs[comb]) for comb in kept if combs[comb] > 1e-9}
