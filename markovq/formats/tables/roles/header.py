"""Finding the row that heads a table, and the rows of data below it."""

from __future__ import annotations

import re
import statistics
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from markovq.formats.files.file import FileError
from markovq.formats.files.read_options import Options
from markovq.formats.tables.cells.columns import Columns
from markovq.formats.tables.cells.grid import Grid, positions
from markovq.formats.tables.cells.typed_names import ARROW, folded, is_total
from markovq.formats.tables.cells.typed_numbers import is_blank, is_number
from markovq.formats.tables.cells.typed_times import kind_of_time
from markovq.formats.tables.headings import MONTH, WEIGHTS, role_of
from markovq.formats.tables.hints import hints_of

_STEP = re.compile(r"(step|state|stage|t|time|period|day|week|month|year|touch|v|x) ?[0-9]+")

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


def first_full_row(grid: Grid) -> int:
    """Return the first row that is as wide as most, unlike a title."""
    counts = [len(grid.filled(row)) for row in top_rows(grid, 3)]
    usual = statistics.median_high(counts)
    enough = usual - 1 if usual > 3 else usual  # An index may have no heading.
    has_corner = [not grid.cell(row, 0) and counts[row] > 1 for row in range(len(counts))]
    return next(row for row, count in enumerate(counts) if count + has_corner[row] >= enough)


def find_table(grid: Grid, options: Options) -> Columns:
    """Return the rows of data under the header: one with stated headings, known ones, or any."""
    first = first_full_row(grid)
    names = [
        end for names in options.columns.values() for name in names for end in name.split("..")
    ]
    headers = chain(
        _row_with(grid, names),
        (row for row in top_rows(grid) if heads_ends(grid, row)),
        (row for row in top_rows(grid) if _heads_observations(grid, row)),
        (row for row in [first] if is_header(grid, row) or heads_waves(grid, row)),
    )
    if (header := next(headers, None)) is None:
        return Columns(grid, None, range(first, len(grid.rows)))
    return rows_below(grid, header)


def _row_with(grid: Grid, names: Iterable[str]) -> list[int]:
    """Return the first row that has most of these headings. Numbers may be positions instead."""
    wanted = {folded(name) for name in names if not name.isdecimal()}
    found = [len(wanted & set(map(folded, grid.filled(row).values()))) for row in top_rows(grid)]
    return [found.index(max(found))] if max(found) else []


def heads_ends(grid: Grid, row: int) -> bool:
    """Whether a row has words for "from" and "to" that are not states, as "start" may be."""
    roles = roles_in(grid, row).values()
    is_wider_below = row + 1 < len(grid.rows) and len(grid.filled(row + 1)) > 2
    if "to" not in roles or {"from", "state"}.isdisjoint(roles):
        return False
    if len(roles) == 2 and is_wider_below:
        return False
    has_from = "from" in map(str.lower, grid.rows[row])
    return not set(WEIGHTS).isdisjoint(roles) or not (
        recurs(grid, row, but_for_copies=has_from) or heads_a_matrix(grid, row)
    )


def heads_a_matrix(grid: Grid, row: int) -> bool:
    below = range(row + 1, len(grid.rows))
    is_square = len(below) == len(grid.filled(row)) > 2
    is_plain = {"from", "to"} <= set(map(folded, grid.rows[row]))
    is_logged = is_plain or any("id" in hints_of(heading) for heading in grid.rows[row])
    cells = (cell for at in below for cell in grid.filled(at).values())
    return is_square and not is_logged and all(map(is_number, cells))


def _heads_observations(grid: Grid, row: int) -> bool:
    roles = set(roles_in(grid, row).values())
    has_words = "path" in roles or {"id", "state"} <= roles
    return (has_words or heads_steps(grid, row)) and not recurs(grid, row, but_for_copies=has_words)


def heads_steps(grid: Grid, row: int) -> bool:
    """Whether nearly all of a row is like `step 1, step 2`, with words below."""
    others = [
        at for at, role in roles_in(grid, row).items() if role not in ("id", "count", "weight")
    ]
    steps = [at for at in others if _STEP.fullmatch(folded(grid.cell(row, at)))]
    below = [grid.cell(row + 1, at) for at in others] if row + 1 < len(grid.rows) else []
    return len(steps) >= max(2, len(others) - 1) and sum(map(is_number, below)) <= 1


def is_header(grid: Grid, row: int) -> bool:
    """Whether a row has headings, in whatever words: no numbers, dates, paths or states."""
    is_data = any(
        is_number(cell, grid.symbols) or kind_of_time(cell) or ARROW.search(cell)
        for cell in grid.filled(row).values()
    )
    return not is_data and row + 1 < len(grid.rows) and not recurs(grid, row, but_for_copies=True)


def series_in(headings: dict[int, str]) -> list[list[int]]:
    """Return each group of headings that differ only in a number, a month or a date."""
    groups = defaultdict(list)
    for at, heading in headings.items():
        stem = re.sub("[0-9]+", "0", MONTH.sub("0", folded(heading)))
        if kind_of_time(heading):
            groups["date"].append(at)
        elif "0" in stem and ((heading.isdecimal() and len(heading) < 9) or not is_number(heading)):
            groups[stem].append(at)
    return [
        group for group in groups.values() if len({headings[at] for at in group}) == len(group) > 1
    ]


def heads_waves(grid: Grid, row: int) -> bool:
    """Whether a row has headings such as `wave1, wave2` or `id, 2023, 2024`."""
    headings = grid.filled(row)
    series = {at for group in series_in(headings) for at in group}
    others = [text for at, text in headings.items() if at not in series]
    if not series or row + 1 == len(grid.rows) or any(is_number(x, grid.symbols) for x in others):
        return False
    numbers = [int(headings[at]) for at in sorted(series) if headings[at].isdecimal()]
    if numbers:  # These may be a row of values, after a state's name.
        below = grid.filled(row + 1)
        has_words = not any(is_number(below.get(at, "")) for at in series)
        is_years = all(1900 <= number < 2100 for number in numbers)
        is_numbered = all(map(is_number, below.values()))
        hint = "id" if is_years or is_numbered else "key"
        has_id = any(hint in hints_of(text) for text in others)
        return (has_words or has_id) and numbers in (sorted(numbers), sorted(numbers)[::-1])
    return not recurs(grid, row, but_for_copies=True)


def rows_below(grid: Grid, header: int) -> Columns:
    """Return the rows of data: not the header's copies, nor a row of units, totals or notes."""
    every, width = grid.rows, len(grid.filled(header))
    rows: Sequence[int] = range(header + 1, len(every))
    if len(copies := grid.copies_of(header)) > 1:
        if {"probability", "percent", "rate"} & set(roles_in(grid, header).values()):
            raise second_table(grid, copies[-1] if copies[1] <= header else copies[1])
        rows = np.setdiff1d(positions(rows), copies).tolist()
    if rows and all(is_blank(cell) or cell.strip()[0] in "([" for cell in every[rows[0]]):
        is_units = len(rows) > 1 and not any(cell[:1] in ("(", "[") for cell in every[rows[1]])
        rows = rows[is_units or all(map(is_blank, every[rows[0]])) :]
    for _ in range(5):
        first, *others = (list(grid.filled(rows[-1]).values()) if rows else []) or [""]
        is_note = not others and width > 1 and " " in first
        is_note = is_note and not ARROW.search(first) and not recurs(grid, rows[-1])
        # In the first column of a list of edges, `sum` may name a state.
        role = next(iter(roles_in(grid, header).values()), None)
        is_edge = len(others) + 1 == width and role in ("from", "to", "state")
        is_sum = is_total(first) and not (is_edge and heads_ends(grid, header))
        if not (is_note or is_sum):
            break
        rows = rows[:-1]
    return Columns(grid, header, rows)


def second_table(grid: Grid, row: int) -> FileError:
    place = grid.place(row).rpartition(", ")[2]
    return grid.error(
        f"A second table starts at {place}. Keep one table in a file, or on a sheet.", row
    )
