"""Read a table: choose the sheet, and tell a matrix from a list of edges or of paths."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from functools import partial

from markovq.chain.chain import Chain
from markovq.chain.row_sums import ROUNDED
from markovq.errors import MarkovqError
from markovq.formats.files.file import File, FileError, some
from markovq.formats.files.read_options import Options, spelled
from markovq.formats.tables.cells.delimited import delimited_grid
from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.cells.typed_names import WHOLE
from markovq.formats.tables.cells.typed_numbers import is_number, mostly_numbers, parse_cells
from markovq.formats.tables.edge_list import headed_columns, positional_columns, read_edge_list
from markovq.formats.tables.headings import TOP
from markovq.formats.tables.matrix import read_matrix
from markovq.formats.tables.matrix_frame import Frame, named_frame, positional_frame
from markovq.formats.tables.paths import header_of_paths, read_paths

Reader = Callable[[Options], Chain]

_FORMULA = re.compile(r"^\(?1 ?[-/]|[*^]")


def read_table(file: File, options: Options, workbook: bool) -> Chain:
    if workbook:
        from markovq.formats.tables.cells.workbook import workbook_grids

        grids = workbook_grids(file, options.sheet)
    elif options.sheet is not None:
        raise file.error("A text table has no sheets. Leave out the option `sheet`.")
    else:
        grids = [delimited_grid(file)]
    grids = [grid for grid in grids if grid.rows]
    if not grids:
        raise file.error("The table is empty.", None if workbook else 1)
    if len(grids) > 1:
        grids = [grid for grid in grids if _looks_like_a_chain(grid)] or grids
    if len(grids) > 1:
        raise file.error(
            f"The chain may be on any of the sheets {some(grid.sheet for grid in grids)}. "
            f"Choose one, as in {spelled('sheet', grids[0].sheet)}."
        )
    if grids[0].fault:
        raise grids[0].fault
    return _reader(grids[0], options)(options)


def _looks_like_a_chain(grid: Grid) -> bool:
    """Whether a sheet is more than notes."""
    top = range(min(len(grid.rows), 2 * TOP))
    numbers = sum(is_number(cell) for row in top for cell in grid.filled(row).values())
    return numbers >= 3 or bool(header_of_paths(grid) or any(headed_columns(grid, r) for r in top))


def _reader(grid: Grid, options: Options) -> Reader:
    layout = options.layout
    top = range(min(len(grid.rows), TOP))
    if layout == "paths":
        return partial(read_paths, grid)
    frame = named_frame(grid) if layout != "edges" else None
    if layout == "matrix":
        return partial(read_matrix, grid, frame or positional_frame(grid))

    # Words such as "source" and "target" may name a matrix's states, and the rows below a header
    # may happen to look like a matrix. Whichever header is higher wins.
    above = top[: frame.header] if frame else top
    headed = next(filter(None, (headed_columns(grid, row) for row in top)), None)
    if headed and (
        frame is None
        or headed.first_row - 1 in above
        or frame.name_column in (headed.source, headed.target)
    ):
        return partial(read_edge_list, grid, headed)
    paths = header_of_paths(grid)
    if layout is None and (paths[0] in above if paths else not frame and _is_all_words(grid)):
        return partial(read_paths, grid)
    first = next((row for row in top if len(grid.filled(row)) >= 3), None)
    if layout or (first is not None and _are_bare_edges(grid, first, frame, options)):
        return partial(read_edge_list, grid, positional_columns(grid, first or 0))
    return partial(_read_matrix_or_hint, grid, frame)


def _read_matrix_or_hint(grid: Grid, frame: Frame | None, options: Options) -> Chain:
    """Read a matrix. A table of words that is none may have a path in each row, under dates."""
    try:
        return read_matrix(grid, frame or positional_frame(grid), options)
    except FileError as error:
        if len(grid.rows) < 2 or not _is_all_words(grid, margin=1):
            raise
        raise FileError(
            f"{error} If each row is an observed path, head the columns `id,step 1,step 2`."
        ) from None


def _is_all_words(grid: Grid, margin: int = 0) -> bool:
    """Whether the rows can only be paths: no numbers, and names that recur.

    The first `margin` rows and columns are left out.
    """
    top = range(margin, min(len(grid.rows), 10 * TOP))
    rows = [[cell for at, cell in grid.filled(row).items() if at >= margin] for row in top]
    cells = [cell for cells in rows for cell in cells]
    if any(">" in cell or "→" in cell for cell in rows[-1]) and len(rows[-1]) == 1:
        return True
    if any(is_number(cell, grid.symbols) or _FORMULA.search(cell) for cell in cells):
        return False
    return len(set(cells)) < len(cells)


def _are_bare_edges(grid: Grid, first: int, frame: Frame | None, options: Options) -> bool:
    """Whether the columns are from, to and probability, though no header says so."""
    left, rows = min(grid.filled(first)), range(first, min(len(grid.rows), first + 10 * TOP))
    if not is_number(grid.raw(first, left + 2), grid.symbols):
        rows = rows[1:]  # a header in words that are not known
    sources, targets, weights = (grid.column(left + at, rows) for at in range(3))
    if not mostly_numbers(weights, grid.symbols) or not _mostly_filled(targets):
        return False
    if not mostly_numbers(targets, grid.symbols):
        return frame is None or any(map(is_number, frame.columns.values()))
    if frame or not all(WHOLE.fullmatch(cell.strip()) for cell in sources + targets):
        return False
    width = max(len(grid.filled(row)) for row in rows)
    if width > 4:
        return False
    if len(rows) > width + 1:
        return True
    # A few rows of numbers could be a small matrix too. They are edges if they add up as such.
    try:
        numbers = parse_cells(grid, rows, [left + 2], options)
    except MarkovqError:
        return False
    totals: Counter[str] = Counter()
    for source, weight in zip(sources, weights, strict=True):
        totals[source.strip()] += numbers[weight]
    return all(numbers.values()) and all(abs(total - 1) <= ROUNDED for total in totals.values())


def _mostly_filled(cells: list[str]) -> bool:
    return 2 * sum(bool(cell.strip()) for cell in cells) > len(cells)
