"""The half-cycle correction, for a reward that belongs to states.

The end of each step is the start of the next. So if S(t) is the total counted at the starts of the
steps before t, and a step lasts d, the total counted at their ends is S(t + d) - S(d). The
correction is the mean of the two.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from markovq.chain.arithmetic import ROUNDING, Arithmetic, value_numbers
from markovq.chain.number_columns import as_fraction
from markovq.chain.walks.conditioning import column_of
from markovq.errors import MarkovqError
from markovq.messages import shown
from markovq.numeric.kinds import Number, is_symbolic

if TYPE_CHECKING:
    from markovq.chain.chain import Chain


class MoveRewardError(MarkovqError):
    """A reward depends on the move, and not on the state alone."""


def with_half_cycle(
    chain: Chain, name: str, until: Fraction | None, total: Callable[[Fraction | None], Number]
) -> Number:
    """Return the corrected total up to a time, given the plain `total` up to any."""
    cycle = _cycle_length(chain)
    if until is not None:
        if abs(until / cycle - round(until / cycle)) > 1e-9:
            raise MarkovqError(
                f"The horizon {float(until):g} ends within a step of {float(cycle):g}. For the "
                "half-cycle correction, give a whole number of steps."
            )
        until = round(until / cycle) * cycle
    _check_that_it_belongs_to_states(chain, name)
    at_starts = total(until)
    at_ends = (at_starts if until is None else total(until + cycle)) - total(cycle)
    mean = (at_starts + at_ends) / 2
    return mean.factor() if is_symbolic(mean) else mean


def _cycle_length(chain: Chain) -> Fraction:
    if chain.holding != "fixed":
        raise MarkovqError(
            "In continuous time each reward counts at its own moment, so there is no cycle to "
            "correct. Leave out the half-cycle correction."
        )
    lengths = chain.edges.duration[chain.edges.duration != 0]
    if value_numbers(lengths, ROUNDING).any() or any(map(is_symbolic, lengths[:1])):
        raise MarkovqError(
            "The half-cycle correction needs steps that all last the same number of time units. "
            "Split the longer steps into equal ones, or leave the correction out."
        )
    return as_fraction(lengths[0]) if len(lengths) else Fraction(1)


def _check_that_it_belongs_to_states(chain: Chain, name: str) -> None:
    edges, column = chain.edges, column_of(chain, name)
    amounts, timed = (
        Arithmetic(chain.kind, column).lift(column),
        np.flatnonzero(edges.duration != 0),
    )
    which, source = value_numbers(amounts[timed], ROUNDING), edges.source[timed]
    unlike = timed[1:][(which[1:] != which[:-1]) & (source[1:] == source[:-1])]
    for row in (*unlike[:1], *np.flatnonzero((edges.duration == 0) & (amounts != 0))[:1]):
        raise MoveRewardError(
            f"The half-cycle correction is for rewards that belong to states, but {shown(name)} "
            f"depends on the move out of {shown(chain.states[edges.source[row]])}. Make what is "
            "earned at moves a reward of its own, and add that uncorrected."
        )
