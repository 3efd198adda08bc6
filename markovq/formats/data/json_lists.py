"""JSON lists: of rows, of paths, or of records."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain, zip_longest
from typing import Any

import numpy as np

from markovq.chain.chain import Chain
from markovq.formats.files.file import File, quoted
from markovq.formats.files.read_options import Options
from markovq.formats.matrices.entries import Entries, chain_of, square_size
from markovq.formats.observed_paths import chain_of_paths, doubt_of_paths
from markovq.formats.tables.cells.data_frame import coded_values, column_grid
from markovq.formats.tables.cells.grid import check_width
from markovq.formats.tables.cells.typed_numbers import is_number
from markovq.formats.tables.reader import read_grid
from markovq.formats.text.number_text import BadValueError, Values
from markovq.size_limits import check_limit


def read_rows(file: File, rows: list[list[Any]], options: Options) -> Chain:
    """Read a list of lists: a matrix, paths, or the rows of a table."""
    if all(isinstance(event, dict) for row in rows for event in row):
        traces = [{"id": str(at), "events": events} for at, events in enumerate(rows)]
        return read_records(file, traces, options)
    lengths, has_roles = set(map(len, rows)), any(options.columns.values())
    texts = coded_values(map(_flat, chain.from_iterable(rows))).texts
    are_numbers = [is_number(text) or text in ("NaN", "Infinity") for text in texts if text]
    if options.layout in ("paths", "log") and not has_roles and len(lengths) > 1:
        return read_paths(file, rows, options)
    if options.layout in ("edges", "moves", "log") or has_roles:
        return read_columns(file, None, columns_of(rows), options)
    if all(are_numbers) and options.layout != "paths":
        is_said = options.layout or options.normalize or options.continuous
        are_whole = all(re.fullmatch(r"-?[0-9]*(\.0)?", text) for text in texts)
        if lengths == {len(rows)} or is_said or (len(lengths) > 1 and not are_whole):
            return _matrix(file, rows, options)
        if len(lengths) == 1 and len(rows) > 1:
            if lengths == {3} and not are_whole:
                return read_columns(file, None, columns_of(rows), options)
            text = f"A matrix must be square, but this is {len(rows):,} by {len(rows[0]):,}."
            raise doubt_of_paths(file, text, options) if are_whole else file.error(text)
    elif len(lengths) == 1 and len(rows) > 1 and options.layout != "paths":
        below = set(map(str, chain.from_iterable(rows[1:])))
        is_headed = below.isdisjoint(map(str, rows[0]))
        if any(are_numbers) or is_headed or options.layout:
            return read_columns(file, None, columns_of(rows), options)
    return read_paths(file, rows, options)


def columns_of(rows: list[list[Any]]) -> list[Any]:
    return list(zip_longest(*rows))


def _matrix(file: File, rows: list[list[Any]], options: Options) -> Chain:
    values = Values(options.exact)
    for at, row in enumerate(rows):
        if len(row) != len(rows):
            raise file.error(
                f"The matrix must be square, but it has {len(rows):,} rows and this one has "
                f"{len(row):,} entries. Give one row and one column for each state.",
                f"row {at}",
            )
    size = square_size(file, (len(rows), len(rows)), 0, values)
    matrix = np.array([numbers_in(file, row, values, f"row {at}") for at, row in enumerate(rows)])
    places = np.nonzero(matrix != 0)
    return chain_of(file, Entries(size, places[0], places[1], matrix[places]), options)


def numbers_in(file: File, cells: list[Any], values: Values, place: str) -> np.ndarray:
    if odd := [cell for cell in cells if not isinstance(cell, str)]:
        raise file.error(
            f"A row of a matrix is a list of numbers, but here is {quoted(odd[0])}.", place
        )
    try:
        parsed = {cell: values(cell) for cell in dict.fromkeys(cells)}
    except BadValueError as error:
        raise file.error(str(error), place) from None
    return values.array(list(map(parsed.__getitem__, cells)))


def read_paths(file: File, paths: list[list[Any]], options: Options) -> Chain:
    visits = coded_values(map(_flat, chain.from_iterable(paths)))
    return chain_of_paths(file, visits, list(map(len, paths)), options)


def _flat(value: Any) -> Any:
    """Return a list or an object that stands for one state as its text."""
    return repr(value).replace("'", "") if isinstance(value, list | dict) else value


def read_columns(
    file: File, headings: list[Any] | None, columns: list[Any], options: Options
) -> Chain:
    check_width(file, len(columns))
    names = None if headings is None else list(map(str, headings))
    return read_grid(column_grid(file, names, list(map(coded_values, columns))), options)


def read_records(file: File, records: list[dict[str, Any]], options: Options) -> Chain:
    rows = [row for record in records for row in _flattened(record)]
    headings = list(dict.fromkeys(chain.from_iterable(rows)))
    check_limit("edges", len(rows) * len(headings), f"There are {{}} cells in {file.path}")
    return read_columns(
        file, headings, [[row.get(key) for row in rows] for key in headings], options
    )


def _flattened(record: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield a record's cells; or, if it has a list of events, those of each event beside them."""
    cells: dict[str, Any] = {}
    events: list[dict[str, Any]] = []
    for key, value in record.items():
        if isinstance(value, dict):
            cells |= {f"{key}.{inner}": member for inner, member in value.items()}
        elif isinstance(value, list) and all(isinstance(event, dict) for event in value):
            events = events or value
        else:
            cells[key] = value
    for event in events:
        yield cells | {f"event.{key}" if key in cells else key: event[key] for key in event}
    if not events:
        yield cells
