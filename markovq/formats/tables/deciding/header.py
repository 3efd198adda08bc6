"""Finding the row that heads a table, and the rows of data below it."""

from __future__ import annotations

import statistics
from collections.abc import Iterable, Sequence

from markovq.formats.files.file import FileError
from markovq.formats.tables.cells.columns import Columns
from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.cells.typed_names import ARROW, folded, is_total
from markovq.formats.tables.cells.typed_numbers import is_blank, is_number
from markovq.formats.tables.cells.typed_times import kind_of_time
from markovq.formats.tables.headings import role_of

TOP = 30
"""A header is looked for in this many rows, since titles may stand above it."""


def top_rows(grid: Grid, times: int = 1) -> range:
    return range(min(len(grid.rows), times * TOP))


def roles_in(grid: Grid, row: int) -> dict[int, str | None]:
    """Return the role of each column that this row heads: none, if a number shows it to be data."""
    headings = grid.filled(row)
    roles = {at: role_of(heading) for at, heading in headings.items()}
    words = list(headings.values())
    if words[-1:] == ["0"] and list(roles.values())[-3:-1] in (["from", "to"], ["state", "to"]):
        others = (grid.filled(other).values() for other in top_rows(grid, 10) if other != row)
        if all(set(words[:-1]).isdisjoint(cells) for cells in others):
            words.pop()  # pandas heads the sizes of groups so.
    return {} if any(map(is_number, words)) else roles


def recurs(grid: Grid, row: int, but_for_copies: bool = False) -> bool:
    """Whether most words of a row are also in others, as states are and headings are not."""
    others = [other for other in top_rows(grid, 10) if other != row]
    if but_for_copies:  # as when several exports are joined
        others = [other for other in others if grid.rows[other] != grid.rows[row]]
    words = {cell for other in others for cell in grid.filled(other).values()}
    return 2 * sum(cell in words for cell in grid.filled(row).values()) >= len(grid.filled(row))


def row_with(grid: Grid, names: Iterable[str]) -> int | None:
    """Return the first row that has most of these headings. Numbers may be positions instead."""
    wanted = {folded(name) for name in names if not name.isdecimal()}
    found = [len(wanted & set(map(folded, grid.filled(row).values()))) for row in top_rows(grid)]
    return found.index(max(found)) if max(found) else None


def first_full_row(grid: Grid) -> int:
    """Return the first row that is as wide as most, unlike a title."""
    counts = [len(grid.filled(row)) for row in top_rows(grid, 3)]
    usual = statistics.median_high(counts)
    enough = usual - 1 if usual > 3 else usual  # An index may have no heading.
    has_corner = [not grid.cell(row, 0) and counts[row] > 1 for row in range(len(counts))]
    return next(row for row, count in enumerate(counts) if count + has_corner[row] >= enough)


def is_header(grid: Grid, row: int) -> bool:
    """Whether a row has headings, in whatever words: no numbers, dates, paths or states."""
    cells = grid.filled(row).values()
    is_data = any(is_number(cell) or kind_of_time(cell) or ARROW.search(cell) for cell in cells)
    return not is_data and row + 1 < len(grid.rows) and not recurs(grid, row, but_for_copies=True)


def observations(grid: Grid, header: int | None, first: int = 0) -> Columns:
    """Return the rows of data: not the header's copies, nor a row of units, totals or notes."""
    if header is None:
        return Columns(grid, None, range(first, len(grid.rows)))
    every, headings = grid.rows, grid.rows[header]
    rows: Sequence[int] = range(header + 1, len(every))
    if every.count(headings) > 1:
        rows = [row for row in rows if every[row] != headings]
    if rows and all(is_blank(cell) or cell.strip()[0] in "([" for cell in every[rows[0]]):
        is_units = len(rows) > 1 and not any(cell[:1] in ("(", "[") for cell in every[rows[1]])
        rows = rows[is_units or all(map(is_blank, every[rows[0]])) :]
    for _ in range(5):
        cells = list(grid.filled(rows[-1]).values()) if rows else [""]
        is_note = len(cells) == 1 < len(grid.filled(header)) and " " in cells[0]
        is_note = is_note and not ARROW.search(cells[0]) and not recurs(grid, rows[-1])
        if is_total(next(iter(cells), "")) or is_note:
            rows = rows[:-1]
    return Columns(grid, header, rows)


def second_table(grid: Grid, row: int) -> FileError:
    place = grid.place(row).rpartition(", ")[2]
    return grid.error(
        f"A second table starts at {place}. Keep one table in a file, or on a sheet.", row
    )
