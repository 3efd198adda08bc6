"""Answers from every start state at once, each by one solution of (I - Q) x = b.

Where one of the user's names has several states, its answer is their mean, weighted as a run that
starts in that name enters them.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from markovq.chain.arithmetic import objects
from markovq.chain.linear.lifting import Numbers
from markovq.chain.queries.arguments import (
    any_by_name,
    check_that_it_absorbs,
    keyed,
    known_reward,
    outcomes,
)
from markovq.chain.queries.questions import closed_class_members
from markovq.chain.states import State
from markovq.chain.walks.conditioning import Runs, amount_of, drifts, numbers_for, undefined_total
from markovq.chain.walks.reachability import Region, reachability_of
from markovq.numeric.arrays import mask
from markovq.numeric.kinds import Number
from markovq.size_limits import check_limit

if TYPE_CHECKING:
    from markovq.chain.chain import Chain


def mean_absorption_times(chain: Chain, given: Any = None) -> dict[State, Number]:
    """Return the mean time to absorption from each state."""
    check_that_it_absorbs(chain)
    return mean_rewards(chain, "time", given)


def mean_rewards(chain: Chain, name: str, given: Any = None) -> dict[State, Number]:
    """Return the mean total of a reward from each state."""
    weights, numbers = {known_reward(chain, name): 1}, numbers_for(chain, chain.kind)
    graph, means = reachability_of(chain), numbers.full(len(chain))
    if given is None:
        rising, falling = map(graph.leading_to, drifts(chain, weights, numbers))
        inside = ~(graph.absorbing | graph.trapped | rising | falling)
        region, chance = graph.region(inside, numbers), numbers.full(len(chain), 1)
    else:
        rising = falling = np.zeros(len(chain), dtype=bool)
        region, chance = _given(chain, outcomes(chain, given), numbers)
    amounts = amount_of(chain, weights, numbers, region.rows).mean
    means[region.states] = region.flow.totals(amounts)[:-1]
    means, possible = _by_name(chain, numbers, means, chance)
    means = numbers.results(means, "mean")
    entered = np.True_ if chain._own.entry is None else chain._own.entry > 0
    rising, falling = any_by_name(chain, rising & entered), any_by_name(chain, falling & entered)
    if (rising & falling).any():
        raise undefined_total()
    means[rising], means[falling] = math.inf, -math.inf
    return keyed(chain, means, f"mean {name}", possible)


def ending_probabilities(chain: Chain, ends: np.ndarray) -> np.ndarray:
    """Return for each of the user's names the probability of ending in one of the states `ends`."""
    graph, numbers = reachability_of(chain), numbers_for(chain, chain.kind)
    flow, states, rows = graph.region(~(graph.absorbing | graph.trapped), numbers)
    chance = numbers.full(len(chain))
    chance[ends] = numbers.lifted(1)
    chance[states] = flow.totals(chance[chain.edges.target[rows]])[:-1]
    chance = _by_name(chain, numbers, chance, numbers.full(len(chain), 1))[0]
    return numbers.results(chance, "probability")


def _given(chain: Chain, ends: np.ndarray, numbers: Numbers) -> tuple[Region, np.ndarray]:
    """Return the region of the runs that end in `ends`, and their probability from each state."""
    runs = Runs(chain, [], dict.fromkeys(range(len(chain)), 1), ends, numbers)
    region, found, _ = runs.conditioned()
    chance = numbers.full(len(chain))
    chance[ends], chance[region.states] = numbers.lifted(1), found[:-1]
    return region, chance


def _by_name(
    chain: Chain, numbers: Numbers, values: np.ndarray, chance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Average values that hold in runs of this `chance`. Also say which names have such runs."""
    own = chain._own
    if own.entry is None:
        return values, chance != 0
    weights = chance * numbers.lift(objects(own.entry_weights()))
    totals = own.added(weights)
    possible = totals != 0
    return own.added(weights * values) / np.where(possible, totals, numbers.full(1, 1)), possible


def fundamental_matrix(chain: Chain) -> Any:
    """Return (I - Q)^-1 as a NumPy array, or for formulas as a SymPy matrix."""
    graph, numbers = reachability_of(chain), numbers_for(chain, chain.kind)
    moving = np.flatnonzero(~graph.absorbing)
    check_limit(
        "edges",
        len(moving) ** 2,
        "The fundamental matrix would have {} entries",
        "Use expected_visits(start) for one row, or mean_absorption_times() for the row sums.",
    )
    flow = graph.region(~(graph.absorbing | graph.trapped), numbers).flow
    identity = numbers.full(flow.size**2).reshape(flow.size, flow.size)
    np.fill_diagonal(identity, numbers.lifted(1))
    matrix = flow.system.solve(identity) if flow.size else identity
    if flow.size < len(moving):
        transient, inverse = ~graph.trapped[moving], matrix
        matrix = numbers.full(len(moving) ** 2).reshape(len(moving), len(moving))
        matrix[np.ix_(transient, transient)] = inverse
    matrix = numbers.results(matrix, "mean number of visits")
    for members in closed_class_members(chain):
        closed = mask(members, len(chain))
        matrix[np.ix_(graph.leading_to(closed)[moving], closed[moving])] = math.inf
    if chain.kind == "symbolic":
        import sympy

        return sympy.Matrix(matrix)
    return matrix
