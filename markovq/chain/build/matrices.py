"""A chain from a transition matrix or a generator, and its transition matrix.

A generator Q has rates q_ij >= 0 off its diagonal, and rows that sum to zero. State i is left
after an exponential wait of mean 1 / q_i, where q_i is the sum of its rates, and for j with
probability q_ij / q_i.
"""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from markovq.chain.arithmetic import Arithmetic, objects
from markovq.chain.build.data_frames import (
    Labelled,
    axis_names,
    check_no_totals,
    is_default,
    is_frame,
    labelled,
)
from markovq.chain.number_columns import as_column, check_not_negative, common_kind, converted
from markovq.chain.row_sums import RIGHT, ROUNDED, approximately, with_sums
from markovq.chain.states import States, is_collection
from markovq.chain.validation import Description, Parts, as_states, check_size
from markovq.errors import MarkovqError, warn
from markovq.messages import listing, shown
from markovq.numeric.arrays import mask, run_starts, run_sums, sort_rows
from markovq.size_limits import check_limit


def describe_matrix(matrix: Any, states: Any, normalize: bool = False) -> Description:
    """Describe the chain that has an edge for each nonzero entry, from its row to its column."""
    if is_frame(matrix):
        return _describe_frame(labelled(matrix), states, normalize)
    sparse = sys.modules.get("scipy.sparse")
    if sparse is not None and sparse.issparse(matrix):
        size = _size(matrix.shape)
        check_size(size, matrix.nnz)
        entries = matrix.tocoo()
        rows, columns, values = entries.row, entries.col, entries.data
    elif hasattr(matrix, "todok") and hasattr(matrix, "free_symbols"):  # SymPy
        size, cells = _size(matrix.shape), matrix.todok()
        rows, columns = np.array(list(cells), dtype=np.intp).reshape(-1, 2).T
        values = objects(cells.values())
    else:
        table = _dense(matrix)
        size = _size(table.shape)
        rows, columns, values = _entries(table)
    return Description(rows, columns, values, states=_names(states, size))


def _describe_frame(frame: Any, states: Any, normalize: bool) -> Description:
    """Match the columns to the rows by name. A state with only a column absorbs."""
    table = frame.to_numpy()
    if states is None:
        check_no_totals(frame, table, normalize)
    row_names, column_names = axis_names(frame, table)
    names = as_states(list(dict.fromkeys([*row_names, *column_names])), 0)
    if states is not None:
        given = _names(states, len(names))
        if set(given) == set(names):
            names = given
        elif list(row_names) == list(column_names) and (
            list(names) == list(range(len(names)))
            or is_default(frame.index)
            or (isinstance(frame, Labelled) and not frame.has_row_names)
        ):
            return describe_matrix(table, given)
        else:
            raise MarkovqError(
                f"states ({listing(given)}) differs from the names in the DataFrame "
                f"({listing(names)}). Leave it out, or rename the rows and columns."
            )
    rows, columns, values = _entries(table)
    source, target = (
        np.array([names.index(name) for name in axis], dtype=np.intp)[at]
        for axis, at in ((row_names, rows), (column_names, columns))
    )
    return Description(source, target, values, states=names)


def _dense(matrix: Any) -> np.ndarray:
    if hasattr(matrix, "__array__"):
        return np.asarray(matrix)
    if not is_collection(matrix) or isinstance(matrix, Mapping):
        raise MarkovqError(f"The matrix is {shown(matrix)}; give a list of rows, or an array.")
    rows = list(matrix)
    table = np.empty((len(rows), len(rows)), dtype=object)
    for at, row in enumerate(rows):
        if not is_collection(row) or isinstance(row, Mapping):
            raise MarkovqError(f"Row {at} of the matrix is {shown(row)}; give a list of numbers.")
        cells = objects(row)
        if len(cells) != len(rows):
            raise MarkovqError(
                f"The matrix must be square, but it has {len(rows):,} rows and row {at} has "
                f"{len(cells):,} entries. Give one row and one column for each state."
            )
        table[at] = cells
    return table


def _entries(table: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    try:
        present = table != 0
    except TypeError:  # Such as pandas' NA, which the check of the numbers will name.
        present = np.ones(table.shape, dtype=bool)
    check_size(len(table), int(present.sum()))
    rows, columns = np.nonzero(present)
    return rows, columns, table[rows, columns]


def _size(shape: tuple[int, ...]) -> int:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise MarkovqError(
            f"The matrix must be square, but its shape is {tuple(shape)}. "
            "Give one row and one column for each state."
        )
    return shape[0]


def _names(states: Any, size: int) -> States:
    names = as_states(states, size)
    if len(names) != size:
        raise MarkovqError(
            f"The matrix has {size:,} states but {len(names):,} names. Give one name for each."
        )
    return names


def describe_generator(generator: Any, states: Any, normalize: bool) -> Description:
    """Describe the jumps of a continuous-time chain, each with its state's mean wait."""
    given = describe_matrix(generator, states, normalize)
    names, values = given.states, as_column(given.probability, len(given.source), "the rates")
    order, starts = sort_rows(given.source.astype(np.intp), given.target.astype(np.intp))
    source, target = given.source[order], given.target[order]
    kind = common_kind([values])
    check_size(len(names), len(values), kind)

    def describe(row: int) -> str:
        return f"The rate of {shown(names[source[row]])} -> {shown(names[target[row]])}"

    rates = converted(values[order], kind, describe)
    check_not_negative(np.where(source == target, 0 * rates[:1], rates), describe)
    arithmetic = Arithmetic(kind, rates)
    rates = run_sums(arithmetic.lift(rates), starts)
    source, target = source[starts], target[starts]

    jump = (source != target) & (rates != 0)
    with np.errstate(over="ignore"):
        leaving = _per_state(source[jump], rates[jump], len(names))
    if (huge := leaving == np.inf).any():
        raise MarkovqError(
            f"The rates out of {names._listing(np.flatnonzero(huge))} sum to more than floats "
            "hold. Use a smaller unit of time."
        )
    if not normalize:
        diagonal = _per_state(source[source == target], rates[source == target], len(names))
        _check_diagonal(diagonal, leaving, names, arithmetic)
    total = leaving[source[jump]]
    with np.errstate(over="ignore"):
        probability, duration = arithmetic.lower(rates[jump] / total), arithmetic.lower(1 / total)
    return replace(
        given,
        source=source[jump],
        target=target[jump],
        probability=probability,
        duration=duration,
        holding="exponential",
    )


def _per_state(source: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    sums, starts = np.zeros(count, dtype=values.dtype), run_starts(source)
    sums[source[starts]] = run_sums(values, starts)
    return sums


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


def transition_matrix(chain: Parts) -> Any:
    """Return P, with a one on the diagonal of each absorbing state."""
    edges, size = chain.edges, len(chain.states)
    absorbing = np.flatnonzero(~mask(edges.source, size))
    if chain.kind == "float":
        from scipy.sparse import csr_array

        rows, columns = (np.concatenate([end, absorbing]) for end in (edges.source, edges.target))
        values = np.concatenate([edges.probability, np.ones(len(absorbing))])
        return csr_array((values, (rows, columns)), shape=(size, size))

    check_limit("edges", size**2, "The dense matrix would have {} entries", "Use `edges` instead.")
    zero, one = converted(objects([0, 1]), chain.kind, str)
    table = np.full((size, size), zero, dtype=object)
    arithmetic = Arithmetic(chain.kind, edges.probability)
    starts = run_starts(edges.source, edges.target)
    sums = arithmetic.lower(run_sums(arithmetic.lift(edges.probability), starts))
    table[edges.source[starts], edges.target[starts]] = sums
    table[absorbing, absorbing] = one
    if chain.kind == "exact":
        return table
    import sympy

    return sympy.Matrix(table.tolist())
