"""Iteration over one renewal cycle, for chains on which elimination would fill in.

A chain that takes 1e15 steps to absorb spends them returning to a few busy states, its hubs.
Cut the edges into the hubs, and the jump matrix C that is left forgets quickly, so (I - C)^-1 is
well conditioned. With u = (I - C)^-1 b, and R[i, h] the probability that hub h is the next one
reached from i,

    x = u + R x_hubs,

where x_hubs solves the small chain among the hubs, without subtraction. That chain's leak may be
1e-15, so each iteration runs until every entry is right in relation to its own size. Its
steps come from Krylov's methods or, where those are slow, from the factors of a narrow chain.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, bicgstab, gcrotmk

from markovq import progress
from markovq.chain.linear.floats.dense import Dense
from markovq.chain.linear.floats.narrow_factors import factors_if_narrow
from markovq.chain.linear.system import (
    EPSILON,
    SMALLEST,
    System,
    checked_pivots,
    row_sums,
    rows_divided,
)
from markovq.errors import AccuracyError

_MOST_HUBS = 12
_LONGEST_CYCLE = 1e6
"""In jumps. The error is about the cycle's length times the residual."""
_LONGEST_FACTORED_CYCLE = 1e7
_RESIDUAL = 32 * EPSILON
_WORST_RESIDUAL = 1e-13
_PASSES = 24
_PATIENCE = 2_000
"""The most products with the matrix in one pass."""
_BRIEF = 120
"""If these products do not suffice, the chain may be narrow enough to factor."""
_ROUGH = 1e-10
_WARM_UP = 24
_SETTLED = 1.2


class StalledError(AccuracyError):
    """The iteration does not converge."""

    def __init__(self, message: str = "") -> None:
        super().__init__(
            message
            or "The chain is too large and tangled to eliminate, and mixes too slowly to iterate. "
            "Lump it first, or allow elimination more memory with `markovq.limits(edges=N)` "
            "or `--limit edges=N`."
        )


class CycleIteration(System):
    """The system, solved by iteration between visits to its hubs."""

    method = "renewal-cycle iteration"

    def __init__(self, weights: sparse.csr_array, leak: np.ndarray) -> None:
        self._pivots = checked_pivots(leak + row_sums(weights))
        jumps = rows_divided(weights, self._pivots)
        is_positive = jumps.dtype == float and jumps.data.min(initial=0) >= 0
        self._factors: Any = None
        self._is_slow = False
        self._hubs, self._cycle = self._choose_hubs(abs(jumps), is_positive)
        self._cut = _without_columns(jumps, self._hubs)
        self._size = self._cut if is_positive else abs(self._cut)

        escape = self._within_cycle(leak / self._pivots)
        returns = [self._within_cycle(column) for column in jumps[:, self._hubs[1:]].toarray().T]
        first = jumps[:, self._hubs[:1]].toarray()[:, 0]
        returns.insert(0, self._within_cycle(first, guess=1 - escape - sum(returns)))
        self._returns = np.column_stack(returns)
        self._among_hubs = Dense(self._returns[self._hubs], escape[self._hubs])

    def solve(self, b: np.ndarray) -> np.ndarray:
        if b.ndim == 2:
            return np.column_stack([self.solve(column) for column in b.T])
        u = self._within_cycle(b / self._pivots)
        return u + self._returns @ self._among_hubs.solve(u[self._hubs])

    def solve_left(self, b: np.ndarray) -> np.ndarray:
        if b.ndim == 2:
            return np.column_stack([self.solve_left(column) for column in b.T])
        entering = b.astype(self._returns.dtype)
        entering[self._hubs] += self._among_hubs.solve_left(b @ self._returns)
        return self._within_cycle(entering, left=True) / self._pivots

    def _choose_hubs(self, jumps: sparse.csr_array, may_factor: bool) -> tuple[list[int], float]:
        """Add the busiest state as a hub until no cycle is long. Also return the longest."""
        hubs: list[int] = []
        size = jumps.shape[0]
        ones, mass, cut = np.ones(size), np.ones(size), jumps
        while len(hubs) < _MOST_HUBS:
            for _ in range(_WARM_UP):
                mass = mass / 4 + cut.T @ mass
                mass /= mass.max()
            mass[hubs] = 0
            hubs.append(int(mass.argmax()))
            cut = _without_columns(jumps, hubs)
            # A residual below 1/2 everywhere puts each length within a factor 2 of the truth.
            for method, patience in (bicgstab, _BRIEF), (bicgstab, _PATIENCE), (gcrotmk, _PATIENCE):
                length = _krylov(method, cut, ones, ones, 0.1 / size**0.5, patience)
                if (residual := abs(ones + cut @ length - length)).max() < 0.5:
                    break
                self._is_slow = True
                if may_factor and patience == _BRIEF:
                    self._factors = factors_if_narrow(cut)
                    if self._factors is not None:
                        break
            if self._factors is not None:
                length = self._factors.solve(ones)
                if 0 < length.min() <= length.max() <= _LONGEST_FACTORED_CYCLE:
                    return hubs, float(length.max())
                mass, self._factors = abs(self._factors.solve(ones, "T")), None
                continue
            if residual.max() < 0.5 and 0 < length.min() <= length.max() <= _LONGEST_CYCLE:
                return hubs, float(length.max())
            if not abs(length).max() > _LONGEST_CYCLE:
                break  # It is slow everywhere, not caught in a trap that another hub would open.
            mass = np.nan_to_num(abs(length)) + 1
        raise StalledError

    def _within_cycle(
        self, b: np.ndarray, guess: np.ndarray | None = None, left: bool = False
    ) -> np.ndarray:
        """Solve x = b + C x, so that each entry's residual is small beside that entry's terms."""
        cut, size = (self._cut.T, self._size.T) if left else (self._cut, self._size)
        if not np.all(np.isfinite(b)):
            return np.full_like(b, np.inf)
        factors = self._factors if b.dtype == float else None
        side = "T" if left else "N"
        floor = _spread(size, abs(b)) if factors is None else factors.solve(abs(b), side)
        x = np.zeros(len(b), np.result_type(b, cut.data)) if guess is None else guess * (floor > 0)
        if factors is None and self._is_slow and guess is None and b.any():
            # In a slow chain the floor is far too low. A solve without scales gives better ones.
            rough = _krylov(bicgstab, cut, b, np.ones(len(b)), _ROUGH, _PATIENCE)
            x = np.where(abs(rough) > 100 * _ROUGH * abs(rough).max(), rough, 0) * (floor > 0)
        method, best = bicgstab, np.inf
        with progress.task("Iterating") as update:
            for done in range(_PASSES):
                update(done, None)
                following = b + cut @ x
                scale = np.maximum(abs(b) + size @ abs(x), floor).clip(min=SMALLEST / EPSILON**2)
                residual = (following - x) / scale
                worst = float(abs(residual).max())
                stuck = worst > best / 4
                if worst <= _RESIDUAL or (stuck and worst <= _WORST_RESIDUAL):
                    self.error = max(self.error, max(worst, EPSILON) * self._cycle)
                    return following
                method, best = gcrotmk if stuck else method, min(best, worst)
                goal = min(max(EPSILON / worst, 1e-10), 1e-2)
                if factors is None:
                    x = x + _krylov(method, cut, residual, scale, goal, _PATIENCE)
                else:
                    x = x + factors.solve(following - x, side)
        raise StalledError


def _without_columns(matrix: sparse.csr_array, columns: list[int]) -> sparse.csr_array:
    kept = np.ones(matrix.shape[1])
    kept[columns] = 0
    data = matrix.data * kept[matrix.indices]
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def _spread(matrix: sparse.csr_array, b: np.ndarray) -> np.ndarray:
    """Return a lower bound on (I - C)^-1 b that is positive wherever that is, and of its shape.

    The likeliest way to a state may be far longer than the shortest. Measured against a bound that
    misses it, C would have huge entries, and the iteration would stall.
    """
    x = b
    while ((following := b + matrix @ x) > _SETTLED * x).any():
        x = following
    return following


def _krylov(
    method: Callable[..., tuple[np.ndarray, int]],
    cut: sparse.csr_array,
    b: np.ndarray,
    scale: np.ndarray,
    goal: float,
    patience: int,
) -> np.ndarray:
    """Return about (I - C)^-1 (scale * b), with errors measured in relation to `scale`."""
    operator = LinearOperator(cut.shape, lambda v: v - cut @ (scale * v) / scale, dtype=b.dtype)
    norm = np.linalg.norm(b)
    with np.errstate(all="ignore"):  # a breakdown shows in the caller's residual
        if method is bicgstab:
            x, _ = bicgstab(operator, b / norm, rtol=goal, maxiter=patience // 2)
        else:
            x, _ = gcrotmk(operator, b / norm, rtol=goal, m=30, k=10, maxiter=patience // 30 + 1)
        x = x * norm * scale
    return x if np.all(np.isfinite(x)) else np.zeros_like(x)
