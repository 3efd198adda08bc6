"""The rule that probabilities sum to one.

A sum within 1e-9 of one is right. One within 1e-3 comes from rounded figures, and is rescaled with
a warning. Any other is an error, unless the caller asks for rescaling.
"""

from __future__ import annotations

import numpy as np

from markovq.chain.arithmetic import Arithmetic, map_distinct
from markovq.chain.edges import Edges
from markovq.chain.states import States
from markovq.errors import MarkovqError, warn
from markovq.messages import as_text, listing, shown
from markovq.numeric.arrays import run_lengths, run_starts, run_sums
from markovq.numeric.kinds import is_symbolic

RIGHT = 1e-9
ROUNDED = 1e-3 + RIGHT  # The margin lets 0.999 pass, whichever way its float is rounded.
FLOAT_NOISE = 1e-14  # Rescaling by less would only spoil the digits that the user wrote.


def stochastic(
    edges: Edges, states: States, arithmetic: Arithmetic, normalize: bool, hint: str
) -> np.ndarray:
    """Return the (lifted) probabilities of sorted `edges`, each state's summing to one."""
    starts = run_starts(edges.source)
    with np.errstate(over="ignore"):
        sums = run_sums(edges.probability, starts)
    off = np.abs(sums - 1) > FLOAT_NOISE if sums.dtype != object else sums != 1
    if not off.any():
        return edges.probability
    rows, row_sums = edges.source[starts[off]], arithmetic.lower(sums[off])
    values = approximately(row_sums)
    distance = np.nan_to_num(np.abs(values - 1), nan=np.inf)

    def named(chosen: np.ndarray) -> str:
        return with_sums(states, rows[chosen], row_sums[chosen])

    if normalize:
        if (hopeless := (row_sums == 0) | (row_sums == np.inf)).any():
            raise MarkovqError(f"The weights out of {named(hopeless)} cannot be rescaled to 1.")
    elif (wrong := distance > ROUNDED).any():
        raise MarkovqError(
            f"The probabilities out of a state must sum to 1, but do not for {named(wrong)}. "
            + _likely_cause(edges, arithmetic, values[wrong])
            + hint
        )
    elif (rounded := distance > RIGHT).any():
        warn(f"The probabilities out of {named(rounded)} look rounded, and were rescaled to 1.")
    divisor = np.where(off, sums, 1)
    return edges.probability / divisor.repeat(run_lengths(starts, len(edges)))


def _likely_cause(edges: Edges, arithmetic: Arithmetic, wrong_sums: np.ndarray) -> str:
    values = approximately(arithmetic.lower(edges.probability))
    columns = np.bincount(edges.target, weights=values)
    columns = columns[columns != 0]
    whole = (values == np.round(values)).all()
    if (np.abs(columns - 1) <= ROUNDED).all():
        return (
            "The columns sum to 1, so the matrix may be transposed: "
            "each row must hold the probabilities out of one state."
        ) + (" If the values are counts, use normalize=True." if whole else "")
    if (np.abs(wrong_sums - 100) <= 2).all():
        return "The values look like percentages: divide them by 100, or use normalize=True."
    if (np.abs(columns - 100) <= 100 * ROUNDED).all():
        return (
            "The columns sum to 100, so these may be percentages in a transposed matrix: "
            "transpose it, then use normalize=True."
        )
    if whole:
        return "The values look like counts: normalize=True turns them into probabilities."
    return "Correct them, or use normalize=True to rescale each state's."


def with_sums(states: States, rows: np.ndarray, sums: np.ndarray) -> str:
    """List some states and their sums for a message."""
    return listing(
        range(len(rows)), lambda at: f"{shown(states[rows[at]])} (sum {as_text(sums[at])})"
    )


def approximately(values: np.ndarray) -> np.ndarray:
    """Return floats for judging sizes: NaN for a formula, and no more than 1e300 for a fraction."""
    if values.dtype != object:
        return values
    return map_distinct(
        lambda value: np.nan if is_symbolic(value) else float(max(min(value, 1e300), -1e300)),
        values,
    ).astype(float)
