"""The mean of a discounted total over a whole run.

A reward earned at time t has the weight (1 + discount)^-t = exp(-force t). So taking an edge of
duration d scales all that follows by f = exp(-force d), or after an exponential wait of mean d by
f = 1 / (1 + force d). The total solves the chain's system with the weights p f, and what those lack
joins the leak. During an exponential wait the edge's own reward is scaled by f too, whether it
accrues evenly or comes at the jump.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from markovq.chain.arithmetic import map_distinct
from markovq.chain.number_columns import as_formula, as_fraction
from markovq.chain.queries.long_run import check_that_time_passes
from markovq.chain.walks.conditioning import column_of, numbers_for
from markovq.chain.walks.reachability import reachability_of
from markovq.numeric.kinds import Kind, Number, is_symbolic
from markovq.size_limits import check_limit

if TYPE_CHECKING:
    from markovq.chain.chain import Chain

_WORK_PER_POWER = 200
"""In steps of the limit `horizon`, which thus allows exponents up to about 80,000."""


def discounted_total(
    chain: Chain, name: str, start: dict[int, Number], discount: Number, kind: Kind
) -> Number:
    """Return the mean discounted total of a reward, as a number of `kind`."""
    graph, waits = reachability_of(chain), chain.holding == "exponential"
    reached = graph.reached_from(np.array(list(start)))
    check_that_time_passes(chain, reached)
    if kind == "float":
        numbers = numbers_for(chain, kind)
        exponent = math.log1p(discount) * numbers.lift(chain.edges.duration)
        factor = 1 / (1 + exponent) if waits else np.exp(-exponent)
        loss = exponent * factor if waits else -np.expm1(-exponent)
    else:
        factor = map_distinct(
            lambda d: exact_factor(discount, d, kind, waits), chain.edges.duration
        )
        numbers = numbers_for(chain, kind, list(start.values()), factor)
        factor = numbers.lift(factor)
        loss = 1 - factor
    flow, states, rows = graph.region(reached & ~graph.absorbing, numbers)
    amounts = numbers.lift(column_of(chain, name)[rows])
    system = flow.system_of(flow.probability * factor[rows], flow.probability * loss[rows])
    totals = system.solve(flow.per_visit(amounts * factor[rows] if waits else amounts))
    begin = numbers.vector(start, len(chain))[states]
    return numbers.result((begin * totals).sum(initial=numbers.lifted(0)), "mean")


def exact_factor(discount: Number, duration: Number, kind: Kind, waits: bool = False) -> Number:
    """Return f as a formula, or as a fraction if the duration is whole."""
    if not waits and not is_symbolic(duration):
        check_exponent(duration)
    if kind == "exact":
        return (1 + as_fraction(discount)) ** -int(duration)
    import sympy

    growth, duration = 1 + as_formula(discount), as_formula(duration)
    return 1 / (1 + sympy.log(growth) * duration) if waits else growth**-duration


def check_exponent(exponent: Number) -> None:
    """Refuse a power of the discount that would have too many digits."""
    what = "An exact discount over so long a time takes the work of {} steps"
    check_limit("horizon", _WORK_PER_POWER * float(exponent), what, "Use floats.")
