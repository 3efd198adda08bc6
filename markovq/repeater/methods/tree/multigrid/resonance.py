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
_BLUNT_HARMONICS = 3
_BLURRED = 8  # a blunt comb shows on the grid unless its period is at most so many strides


class Comb(NamedTuple):
    """Attempts end exactly on their comb. Lost rounds of nearly one length make a blunt one."""

    period: int
    is_blunt: bool = False


Combs = dict[Comb, float]
"""The share of a wait that lies on each comb."""


class Resonances:
    """The sawteeth between the combs of two waits."""

    def __init__(self, left: Combs, right: Combs) -> None:
        rest = {Comb(1): 1.0}  # the edges of a smooth law feel a comb too
        pairs = product((left | rest).items(), (right | rest).items())
        rows = [(u * v, *tooth) for (a, u), (b, v) in pairs for tooth in _sawteeth(a, b)]
        columns = np.array(rows).reshape(-1, 5).T
        self._weights, self._periods, self._drifts, self._cycles, self._least_strides = columns

    def missed(
        self, strides: np.ndarray, lengths: np.ndarray, abrupt: np.ndarray, phases: int, most: float
    ) -> np.ndarray:
        """Return how far a grid may misplace an edge, in steps, and a kink, in steps squared.

        Both are means over stretches of time, which have these `lengths` and may begin abruptly.
        No edge is off by more than `most`.
        """
        strides = strides[:, None]
        heights = np.minimum(self._periods / 2, strides) * (strides >= self._least_strides)
        fading = 1 / np.hypot(1, 0.7 * self._drifts * lengths[..., None])
        lasting = self._weights * (phases % self._cycles > 0) * fading ** (2 - abrupt[..., None])
        edges, kinks = np.minimum(heights, most), heights * np.minimum(heights / 3, most)
        return np.array([(edges * lasting).sum(-1), (kinks * lasting).sum(-1)])

    def useful_phases(self, phases: int) -> Iterator[int]:
        """Yield ever more phases, which hold the strongest lasting resonances one by one."""
        yield phases
        for index in np.argsort(-self._weights * self._periods).tolist():
            lasts = not self._drifts[index] and not self._least_strides[index]
            if lasts and phases % (cycle := int(self._cycles[index])):
                yield (phases := math.lcm(phases, cycle))


def _sawteeth(one: Comb, other: Comb) -> Iterator[tuple[float, float, float, float]]:
    """Yield period, drift in radians per step, phases that hold it, and least stride that errs."""
    (b, _), (a, _) = sorted([one, other])
    blunt = one.is_blunt or other.is_blunt
    harmonic, previous, rest, divided = 1, 0, b, a
    if b == 1 < a:
        yield a, 2 * math.pi / a, a, blunt * a / _BLURRED
    while rest:  # Euclid's algorithm
        harmonic, previous = divided // rest * harmonic + previous, harmonic
        divided, rest = rest, divided % rest
        if harmonic < (min(a, _BLUNT_HARMONICS + 1) if blunt else a):
            period, cycle = a / harmonic, math.inf if rest else divided
            yield period, 2 * math.pi * rest / a / b, cycle, blunt * period / _BLURRED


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
