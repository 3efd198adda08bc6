"""How much of the chance of a target depends on each state.

Removing a state makes every run that enters it fail. Its removal effect is the share of the
target's probability that is then lost, which is the probability that a run passes through it,
given that it reaches the target. With v the mean visits, N the fundamental matrix and h the
probability of the target from each state, that is

    v[s] / N[s, s] * h[s] / h[start],

so one factorisation serves all the states, and nothing is subtracted. Where one name stands
for a set S of states, the same holds with blocks: v[S] N[S, S]^-1 h[S] / h[start].
"""

from __future__ import annotations

import re
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from markovq import progress
from markovq.chain.linear.flow import Flow
from markovq.chain.linear.lifting import Numbers
from markovq.chain.queries.arguments import any_by_name, keyed
from markovq.chain.states import State
from markovq.chain.walks.conditioning import numbers_for
from markovq.chain.walks.reachability import reachability_of
from markovq.errors import MarkovqError
from markovq.messages import shown
from markovq.numeric.arrays import mask
from markovq.numeric.kinds import Number
from markovq.size_limits import check_limit

if TYPE_CHECKING:
    from markovq.chain.chain import Chain

_START = re.compile(r"\W*start\W*", re.IGNORECASE)
_ENTRIES_AT_ONCE = 2_000_000
_STATES_FOR_BLOCKS = 3_000
_NAMES_FOR_BLOCKS = 4
"""With fewer, a factorisation for each name is no more work than all the columns of N."""
_RESIDUAL = 1e-13


def effects_and_shares(
    chain: Chain, target: Any, start: Any
) -> tuple[dict[State, Number], dict[State, Number]]:
    """Return each state's removal effect, and these rescaled to sum to one."""
    numbers, effects, listed = _effects(chain, target, start)
    credited = listed & ~_is_a_mere_start(chain)
    total = effects[credited].sum(initial=numbers.lifted(0))
    shares = effects / total if total != 0 else effects
    return (
        keyed(chain, numbers.results(effects, "removal effect"), "removal effect", listed),
        keyed(chain, numbers.results(shares, "share"), "share", credited),
    )


def _is_a_mere_start(chain: Chain) -> np.ndarray:
    """Flag a state such as "(start)", which a matrix needs where the paths begin."""
    names, flags = chain._own.names, ~any_by_name(chain, mask(chain.edges.target, len(chain)))
    for at in np.flatnonzero(flags).tolist():
        flags[at] = isinstance(names[at], str) and _START.fullmatch(names[at]) is not None
    return flags


def _effects(chain: Chain, target: Any, start: Any) -> tuple[Numbers, np.ndarray, np.ndarray]:
    """Return the effect of each of the user's names, and which of these can be removed."""
    wanted = mask(chain._resolve(target), len(chain))
    stopped = chain if reachability_of(chain).absorbing[wanted].all() else chain._stopped(wanted)
    graph, entries = reachability_of(stopped), chain._resolve_start(start)
    numbers = numbers_for(chain, chain.kind, list(entries.values()))
    begin = numbers.vector(entries, len(chain))
    useful = graph.reached_from(np.array([*entries])) & graph.leading_to(wanted) & ~wanted
    flow, states, rows = graph.region(useful, numbers)

    arrives = wanted[stopped.edges.target[rows]]
    chance = flow.totals(np.where(arrives, numbers.full(1, 1), numbers.full(1)))[:-1]
    whole = (begin[states] * chance).sum(initial=begin[wanted].sum(initial=numbers.lifted(0)))
    if whole == 0 or (numbers.kind == "float" and whole < 1e-290):
        raise MarkovqError(
            f"From this start the chain never reaches {shown(target)}, or too rarely for floats, "
            "so there is nothing to attribute. Choose another target or start."
        )
    own, effects = chain._own, numbers.full(len(chain._own.names))
    if own.of is None:
        effects[states] = flow.system.solve_left(begin[states]) / _returns(flow) * chance / whole
    else:
        name = own.of[states]
        present = np.unique(name).tolist()
        by_blocks = numbers.kind == "float" and flow.size <= _STATES_FOR_BLOCKS
        by_blocks = by_blocks and len(present) >= _NAMES_FOR_BLOCKS
        through = _through_blocks(flow, name, begin[states], chance) if by_blocks else {}
        with progress.task(f"Removing each of {len(present):,} states") as update:
            for done, at in enumerate(present):
                update(done, len(present))
                if at not in through:
                    through[at] = _through(flow, name == at, begin[states], chance)
                effects[at] = through[at] / whole
    effects = effects.clip(max=1) if numbers.kind == "float" else effects
    return numbers, effects, any_by_name(chain, ~graph.absorbing)


def _returns(flow: Flow) -> np.ndarray:
    """Return the diagonal of N. Each strong component has its own, so all are solved at once."""
    numbers, size, component = flow.numbers, flow.size, flow.component
    assert component is not None
    order = component.argsort(kind="stable")
    place = np.empty(size, dtype=np.intp)
    place[order] = np.arange(size) - component[order].searchsorted(component[order])
    widest = int(place.max(initial=0)) + 1
    check_limit(
        "edges",
        size * widest / 10,
        "The removal effects would take the work of a chain with {} edges",
        "Lump the chain first. For one state s, use absorb_at(s).hitting_probability(target).",
    )
    within = np.append(component, -1)[flow.target] == component[flow.source]
    target = np.where(within, flow.target, size)
    apart = Flow(size, flow.source, target, flow.probability, numbers, component)
    diagonal, width = numbers.full(size), max(_ENTRIES_AT_ONCE // max(size, 1), 1)
    with progress.task(f"Finding the returns to {size:,} states") as update:
        for first in range(0, widest if size else 0, width):
            update(first, widest)
            at = np.flatnonzero((first <= place) & (place < first + width))
            units = numbers.full(size * min(width, widest - first)).reshape(size, -1)
            units[at, place[at] - first] = numbers.lifted(1)
            diagonal[at] = apart.system.solve(units)[at, place[at] - first]
    return diagonal


def _through_blocks(
    flow: Flow, name: np.ndarray, begin: np.ndarray, chance: np.ndarray
) -> dict[int, Number]:
    """Return `_through` from one factorisation, for each name whose block of N keeps its digits.

    A block's solution is the chance of the target without a return to that name. If none of it is
    negative, the result's relative error is at most the largest relative residual.
    """
    fundamental, through = flow.system.solve(np.eye(flow.size)), {}
    with np.errstate(all="ignore"):
        visits = begin @ fundamental
        for at in np.unique(name).tolist():
            members = np.flatnonzero(name == at)
            block, wanted = fundamental[np.ix_(members, members)], chance[members]
            with suppress(np.linalg.LinAlgError):
                last = np.linalg.solve(block, wanted).clip(min=0)
                if (abs(block @ last - wanted) <= _RESIDUAL * wanted).all():
                    through[at] = visits[members] @ last
    return through


def _through(flow: Flow, removed: np.ndarray, begin: np.ndarray, chance: np.ndarray) -> Number:
    """Return the probability of entering one of the states `removed`, and then the target."""
    target = np.where(removed[flow.source], flow.size, flow.target)
    cut = Flow(flow.size, flow.source, target, flow.probability, flow.numbers)
    return (cut.system.solve_left(begin) * chance)[removed].sum()
