"""Read a stored table back, as a sweep left it, as a kill tore it, or as a spreadsheet saved it."""

from __future__ import annotations

import codecs
import csv
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from markovq.errors import MarkovqError
from markovq.formats.files.file import File, FileError
from markovq.formats.tables.cells.delimited import delimited_grid
from markovq.size_limits import check_limit
from markovq.sweeps import columns
from markovq.sweeps.cells import value_of
from markovq.sweeps.columns import POINT, POINT_NAME
from markovq.sweeps.points import Points

Cells = dict[str, str]

_NEEDED = (*columns.RESULTS, *columns.MESSAGES, POINT)
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+(e[+-]?\d+)?", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class Stored(NamedTuple):
    """The contents of a table's file."""

    columns: list[str]
    rows: dict[str, Cells]
    """The whole rows, by their point's name."""
    damaged: bool = False
    """Whether the file also has a torn line, or a repeated or cleared row."""


class Unusable(MarkovqError):
    """The file cannot be continued, and is left as it is."""

    def __init__(self, path: Path, reason: str, cure: str = "Give another file name") -> None:
        super().__init__(f"{path} {reason}. It was not changed. {cure}.")


def read_table(path: Path, grid: Points) -> Stored:
    """Return what the file holds. Every row must be a point of `grid`."""
    check_limit("file_bytes", path.stat().st_size, f"{path} has {{}} bytes")
    data = path.read_bytes()
    file = File(str(path), path.name, _without_debris(data))
    try:
        text, records = file.text, _records(path, file)
    except FileError as error:
        raise MarkovqError(f"{error} The file was not changed.") from None
    if not records:
        return Stored([], {})
    header = _header(path, records.pop(0)[1], grid)
    rows = [(line, _cells(path, line, header, record)) for line, record in records]
    is_open = not text.endswith(("\n", "\r"))
    if (
        rows
        and not POINT_NAME.fullmatch(rows[-1][1][POINT])
        and (is_open or _begins_a_row(rows[-1][1], grid))
    ):
        rows.pop()
    if not rows and not set(grid.names) <= set(header):
        raise Unusable(path, "is the table of another sweep: it has other parameters")
    _read_numbers(path, rows)
    found: dict[str, Cells] = {}
    for line, cells in rows:
        _check_belongs(path, line, cells, grid)
        if cells["mean"] or cells["error"]:  # else it was cleared, to be computed again
            found.setdefault(cells[POINT], cells)
    return Stored(header, found, damaged=is_open or data != file.data or len(found) < len(records))


def _without_debris(data: bytes) -> bytes:
    """Drop what a crash leaves at the end of UTF-8 text: zeros, or a part of a character."""
    with suppress(UnicodeError):
        whole = codecs.getincrementaldecoder("utf-8")().decode(data).rstrip("\0")
        if "\n" in whole and "\0" not in whole:
            return whole.encode()
    return data


def _records(path: Path, file: File) -> list[tuple[int, list[str]]]:
    """Return each row's line and cells."""
    text = file.text.rstrip("\r\n")
    # Messages hold semicolons, so only the header can tell the separator.
    header = re.search(rf"(?im)^.*\b{POINT}\b.*$", text)
    separator = max(",;\t|", key=(header[0] if header else "").count)
    before = csv.field_size_limit(2**31 - 1)  # one cell can hold a whole policy
    try:
        table = delimited_grid(file, separator)
    except FileError:
        if text.rpartition("\n")[2].count('"') % 2 == 0:
            raise
        closed = File(file.path, file.name, f'{text}"'.encode())  # torn inside a quoted cell
        table = delimited_grid(closed, separator)
    finally:
        csv.field_size_limit(before)
    kept = sum("\n".join(["", *row]).count("\n#") for row in table.rows)
    if len(re.findall(r'(?m)^"?#', text)) > kept:
        raise Unusable(path, "has a comment line, which would be lost", "Move it into a column")
    rows = ([cell.strip() for cell in row] for row in table.rows)
    return list(zip(map(int, table.numbers), rows, strict=True))


def _header(path: Path, record: list[str], grid: Points) -> list[str]:
    while not record[-1]:
        record.pop()
    own = {name.lower(): name for name in (*grid.names, *_NEEDED, *columns.ON_FIBER)}
    header = [name if name in grid.names else own.get(name.lower(), name) for name in record]
    if POINT not in header:
        raise Unusable(path, f"is not a sweep's table: its first row has no column {POINT!r}")
    if missing := [name for name in _NEEDED if name not in header]:
        raise Unusable(path, f"lacks the column {missing[0]!r} of a sweep's table")
    if twice := [name for name in header if header.count(name) > 1]:
        raise Unusable(path, f"has two columns named {twice[0]!r}", "Rename one")
    return header


def _cells(path: Path, line: int, header: list[str], record: list[str]) -> Cells:
    if any(record[len(header) :]):
        raise Unusable(path, f"has more cells in line {line} than columns", "Mend that line")
    return dict.fromkeys(header, "") | dict(zip(header, record, strict=False))


def _begins_a_row(cells: Cells, grid: Points) -> bool:
    """Whether a line was torn from this sweep's row, although an editor has closed it since."""
    filled = [name for name, cell in cells.items() if cell]
    whole = [name for name in filled[:-1] or filled if name in grid.axes]
    return bool(whole) and all(_is_on_axis(cells[name], name, grid) for name in whole)


def _is_on_axis(cell: str, name: str, grid: Points) -> bool:
    return any(value_of(cell) == shown for _, shown in grid.axes[name])


def _read_numbers(path: Path, rows: list[tuple[int, Cells]]) -> None:
    """Check the results, and turn decimal commas into points."""
    figures = "".join(cells[name] for _, cells in rows for name in ("mean", "std", "rate"))
    mixed = "," in figures and "." in figures  # then either mark may separate thousands
    for line, cells in rows:
        for name in filter(columns.holds_a_result, cells):
            cell = cells[name]
            if _DECIMAL_COMMA.fullmatch(cell):
                cells[name] = cell.replace(",", ".")
            is_text = not isinstance(value_of(cells[name]), int | float | None)
            if (mixed and _THOUSANDS.fullmatch(cell)) or (is_text and columns.holds_numbers(name)):
                raise Unusable(
                    path,
                    f"has {cell!r} as {name} in line {line}, which is not a plain number",
                    "Save it with no thousands separators, units or percent signs",
                )


def _check_belongs(path: Path, line: int, cells: Cells, grid: Points) -> None:
    if cells[POINT] in grid.points:
        return
    name = POINT_NAME.fullmatch(cells[POINT])
    if name is None:
        raise Unusable(path, f"has no point's name in line {line}", "Delete that line")
    if int(name[1]) > columns.VERSION:
        raise Unusable(path, "was written by a later release", "Upgrade markovq")
    raise Unusable(
        path,
        f"is the table of another sweep: line {line} {_difference(cells, grid)}",
        "Give another file name, or a grid that includes all its rows",
    )


def _difference(cells: Cells, grid: Points) -> str:
    """Say how a row differs from every point of the grid."""
    for name in grid.axes:
        if name not in cells:
            return f"was computed without {name}"
        if not _is_on_axis(cells[name], name, grid):
            return f"has {name} = {cells[name][:60] or None}"
    for name in list(cells)[: list(cells).index("mean")]:
        if name not in grid.axes:
            return f"has {name} = {cells[name][:60] or None}"
    return "has other parameters"
