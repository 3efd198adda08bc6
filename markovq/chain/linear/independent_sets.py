"""Which states one round of a sparse elimination removes.

Removing a state joins all its predecessors to all its successors, so cheap states go first
(Markowitz). If no two of them are neighbours, the whole round is one sparse product.
"""

from __future__ import annotations

import numpy as np


def cheap_and_apart(
    wanted: np.ndarray, u: np.ndarray, v: np.ndarray, rank: np.ndarray, passes: int
) -> np.ndarray:
    """Flag some of the `wanted` states, so that no edge u -> v among those joins two of them.

    Each pass takes the states that rank before all their undecided neighbours (Luby). Ties in
    cost should be scrambled, since along a path the order of the states would choose only one.
    """
    lead = rank[v] - rank[u]
    loser = np.where((lead > 0) | ((lead == 0) & (u < v)), v, u)
    undecided, chosen = wanted.copy(), np.zeros_like(wanted)
    for passes_left in reversed(range(passes)):
        winners = undecided.copy()
        winners[loser] = False
        chosen |= winners
        if passes_left:
            undecided &= ~winners
            undecided[u[winners[v]]] = undecided[v[winners[u]]] = False
            among = np.flatnonzero(undecided[u] & undecided[v])
            u, v, loser = u[among], v[among], loser[among]
    return chosen
