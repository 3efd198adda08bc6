"""The states of a chain of higher order: each is the last few states that a path visited.

A history is a row of indices, the latest first, padded with -1 where the path had not begun. A
state that is never left needs no history, and keeps its plain name.
"""

from __future__ import annotations

import numpy as np

from markovq.chain.states import States
from markovq.chain.validation import as_states, check_size
from markovq.numeric.arrays import mask, offsets, ranges
from markovq.size_limits import check_limit

_LOWER = "Use a lower order."


def histories(
    names: States, visited: np.ndarray, moved: np.ndarray, order: int
) -> tuple[np.ndarray, States, np.ndarray]:
    """Return the distinct histories as they appear, their names, and the history of each visit.

    `moved` has the visits that the next one follows in the same path. -1 marks a gap.
    """
    left = mask(visited[moved[visited[moved] != visited[moved + 1]]], len(names))
    # One more visit, a gap, comes before those that have no other.
    visited = np.append(visited, -1)
    before = np.full(len(visited), -1)
    before[moved + 1] = np.where(left[visited[moved + 1]], moved, -1)

    known = np.flatnonzero(visited >= 0)
    number, earlier, depth = visited[known], before[known], 1
    while depth == 1 or (depth < order and (earlier >= 0).any()):
        joint = number * (len(names) + 1) + visited[earlier] + 1
        _, first, number = np.unique(joint, return_index=True, return_inverse=True)
        earlier, depth = before[earlier], depth + 1
        check_size(len(first), 0)
        check_limit("edges", len(first) * depth, "The histories would have {} entries", _LOWER)

    columns = [known[np.sort(first)]]
    while len(columns) < depth:
        columns.append(before[columns[-1]])
    past, plain = visited[np.column_stack(columns)], list(names)
    states = [
        tuple(plain[at] for at in reversed(row) if at >= 0) if left[row[0]] else plain[row[0]]
        for row in past.tolist()
    ]
    visited[known] = first.argsort().argsort()[number]
    return past, as_states(states, 0), visited[:-1]


def borrowed_moves(
    past: np.ndarray, source: np.ndarray, target: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return pairs of a history that was never seen to be left, and a move that it takes over.

    Such a history only ended some paths. If its latest state is left elsewhere, it must not
    absorb, so it moves as do the histories that share the most of its latest states.
    """
    leaving = source[source != target]
    waiting = ~mask(leaving, len(past))
    borrowers, lent = [source[:0]], [source[:0]]
    for depth in range(past.shape[1] - 1, 0, -1):
        ending = np.unique(past[:, :depth], axis=0, return_inverse=True)[1].ravel()
        served = np.flatnonzero(waiting & mask(ending[leaving], len(past))[ending])
        waiting[served] = False
        first = offsets(ending[source], len(past))
        ways = np.diff(first)[ending[served]]
        check_limit("edges", ways.sum(), "The chain would have at least {} edges", _LOWER)
        borrowers.append(served.repeat(ways))
        lent.append(ending[source].argsort(kind="stable")[ranges(first[ending[served]], ways)])
    borrower, move = np.concatenate(borrowers), np.concatenate(lent)
    new = source[move] != borrower
    return borrower[new], move[new]
