"""Probabilities of a large, slowly mixing chain at large k, from its slow modes.

With d the chain's period, N = (I - Q^d)^-1 has the large eigenvalue 1 / (1 - lambda) for each slow
mode lambda of Q^d. Arnoldi's method on N, begun at the mass where stepping stopped, finds these
first, and sf(k + j d) = sum of c_i lambda_i^j. Two orders of the method give the error.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import linalg

from markovq import progress
from markovq.chain.linear.flow import Flow
from markovq.chain.linear.system import EPSILON, matrix_of
from markovq.chain.pmf.tail.periods import cycles_of
from markovq.chain.pmf.ticks.stepping import Stepping
from markovq.chain.pmf.total_law import CDF, PMF, SF
from markovq.chain.walks.reachability import reached
from markovq.chain.walks.walk import Walk
from markovq.size_limits import current_limits

_ORDER = 60
_SMOOTHINGS, _SMOOTH = 16, 1e-11
_NOISE = 1e-13


class SlowModes:
    """Sums of geometric sequences for pmf, cdf and sf, with estimates of their errors."""

    def __init__(self, walk: Walk, stepping: Stepping) -> None:
        flow, allowed = walk.flow, current_limits().edges
        self._period = math.lcm(*np.unique(cycles_of(flow).period.clip(min=1)).tolist())
        self._from, self._models = len(stepping.table) - 1, []
        order, mass = min(_ORDER, allowed // flow.size), stepping.mass
        if order < 8 or self._period * len(flow.source) > allowed or not self._smooth(stepping):
            return
        basis, hessenberg = arnoldi(_visits(flow, mass, self._period), mass, order)

        # What each basis vector adds to pmf and sf at the next d ticks.
        outputs, onward = np.empty((self._period, len(basis), 2)), stepping.moves.T
        ending = onward @ np.append(np.zeros(flow.size), 1)
        staying = onward @ np.append(np.ones(flow.size), 0)
        columns = np.column_stack((ending, staying))
        for output in outputs:
            output[:] = basis @ columns * length_of(mass)
            columns = onward @ np.vstack((columns, [0, 0]))
        self._cdf = stepping.table[-1, CDF] + outputs[:, 0, 0].cumsum()
        complete = len(basis) < order
        for size in (len(basis), len(basis) if complete else len(basis) * 3 // 4):
            times, vectors = np.linalg.eig(hessenberg[:size, :size].astype(complex))
            share = np.linalg.solve(vectors, np.eye(size)[0])
            self._models.append((times, (vectors * share).T @ outputs[:, :size]))

    def _smooth(self, stepping: Stepping) -> bool:
        """Whether the fast oscillations are gone. N cannot tell them from modes that die fast."""
        rough = stepping.mass
        for _ in range(_SMOOTHINGS):
            later = rough
            for _ in range(self._period):
                later = (stepping.moves @ later)[:-1]
            rough = (later - rough) / 2
        return bool(abs(rough).sum() <= _SMOOTH * stepping.mass.sum())

    def at(self, k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the table of pmf, cdf and sf, and that of their errors."""
        if not self._models:
            return np.zeros((len(k), 3)), np.full((len(k), 3), math.inf)
        table, error = np.empty((2, len(k), 3))
        for part in np.array_split(np.arange(len(k)), 1 + len(k) // 10_000):
            with np.errstate(all="ignore"):  # An unstable mode shows as an error of NaN.
                (best, rounding), (other, _) = (
                    self._sum(*model, k[part]) for model in self._models
                )
                table[part], error[part] = best.clip(0, 1), abs(best - other) + rounding
        return table, error

    def _sum(
        self, times: np.ndarray, weights: np.ndarray, k: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        periods, phase = np.divmod(k - self._from - 1, self._period)
        weights, periods = weights[phase.astype(np.intp)], periods[:, None]
        # Each time is known to about _NOISE of the longest; one shorter than that is not known.
        blur = _NOISE * abs(times).max()
        lost = abs(times) < 10 * blur
        unstable = times.real <= 0.5  # which is |lambda| >= 1
        exponent = periods * np.where(lost | unstable, -1e3, _log_decay(times))
        exponent.real = exponent.real.clip(min=-1e3)
        power, fall = np.exp(exponent), -np.expm1(exponent)
        doubt = abs(power) * abs(exponent) * blur / abs(times).clip(min=blur)
        doubt += lost * np.exp(-periods / (20 * blur))

        table, error = np.empty((2, len(k), 3))
        table[:, [PMF, SF]] = np.einsum("km,kmc->kc", power, weights).real
        table[:, CDF] = self._cdf[phase.astype(np.intp)] + (fall * weights[:, :, 1]).sum(1).real
        error[:, [PMF, SF]] = np.einsum("km,kmc->kc", doubt, abs(weights))
        # Even a tiny weight carries the rounding of the large ones.
        noise = EPSILON * abs(weights).sum(axis=1)
        error[:, CDF] = error[:, SF] + noise[:, 1] * abs(fall).sum(axis=1)
        error[:, [PMF, SF]] += noise * abs(power).sum(axis=1, keepdims=True)
        return table, error


def _log_decay(times: np.ndarray) -> np.ndarray:
    """log(1 - 1 / times). NumPy's complex log1p loses the digits of small arguments."""
    return -2 * np.arctanh(1 / (2 * times - 1))


def _visits(flow: Flow, mass: np.ndarray, period: int) -> Callable[[np.ndarray], np.ndarray]:
    """Return v -> v (I - Q^period)^-1: the visits at phase 0 of the chain that counts its phase."""
    if period == 1:
        return flow.system.solve_left
    size, phase = flow.size * period, np.arange(period)[:, None]
    source = (phase * flow.size + flow.source).ravel()
    target = (phase + 1) % period * flow.size + flow.target
    target = np.where(flow.target == flow.size, size, target).ravel()
    graph = matrix_of(source, target, np.ones(len(source)), (size + 1, size + 1))
    used = reached(graph, np.flatnonzero(mass))
    number, rows = used.cumsum() - 1, used[source]
    probability = np.tile(flow.probability, period)[rows]
    count, first = int(number[-1]), np.flatnonzero(used[: flow.size])
    system = Flow(
        count, number[source[rows]], number[target[rows]], probability, flow.numbers
    ).system

    def visits(v: np.ndarray) -> np.ndarray:
        begin, result = np.zeros(count), np.zeros(flow.size)
        begin[: len(first)] = v[first]
        result[first] = system.solve_left(begin)[: len(first)]
        return result

    return visits


def length_of(vector: np.ndarray) -> float:
    """Return the Euclidean norm. NumPy's squares the entries, and so fails below 1e-154."""
    return linalg.norm(vector, check_finite=False)


def arnoldi(
    apply: Callable[[np.ndarray], np.ndarray], start: np.ndarray, order: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return orthonormal rows that span the first images of `start`, and the map among them."""
    basis, hessenberg = np.empty((order + 1, len(start))), np.zeros((order + 1, order))
    basis[0] = start / length_of(start)
    with progress.task("Finding the slow modes") as update:
        for j in range(order):
            update(j, order)
            image = apply(basis[j])
            for _ in range(2):
                overlap = basis[: j + 1] @ image
                image = image - overlap @ basis[: j + 1]
                hessenberg[: j + 1, j] += overlap
            hessenberg[j + 1, j] = length = length_of(image)
            if length <= EPSILON * abs(hessenberg[: j + 1]).max():
                break
            basis[j + 1] = image / length
    return basis[: j + 1], hessenberg
