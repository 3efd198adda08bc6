"""The questions about a whole run from one start.

With Q the moves among the transient states, every answer is a solution of (I - Q) x = b, such as
the mean times, or of y (I - Q) = start, such as the mean visits (Kemeny and Snell).
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from markovq.chain.linear.lifting import Numbers, kind_with
from markovq.chain.queries.arguments import (
    any_by_name,
    check_that_it_absorbs,
    keyed,
    known_reward,
    outcomes,
    sums_by_name,
)
from markovq.chain.queries.totals import Total
from markovq.chain.states import State
from markovq.chain.walks import moments
from markovq.chain.walks.conditioning import Runs, numbers_for
from markovq.chain.walks.generating_functions import generating_function
from markovq.chain.walks.reachability import Region, reachability_of
from markovq.distribution.base import Distribution, checked_point
from markovq.errors import MarkovqError
from markovq.messages import shown
from markovq.numeric.arrays import mask, run_starts, sums
from markovq.numeric.kinds import Number, is_symbolic

if TYPE_CHECKING:
    from markovq.chain.chain import Chain


def reward(chain: Chain, name: str, start: Any = None, given: Any = None) -> Distribution:
    """Return the distribution of a reward's total."""
    return total(chain, {known_reward(chain, name): 1}, start, given)


def total(
    chain: Chain,
    weights: Mapping[str, Number],
    start: Any = None,
    given: Any = None,
    *,
    unit: str | None = None,
) -> Distribution:
    """Return the distribution of a weighted sum, such as `{"time": 1, "failures": 10}`."""
    for name, weight in weights.items():
        known_reward(chain, name)
        if not is_symbolic(weight) and not (isinstance(weight, Real) and math.isfinite(weight)):
            raise MarkovqError(f"The weight of {name} is {shown(weight)}; give a finite number.")
    if "time" in weights:
        check_that_it_absorbs(chain)
    if unit is None:
        timed = "steps" if chain.holding == "fixed" else "time units"
        unit = timed if "time" in weights else " + ".join(weights)
    kind = kind_with(chain.kind, weights.values())
    ends = None if given is None else outcomes(chain, given)
    return Total(chain, dict(weights), chain._resolve_start(start), ends, kind, unit)


def covariance(chain: Chain, name: str, other: str, start: Any = None) -> Number:
    """Return the covariance of two totals."""
    if known_reward(chain, name) == known_reward(chain, other):
        return reward(chain, name, start).var()
    begin = chain._resolve_start(start)
    numbers = numbers_for(chain, chain.kind, list(begin.values()))
    runs = Runs(chain, [{name: 1}, {other: 1}], begin, None, numbers)
    if runs.rises or runs.falls:
        raise MarkovqError(
            f"The chain may stay in a closed class for ever, so {name} and {other} have no "
            "covariance. Use `absorb_at` to end the runs that enter one of `closed_classes()`."
        )
    walk = runs.finite().walk
    first, second = (moments.Moments(walk, amount) for amount in walk.amounts)
    return numbers.result(moments.covariance(first, second), "covariance")


def pgf(chain: Chain, /, **variables: Number) -> Number:
    """Return the joint generating function of the named totals."""
    if not variables:
        raise MarkovqError("Name at least one variable, as in pgf(time=0.5).")
    totals = [{known_reward(chain, name): 1} for name in variables]
    points = [checked_point(z) for z in variables.values()]
    return generating_function(chain, totals, points, chain._start, None)


def absorption_probabilities(chain: Chain, start: Any = None) -> dict[State, Number]:
    """Return the probability of ending in each absorbing state."""
    check_that_it_absorbs(chain)
    graph = reachability_of(chain)
    numbers, arrivals = first_arrivals(chain, graph.absorbing | graph.trapped, start)
    arrivals[graph.trapped] = numbers.lifted(0)
    ends = sums_by_name(chain, numbers, arrivals, "probability")
    return keyed(chain, ends, "probability", any_by_name(chain, graph.absorbing))


def hitting_probability(chain: Chain, target: Any, start: Any = None) -> Number:
    """Return the probability of ever being in a state of `target`."""
    wanted = mask(chain._resolve(target), len(chain))
    numbers, arrivals = first_arrivals(
        chain, wanted | ~reachability_of(chain).leading_to(wanted), start
    )
    hit, missed = (arrivals[at].sum(initial=numbers.lifted(0)) for at in (wanted, ~wanted))
    return numbers.result(hit / (hit + missed), "probability")


def expected_visits(chain: Chain, start: Any = None) -> dict[State, Number]:
    """Return the mean number of visits to each state that does not absorb."""
    graph = reachability_of(chain)
    numbers, _, reached, region, found = visits_before(
        chain, graph.absorbing | graph.trapped, start
    )
    visits = numbers.full(len(chain))
    visits[region.states] = found
    visits = sums_by_name(chain, numbers, visits, "mean number of visits")
    visits[any_by_name(chain, graph.trapped & reached)] = math.inf
    return keyed(chain, visits, "mean visits", any_by_name(chain, ~graph.absorbing))


def closed_classes(chain: Chain) -> list[frozenset[State]]:
    """Return the closed classes that are not absorbing states, in the order of their states."""
    return [frozenset(chain.states._take(members)) for members in closed_class_members(chain)]


def closed_class_members(chain: Chain) -> list[np.ndarray]:
    """Return the indices of the states of each closed class."""
    graph = reachability_of(chain)
    states = np.flatnonzero(graph.trapped)
    states = states[graph.component[states].argsort(kind="stable")]
    classes = np.split(states, run_starts(graph.component[states]))[1:]
    return sorted(classes, key=lambda members: members[0])


def visits_before(
    chain: Chain, stops: np.ndarray, start: Any
) -> tuple[Numbers, np.ndarray, np.ndarray, Region, np.ndarray]:
    """Return the mean visits before the chain reaches one of `stops`, after what led to them."""
    graph, entries = reachability_of(chain), chain._resolve_start(start)
    numbers = numbers_for(chain, chain.kind, list(entries.values()))
    begin, reached = numbers.vector(entries, len(chain)), graph.reached_from(np.array([*entries]))
    region = graph.region(reached & ~stops, numbers)
    return numbers, begin, reached, region, region.flow.system.solve_left(begin[region.states])


def first_arrivals(chain: Chain, stops: np.ndarray, start: Any) -> tuple[Numbers, np.ndarray]:
    """Return for each of `stops` the probability that it is the first of them to be reached."""
    numbers, arrivals, _, (flow, states, rows), visits = visits_before(chain, stops, start)
    out = flow.target == flow.size
    arrivals[states] = numbers.lifted(0)
    with np.errstate(over="ignore", invalid="ignore"):
        flux = visits[flow.source[out]] * flow.probability[out]
        arrivals = arrivals + sums(chain.edges.target[rows][out], flux, len(chain))
        return numbers, arrivals / arrivals.sum() if numbers.kind == "float" else arrivals
