"""The sum of f(k) z^k over a table, for any complex z = exp(w).

Where z^k changes slowly across a panel, Gauss rules sum it. Elsewhere the sum telescopes: with the
polynomial Q that solves z Q(k + 1) - Q(k) = f(k), only z^k Q(k) at the two ends remains (Levin's
method for oscillatory integrals, in its discrete form).
"""

from __future__ import annotations

import numpy as np

from markovq.repeater.methods.tree.tables.forms import Panels, Table
from markovq.repeater.methods.tree.tables.quadrature import ORDER

_PARTS = 8
_SLOW = 40  # the most that w k may change across a panel summed by rules


def transform(table: Table, w: complex, power: np.ufunc) -> complex:
    """Return the sum of f(k) power(w k), where `power` is `np.exp` or `np.expm1`."""
    if not isinstance(table, Panels):
        points, masses = table.atoms
        return complex(masses @ power(w * points))
    grid = table.grid
    fast = (abs(w) * grid.widths > _SLOW) & (grid.widths > _PARTS * ORDER)
    cuts = np.floor(np.linspace(grid.starts[~fast], grid.stops[~fast], _PARTS + 1))
    counts = np.diff(cuts, axis=0)
    points, masses = table.atoms_of(cuts[:-1][counts > 0], counts[counts > 0])
    total = complex((masses * power(w * points)).sum())
    total += sum(_telescoped(table, panel, w) for panel in np.flatnonzero(fast).tolist())
    return total - table.sums()[fast].sum() if power is np.expm1 else total


def _telescoped(table: Panels, panel: int, w: complex) -> complex:
    grid, values = table.grid, table.values[:, panel]
    nodes, points = grid.nodes[:, panel], grid.points[:, panel]
    basis = grid.weights[:, panel] / (nodes[:, None] - nodes + 1 / grid.widths[panel] + 1e-290)
    # The matrix of Q(k + 1) - Q(k). Its rows sum to zero, which gives the diagonal all its digits.
    difference = basis / basis.sum(axis=1, keepdims=True)
    np.fill_diagonal(difference, 0)
    np.fill_diagonal(difference, -difference.sum(axis=1))
    q = np.linalg.solve(np.exp(w) * difference + np.expm1(w) * np.eye(ORDER), values)
    return complex(np.exp(w * points[-1]) * (q[-1] + values[-1]) - np.exp(w * points[0]) * q[0])
