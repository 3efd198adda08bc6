"""The probabilities of the states at given times, and the mean of a reward up to a horizon.

At a moment when an edge ends, the chain has already moved on, along zero-time edges too. A step
that begins at time t earns its reward if t < horizon. In continuous time a reward counts at the
moment when it is earned.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeVar

from markovq.chain.linear.lifting import kind_with
from markovq.chain.number_columns import as_fraction
from markovq.chain.queries import questions
from markovq.chain.queries.arguments import keyed, known_reward, sums_by_name
from markovq.chain.queries.over_time.discounts import discounted_total
from markovq.chain.queries.over_time.half_cycle import with_half_cycle
from markovq.chain.queries.over_time.transient import TransientSolver
from markovq.chain.states import State, is_collection
from markovq.errors import MarkovqError, TooLargeError, warn
from markovq.messages import shown
from markovq.numeric.arrays import sums
from markovq.numeric.kinds import Kind, Number, is_symbolic
from markovq.reports.notebook import ends_of, shortened
from markovq.reports.sections import Section
from markovq.size_limits import check_limit

if TYPE_CHECKING:
    from markovq.chain.chain import Chain

T = TypeVar("T")

_MOST_COLUMNS = 30


class ByTime(dict[Number, dict[State, Number]]):
    """`{time: {state: probability}}`, which a notebook shows as a table."""

    def _repr_html_(self) -> str:
        names = list(next(iter(self.values()), ()))
        header = ["time", *map(str, names[:_MOST_COLUMNS])]
        if len(names) > _MOST_COLUMNS:
            header.append(f"({len(names) - _MOST_COLUMNS:,} more)")
        rows = [[t, *map(self[t].get, names[:_MOST_COLUMNS])] for t in ends_of(list(self))]
        return shortened(Section(rows, header), len(self))


def state_probabilities(chain: Chain, time: Any, start: Any = None) -> dict[Any, Any]:
    """Return the probability of each state at one time, or a table for several."""
    time = time.tolist() if hasattr(time, "tolist") else time
    several = is_collection(time)
    asked = (time if isinstance(time, Sequence) else list(time)) if several else [time]
    what = "The table would have {} entries"
    check_limit("edges", len(asked) * len(chain), what, "Ask for fewer times.")
    ratios = [checked_time(t, "time") for t in asked]
    times, begin = dict(zip(asked, ratios, strict=True)), chain._resolve_start(start)
    between = [t for t, ratio in times.items() if abs(ratio - round(ratio)) > 1e-9]
    if between and chain.holding == "fixed" and (chain.edges.duration == 1).all():
        warn(
            f"This chain moves only in whole steps, so at the time {between[0]} it is where it was "
            f"at {math.floor(between[0])}. For the times between, give it rates or shorter steps."
        )
    ascending = sorted(times, key=times.__getitem__)

    def table(kind: Kind) -> dict[Number, dict[State, Number]]:
        solver = TransientSolver(chain, begin, kind)
        numbers, state = solver.stays.numbers, solver.stays.state
        rows = (
            sums(state, mass, len(chain)) for mass in solver.masses([times[t] for t in ascending])
        )
        shares = (sums_by_name(chain, numbers, row, "probability") for row in rows)
        return {
            t: keyed(chain, row, "probability") for t, row in zip(ascending, shares, strict=True)
        }

    found = _or_in_floats(table, _kind_at_times(chain, chain.kind)) if times else {}
    return ByTime({t: found[t] for t in times}) if several else found[time]


def mean_reward(
    chain: Chain,
    name: str,
    start: Any = None,
    horizon: Any = None,
    discount: Any = 0,
    half_cycle: bool = False,
) -> Number:
    """Return the mean total of a reward, up to a horizon and with a discount."""
    known_reward(chain, name)
    if not is_symbolic(discount) and not (_is_number(discount) and 0 <= discount < math.inf):
        raise MarkovqError(
            f"discount is {shown(discount)}; give a number, 0 or more, such as 0.03 for 3% in "
            "each unit of time."
        )
    if _is_number(discount) and discount > 1:
        warn(
            "A discount above 1 is more than 100% in each unit of time. For a percentage such as "
            "3%, give 0.03, or `--discount 3%`."
        )
    endless = horizon is None or (isinstance(horizon, float) and horizon == math.inf)
    until = None if endless else checked_time(horizon, "horizon")
    if name in chain._parts.unearned and (half_cycle or not endless or discount != 0):
        warn(
            f"The reward {shown(name)} was also given for staying in an absorbing state. A run "
            "ends there, so that part is not counted. To count it, split that state into two that "
            "lead to each other."
        )
    total = partial(_total, chain, name, start, discount)
    return with_half_cycle(chain, name, until, total) if half_cycle else total(until)


def _total(chain: Chain, name: str, start: Any, discount: Number, until: Fraction | None) -> Number:
    if until is None and discount == 0:
        return questions.reward(chain, name, start).mean()
    begin, kind = chain._resolve_start(start), chain.kind
    if discount != 0:
        kind = kind_with(kind, [discount])
        if kind == "exact" and (chain.holding != "fixed" or (chain.edges.duration % 1 != 0).any()):
            kind = "float"  # since the weights are irrational
    if until is None:
        return _or_in_floats(lambda k: discounted_total(chain, name, begin, discount, k), kind)
    kind = _kind_at_times(chain, kind)
    return _or_in_floats(
        lambda k: TransientSolver(chain, begin, k, discount).earned(name, until), kind
    )


def _is_number(value: Any) -> bool:
    is_real = isinstance(value, Real) or getattr(value, "is_Float", False)
    return is_real and not isinstance(value, bool)


def checked_time(time: Any, what: str) -> Fraction:
    if not _is_number(time) or not 0 <= time < 1e300:
        endless = what == "time" and isinstance(time, float) and time == math.inf
        raise MarkovqError(
            f"The {what} is {shown(time)}; give a number from 0 to 1e300, in the chain's unit."
            + " For the long run, use stationary_distribution()." * endless
        )
    return as_fraction(time)


def _kind_at_times(chain: Chain, kind: Kind) -> Kind:
    if chain.holding == "fixed":
        return kind
    if kind == "symbolic":
        raise MarkovqError(
            "In continuous time, the answer at a given time is no rational function of the "
            "symbols. Give numbers in their place, or ask about the whole run."
        )
    return "float"


def _or_in_floats(answer: Callable[[Kind], T], kind: Kind) -> T:
    try:
        return answer(kind)
    except TooLargeError:
        if kind != "exact":
            raise
    found = answer("float")
    warn("This answer is too costly as fractions, so it is given in floats.")
    return found
