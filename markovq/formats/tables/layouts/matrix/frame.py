"""Finding a matrix in a table: which rows and columns hold its numbers, and what names them."""

from __future__ import annotations

import re
from itertools import islice

from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.cells.typed_names import WHOLE, clean, is_total, key
from markovq.formats.tables.cells.typed_numbers import is_blank, is_number, mostly_numbers
from markovq.formats.tables.headings import is_complement
from markovq.formats.tables.hints import hints_of
from markovq.formats.tables.plan import OTHER_LAYOUTS, MatrixFrame
from markovq.formats.tables.roles.header import TOP, second_table


def named_frame(grid: Grid) -> MatrixFrame | None:
    """Return the matrix with the most row names that recur in a header, if there is one."""
    best, most = None, 0
    sample = [grid.filled(row) for row in range(min(len(grid.rows), 2 * TOP))]
    for header in range(min(len(grid.rows) - 1, TOP)):
        below = sample[header + 1 :]
        used = {column for cells in below for column in cells}
        # A merged cell "From" may stand to the left of the names.
        first = min(sample[header], default=0)
        outside = [at for at in used if at < first]
        left = min(used, default=0)
        for column in dict.fromkeys([left, max(outside, default=left), max(used, default=0)]):
            names = [key(cells[column]) for cells in below if column in cells]
            headings = {at: grid.raw(header, at) for at in sample[header]}
            lacks_corner = len(grid.rows[header]) == len(grid.rows[header + 1]) - 1  # as R writes
            if lacks_corner and column == 0 and key(headings.get(0, "")) in names:
                headings = {at + 1: heading for at, heading in headings.items()}
            corner = headings.pop(column, "")
            keys = set(map(key, headings.values()))
            shared = len(keys.intersection(names))
            if shared <= most or 2 * shared < min(len(keys), len(names)) or is_number(corner):
                continue
            # Numbers can name states too, but a row of probabilities must not pass for names.
            has_numerals = any(map(is_number, headings.values()))
            if has_numerals and (len(keys) < len(headings) or len(set(names)) < len(names)):
                continue
            body = [cells[at] for cells in below for at in islice(headings, 200) if at in cells]
            numbers = sum(is_number(cell, grid.symbols) or is_blank(cell) for cell in body)
            numbers += min(numbers, len(below), sum(map(is_complement, body)))
            has_blank_corner = column < first
            if 2 * numbers > len(body) or (has_blank_corner and not has_numerals):
                every = range(header + 1, len(grid.rows))
                rows = dict(zip(every, grid.column(column, every), strict=True))
                best, most = MatrixFrame(rows, headings, header, column), shared
    return best


def positional_frame(grid: Grid) -> MatrixFrame:
    """Return the matrix whose rows and columns are in one order, with names on one side or none."""
    first = next(filter(lambda row: _has_values(grid, row), range(len(grid.rows))), None)
    if first is None:
        raise grid.error(f"There are no numbers below this row. {OTHER_LAYOUTS}", 0)
    rows = list(range(first, len(grid.rows)))
    while rows and _is_footer(grid, rows[-1]):
        rows.pop()
    used = {at for at in range(grid.width) if any(grid.cell(row, at) for row in rows)}
    above = grid.filled(first - 1) if first else {}
    header = first - 1 if len(above) > 1 and above.keys() >= set(sorted(used)[1:]) else None
    if header is not None:
        used |= above.keys()
    elif len(rows) == len(used) + 1 > 2 and _are_numerals(
        [grid.raw(first, at) for at in sorted(used)]
    ):
        header, *rows = rows
    left, columns = (
        min(used, default=0),
        list(range(min(used, default=0), max(used, default=0) + 1)),
    )

    name_column, leading = None, grid.column(left, rows)
    has_corner = header is not None and not grid.cell(header, left)
    are_values = mostly_numbers(leading, grid.symbols) or all(map(is_blank, leading))
    if has_corner or not are_values or (len(columns) == len(rows) + 1 and _are_numerals(leading)):
        name_column = columns.pop(0)
    if len(columns) == len(rows) + 1 and header is None and _is_all_ones(grid, rows, columns[-1]):
        columns.pop()
    if header is None and not all(all(map(str.strip, grid.column(at, rows))) for at in columns):
        # Where blanks stand for zero, an empty column is a state, not a margin.
        start = 0 if name_column is None else name_column + 1
        columns = list(range(start, max(*columns, min(start + len(rows), grid.width) - 1) + 1))

    row_names = [] if name_column is None else leading
    headings = {} if header is None else {at: grid.raw(header, at) for at in columns}
    if headings and name_column is not None and _is_a_trace(grid, header or 0, left, row_names):
        raise grid.error(
            "These rows seem to hold the states' shares at each time, which do not say who moved "
            "where. If they are the rows of a matrix, name them as the columns are named.",
            header or 0,
        )
    if row_names and headings and not _are_numerals(row_names):
        return MatrixFrame(dict(zip(rows, row_names, strict=True)), headings, header, name_column)
    if headings:
        columns = [at for at in columns if _holds_a_state(grid, rows, at, headings[at])]
    if len(rows) != len(columns) or not rows:
        square = rows[len(columns) :][:1]
        if square and grid.numbers[square[0]] > grid.numbers[square[0] - 1] + 1:
            raise second_table(grid, square[0])
        raise grid.error(
            f"The numbers from here on fill {len(rows):,} rows and {len(columns):,} columns, and a "
            "matrix must be square unless its rows and columns have matching names. "
            + OTHER_LAYOUTS,
            first,
        )
    names = [headings[at] for at in columns] if headings else row_names
    names = names or [str(at) for at in range(len(rows))]
    by_row, by_column = (dict(zip(side, names, strict=True)) for side in (rows, columns))
    return MatrixFrame(by_row, by_column, header, name_column)


def _is_a_trace(grid: Grid, header: int, column: int, names: list[str]) -> bool:
    return "time" in hints_of(grid.cell(header, column)) and _are_numerals(names)


def _has_values(grid: Grid, row: int) -> bool:
    """Whether a row starts the matrix, unlike a title or a line such as `Exported,2024`."""
    cells = list(grid.filled(row).values())
    numbers = sum(is_number(cell, grid.symbols) for cell in cells)
    return numbers > 0 and (numbers == len(cells) or len(grid.rows[row]) >= grid.width - 1)


def _is_footer(grid: Grid, row: int) -> bool:
    cells = list(grid.filled(row).values())
    return any(map(is_total, cells)) or (len(cells) == 1 and " " in cells[0] and cells[0][0] > "9")


def _are_numerals(cells: list[str]) -> bool:
    """Whether the cells count from 0 or from 1, as the default names of pandas and R do."""
    texts = [clean(cell) for cell in cells]
    if not texts or not all(map(WHOLE.fullmatch, texts)) or texts[0] not in ("0", "1"):
        return False
    return [int(text) - int(texts[0]) for text in texts] == list(range(len(texts)))


def _is_all_ones(grid: Grid, rows: list[int], column: int) -> bool:
    ones = r"1([.,]0+)?|100([.,]0+)? ?%"
    return all(re.fullmatch(ones, clean(cell)) for cell in grid.column(column, rows))


def _holds_a_state(grid: Grid, rows: list[int], column: int, heading: str) -> bool:
    return not is_total(heading) and not is_remarks(grid.column(column, rows), grid)


def is_remarks(cells: list[str], grid: Grid) -> bool:
    """Whether a column has words in it, and no number, date or spreadsheet error."""
    texts = [cell for cell in cells if not (is_blank(cell) or is_complement(cell))]
    return bool(texts) and not any(
        is_number(text, grid.symbols) or text[0] in "#0123456789" for text in texts
    )
