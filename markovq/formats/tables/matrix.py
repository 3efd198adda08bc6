"""A table that is a transition matrix, or a generator if its diagonal is negative."""

from __future__ import annotations

import difflib
import re
from collections import Counter
from collections.abc import Hashable

import numpy as np

from markovq.chain.chain import Chain
from markovq.chain.row_sums import ROUNDED, approximately
from markovq.errors import warn
from markovq.formats.draft import Draft, check_claimed_size
from markovq.formats.files.file import quoted, some
from markovq.formats.files.read_options import Options, spelled
from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.cells.typed_names import is_total, names_of
from markovq.formats.tables.cells.typed_numbers import (
    has_figures,
    is_blank,
    is_number,
    parse_cells,
    values_of,
)
from markovq.formats.tables.matrix_frame import Frame, is_remarks, key
from markovq.formats.tables.totals import without_totals


def read_matrix(grid: Grid, frame: Frame, options: Options) -> Chain:
    values = values_of(grid, options)
    check_claimed_size(grid.file, len(frame.rows), len(frame.rows) * len(frame.columns), values)
    named = dict(frame.rows)
    _drop_margins(grid, frame)
    totals = {key(name) for row, name in named.items() if row not in frame.rows}
    rows, columns = list(frame.rows), list(frame.columns)
    grid.refuse_a_cut(rows, columns[-1])
    parsed = parse_cells(grid, rows, columns, options)
    body = values.array([[parsed[cell] for cell in grid.column(at, rows)] for at in columns]).T
    body = without_totals(grid, frame, body, options)
    rows, columns = list(frame.rows), list(frame.columns)
    for name in totals & set(map(key, frame.columns.values())):
        warn(
            f"{grid.file.path}: the row {quoted(name)} is skipped as one of totals, but its column "
            "is a state. If the row is that state's, put an apostrophe before both names."
        )

    states, row_state, column_state = _states(grid, frame)
    i, j = np.nonzero(body != 0)
    source, target = row_state[i], column_state[j]
    if options.transpose:
        source, target = target, source
    weight = body[i, j]
    draft = Draft(grid.file, states, source, target, weight, lambda e: grid.place(rows[i[e]]))
    negative, diagonal = approximately(weight) < 0, source == target
    if (negative & ~diagonal).any():
        edge = int(np.argmax(negative & ~diagonal))
        raise grid.error(
            "Only a generator's diagonal may be negative.", rows[i[edge]], columns[j[edge]]
        )
    if negative.any() if options.continuous is None else options.continuous:
        _as_generator(draft, diagonal, options)
    if _is_titled_percent(grid, rows[0]) and not any("%" in cell for cell in parsed):
        if draft.rates:
            warn(f"{grid.file.path}: the title speaks of percent, but no rate is divided by 100.")
        elif (np.abs(approximately(draft.totals())[draft.source] - 100) <= 2).all():
            draft.weight = draft.weight / 100
    return draft.chain(options)


def _is_titled_percent(grid: Grid, first_row: int) -> bool:
    """Whether a title or the corner says "(%)" or "in percent", unlike a state called "5%"."""
    above = (cell for row in range(first_row) for cell in grid.filled(row).values())
    return any(re.search(r"(?<![0-9])(?<![0-9] )%|\bper ?cent", cell.lower()) for cell in above)


def _as_generator(draft: Draft, diagonal: np.ndarray, options: Options) -> None:
    """Check the diagonal against the other rates, and drop it."""
    place, kept = draft.place, np.flatnonzero(~diagonal)
    stated = np.zeros(len(draft.states))
    stated[draft.source[diagonal]] = approximately(draft.weight[diagonal])
    first_edge = dict(zip(draft.source[::-1].tolist(), range(len(diagonal))[::-1], strict=True))
    draft.source, draft.target = draft.source[kept], draft.target[kept]
    draft.weight, draft.rates, draft.place = draft.weight[kept], True, lambda e: place(kept[e])
    leaving = approximately(draft.totals())
    wrong = np.abs(stated + leaving) > ROUNDED * leaving
    if diagonal.any() and wrong.any() and not options.normalize:
        state = int(np.argmax(wrong))
        raise draft.file.error(
            f"In a generator each row sums to 0, but {quoted(draft.states[state])} has "
            f"{stated[state]:g} on the diagonal and rates that sum to {leaving[state]:g}. "
            f"Correct it, or use {spelled('normalize')} to ignore the diagonal.",
            place(first_edge[state]),
        )


def _drop_margins(grid: Grid, frame: Frame) -> None:
    """Remove the row of totals, rows of units or notes, and columns of remarks."""
    row_keys, column_keys = (set(map(key, side.values())) for side in (frame.rows, frame.columns))
    for row, name in list(frame.rows.items()):
        is_state = bool(name.strip()) and key(name) in column_keys
        if is_total(name):
            if not (is_state and _is_own_loop(grid, frame, row)):
                del frame.rows[row]
        elif not is_state and _is_note(grid, frame, row):
            del frame.rows[row]
        elif not name.strip():
            raise grid.error("This row has no name. Give it one.", row, frame.name_column)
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


def _is_note(grid: Grid, frame: Frame, row: int) -> bool:
    """Whether a row is a heading alone, or has no number and either no name or a sentence."""
    name = frame.rows[row].strip()
    cells = [text for at, text in grid.filled(row).items() if at != frame.name_column]
    is_prose = not cells or not name or " " in name
    return is_prose and not any(is_number(cell, grid.symbols) for cell in cells)


def _is_own_loop(grid: Grid, frame: Frame, row: int) -> bool:
    """Whether the row "Total" is that of an absorbing state, as in a table of car damage."""
    others = [grid.cell(row, at) for at, name in frame.columns.items() if not is_total(name)]
    return all(is_blank(cell) or not cell.strip("0.,% ") for cell in others)


def _states(grid: Grid, frame: Frame) -> tuple[list[Hashable], np.ndarray, np.ndarray]:
    """Return the states, and which of them each row and each column is."""
    names = names_of([*frame.rows.values(), *frame.columns.values()])
    row_names, column_names = names[: len(frame.rows)], names[len(frame.rows) :]

    # A column takes the name of the one row that differs from it only in case or typography.
    named_columns, named_rows = set(column_names), set(row_names)
    spare = [(key(str(name)), name) for name in row_names if name not in named_columns]
    counts = Counter(spelling for spelling, _ in spare)
    twins = {spelling: name for spelling, name in spare if counts[spelling] == 1}
    column_names = [n if n in named_rows else twins.get(key(str(n)), n) for n in column_names]

    for side, places in (
        (row_names, [(row, frame.name_column) for row in frame.rows]),
        (column_names, [(frame.header or 0, column) for column in frame.columns]),
    ):
        first: dict[Hashable, int] = {}
        for at, name in enumerate(side):
            if first.setdefault(name, at) != at:
                raise grid.error(
                    f"The state {quoted(name)} is here a second time. A matrix names each once, "
                    "and a list of edges needs columns headed `from` and `to`.",
                    *places[at],
                )
    _check_unmatched(grid, frame, row_names, column_names)
    position = {name: at for at, name in enumerate(dict.fromkeys([*row_names, *column_names]))}
    by_row, by_column = (
        np.array([position[n] for n in side]) for side in (row_names, column_names)
    )
    return list(position), by_row, by_column


def _check_unmatched(
    grid: Grid, frame: Frame, row_names: list[Hashable], column_names: list[Hashable]
) -> None:
    """A row without a column beside a column without a row may be one state, misspelt."""
    named_columns, named_rows = set(column_names), set(row_names)
    only_rows = {n: r for n, r in zip(row_names, frame.rows, strict=True) if n not in named_columns}
    only_columns = [str(name) for name in column_names if name not in named_rows]
    if not (only_rows and only_columns):
        return
    for name, row in list(only_rows.items())[:100]:
        near = difflib.get_close_matches(str(name), only_columns[:100], n=1, cutoff=0.75)
        if near or (len(row_names) == len(column_names) == len(only_rows)):
            raise grid.error(
                f"The row {quoted(name)} has no column, and the column "
                f"{quoted((near or only_columns)[0])} has no row. If they are one state, spell "
                "them alike; if not, add a row or a column of zeros.",
                row,
                frame.name_column,
            )
    warn(
        f"{grid.file.path}: {some(only_rows)} has a row but no column, so it is never entered; "
        f"{some(only_columns)} has a column but no row, so it absorbs. If one is a misspelling of "
        "another, correct it."
    )
