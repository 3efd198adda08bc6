"""A data frame of pandas or polars, as the grid that it would be saved as."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np

from markovq.formats.files.file import File, quoted
from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.cells.typed_numbers import cell_of_float
from markovq.size_limits import check_limit


@dataclass
class _FrameGrid(Grid):
    def place(self, row: int, column: int | None = None) -> str:
        number = self.numbers[row]
        where = "the header" if number < 0 else f"row {number}"
        if column is None:
            return where
        return f"{where}, column {quoted(self.cell(0, column) if self.numbers[0] < 0 else column)}"


def frame_grid(frame: Any, keep_header: bool) -> Grid:
    """Return a frame's cells. The labels 0, 1, 2 that pandas makes up are left out."""
    check_limit("edges", len(frame), "The data frame has {} rows")
    labels = list(frame.columns)
    headings = [_text(label) for label in labels]
    if hasattr(frame, "iloc"):
        columns = [_pandas_texts(frame.iloc[:, at]) for at in range(len(labels))]
        index = frame.index
        if _has_meaning(index, labels):
            headings[:0] = map(_text, index.names)
            columns[:0] = [_pandas_texts(index.get_level_values(n)) for n in range(index.nlevels)]
    else:
        columns = [_texts(frame[label].to_list()) for label in labels]
    grid = _FrameGrid(File("The data frame", "", b""), ",")
    if keep_header or headings != [str(at) for at in range(len(headings))]:
        grid.rows.append(tuple(headings))
        grid.numbers.append(-1)
    for number, cells in enumerate(zip(*columns, strict=True)):
        if any(cells):
            grid.rows.append(cells)
            grid.numbers.append(number)
    return grid


def _has_meaning(index: Any, labels: list[Any]) -> bool:
    """Whether an index is more than the row numbers, perhaps after a filter or a sort."""
    if any(name is not None for name in index.names) or index.dtype.kind not in "iu":
        return True
    # After `reset_index`, a panel has its ids first, and then the waves 0, 1, 2.
    has_ids = bool(labels) and not str(labels[0]).isdecimal()
    is_default = hasattr(index, "step") and (has_ids or labels == list(range(len(labels))))
    is_short = len(index) <= len(labels)
    return is_short and not is_default and set(map(str, index)) <= set(map(str, labels))


def _pandas_texts(column: Any) -> list[str]:
    try:
        codes, values = column.factorize()
    except TypeError:  # lists cannot be hashed
        return _texts(column.tolist())
    if values.dtype.kind == "M":
        moments = values if values.tz is None else values.tz_convert(None)
        texts = np.datetime_as_string(moments.to_numpy(), unit="us").tolist()
    else:
        texts = list(map(_text, values.to_numpy() if values.dtype.kind == "f" else values))
    return list(map([*texts, ""].__getitem__, codes.tolist()))  # A missing value has the code -1.


def _texts(values: list[Any]) -> list[str]:
    shared: dict[str, str] = {}
    return [shared.setdefault(text, text) for text in map(_text, values)]


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, float | np.floating):  # By way of text, a float32's 0.1 stays 0.1.
        return cell_of_float(float(str(value))) if value == value else ""
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return cell_of_float(value / datetime.timedelta(days=1))
    if isinstance(value, list | np.ndarray):
        return " > ".join(_text(state) or "NA" for state in value)
    return str(value)
