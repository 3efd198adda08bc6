"""What a policy earns until its run starts afresh: the linear system of every policy iteration."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

import markovq as mq

_ROUNDING = 1e-13
_FEW = 10_000
"""Beyond so many states, plain elimination may fill the system in."""


def totals_until_restart(
    source: np.ndarray, target: np.ndarray, chance: np.ndarray, earned: np.ndarray
) -> np.ndarray:
    """Return for each state the mean totals until the run enters state 0.

    `earned` has a row for each state, with what a visit adds to each total. The totals are infinite
    where the run may never get there.
    """
    if (size := len(earned)) > _FEW:
        return totals_by_chain(source, target, chance, earned)
    # The chance to leave a state is summed up, since 1 less the chance to stay would lose digits.
    restarts, inner = target == 0, (target != 0) & (target != source)
    leak = np.bincount(source[restarts], chance[restarts], size)
    leaving, diagonal = leak + np.bincount(source[inner], chance[inner], size), np.arange(size)
    places = np.append(source[inner], diagonal), np.append(target[inner], diagonal)
    system = sparse.csc_array((np.append(-chance[inner], leaving), places), (size, size))
    with suppress(RuntimeError):  # it is singular
        factors = splu(system, diag_pivot_thresh=0, options={"SymmetricMode": True})
        totals = factors.solve(np.column_stack([earned, leak]))
        # This is several times quicker than a chain's solvers, but it subtracts. Whether that did
        # harm shows in the chance to restart, which is 1.
        if np.allclose(totals[:, -1], 1, rtol=0, atol=_ROUNDING):
            return totals[:, :-1]
    return totals_by_chain(source, target, chance, earned)


def totals_by_chain(
    source: np.ndarray, target: np.ndarray, chance: np.ndarray, earned: np.ndarray
) -> np.ndarray:
    """Return `totals_until_restart` by a chain's solvers, which suit a system of any form."""
    size = len(earned)
    rewards = {str(index): column[source] for index, column in enumerate(earned.T)}
    target = np.where(target == 0, size, target)
    chain = mq.Chain.from_arrays(source, target, chance, states=range(size + 1), rewards=rewards)
    if len(chain.absorbing_states) > 1:
        return np.full(earned.shape, np.inf)
    return np.array([list(chain.mean_rewards(name).values())[:-1] for name in rewards]).T
