"""A chain of floats that moves at each tick of a clock, and the plain way to follow it.

With M the moves of one tick, the probabilities after k ticks are x M^k. In continuous time the
ticks come as a Poisson process of rate one (Jensen's uniformisation), so that they are

    x(t) = sum over j of Poisson(j; t) x M^j.

The occupancy is the sum, or the integral, of x(s) exp(-decay s) over s < t.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammainc

Time = Any
"""A whole number of ticks, or in continuous time a float."""


class Snapshot(NamedTuple):
    """The probabilities at one time, and the occupancy until then."""

    time: Time
    mass: np.ndarray
    occupancy: np.ndarray


class Tick(NamedTuple):
    """The moves of one tick among some nodes, of which the first `moving` do not absorb."""

    moves: Any
    """M transposed, so that it applies to columns of probabilities. Sparse or dense."""
    moving: int
    continuous: bool
    decay: float
    """Minus the logarithm of the discount over one tick."""

    def weight(self, time: Time) -> float:
        """Return the discount over this many ticks."""
        return math.exp(-self.decay * time) if self.decay else 1.0

    def products_for(self, span: Time) -> float:
        """Return how many products with M it takes to step this far."""
        return most_events(span) if self.continuous and span else span

    def after(self, snapshot: Snapshot, span: Time) -> Snapshot:
        """Step on from a snapshot."""
        return self.advanced(snapshot, span, *self.stepped(snapshot.mass, span))

    def advanced(
        self, snapshot: Snapshot, span: Time, mass: np.ndarray, occupancy: np.ndarray
    ) -> Snapshot:
        """Return the snapshot `span` later, given the probabilities then and the occupancy."""
        occupancy = snapshot.occupancy + self.weight(snapshot.time) * occupancy
        return Snapshot(snapshot.time + span, mass / mass.sum(), occupancy)

    def stepped(self, mass: np.ndarray, span: Time) -> tuple[np.ndarray, np.ndarray]:
        """Return the probabilities after `span`, and the occupancy on the way."""
        if not self.continuous or not span:
            occupancy = np.zeros_like(mass)
            for step in range(int(span)):
                occupancy += self.weight(step) * mass if self.decay else mass
                mass = self.moves @ mass
            return mass, occupancy
        ticks = np.arange(int(self.products_for(span)))
        stays = gammainc(ticks + 1, (1 + self.decay) * span)
        stays *= np.exp(-(ticks + 1) * math.log1p(self.decay))
        return over_moves(self.moves, mass, from_ratios(span / ticks[1:]), stays)


def over_moves(
    moves: Any, mass: np.ndarray, chances: np.ndarray, stays: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Sum the probabilities after 0, 1, 2, ... moves, weighted by `chances` and by `stays`."""
    final, occupancy = np.zeros_like(mass), np.zeros_like(mass)
    for chance, stay in zip(chances, stays, strict=True):
        final += chance * mass
        occupancy += stay * mass
        mass = moves @ mass
    return final, occupancy


def most_events(mean: float) -> float:
    """Return a count that a Poisson or binomial number exceeds with a chance below 1e-20."""
    return mean + 10 * math.sqrt(mean) + 30


def from_ratios(ratios: np.ndarray) -> np.ndarray:
    """Return the law whose successive probabilities have these falling ratios.

    It is multiplied outwards from the mode, where logarithms would lose digits.
    """
    below, above = np.split(ratios, [np.count_nonzero(ratios >= 1)])
    weights = np.concatenate([np.cumprod(1 / below[::-1])[::-1], [1], np.cumprod(above)])
    return weights / weights.sum()
