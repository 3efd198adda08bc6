"""A chain from a matrix, and its transition matrix."""

from __future__ import annotations

import sys
from collections.abc import Mapping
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
from markovq.chain.number_columns import converted
from markovq.chain.states import States, is_collection
from markovq.chain.validation import Description, Parts, as_states, check_size
from markovq.errors import MarkovqError
from markovq.messages import listing, shown
from markovq.numeric.arrays import mask, run_starts, run_sums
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
