"""A chain whose probabilities change from one period, or age, to the next.

Its states are pairs (period, name), and each step leads to the next period. The last period
repeats. A name that is not left in some period or any later one absorbs from then on, and needs
no period.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from markovq.chain.build.estimates import EstimatedChain
from markovq.chain.build.matrices import describe_matrix
from markovq.chain.build.observations import counts_in
from markovq.chain.number_columns import as_column
from markovq.chain.own_names import OwnNames
from markovq.chain.states import States, is_collection
from markovq.chain.validation import Description, as_states, check_size, rewards_outside, validated
from markovq.errors import MarkovqError
from markovq.messages import listing, shown
from markovq.numeric.arrays import mask


def describe_matrices(
    matrices: Any, states: Any, normalize: bool
) -> tuple[Description, list[Any], np.ndarray]:
    """Return the entries of all the matrices, the periods, and the period of each entry."""
    if hasattr(matrices, "columns") or not is_collection(matrices):
        raise MarkovqError(f"The matrices are {shown(matrices)}; give a list, one for each period.")
    by_period = dict(matrices if isinstance(matrices, Mapping) else enumerate(matrices))
    if not by_period:
        raise MarkovqError("There are no matrices. Give one for each period.")
    states = None if states is None else as_states(states, 0)
    number: dict[Any, int] = {}
    columns = []
    for at, (period, matrix) in enumerate(by_period.items()):
        try:
            one = describe_matrix(matrix, states, normalize)
            if at and not hasattr(matrix, "columns") and list(one.states) != list(number):
                raise MarkovqError(
                    f"The matrix has the states {listing(one.states)}, and earlier ones "
                    f"{listing(list(number))}. Give all the same size, and name them by `states`."
                )
        except MarkovqError as error:
            raise type(error)(f"In period {shown(period)}: {error}") from None
        index = np.array([number.setdefault(name, len(number)) for name in one.states], dtype=int)
        values = as_column(one.probability, len(one.source), "the probability")
        if getattr(one.probability, "dtype", np.dtype(object)).kind in "biu":
            values = one.probability.astype(object)  # Whole numbers go along with fractions.
        columns.append((index[one.source], index[one.target], values, np.full(len(values), at)))
    source, target, weight, period = map(np.concatenate, zip(*columns, strict=True))
    return Description(source, target, weight, states=list(number)), list(by_period), period


def over_periods(
    given: Description, periods: Sequence[Any], period: np.ndarray, normalize: bool
) -> EstimatedChain:
    """Describe the chain whose edges `given` each hold in the period of that index."""
    names = as_states(given.states, 0)
    size, last = len(names), len(periods) - 1
    check_size(size * len(periods), len(period))
    pairs = [(when, name) for when in periods for name in names]
    # The rows are checked with targets apart from all sources, so that none counts as absorbing.
    given = replace(
        given,
        source=period * size + np.asarray(given.source),
        target=len(pairs) + np.asarray(given.target),
        states=States([*pairs, *names]),
    )
    edges = validated(given, normalize).edges
    when, name = np.divmod(np.arange(len(pairs)), size)
    onto = edges.target - len(pairs)

    absorbs_from = np.zeros(size, dtype=np.intp)
    leaving = edges.source[name[edges.source] != onto]
    np.maximum.at(absorbs_from, name[leaving], when[leaving] + 1)
    moving, ending = when < absorbs_from[name], np.flatnonzero(absorbs_from <= last)
    number = len(pairs) + name
    number[moving] = np.flatnonzero(moving)
    kept = np.append(np.flatnonzero(moving), len(pairs) + ending)
    number = kept.searchsorted(number)

    rows = np.flatnonzero(moving[edges.source])
    resting = np.flatnonzero(moving & ~mask(edges.source, len(pairs)))  # which stay for a period

    def joined(column: np.ndarray, others: Any) -> np.ndarray:
        return np.append(column[rows], np.full(len(resting), others, dtype=column.dtype))

    source = joined(edges.source, resting)
    target = np.minimum(when[source] + 1, last) * size + joined(onto, name[resting])
    description = Description(
        number[source],
        number[target],
        joined(edges.probability, 1),
        joined(edges.duration, 1),
        given.states._take(kept),
        rewards={reward: joined(values, 0) for reward, values in edges.rewards.items()},
        unearned=rewards_outside(edges, moving),
    )
    own = OwnNames.among(names, kept % size, mask(number[:size], len(kept)).astype(float))
    own = own._replace(by_period=True)
    counts = counts_in(given, len(given.states)) if normalize else None
    return EstimatedChain(
        description, counts and replace(counts, totals=counts.totals[kept].clip(min=1)), own
    )
