"""A data frame of pandas or polars, as the grid that it would be saved as."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from markovq.chain.build.data_frames import without_constant_levels
from markovq.formats.files.file import File, quoted
from markovq.formats.tables.cells.coded import ByteCoded, Coded
from markovq.formats.tables.cells.grid import Grid, StoredRows, check_width, positions
from markovq.formats.tables.cells.typed_numbers import cell_of_float
from markovq.size_limits import check_limit


class _ColumnRows(StoredRows):
    """A row of headings, or none, above rows that are held by column."""

    def __init__(self, top: list[Sequence[str]], columns: list[Coded], kept: np.ndarray) -> None:
        self.top, self.columns, self.kept = top, columns, kept
        self.lengths = np.full(len(top) + len(kept), len(columns))

    def row(self, at: int) -> Sequence[str]:
        if (at := range(len(self))[at] - len(self.top)) < 0:
            return self.top[0]
        return tuple(column.text(self.kept.item(at)) for column in self.columns)

    def coded(self, column: int, rows: Sequence[int]) -> Coded:
        chosen = positions(rows) - len(self.top)
        if column >= len(self.columns) or chosen.min(initial=0) < 0:
            return Coded.of([(*self.row(at), *[""] * (column + 1))[column] for at in rows])
        return self.columns[column].at(self.kept[chosen])

    def like(self, cells: Sequence[str]) -> np.ndarray:
        rows = np.arange(len(self.top), len(self))
        for at, cell in enumerate(cells):
            coded = self.columns[at].at(self.kept[rows - len(self.top)])
            rows = rows[coded.each([text == cell for text in coded.texts])]
        return np.append(np.flatnonzero([top == cells for top in self.top]), rows)


@dataclass
class _DataGrid(Grid):
    """Its rows are counted from 0, as programs do."""

    def place(self, row: int, column: int | None = None) -> str:
        number = self.numbers[row]
        where = "the header" if number < 0 else f"row {number}"
        if column is None:
            return where
        return f"{where}, column {quoted(self.cell(0, column) if self.numbers[0] < 0 else column)}"


def column_grid(file: File, headings: Iterable[str] | None, columns: list[Coded]) -> Grid:
    """Return the grid of these columns, without the rows that are empty in all of them."""
    top: list[Sequence[str]] = [] if headings is None or not columns else [tuple(headings)]
    is_filled = columns[0].filled() if columns else np.zeros(0, bool)
    for column in columns[1:]:
        empty = np.flatnonzero(~is_filled)
        is_filled[empty] = column.at(empty).filled()
    kept = np.flatnonzero(is_filled)
    numbers = np.append(np.full(len(top), -1), kept)
    return _DataGrid(file, ",", rows=_ColumnRows(top, columns, kept), numbers=numbers)


def frame_grid(frame: Any, keep_header: bool, file: File | None = None) -> Grid:
    """Return a frame's cells. The labels 0, 1, 2 that pandas makes up are left out."""
    check_limit("edges", len(frame), "The data frame has {} rows")
    file = file or File("The data frame", "", b"")
    check_width(file, frame.shape[1])
    if hasattr(frame, "iloc"):
        headings, columns = _pandas_columns(without_constant_levels(frame))
    else:
        headings = list(frame.columns)
        columns = [coded_values(frame[label].to_list()) for label in headings]
    has_header = keep_header or headings != [str(at) for at in range(len(headings))]
    return column_grid(file, headings if has_header else None, columns)


def _pandas_columns(frame: Any) -> tuple[list[str], list[Coded]]:
    labels, index = list(frame.columns), frame.index
    columns = [_pandas_column(frame.iloc[:, at]) for at in range(len(labels))]
    if frame.columns.nlevels > 1 and set(labels) & set(index):  # The states are tuples.
        return ["", *map(str, labels)], [Coded.of(list(map(str, index))), *columns]
    parts = labels if frame.columns.nlevels > 1 else zip(labels)
    headings = [" ".join(filter(None, map(_text, levels))) for levels in parts]
    if _has_meaning(index, labels):
        headings[:0] = map(_text, index.names)
        columns[:0] = [_pandas_column(index.get_level_values(n)) for n in range(index.nlevels)]
    return headings, columns


def _has_meaning(index: Any, labels: list[Any]) -> bool:
    """Whether an index is more than the row numbers, perhaps after a filter or a sort."""
    if any(name is not None for name in index.names) or index.dtype.kind not in "iu":
        return True
    # After `reset_index`, a panel has its ids first, and then the waves 0, 1, 2.
    has_ids = bool(labels) and not str(labels[0]).isdecimal()
    is_default = hasattr(index, "step") and (has_ids or labels == list(range(len(labels))))
    is_short = len(index) <= len(labels)
    return is_short and not is_default and set(map(str, index)) <= set(map(str, labels))


def _pandas_column(column: Any) -> Coded:
    if column.dtype.kind == "M":
        import pandas as pd

        moments = pd.DatetimeIndex(pd.to_datetime(column, utc=True))
        return coded_array(moments.tz_convert(None).to_numpy())
    try:
        codes, values = column.factorize()
    except (TypeError, NotImplementedError):  # Lists cannot be hashed.
        return coded_values(column.astype(object).where(column.notna(), None).tolist())
    values = values.to_numpy() if values.dtype.kind == "f" else values.tolist()
    return coded_values([*values, None]).at(codes)  # A missing value has the code -1.


def coded_array(values: np.ndarray) -> Coded:
    """Return the cells for a vector of NumPy, which may be masked."""
    if values.dtype.kind == "M":
        return ByteCoded(np.where(np.isnat(values), b"", values.astype("M8[us]").astype("S32")))
    distinct, which = np.unique(np.ma.getdata(values), return_inverse=True)
    texts = distinct if values.dtype.kind == "f" else distinct.tolist()
    return coded_values([*texts, None]).at(np.where(np.ma.getmaskarray(values), -1, which))


def coded_values(values: Iterable[Any]) -> Coded:
    return Coded.of(list(map(_text, values)))


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, float | np.floating):  # By way of text, a float32's 0.1 stays 0.1.
        return cell_of_float(float(str(value))) if value == value else ""
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return cell_of_float(value / datetime.timedelta(days=1))
    if isinstance(value, list | np.ndarray):
        return " > ".join(_text(state) or "NA" for state in value)
    return str(value)
