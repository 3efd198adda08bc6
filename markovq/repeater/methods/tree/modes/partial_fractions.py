"""Fit the sum of c_i / (s + mu_i) to samples of a function that is real for real s.

The poles are those of a barycentric form that passes through some samples and comes closest to the
others, as in the AAA algorithm of Nakatsukasa, Sète and Trefethen, but with the support given. The
weights c_i then follow by least squares. Conjugate pairs keep all matrices real.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

_NEWTON_STEPS = 3


@np.errstate(all="ignore")
def partial_fractions(
    s: np.ndarray, f: np.ndarray, support: np.ndarray, keep: Callable[[np.ndarray], np.ndarray]
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the c_i, the mu_i that `keep` allows, and the largest error times 1 + |s|.

    All s lie above the real axis, and `support` holds the indices of some.
    """
    scale = 1 + np.abs(s)
    try:
        rates = -_poles(s, f, scale, support)
        rates = rates[keep(rates) & (rates.imag >= 0)]
        paired = rates.imag > 0
        upper, lower = (scale[:, None] / (s[:, None] + r) for r in (rates, rates.conj()))
        basis = np.hstack([upper + lower, 1j * (upper - lower)[:, paired]])
        parts = _least_squares(basis, scale * f)
    except np.linalg.LinAlgError:
        return np.empty(0), np.empty(0), np.inf
    weights = parts[: len(rates)] * np.where(paired, 1, 2 + 0j)
    weights[paired] += 1j * parts[len(rates) :]
    misfit = float(np.abs(basis @ parts - scale * f).max())
    return (
        np.append(weights, weights[paired].conj()),
        np.append(rates, rates[paired].conj()),
        misfit,
    )


def _poles(s: np.ndarray, f: np.ndarray, scale: np.ndarray, support: np.ndarray) -> np.ndarray:
    """Return the zeros of the denominator 1 + sum of w_j / (s - z_j)."""
    z, values, count = s[support], f[support], len(support)
    s, f, scale = (np.delete(column, support)[:, None] for column in (s, f, scale))
    upper, lower = scale * (values - f) / (s - z), scale * (values.conj() - f) / (s - z.conj())
    parts = _least_squares(np.hstack([upper + lower, 1j * (upper - lower)]), (scale * f)[:, 0])
    matrix = np.diag(np.tile(z.real, 2)) + np.diag(z.imag, count) - np.diag(z.imag, -count)
    matrix[:count] -= 2 * parts
    poles = np.linalg.eigvals(matrix).astype(complex)
    # The small eigenvalues have the absolute error of the large ones; Newton's method mends that.
    w = parts[:count] + 1j * parts[count:]
    w, z = np.append(w, w.conj()), np.append(z, z.conj())
    for _ in range(_NEWTON_STEPS):
        inverse = 1 / (poles[:, None] - z)
        step = (1 + inverse @ w) / (inverse**2 @ w)
        step = np.where(np.abs(step) < 1e-2 * np.abs(poles), step, 0)
        poles = poles + np.where(poles.imag == 0, step.real, step)
    return poles


def _least_squares(matrix: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Return the real x that brings a complex matrix @ x closest to the target."""
    both = np.column_stack([matrix, target])
    triangle = np.asarray(np.linalg.qr(np.vstack([both.real, both.imag]), mode="r"))
    return np.linalg.solve(triangle[:-1, :-1], triangle[:-1, -1])
