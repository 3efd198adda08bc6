"""The scheme with the least mean waiting time, found by policy iteration.

The plugin `best_policy` lies in this package too, since the two share their engine, `arrays`.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import pairwise, product

import markovq as mq

WAIT = mq.Move((), last=True)


class Optimal(mq.Scheme):
    name = "optimal"
    help = "Swap or wait, whichever makes the mean waiting time least."

    def check(self, model: mq.Model) -> None:
        if model.kind == "symbolic":
            raise mq.MarkovqError(
                "The optimal policy changes with p and a, so it has no formula. Give numbers."
            )

    def prepare(self, protocol: mq.Protocol) -> mq.Scheme:
        from markovq_plugins.optimal.iteration import best_moves

        simultaneous = protocol.model.options["simultaneous"]
        if simultaneous and any(slots > 1 for _, slots, _ in protocol.free(protocol.start)):
            raise mq.MarkovqError(
                "simultaneous is not defined with several links per segment. Leave it out."
            )
        every = AnyNodes() if simultaneous else AnySwap()
        return Policy(best_moves(protocol.replace(scheme=every), WAIT))


class AnySwap(mq.Scheme):
    """Offers each single swap, the leftmost first."""

    def moves(self, state: mq.State) -> Iterator[mq.Move]:
        return (mq.Move.swap(*pair) for pair in state.adjacent())


class AnyNodes(mq.Scheme):
    """Offers each set of nodes as the step's only move, all of them first."""

    def moves(self, state: mq.State) -> Iterator[mq.Move]:
        pairs = state.adjacent()
        for picks in product((True, False), repeat=len(pairs)):
            runs: dict[int, tuple[mq.Link, ...]] = {}  # by the node at which they end
            for (first, second), picked in zip(pairs, picks, strict=True):
                if picked:
                    runs[second.right] = (*runs.pop(first.right, (first,)), second)
            if runs:
                yield mq.Move(tuple(runs.values()), last=True)


class Policy(mq.Scheme):
    """Looks each move up in a table."""

    name = "optimal"

    def __init__(self, table: Mapping[mq.State, mq.Move]) -> None:
        self.table = table

    def moves(self, state: mq.State) -> list[mq.Move]:
        move = self.table.get(state, WAIT)
        return [] if move == WAIT else [move]


def policy(repeater: mq.Repeater) -> list[dict[str, str]]:
    """Return the best move in every state in which there is a choice.

    Returns
    -------
    list of dict
        A row of ``state`` and ``action`` for each.

    Raises
    ------
    MarkovqError
        Unless the scheme is ``"optimal"``.

    Examples
    --------
    >>> sorted({row["action"] for row in mq.Repeater(2, 0.5, 0.5, "optimal").policy()})
    ['swap at 1']
    """
    protocol = repeater.protocol
    if not isinstance(protocol.scheme, Policy):
        raise mq.MarkovqError(
            f"The scheme {repeater.model.scheme!r} has no policy table. Use scheme='optimal'."
        )
    table = protocol.scheme.table
    return [{"state": protocol.name(state), "action": _action(table[state])} for state in table]


def _action(move: mq.Move) -> str:
    nodes = [str(first.right) for run in move.runs for first, _ in pairwise(run)]
    return f"swap at {', '.join(nodes)}" if nodes else "wait"


def _one_node(protocol: mq.Protocol) -> str | None:
    return "there is at most one node that swaps" if protocol.model.segments < 3 else None


@mq.hookimpl
def markovq_options() -> list[mq.Option]:
    text = "Let 'optimal' pick one set of nodes per step."
    return [mq.Option("simultaneous", text, False, why_idle=_one_node)]


@mq.hookimpl
def markovq_schemes() -> list[mq.Scheme]:
    return [Optimal()]


@mq.hookimpl
def markovq_results() -> list[mq.Result]:
    return [mq.Result("policy", policy, "The optimal scheme's action in each state.")]


@mq.hookimpl
def markovq_rules(model: mq.Model) -> list[mq.Rule]:
    if model.scheme != "optimal":
        raise mq.MarkovqError(
            f"simultaneous belongs to scheme='optimal', not {model.scheme!r}. "
            "To swap all adjacent links at once, use scheme='asap'."
        )
    return []


@mq.hookimpl
def markovq_examples() -> list[dict[str, object]]:
    return [{"scheme": "optimal"}, {"scheme": "optimal", "simultaneous": True}]
