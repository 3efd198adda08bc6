"""Where a chain starts: one state, or a distribution over states."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from markovq.chain.arithmetic import Arithmetic, objects
from markovq.chain.number_columns import check_not_negative, common_kind, converted
from markovq.chain.row_sums import FLOAT_NOISE, RIGHT, ROUNDED, approximately
from markovq.chain.states import States
from markovq.errors import MarkovqError, warn
from markovq.messages import as_text, shown
from markovq.numeric.kinds import Kind, Number


def start_indices(start: Any, states: States) -> dict[int, Number] | None:
    """Turn a state or a {state: probability} mapping into {index: probability}."""
    if start is None:
        return None
    if hasattr(start, "items"):
        return {states._index(state): probability for state, probability in start.items()}
    if isinstance(start, list | set | np.ndarray):
        raise MarkovqError(
            f"start is {shown(start)}; give one state, or a {{state: probability}} mapping."
        )
    return {states._index(start): 1}


def checked_start(start: Mapping[int, Number], states: States, kind: Kind) -> dict[int, Number]:
    """Return the start as positive numbers of `kind` that sum to one."""
    indices, weights = [int(index) for index in start], objects(start.values())

    def describe(row: int) -> str:
        return f"The probability of starting in {shown(states[indices[row]])}"

    if kind != "symbolic" and common_kind([weights]) == "symbolic":
        raise MarkovqError(
            "This start has symbols but the chain has none. Give it when you build the chain."
        )
    weights = converted(weights, kind, describe)
    check_not_negative(weights, describe)
    arithmetic = Arithmetic(kind, weights)
    lifted = arithmetic.lift(weights)
    total = lifted.sum(keepdims=True)
    plain_total = arithmetic.lower(total) if indices else total
    distance = abs(approximately(plain_total)[0] - 1)
    if not distance <= ROUNDED:
        raise MarkovqError(
            f"The start probabilities sum to {as_text(plain_total[0])}; they must sum to 1."
        )
    if distance > RIGHT:
        warn(f"The start probabilities sum to {as_text(plain_total[0])}, and were rescaled to 1.")
    if total[0] != 1 and (kind != "float" or distance > FLOAT_NOISE):
        weights = arithmetic.lower(lifted / total)
    values = weights.tolist()
    return {indices[row]: values[row] for row in np.flatnonzero(lifted != 0).tolist()}
