"""Sparse LU factors for a chain that is long and narrow or flat, such as two queues.

Krylov's methods need very many steps to cross such a chain, but few states cut it in two, so its
factors stay sparse. SuperLU subtracts, so the factors only propose steps of an iteration.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import splu

from markovq.size_limits import current_limits

_WIDTH = 6
"""How many times the square root of its states a chain may be wide."""
_ENTRIES_PER_STATE = 100
_SHIFT = 1e-12
"""Keeps the pivots positive where the chain is hardly ever left."""


def factors_if_narrow(jumps: sparse.csr_array) -> Any:
    """Return the factors of about I - `jumps`, or None if they might fill in."""
    size = jumps.shape[0]
    if size * _ENTRIES_PER_STATE > current_limits().edges:
        return None
    jumps = jumps.copy()
    jumps.eliminate_zeros()
    # The states at one distance from any state cut their part of the graph in two.
    part = connected_components(jumps, directed=False)[1]
    roots = np.unique(part, return_index=True)[1]
    distance = dijkstra(jumps, directed=False, indices=roots, unweighted=True, min_only=True)
    if np.bincount(distance.astype(np.intp)).max() > _WIDTH * size**0.5:
        return None
    matrix = (sparse.eye_array(size) * (1 + _SHIFT) - jumps).tocsc()
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
