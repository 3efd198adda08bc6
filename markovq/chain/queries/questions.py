"""The questions that can be asked of a chain. `Chain`'s methods of the same names document them.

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
from markovq.chain.linear.system import sums
from markovq.chain.queries.totals import Total
from markovq.chain.states import State
from markovq.chain.walks import moments
from markovq.chain.walks.conditioning import Runs, amount_of, drifts, numbers_for, undefined_total
from markovq.chain.walks.generating_functions import generating_function
from markovq.chain.walks.reachability import Region, layout_of
from markovq.distribution.base import Distribution, checked_point
from markovq.errors import MarkovqError, suggestion
from markovq.messages import listing, shown
from markovq.numeric.arrays import mask, run_starts
from markovq.numeric.kinds import Number, is_symbolic
from markovq.size_limits import check_limit

if TYPE_CHECKING:
    from markovq.chain.chain import Chain


def absorption_time(chain: Chain, start: Any = None, given: Any = None) -> Distribution:
    """Return the distribution of the time until the chain absorbs."""
    return total(chain, {"time": 1}, start, given)


def reward(chain: Chain, name: str, start: Any = None, given: Any = None) -> Distribution:
    """Return the distribution of a reward's total."""
    return total(chain, {_known(chain, name): 1}, start, given)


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
        _known(chain, name)
        if not is_symbolic(weight) and not (isinstance(weight, Real) and math.isfinite(weight)):
            raise MarkovqError(f"The weight of {name} is {shown(weight)}; give a finite number.")
    if "time" in weights:
        _check_that_it_absorbs(chain)
    if unit is None:
        timed = "steps" if chain.holding == "fixed" else "time units"
        unit = timed if "time" in weights else " + ".join(weights)
    kind = kind_with(chain.kind, weights.values())
    ends = None if given is None else _outcomes(chain, given)
    return Total(chain, dict(weights), chain._resolve_start(start), ends, kind, unit)


def covariance(chain: Chain, name: str, other: str, start: Any = None) -> Number:
    """Return the covariance of two totals."""
    if _known(chain, name) == _known(chain, other):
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
    totals = [{_known(chain, name): 1} for name in variables]
    points = [checked_point(z) for z in variables.values()]
    return generating_function(chain, totals, points, chain._start, None)


def mean_totals(chain: Chain, name: str = "time") -> np.ndarray:
    """Return the mean total of the time or a reward from each state, by index."""
    layout, numbers = layout_of(chain), numbers_for(chain, chain.kind)
    weights = {_known(chain, name): 1}
    rising, falling = map(layout.leading_to, drifts(chain, weights, numbers))
    if (rising & falling).any():
        raise undefined_total()
    inside = ~(layout.absorbing | layout.trapped | rising | falling)
    flow, states, rows = layout.region(inside, numbers)
    means = numbers.full(len(chain))
    means[states] = flow.totals(amount_of(chain, weights, numbers, rows).mean)[:-1]
    means = numbers.results(means, "mean")
    means[rising], means[falling] = math.inf, -math.inf
    return means


def mean_absorption_times(chain: Chain) -> dict[State, Number]:
    """Return the mean time to absorption from each state."""
    _check_that_it_absorbs(chain)
    return mean_rewards(chain, "time")


def mean_rewards(chain: Chain, name: str) -> dict[State, Number]:
    """Return the mean total of a reward from each state."""
    return dict(zip(chain.states, mean_totals(chain, name).tolist(), strict=True))


def absorption_probabilities(chain: Chain, start: Any = None) -> dict[State, Number]:
    """Return the probability of ending in each absorbing state."""
    _check_that_it_absorbs(chain)
    layout = layout_of(chain)
    numbers, arrivals = _arrivals(chain, layout.absorbing | layout.trapped, start)
    ends = numbers.results(arrivals[layout.absorbing], "probability")
    return dict(zip(chain.absorbing_states, ends.tolist(), strict=True))


def hitting_probability(chain: Chain, target: Any, start: Any = None) -> Number:
    """Return the probability of ever being in a state of `target`."""
    wanted = mask(chain._resolve(target), len(chain))
    numbers, arrivals = _arrivals(chain, wanted | ~layout_of(chain).leading_to(wanted), start)
    hit, missed = (arrivals[at].sum(initial=numbers.lifted(0)) for at in (wanted, ~wanted))
    return numbers.result(hit / (hit + missed), "probability")


def expected_visits(chain: Chain, start: Any = None) -> dict[State, Number]:
    """Return the mean number of visits to each state that does not absorb."""
    layout = layout_of(chain)
    numbers, _, reached, region, found = _visits(chain, layout.absorbing | layout.trapped, start)
    visits = numbers.full(len(chain))
    visits[region.states] = found
    visits = numbers.results(visits, "mean number of visits")
    visits[layout.trapped & reached] = math.inf
    moving = np.flatnonzero(~layout.absorbing)
    return dict(zip(chain.states._take(moving), visits[moving].tolist(), strict=True))


def fundamental_matrix(chain: Chain) -> Any:
    """Return (I - Q)^-1 as a NumPy array, or for formulas as a SymPy matrix."""
    layout, numbers = layout_of(chain), numbers_for(chain, chain.kind)
    moving = np.flatnonzero(~layout.absorbing)
    check_limit(
        "edges",
        len(moving) ** 2,
        "The fundamental matrix would have {} entries",
        "Use expected_visits(start) for one row, or mean_absorption_times() for the row sums.",
    )
    flow = layout.region(~(layout.absorbing | layout.trapped), numbers).flow
    identity = numbers.full(flow.size**2).reshape(flow.size, flow.size)
    np.fill_diagonal(identity, numbers.lifted(1))
    matrix = flow.system.solve(identity) if flow.size else identity
    if flow.size < len(moving):
        transient, inverse = ~layout.trapped[moving], matrix
        matrix = numbers.full(len(moving) ** 2).reshape(len(moving), len(moving))
        matrix[np.ix_(transient, transient)] = inverse
    matrix = numbers.results(matrix, "mean number of visits")
    for members in _closed_classes(chain):
        closed = mask(members, len(chain))
        matrix[np.ix_(layout.leading_to(closed)[moving], closed[moving])] = math.inf
    if chain.kind == "symbolic":
        import sympy

        return sympy.Matrix(matrix)
    return matrix


def closed_classes(chain: Chain) -> list[frozenset[State]]:
    """Return the closed classes that are not absorbing states, in the order of their states."""
    return [frozenset(chain.states._take(members)) for members in _closed_classes(chain)]


def _closed_classes(chain: Chain) -> list[np.ndarray]:
    layout = layout_of(chain)
    states = np.flatnonzero(layout.trapped)
    states = states[layout.component[states].argsort(kind="stable")]
    classes = np.split(states, run_starts(layout.component[states]))[1:]
    return sorted(classes, key=lambda members: members[0])


def _visits(
    chain: Chain, stops: np.ndarray, start: Any
) -> tuple[Numbers, np.ndarray, np.ndarray, Region, np.ndarray]:
    """Return the mean visits before the chain reaches one of `stops`, after what led to them."""
    layout, entries = layout_of(chain), chain._resolve_start(start)
    numbers = numbers_for(chain, chain.kind, list(entries.values()))
    begin, reached = numbers.vector(entries, len(chain)), layout.reached_from(np.array([*entries]))
    region = layout.region(reached & ~stops, numbers)
    return numbers, begin, reached, region, region.flow.system.solve_left(begin[region.states])


def _arrivals(chain: Chain, stops: np.ndarray, start: Any) -> tuple[Numbers, np.ndarray]:
    """Return for each of `stops` the probability that it is the first of them to be reached."""
    numbers, arrivals, _, (flow, states, rows), visits = _visits(chain, stops, start)
    out = flow.target == flow.size
    arrivals[states] = numbers.lifted(0)
    with np.errstate(over="ignore", invalid="ignore"):
        flux = visits[flow.source[out]] * flow.probability[out]
        arrivals = arrivals + sums(chain.edges.target[rows][out], flux, len(chain))
        return numbers, arrivals / arrivals.sum() if numbers.kind == "float" else arrivals


def _known(chain: Chain, name: str) -> str:
    names = ["time", *chain.reward_names]
    if not isinstance(name, str) or name not in names:
        raise MarkovqError(
            f"The chain has no reward {shown(name)}.{suggestion(name, names)} "
            f"Choose from {listing(names)}."
        )
    return name


def _check_that_it_absorbs(chain: Chain) -> None:
    if not layout_of(chain).absorbing.any():
        raise MarkovqError(
            "The chain has no absorbing state, so it never ends. Say which states end it, with "
            "`absorb_at(target)` or `--target`."
        )


def _outcomes(chain: Chain, given: Any) -> np.ndarray:
    states = chain._resolve(given)
    ends = states[layout_of(chain).absorbing[states]]
    if not len(ends):
        raise MarkovqError(
            f"given is {shown(given)}, which names no absorbing state, so the chain cannot end "
            "there. Name an outcome, or make it one with `absorb_at(target)` or `--target`."
        )
    return ends
