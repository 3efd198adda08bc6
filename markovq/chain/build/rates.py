"""A chain in continuous time, from the rates of its edges.

State i is left after an exponential wait of mean 1 / q_i, where q_i is the sum of its rates q_ij,
and for j with the probability q_ij / q_i. A generator also has -q_i on its diagonal.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from markovq.chain.arithmetic import Arithmetic
from markovq.chain.number_columns import as_column, check_not_negative, common_kind, converted
from markovq.chain.row_sums import RIGHT, ROUNDED, approximately, with_sums
from markovq.chain.states import States, is_collection
from markovq.chain.validation import Description, as_states, check_size
from markovq.errors import MarkovqError, warn
from markovq.messages import shown
from markovq.numeric.arrays import sums


def describe_rates(
    given: Description, diagonal: Literal["checked", "ignored"] | None = None
) -> Description:
    """Describe the jumps of a chain that has rates in place of its probabilities.

    The rewards that accrue are given for each unit of time. `diagonal` marks a generator.
    """
    names = as_states(given.states, 0)
    source, target = (np.asarray(end, dtype=np.intp) for end in (given.source, given.target))
    rates = as_column(given.probability, len(source), "the rates")
    rewards = {name: as_column(x, len(source), name) for name, x in (given.rewards or {}).items()}
    kind, loop = common_kind([rates, *rewards.values()]), source == target
    check_size(len(names), len(source), kind)

    def describe(row: int, what: str = "rate") -> str:
        return f"The {what} of {shown(names[source[row]])} -> {shown(names[target[row]])}"

    rates = converted(rates, kind, describe)
    check_not_negative(np.where(loop, 0 * rates[:1], rates) if diagonal else rates, describe)
    for name, column in rewards.items():
        rewards[name] = converted(column, kind, partial(describe, what=f"reward {name!r}"))
    arithmetic = Arithmetic(kind, rates, *rewards.values())
    rates = arithmetic.lift(rates)
    # A jump to the same state changes nothing, unless it earns something.
    jump = (rates != 0) & np.any([~loop, *(x != 0 for x in rewards.values())], axis=0)
    with np.errstate(over="ignore"):
        leaving = sums(source[jump], rates[jump], len(names))
        if (huge := leaving == np.inf).any():
            raise MarkovqError(
                f"The rates out of {names._listing(np.flatnonzero(huge))} sum to more than floats "
                "hold. Use a smaller unit of time."
            )
        if diagonal == "checked":
            _check_diagonal(sums(source[loop], rates[loop], len(names)), leaving, names, arithmetic)
        total = leaving[source[jump]]
        probability, duration = arithmetic.lower(rates[jump] / total), arithmetic.lower(1 / total)
    rewards = {name: column[jump] for name, column in rewards.items()}
    accruing: list[Any] = (
        list(given.accruing) if is_collection(given.accruing) else [given.accruing]
    )
    for name in rewards.keys() & accruing:
        rewards[name] = arithmetic.lower(arithmetic.lift(rewards[name]) / total)
    return replace(
        given,
        source=source[jump],
        target=target[jump],
        probability=probability,
        duration=duration,
        rewards=rewards,
        holding="exponential",
        accruing=accruing,
    )


def _check_diagonal(
    diagonal: np.ndarray, leaving: np.ndarray, names: States, arithmetic: Arithmetic
) -> None:
    """Apply the rule for row sums, relative to each state's rate of leaving."""
    rows = np.flatnonzero(diagonal + leaving != 0)
    excess = (diagonal + leaving)[rows]
    relative = excess / np.where(leaving[rows] != 0, leaving[rows], excess)
    distance = np.nan_to_num(np.abs(approximately(arithmetic.lower(relative))), nan=np.inf)
    sums = arithmetic.lower(excess)

    def named(chosen: np.ndarray) -> str:
        return with_sums(names, rows[chosen], sums[chosen])

    if (wrong := distance > ROUNDED).any():
        if (np.abs(approximately(sums) - 1) <= ROUNDED).all():
            cure = "These sum to 1: for transition probabilities use Chain.from_matrix."
        else:
            cure = (
                "Each row holds the rates out of one state (transpose a matrix whose columns do). "
                "With normalize=True the diagonal is ignored."
            )
        raise MarkovqError(
            f"The rows of a generator must sum to 0, but do not for {named(wrong)}. {cure}"
        )
    if (rounded := distance > RIGHT).any():
        warn(f"The rates out of {named(rounded)} look rounded; the diagonal was ignored.")
