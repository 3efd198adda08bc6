"""Where a walk ends up once it has passed through some states, found without subtracting.

Removing a state v replaces each step u -> v by steps u -> w of probability P(u, v) P(v, w) / s,
where s is the sum of v's steps to other states, never 1 - P(v, v) (Grassmann, Taksar and Heyman).
Each round removes many states, no two of them neighbours, so that a round is one sparse product.
Going back through the rounds then gives every removed state its final destinations.
"""

from __future__ import annotations

import numpy as np

from markovq.chain.linear.independent_sets import cheap_and_apart
from markovq.chain.reduce.step_matrices import Steps, joined, normalized, substituted
from markovq.numeric.arrays import mask, run_starts
from markovq.size_limits import current_limits

_LEAST_DENSE = 64  # States from which a dense solve is worth its start-up,
_DENSITY = 0.1  # if at least this share of its matrix is filled.


class Trapped(Exception):
    """The walk can never get out of the states that it is to pass through."""

    def __init__(self, state: int) -> None:
        self.state = state


def exits(steps: Steps, entered: np.ndarray) -> Steps:
    """Follow the sorted `steps` to the first state that has none, from each source `entered`.

    `entered` has a flag for every state. The result may cover other sources too.
    """
    count = len(entered)
    rounds = []
    tiebreak = np.random.default_rng(0).random(count)
    while len(steps.source):
        steps = _without_loops(steps, count)
        if (solved := _dense_exits(steps, count)) is not None:
            steps = solved
            break
        removed = _removable(steps, count, tiebreak)[steps.source]
        rounds.append(normalized(steps.take(removed)))
        steps = substituted(steps.take(~removed), rounds[-1], count)
    needed = entered.copy()
    for at, removed_steps in enumerate(rounds):
        rounds[at] = removed_steps.take(needed[removed_steps.source])
        needed[rounds[at].target] = True
    for removed_steps in reversed(rounds):
        steps = joined(steps, substituted(removed_steps, steps, count))
    return steps


def _dense_exits(steps: Steps, count: int) -> Steps | None:
    """Solve for floats at once where most states have become neighbours, and rounds would crawl."""
    live = steps.source[run_starts(steps.source)]
    if steps.probability.dtype == object or len(live) < _LEAST_DENSE:
        return None
    passing = mask(live, count)
    inner = passing[steps.target]
    ends = np.flatnonzero(mask(steps.target[~inner], count))
    cells = len(live) * (len(live) + len(ends))
    if cells > min(np.count_nonzero(inner) / _DENSITY, current_limits().edges):
        return None
    from markovq.chain.linear.floats.dense import Dense

    column = np.empty(count, dtype=np.intp)
    column[np.concatenate([live, ends])] = np.arange(len(live) + len(ends))
    table = np.zeros((len(live), len(live) + len(ends)))
    np.add.at(table, (column[steps.source], column[steps.target]), steps.probability)
    within, out = table[:, : len(live)], table[:, len(live) :]
    escapes = found = out.any(axis=1)
    while found.any():
        found = within[:, found].any(axis=1) & ~escapes
        escapes = escapes | found
    if not escapes.all():
        raise Trapped(int(live[escapes.argmin()]))
    reached = Dense(within, out.sum(axis=1)).solve(out)
    rows, columns = np.nonzero(reached)
    return Steps(live[rows], ends[columns], reached[rows, columns])


def _without_loops(steps: Steps, count: int) -> Steps:
    loop = steps.source == steps.target
    if not loop.any():
        return steps
    looping = steps.source[loop]
    stuck = looping[~mask(steps.source[~loop], count)[looping]]
    if len(stuck):
        raise Trapped(int(stuck[0]))
    return steps.take(~loop)


def _removable(steps: Steps, count: int, tiebreak: np.ndarray) -> np.ndarray:
    """Choose the sources whose removal adds fewer steps than that of any neighbour."""
    outgoing = np.bincount(steps.source, minlength=count)
    inner = outgoing[steps.target] > 0
    u, v = steps.source[inner], steps.target[inner]
    incoming = np.bincount(v, minlength=count)
    # Costs are compared roughly: a steady slope would leave one local minimum in each round.
    cost = np.frexp(incoming * outgoing)[1] + tiebreak
    return cheap_and_apart(outgoing > 0, u, v, cost, passes=1)
