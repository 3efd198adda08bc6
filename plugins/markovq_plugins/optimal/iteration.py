"""Policy iteration over every choice that a protocol offers.

The run starts afresh whenever it returns to its start. Under a policy, let t(s) be the mean time
from s until that or delivery, and h(s) the chance that delivery comes first. The mean waiting time
is then T = t(start) / h(start), and from s it is T + t(s) - h(s) T. So the best choice has the
largest gain h T - t. Gains differ in their leading digits even where the means themselves, of
1e15 steps or so, would differ only in their last.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

import markovq as mq
from markovq_plugins.optimal.on_arrays import moves_on_arrays
from markovq_plugins.optimal.renewal import totals_by_chain
from markovq_plugins.optimal.size import instead_of, refuse_if_too_large

_TIE = 1e-11
_MOST_ROUNDS = 200


class _Choice(NamedTuple):
    state: mq.State
    move: mq.Move


def best_moves(protocol: mq.Protocol, wait: mq.Move) -> Mapping[mq.State, mq.Move]:
    """Return the best of the scheme's moves, or `wait`, in each state that has a choice.

    Arrays reach several times further, but break ties otherwise. So that a policy stays the same
    from release to release, they serve only where exploring passes the limits.
    """
    try:
        return _by_exploring(protocol, wait)
    except mq.TooLargeError:
        if (moves := moves_on_arrays(protocol, wait)) is None:
            raise
        return moves


def _by_exploring(protocol: mq.Protocol, wait: mq.Move) -> dict[mq.State, mq.Move]:
    def outcomes(node: mq.State | _Choice) -> Iterable[tuple[Any, Any]]:
        if isinstance(node, _Choice):
            return [(weight, after) for weight, after, _ in protocol.swap(*node)]
        if moves := protocol.moves(node):
            return [(1, _Choice(node, move)) for move in (*moves, wait)]
        return protocol.outcomes(node)

    def fan_out(node: mq.State | _Choice) -> float:
        return 0 if isinstance(node, _Choice) else protocol.fan_out(node)

    refuse_if_too_large(protocol)
    nodes, source, target, weight = mq.explore(
        [protocol.start], outcomes, fan_out=fan_out, instead=instead_of(protocol)
    )
    phase = np.array(["choice" if isinstance(node, _Choice) else node.phase for node in nodes])
    try:
        steps = sparse.csr_array((weight.astype(float), (source, target)), (len(nodes),) * 2)
    except TypeError:
        raise mq.MarkovqError("The optimal policy needs numbers, not symbols.") from None
    offered = phase[target] == "choice"
    chosen = _iterate(steps, phase, source[offered], target[offered])
    return dict(nodes[choice] for choice in chosen.tolist())


def _iterate(steps: Any, phase: np.ndarray, owner: np.ndarray, choice: np.ndarray) -> np.ndarray:
    """Return one choice for each distinct `owner`, starting from the first of each."""
    deciders, first, group = np.unique(owner, return_index=True, return_inverse=True)
    picked = first
    if not len(deciders):
        return choice
    choice_steps = steps[choice]
    for _ in range(_MOST_ROUNDS):
        rows = np.arange(len(phase))
        rows[deciders] = choice[picked]
        time, delivery = _evaluate(steps, phase, rows)
        mean = time[0] / delivery[0]
        time[0] = delivery[0] = 0  # as the end of a cycle
        profit, cost = choice_steps @ delivery * mean, choice_steps @ time
        gain = profit - cost
        best = np.lexsort((-gain, group))[first]
        better = gain[best] - gain[picked] > _TIE * (profit + cost)[picked]
        if not better.any():
            return choice[picked]
        picked = np.where(better, best, picked)
    raise mq.AccuracyError("Policy iteration did not settle: the choices are too close for floats.")


def _evaluate(steps: Any, phase: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return t and h of every node, when node i moves as row `rows[i]` of `steps` does."""
    states = np.flatnonzero(phase != "choice")
    edges = steps[rows[states]][:, states].tocoo()
    delivered = phase[states] == "delivered"
    ends = np.flatnonzero(delivered)
    source, target = np.append(edges.row, ends), np.append(edges.col, 0 * ends)
    earned = np.column_stack([phase[states] == "generate", delivered]).astype(float)
    totals = np.zeros((2, len(phase)))
    totals[:, states] = totals_by_chain(
        source, target, np.append(edges.data, [1] * len(ends)), earned
    ).T
    if not np.isfinite(totals).all() or not totals[1, 0] > 1e-300:
        raise mq.MarkovqError(
            "The optimal policy cannot be found: under these rules, swapping at once can fail to "
            "deliver for ever, or delivers with a chance too small for floats."
        )
    return totals[0], totals[1]
