"""Which states the rows and columns of a DataFrame stand for."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from markovq.chain.states import States
from markovq.chain.validation import as_states
from markovq.errors import MarkovqError, warn
from markovq.messages import listing, shown

_TOTAL = re.compile(r"\W*((grand|row|col|column|sub)[\W_]*)?(all|totals?|sums?|margins?)\W*", re.I)


def is_default(axis: Any) -> bool:
    """Whether these are the labels that pandas makes up, which may be no states at all."""
    return getattr(axis, "start", None) == 0 and axis.step == 1 and axis.name is None


def axis_names(frame: Any, table: np.ndarray) -> tuple[States, States]:
    """Return the states of the rows and of the columns, unless they can be read in two ways."""
    rows, columns = as_states(frame.index, 0), as_states(frame.columns, 0)
    if is_default(frame.index) and table.size and all(isinstance(x, str) for x in table[:, 0]):
        raise MarkovqError(
            f"The column {shown(columns[0])} holds text. If it names the rows, "
            f"pass `frame.set_index({shown(columns[0])})`."
        )
    by_text = {str(name): name for name in columns}  # A header is read as text: 1 as "1".
    rows = as_states([x if x in columns else by_text.get(str(x), x) for x in rows], 0)
    if all(row == column for row, column in zip(rows, columns, strict=False)):
        return rows, columns

    shared = any(name in columns for name in rows)
    default = is_default(frame.index) or is_default(frame.columns)
    if default and not shared and len(rows) == len(columns):
        return (columns, columns) if is_default(frame.index) else (rows, rows)
    if default or not shared:
        raise MarkovqError(
            f"The rows ({listing(rows)}) do not match the columns ({listing(columns)}). To match "
            "them by position, pass `frame.to_numpy()` with `states`. If both are the states' "
            "names, say so with `frame.rename_axis(index='from', columns='to')`."
        )
    only_rows = [name for name in rows if name not in columns]
    only_columns = [name for name in columns if name not in rows]
    if only_rows and only_columns:
        warn(
            f"The rows and columns name different states, so nothing leads to {listing(only_rows)} "
            f"and nothing leaves {listing(only_columns)}. If that is meant, add columns of zeros "
            "for the former; if not, give both axes the same names."
        )
    return rows, columns


def check_no_totals(frame: Any, table: np.ndarray, normalize: bool) -> None:
    """Keep a table's margins from becoming states.

    Without `normalize`, the row sums tell whether a name on both axes is a state.
    """
    rows, columns = list(frame.index), list(frame.columns)
    for name in (*columns, *rows):
        suspect = isinstance(name, str) and _TOTAL.fullmatch(name)
        if suspect and (normalize or name not in rows or name not in columns):
            raise MarkovqError(
                f"{shown(name)} looks like the table's totals. Remove them with `frame.drop("
                f"index={shown(name)}, columns={shown(name)}, errors='ignore')`. "
                "If it is a state, list all the states in `states`."
            )
    if normalize and table.dtype.kind in "iuf" and len(rows) > 1 and len(columns) > 2:
        last, others = np.nan_to_num(table[:, -1]), np.nansum(table[:, :-1], axis=1)
        if np.count_nonzero(last) > 1 and np.allclose(last, others, rtol=1e-3, atol=0):
            warn(
                f"The column {shown(columns[-1])} is the sum of the others, and was read as a "
                "state. If it holds totals, drop it; if not, list all the states in `states`."
            )
