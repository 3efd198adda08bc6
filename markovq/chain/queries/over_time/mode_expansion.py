"""Extrapolate a large chain, once only its slow modes are left.

With Q the moves among the nodes that do not absorb, each slow mode 1 - g of Q is a large eigenvalue
1 / (shift + g) of (shift + I - Q)^-1. Arnoldi's method finds these first, and then x Q^k is a short
sum of geometric sequences. Such a sum is trusted only if it reproduces a snapshot that is already
known, since it would miss a lasting oscillation, and only as far as two orders of the method agree.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from markovq.chain.linear.floats.choice import float_system
from markovq.chain.linear.flow import Flow
from markovq.chain.linear.lifting import Numbers
from markovq.chain.linear.system import rows_of
from markovq.chain.pmf.tail.periods import cycles_of
from markovq.chain.pmf.ticks.slow_modes import arnoldi, length_of
from markovq.chain.queries.over_time.tick import Snapshot, Tick, Time
from markovq.errors import AccuracyError
from markovq.size_limits import current_limits

_ORDERS = (6, 60)
_GROWTHS = (2, 4, 8, 16, 64)
"""How far an expansion may reach, in multiples of the span that it was checked on.

The error of the solves, and the miss at the known snapshot, grow by the same factor.
"""
_TOLERANCE = 1e-11
"""For the summed errors of the probabilities, in relation to the mass that has not absorbed."""
_LONGEST_PERIOD = 24


class _ModeSum(NamedTuple):
    """The probabilities after t ticks are the sum of exp(rate t) times each mode."""

    rates: np.ndarray
    modes: np.ndarray
    """In terms of the basis."""
    basis: np.ndarray

    def combined(self, weights: np.ndarray) -> np.ndarray:
        return (self.modes @ weights).real @ self.basis[: len(self.modes)]

    def mass(self, span: Time) -> np.ndarray:
        return self.combined(np.exp(self.rates * float(span)))

    def occupancy(self, span: Time, tick: Tick) -> np.ndarray:
        rates = self.rates - tick.decay
        per_tick = rates if tick.continuous else np.expm1(rates)
        with np.errstate(invalid="ignore"):
            sums = np.expm1(rates * float(span)) / per_tick
        return self.combined(np.where(rates == 0, float(span), sums)).clip(min=0)


class ModeExpansion(NamedTuple):
    """The snapshots from `origin` until the time `end`."""

    tick: Tick
    origin: Snapshot
    end: Time
    modes: _ModeSum | None
    """None if every run has ended."""

    @classmethod
    def checked(cls, tick: Tick, origin: Snapshot, known: Snapshot) -> Self | None:
        """Return an expansion from `origin` that holds at `known` and beyond, if there is one."""
        span, mass = known.time - origin.time, origin.mass[: tick.moving]
        if mass.sum() < 1e-150:  # Its square would be beyond floats.
            return cls(tick, known, math.inf, None)
        shift, flow, best = 4 / span, _flow_of(tick), None
        try:
            system = float_system(*_weights(flow, shift))
            for order in _ORDERS:
                order = max(min(order, current_limits().edges // len(mass)), _ORDERS[0])
                fine, coarse = _slow_modes(system.solve_left, mass, order, shift, tick.continuous)
                allowed = _TOLERANCE * mass.sum()
                miss = abs(fine.mass(span) - known.mass[: tick.moving]).sum()
                for growth in _GROWTHS:
                    doubt = abs(fine.mass(span * growth) - coarse.mass(span * growth)).sum()
                    if not (doubt <= allowed and miss * growth <= 10 * allowed):
                        break
                    best = cls(tick, origin, origin.time + span * growth, fine)
                else:
                    break
        except (AccuracyError, np.linalg.LinAlgError):
            pass
        return best

    @property
    def halfway(self) -> Time:
        return self.origin.time + (self.end - self.origin.time) // 2

    def at(self, time: Time) -> Snapshot:
        tick, (begin, mass, occupancy), moving = self.tick, self.origin, self.tick.moving
        if self.modes is None:
            return Snapshot(time, np.append(np.zeros(moving), mass[moving:]), occupancy)
        ends = np.zeros(len(mass) - moving)
        visits = np.append(self.modes.occupancy(time - begin, tick._replace(decay=0)), ends)
        absorbed = mass[moving:] + (tick.moves @ visits)[moving:]
        mass = np.append(self.modes.mass(time - begin).clip(min=0), absorbed)
        gained = np.append(self.modes.occupancy(time - begin, tick), ends)
        return Snapshot(time, mass / mass.sum(), occupancy + tick.weight(begin) * gained)


def period_of(tick: Tick) -> int:
    """Return a short period after which the chain's oscillations repeat, or 1 if it is of no use.

    Longer ones are left out, since they may belong to a part of the chain that empties.
    """
    if tick.continuous:
        return 1
    period = 1
    for own in np.unique(cycles_of(_flow_of(tick)).period.clip(min=1)).tolist():
        if math.lcm(period, own) <= _LONGEST_PERIOD:
            period = math.lcm(period, own)
    paths = np.ones(tick.moves.shape[0])
    for _ in range(period):
        paths = (tick.moves != 0) @ paths
    return period if paths.sum() <= current_limits().edges else 1


def _flow_of(tick: Tick) -> Flow:
    moves = tick.moves.T.tocsr()[: tick.moving]
    source, target = rows_of(moves).astype(np.intp), moves.indices.astype(np.intp)
    return Flow(tick.moving, source, target.clip(max=tick.moving), moves.data, Numbers("float"))


def _weights(flow: Flow, shift: float) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    inner = flow.target < flow.size
    leak = shift + flow.per_visit(~inner)
    return flow.source[inner], flow.target[inner], flow.probability[inner], leak


def _slow_modes(
    solve: Callable[[np.ndarray], np.ndarray],
    mass: np.ndarray,
    order: int,
    shift: float,
    continuous: bool,
) -> list[_ModeSum]:
    """Return the modes that Arnoldi's method finds at this order, and at a lower one."""
    basis, hessenberg = arnoldi(lambda v: shift * solve(v), mass, order)
    found = []
    for size in (len(basis), len(basis) if len(basis) < order else order * 5 // 6):
        values, vectors = np.linalg.eig(hessenberg[:size, :size].astype(complex))
        shares = np.linalg.solve(vectors, np.eye(size)[0]) * length_of(mass)
        with np.errstate(all="ignore"):
            gaps = shift * (1 / values - 1)
            rates = -gaps if continuous else -2 * np.arctanh(gaps / (2 - gaps))  # log(1 - gap)
        # Nothing grows: a mode that seems to is either steady or noise.
        rates = np.where(rates.real <= 1e-9 * shift, rates, -1.0)
        found.append(_ModeSum(rates.real.clip(-700, 0) + 1j * rates.imag, vectors * shares, basis))
    return found
