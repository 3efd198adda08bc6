"""A repeater's explicit chain, found by following its protocol from the start."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from scipy import sparse

from markovq.chain.build.explorer import (
    Exploration,
    check_size,
    explore,
    no_garbage_collection,
    spend,
)
from markovq.chain.chain import Chain
from markovq.errors import MarkovqError, TooLargeError
from markovq.progress import shown_by, task
from markovq.repeater.methods.explicit.counting import (
    Size,
    Stored,
    check_kind,
    instead_of,
    refuse_if_too_large,
    rehearsed,
)
from markovq.repeater.model.state import State
from markovq.repeater.model.state_names import LazyNames
from markovq.repeater.protocol import Outcome, Protocol
from markovq.size_limits import current_limits

_EDGES_PER_BATCH = 400_000
_STATES_PER_BATCH = 50_000  # so few that the protocol still remembers them
_EFFORT_PER_STATE = 1  # asking the rules about it
_PHASE_ORDER = {"generate": 0, "swap": 1, "end": 1, "delivered": 2}


def explicit_chain(protocol: Protocol, count_failures: bool = False) -> Chain:
    """Return the chain with its zero-time states, and on request the reward ``"failures"``."""
    found = rehearsed(protocol, _explored, Size.of, stored=Stored(zero_time=True))
    timed = np.array([state.phase == "generate" for state in found.states])
    rewards = {"failures": _failures(protocol, found)} if count_failures else None
    return _named(protocol, found, timed[found.source].astype(int), rewards)


def eliminated_chain(protocol: Protocol) -> Chain:
    """Return the chain without zero-time states.

    They can outnumber the others fifteen to one, so they are eliminated batch by batch.
    """
    if protocol.model.kind != "float":
        return explicit_chain(protocol).eliminate_zero_time()
    return explored_chain(protocol)


def explored_chain(protocol: Protocol) -> Chain:
    """Return the chain without zero-time states, found state by state in floats."""
    return _named(protocol, rehearsed(protocol, _explored_in_batches, Size.of))


def _explored(protocol: Protocol) -> Exploration:
    with _watched(protocol) as watch:
        return explore([protocol.start], protocol.outcomes, fan_out=watch, instead=watch.instead)


def _explored_in_batches(protocol: Protocol) -> Exploration:
    pieces, edges = [], 0
    with _watched(protocol) as watch, task("Exploring states") as update:
        watch(protocol.start)
        while watch.waiting:
            with shown_by(None):
                pieces.append(_eliminated_batch(protocol, watch))
            edges += len(pieces[-1][0])
            check_size(len(watch.index), edges, watch.instead)
            update(len(watch.index) - len(watch.waiting), len(watch.index))
    columns = map(np.concatenate, zip(*pieces, strict=True))
    return Exploration(list(watch.index), *columns)


def lumped(chain: Chain) -> Chain:
    """Return the coarsest lumping of a repeater's chain that keeps the waiting time."""
    return chain.lump(keep=list(chain.labels))


def delivering(chain: Chain) -> Chain:
    """Return a repeater's chain if its absorption time is the waiting time; otherwise refuse."""
    if "stuck" in chain.labels:
        state = min(chain.labels["stuck"], key=chain.index)
        raise MarkovqError(
            f"From the state {state} no link is ever delivered"
            f"{', or only with a chance too small for floats' * (chain.kind == 'float')}, so the "
            "mean waiting time is beyond any number. If the rules mean this, ask `r.chain()`: "
            "it has the labels 'delivered' and 'stuck'."
        )
    return chain


class _Watch:
    """Numbers the states that outlast elimination, and projects the size from them."""

    def __init__(self, protocol: Protocol) -> None:
        self.protocol = protocol
        self.index: dict[State, int] = {}
        self.waiting: dict[State, float] = {}
        self.projected = 0.0
        self.zero_time = 0
        self.instead = instead_of(protocol)

    def __call__(self, state: State) -> float:
        spend(_EFFORT_PER_STATE)
        if state.phase == "swap" or state.phase == "end":
            self.zero_time += 1
        elif state not in self.index:
            self.index[state] = len(self.index)
            self.waiting[state] = fan_out = self.protocol.fan_out(state)
            self.projected += fan_out
            check_size(max(fan_out, len(self.index)), self.projected, self.instead)
            check_kind(self.protocol, max(fan_out, len(self.index)))
        return 0


@contextmanager
def _watched(protocol: Protocol) -> Iterator[_Watch]:
    least = refuse_if_too_large(protocol)
    check_kind(protocol, least.states)
    watch = _Watch(protocol)
    try:
        with no_garbage_collection():
            yield watch
    except TooLargeError as error:
        raise TooLargeError(f"{error}{_culprit(protocol, list(watch.index))}") from None


def _eliminated_batch(protocol: Protocol, watch: _Watch) -> tuple[np.ndarray, ...]:
    """Expand some waiting states, and all the zero-time states after them; then eliminate those."""
    budget = float(min(_EDGES_PER_BATCH, current_limits().states // 5 + 1))
    most, starts, planned = watch.zero_time + _STATES_PER_BATCH, [], 0.0
    for state, fan_out in watch.waiting.items():
        starts.append(state)
        if (planned := planned + fan_out) >= budget:
            break

    def outcomes(state: State) -> Iterable[Outcome]:
        nonlocal budget
        if state.phase == "generate" or state.phase == "delivered":
            if budget <= 0 or watch.zero_time > most or state not in watch.waiting:
                return ()
            budget -= watch.waiting.pop(state)
        return protocol.outcomes(state)

    found = explore(starts, outcomes, fan_out=watch, instead=watch.instead)
    number = np.array([watch.index.get(state, -1) for state in found.states])
    if not len(found.source):
        return found.source, found.target, found.weight
    names = LazyNames(found.states, protocol.name)
    batch = Chain.from_arrays(*found[1:], (number >= 0)[found.source].astype(int), states=names)
    chain = batch.eliminate_zero_time()
    number = number[number >= 0]  # elimination keeps the other states in their order
    source, target, weight = chain.edges.source, chain.edges.target, chain.edges.probability
    real = np.maximum(source, target) < len(number)  # it also adds a twin to a state that is stuck
    return number[source[real]], number[target[real]], weight[real]


def _named(
    protocol: Protocol,
    found: Exploration,
    duration: np.ndarray | None = None,
    rewards: dict[str, np.ndarray] | None = None,
) -> Chain:
    """Return the chain with the start first, then timed, zero-time and delivered states."""
    order = np.argsort([_PHASE_ORDER[state.phase] for state in found.states], kind="stable")
    place = np.argsort(order)
    states = [found.states[i] for i in order.tolist()]
    source, target = place[found.source], place[found.target]
    delivered = [i for i, state in enumerate(states) if state.phase == "delivered"]
    names = LazyNames(states, protocol.name)
    return labelled(source, target, found.weight, names, delivered, duration, rewards)


def labelled(
    source: np.ndarray,
    target: np.ndarray,
    weight: np.ndarray,
    names: Sequence[str],
    delivered: list[int],
    duration: np.ndarray | None = None,
    rewards: dict[str, np.ndarray] | None = None,
) -> Chain:
    """Return a chain that starts in state 0, with labels if a run can get stuck."""
    possible = weight != 0
    stuck = _cut_off_from(delivered, source[possible], target[possible], len(names))
    return Chain.from_arrays(
        source,
        target,
        weight,
        duration,
        states=names,
        start={0: 1},
        rewards=rewards,
        labels={"delivered": delivered, "stuck": stuck} if len(stuck) else None,
    )


def _cut_off_from(
    goals: list[int], source: np.ndarray, target: np.ndarray, count: int
) -> np.ndarray:
    """Return the states from which no path leads to one of `goals`."""
    into = np.concatenate([target, np.full(len(goals), count)])  # one more state leads the search
    out_of = np.concatenate([source, np.array(goals, int)])
    back = sparse.csr_array((np.ones(len(into), bool), (into, out_of)), (count + 1, count + 1))
    reached = sparse.csgraph.breadth_first_order(back, count, return_predecessors=False)
    return np.setdiff1d(np.arange(count), reached)


def _failures(protocol: Protocol, found: Exploration) -> np.ndarray:
    failures = np.zeros(len(found.source), int)
    first_edges = np.searchsorted(found.source, np.arange(len(found.states)))
    for state, first in zip(found.states, first_edges.tolist(), strict=True):
        if moves := protocol.moves(state):
            counts = [count for _, _, count in protocol.swap(state, moves[0])]
            failures[first : first + len(counts)] = counts
    return failures


def _culprit(protocol: Protocol, states: list[State]) -> str:
    """Name the rule whose data or tag takes the most values, if they are many."""
    sample = states[:: len(states) // 20_000 + 1]
    links = {link for state in sample for link in state.links}
    most, culprit = 20, ""
    for rule in protocol.rules:
        counts = {f"data {name!r}": len({s.get(name) for s in sample}) for name in rule.data}
        counts |= {f"tag {name!r}": len({x.get(name) for x in links}) for name in rule.tags}
        counts["age"] = min(rule.max_age, len({link.age for link in links}))
        for what, count in counts.items():
            if count > most:
                most, culprit = count, f"{what} of {protocol.describe(rule)}"
    if not culprit:
        return ""
    return f" The {culprit} took {most:,} values or more; if it grows without end, cap it."
