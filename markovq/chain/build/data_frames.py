"""What the rows and columns of a data frame stand for, in pandas and in polars."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from markovq.chain.states import States, is_missing
from markovq.chain.validation import as_states
from markovq.errors import MarkovqError, warn
from markovq.messages import listing, shown

_TOTAL = re.compile(r"\W*((grand|row|col|column|sub)[\W_]*)?(all|totals?|sums?|margins?)\W*", re.I)

_ROLES = {
    "from": ("from", "source"),
    "to": ("to", "target"),
    "probability": ("probability", "prob", "p", "weight", "count"),
    "duration": ("duration",),
}


@dataclass
class Labelled:
    """A frame of polars, with the row labels that it lacks."""

    index: list[Any]
    columns: list[Any]
    table: np.ndarray
    has_row_names: bool

    def to_numpy(self) -> np.ndarray:
        return self.table


def is_frame(value: Any) -> bool:
    """Whether `value` is a data frame. One whose columns cannot be read is refused."""
    if hasattr(type(value), "collect"):
        raise MarkovqError("The frame is lazy. Pass `frame.collect()`.")
    if hasattr(value, "columns") and not hasattr(value, "to_numpy"):
        raise MarkovqError(f"Convert this {type(value).__name__} to a frame of pandas or polars.")
    return hasattr(value, "columns")


def without_constant_levels(frame: Any) -> Any:
    """Drop the levels of a pivot table's columns that only say what was counted, and how."""
    if getattr(frame.columns, "nlevels", 1) == 1 or set(frame.columns) & set(frame.index):
        return frame
    # Columns that `reset_index` has added, or margins, are named in one level alone.
    full = [label for label in frame.columns if "" not in label]
    levels = range(frame.columns.nlevels)
    kept = [at for at in levels if len({label[at] for label in full}) > 1] or [levels[-1]]
    labels = [
        [label[at] for at in kept] if "" not in label else [part for part in label if part != ""]
        for label in frame.columns
    ]
    if len(kept) == 1:
        flat = frame.set_axis([label[-1] if label else "" for label in labels], axis=1)
        return flat.rename_axis(columns=frame.columns.names[kept[0]])
    padded = [(*label, *[""] * len(kept))[: len(kept)] for label in labels]
    return frame.set_axis(type(frame.columns).from_tuples(padded), axis=1)


def labelled(frame: Any) -> Any:
    """Name the rows by the first column, if that holds names, and else as the columns are named."""
    if hasattr(frame, "index"):
        return without_constant_levels(frame)
    columns = list(frame.columns)
    first = frame[columns[0]].to_list() if columns else []
    named_alike = len(columns) > len(first) and set(map(str, first)) <= set(columns[1:])
    if first and (named_alike or all(isinstance(name, str) for name in first)):
        names = {str(name): name for name in first}
        table = frame[columns[1:]].to_numpy()
        return Labelled(first, [names.get(name, name) for name in columns[1:]], table, True)
    if len(columns) != len(first):
        raise MarkovqError(
            f"The frame has {len(first):,} rows and {len(columns):,} columns. Give one row for "
            "each column, or put the names of the rows in a first column."
        )
    are_made_up = columns == [f"column_{at}" for at in range(len(columns))]
    states: list[Any] = list(range(len(columns))) if are_made_up else columns
    return Labelled(states, states, frame.to_numpy(), False)


def edge_rows(frame: Any) -> Iterator[tuple[Any, ...]]:
    """Return a frame's rows as edges. Each column without another role is a reward."""
    headings = list(frame.columns)
    found = {
        role: [name for name in headings if str(name).strip().lower() in words]
        for role, words in _ROLES.items()
    }
    if any(len(names) != 1 and (role != "duration" or names) for role, names in found.items()):
        rows = "itertuples(index=False)" if hasattr(frame, "itertuples") else "iter_rows()"
        raise MarkovqError(
            f"The frame has the columns {listing(headings)}; it needs one each called 'from', 'to' "
            f"and 'probability'. Rename them, or pass those in order as `frame[[...]].{rows}`."
        )
    with_roles = [names[0] for names in found.values() if names]
    columns = [frame[name].to_list() for name in with_roles]
    for name, states in zip(with_roles[:2], columns, strict=False):
        if any(map(is_missing, states)):
            raise MarkovqError(f"The column {shown(name)} has an empty cell. Give each a state.")
    rewards = {name: frame[name].to_list() for name in headings if name not in with_roles}
    earned = ({name: values[at] for name, values in rewards.items()} for at in range(len(frame)))
    durations = [] if found["duration"] else [[1] * len(frame)]
    return zip(*columns, *durations, earned, strict=True)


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
    if isinstance(frame, Labelled) and not shared:
        raise MarkovqError(
            f"The names in the first column ({listing(rows)}) are not those of the other columns "
            f"({listing(columns)}). Give both the same names."
        )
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
            drop = f"`frame.drop(index={shown(name)}, columns={shown(name)}, errors='ignore')`"
            cure = "" if isinstance(frame, Labelled) else f" with {drop}"
            raise MarkovqError(
                f"{shown(name)} looks like the table's totals. Remove them{cure}. "
                "If it is a state, list all the states in `states`."
            )
    if normalize and table.dtype.kind in "iuf" and len(rows) > 1 and len(columns) > 2:
        last, others = np.nan_to_num(table[:, -1]), np.nansum(table[:, :-1], axis=1)
        if np.count_nonzero(last) > 1 and np.allclose(last, others, rtol=1e-3, atol=0):
            warn(
                f"The column {shown(columns[-1])} is the sum of the others, and was read as a "
                "state. If it holds totals, drop it; if not, list all the states in `states`."
            )
