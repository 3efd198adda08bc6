"""Which cells of a matrix are its values, and whether they are probabilities, counts or rates."""

from __future__ import annotations

import re
from itertools import chain, takewhile

import numpy as np

from markovq.chain.row_sums import ROUNDED, approximately
from markovq.errors import warn
from markovq.formats.draft import check_claimed_size
from markovq.formats.files.file import quoted, some
from markovq.formats.files.read_options import Options
from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.cells.typed_names import is_total, key
from markovq.formats.tables.cells.typed_numbers import (
    has_figures,
    is_blank,
    is_number,
    parse_cells,
    values_of,
)
from markovq.formats.tables.headings import REWARD_PREFIX, is_complement, reward_name
from markovq.formats.tables.hints import hints_of
from markovq.formats.tables.layouts.matrix.frame import is_remarks
from markovq.formats.tables.layouts.matrix.totals import without_totals
from markovq.formats.tables.plan import ONE_REST, MatrixFrame, MatrixPlan, Meaning, all_near
from markovq.formats.tables.roles.header import second_table

_BRACKETED = re.compile(r"[(\[]\s*[-+±]?\s*[0-9.][-–0-9.,;% ]*[)\]]")


def matrix_plan(grid: Grid, frame: MatrixFrame, options: Options) -> MatrixPlan:
    values = values_of(grid, options)
    check_claimed_size(grid.file, len(frame.rows), len(frame.rows) * len(frame.columns), values)
    _refuse_a_second_table(grid, frame)
    named, headed = dict(frame.rows), {} if frame.header is None else grid.filled(frame.header)
    headed = {at: name for at, name in headed.items() if is_total(name)} | frame.columns
    _drop_margins(grid, frame)
    totals = {key(name) for row, name in named.items() if row not in frame.rows and is_total(name)}
    rows, columns = list(frame.rows), list(frame.columns)
    grid.refuse_a_cut(rows, columns[-1])
    cells = [grid.column(at, rows) for at in columns]
    texts = dict.fromkeys(chain(["0"], *cells))
    rests = [text for text in texts if is_complement(text) and text.strip() not in grid.symbols]
    parsed = parse_cells(
        grid, rows, columns, options, [text for text in texts if text not in rests]
    )
    parsed |= dict.fromkeys(rests, parsed["0"])
    body = values.array([list(map(parsed.__getitem__, column)) for column in cells]).T
    if rests:
        _fill_rests(grid, frame, body, np.isin(cells, rests).T, options)
    paid = [] if options.transpose else _reward_columns(frame, body)
    rewards = {reward_name(frame.columns.pop(columns[at])): body[:, at] for at in paid}
    headed = {at: name for at, name in headed.items() if at not in [columns[k] for k in paid]}
    body = without_totals(grid, frame, np.delete(body, paid, axis=1), options)
    for name in totals & set(map(key, frame.columns.values())):
        warn(
            f"{grid.file.path}: the row {quoted(name)} is skipped as one of totals, but its column "
            "is a state. If the row is that state's, put an apostrophe before both names."
        )
    says_percent = _is_titled_percent(grid, rows[0]) and not any("%" in cell for cell in parsed)
    sizes = approximately(body.ravel()).reshape(body.shape)
    with np.errstate(over="ignore", invalid="ignore"):
        meaning = meaning_of(sizes, sizes.sum(0 if options.transpose else 1), options, says_percent)
        if meaning == "probability" and not options.transpose:
            _refuse_other_columns(grid, frame, sizes)
    if meaning == "rate" and says_percent:
        warn(f"{grid.file.path}: the title speaks of percent, but no rate is divided by 100.")
    ignored = [name for at, name in headed.items() if at not in frame.columns and name.strip()]
    return MatrixPlan(grid, frame, body, meaning, options.transpose, ignored, rewards)


def _fill_rests(
    grid: Grid, frame: MatrixFrame, body: np.ndarray, is_rest: np.ndarray, options: Options
) -> None:
    """Put in each complement what its row lacks of 1, of 100 or, in a generator, of 0."""
    axis, others = 0 if options.transpose else 1, body.copy()
    if (is_twice := is_rest & (is_rest.sum(axis, keepdims=True) > 1)).any():
        row, column = np.argwhere(is_twice)[0]
        raise grid.error(ONE_REST, list(frame.rows)[row], list(frame.columns)[column])
    for at, name in _rowless(frame).items():
        if is_total(name) or "reward" in hints_of(name.replace(":", " ")):
            others[:, at] *= 0
    totals = np.broadcast_to(others.sum(axis, keepdims=True), body.shape)[is_rest]
    sizes = approximately(others.ravel())
    if options.continuous or (sizes < 0).any():
        body[is_rest] = -totals
        return
    is_percent = (sizes > 1).any() or _is_titled_percent(grid, next(iter(frame.rows)))
    rest = (100 if is_percent else 1) - totals
    body[is_rest] = np.where(approximately(rest) < 1e-12, 0 * totals, rest)


def _rowless(frame: MatrixFrame) -> dict[int, str]:
    """Return the headings that name no row, by their position in the matrix."""
    row_keys = set(map(key, frame.rows.values()))
    return {at: name for at, name in enumerate(frame.columns.values()) if key(name) not in row_keys}


def _reward_columns(frame: MatrixFrame, body: np.ndarray) -> list[int]:
    """Return the columns that are headed as rewards, or such as `cost` if no row needs them."""
    rowless = _rowless(frame)
    stated = [at for at, name in rowless.items() if key(name).startswith(REWARD_PREFIX)]
    named = [at for at, name in rowless.items() if at in stated or "reward" in hints_of(name)]
    if named == stated or len(named) == len(frame.columns):
        return stated[: len(frame.columns) - 1]
    sizes = approximately(body.ravel()).reshape(body.shape)
    rest = np.delete(sizes, named + [at for at in rowless if is_total(rowless[at])], axis=1)
    with np.errstate(over="ignore", invalid="ignore"):
        totals, leaving = rest.sum(axis=1), -rest.min(axis=1, initial=0)
        is_generator = leaving.any() and (np.abs(totals) <= ROUNDED * leaving).all()
        is_whole = is_generator or all_near(totals, 1) or all_near(totals, 100)
        is_needed = all_near(sizes.sum(axis=1), 1) or all_near(sizes.sum(axis=1), 100)
    return named if is_whole and not is_needed else stated


def _refuse_other_columns(grid: Grid, frame: MatrixFrame, sizes: np.ndarray) -> None:
    """Name the last columns, if the rows add up only without them. Rescaling would be wrong."""
    rowless, width = _rowless(frame), sizes.shape[1]
    if len(sizes) < 2 or all_near(sizes.sum(axis=1), 1):
        return
    for first in takewhile(rowless.__contains__, range(width - 1, max(width - 20, 0), -1)):
        totals = sizes[:, :first].sum(axis=1)
        if all_near(totals, 1) or all_near(totals, 100):
            raise grid.error(
                f"The rows add up only without {some(rowless[at] for at in range(first, width))}. "
                "Delete what is no state, or head it as a reward: `reward: NAME`.",
                frame.header or 0,
                list(frame.columns)[first],
            )


def meaning_of(
    sizes: np.ndarray, totals: np.ndarray, options: Options, says_percent: bool = False
) -> Meaning:
    """Return what a matrix's entries are, given the sum of those out of each state."""
    if (sizes < 0).any() if options.continuous is None else options.continuous:
        return "rate"
    if all_near(totals, 100, or_below=options.exit is not None):
        return "percent"
    if options.normalize:
        return "weight" if says_percent or (sizes % 1).any() else "count"
    return "percent" if says_percent and totals.max() > 2 else "probability"


def _refuse_a_second_table(grid: Grid, frame: MatrixFrame) -> None:
    """A row that repeats the names of the states heads another matrix."""
    names = {key(name) for name in frame.columns.values()} if frame.header is not None else set()
    first, second = [*frame.columns, -1][:2]
    for row in frame.rows if len(names) > 1 else ():
        if is_number(grid.raw(row, second)) and grid.rows[row] != grid.rows[frame.header or 0]:
            continue
        cells = [key(text) for at, text in grid.filled(row).items() if at >= first]
        is_names = len(set(cells)) == len(cells) > 1 and 2 * len(names & set(cells)) > len(cells)
        is_copy = grid.rows[row] == grid.rows[frame.header or 0] and not grid.cell(row, 0).isdigit()
        if is_names and (is_copy or not any(map(is_number, cells))):
            raise second_table(grid, row)


def _is_titled_percent(grid: Grid, first_row: int) -> bool:
    """Whether a title or the corner says "(%)" or "in percent", unlike a state called "5%"."""
    above = (cell for row in range(first_row) for cell in grid.filled(row).values())
    return any(re.search(r"(?<![0-9])(?<![0-9] )%|\bper ?cent", cell.lower()) for cell in above)


def _is_in_brackets(grid: Grid, frame: MatrixFrame, row: int) -> bool:
    """Whether a row has only numbers in brackets, and no name of its own."""
    if frame.rows[row].strip() not in ("", frame.rows.get(row - 1)):
        return False
    cells = [text for at, text in grid.filled(row).items() if at in frame.columns]
    cells = [text for text in cells if re.search("[0-9]", text)]
    return bool(cells) and all(map(_BRACKETED.fullmatch, cells))


def _drop_margins(grid: Grid, frame: MatrixFrame) -> None:
    """Remove the row of totals, rows of units or notes, and columns of remarks."""
    row_keys, column_keys = (set(map(key, side.values())) for side in (frame.rows, frame.columns))
    bracketed = []
    for row, name in list(frame.rows.items()):
        is_state = bool(name.strip()) and key(name) in column_keys
        if _is_in_brackets(grid, frame, row):
            bracketed.append(row)
            del frame.rows[row]
        elif is_total(name):
            if not (is_state and _is_own_loop(grid, frame, row)):
                del frame.rows[row]
        elif not is_state and _is_note(grid, frame, row):
            del frame.rows[row]
        elif not name.strip():
            raise grid.error("This row has no name. Give it one.", row, frame.name_column)
    if bracketed:
        warn(
            f"{grid.file.at(grid.place(bracketed[0]))}: the rows of numbers in brackets are "
            "skipped, as standard deviations or the like."
        )
    rows = list(frame.rows)
    for column in range(grid.width if frame.header is not None else 0):
        name, cells = frame.columns.get(column, ""), grid.column(column, rows)
        if column == frame.name_column or (name.strip() and key(name) in row_keys):
            continue
        if not name.strip() and not is_total(grid.raw(frame.header or 0, column)):
            for row, cell in zip(rows, cells, strict=True):
                if is_number(cell):
                    raise grid.error("This column has no name. Give it one.", row, column)
        if not name.strip() or is_remarks(cells, grid):
            frame.columns.pop(column, None)
            if name.strip() and has_figures(cells):
                warn(
                    f"{grid.file.path}: the column {quoted(name)} is skipped as one of remarks. "
                    "If it is a state, write plain numbers in it."
                )
    if not frame.rows or not frame.columns:
        raise grid.error("There are no numbers below this header.", frame.header or 0)


def _is_note(grid: Grid, frame: MatrixFrame, row: int) -> bool:
    """Whether a row is a heading alone, or has no number and either no name or a sentence."""
    name = frame.rows[row].strip()
    cells = [text for at, text in grid.filled(row).items() if at != frame.name_column]
    is_prose = not cells or not name or " " in name
    return is_prose and not any(is_number(cell, grid.symbols) for cell in cells)


def _is_own_loop(grid: Grid, frame: MatrixFrame, row: int) -> bool:
    """Whether the row "Total" is that of an absorbing state, as in a table of car damage."""
    others = [grid.cell(row, at) for at, name in frame.columns.items() if not is_total(name)]
    return all(is_blank(cell) or not cell.strip("0.,% ") for cell in others)
