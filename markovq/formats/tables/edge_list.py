"""A table with one edge in each row: from, to, probability, and perhaps a duration and rewards."""

from __future__ import annotations

import difflib
import re
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from markovq.chain.chain import Chain
from markovq.errors import warn
from markovq.formats.draft import RATE_OF_A_TIME, Draft, check_claimed_size
from markovq.formats.files.file import FileError, quoted
from markovq.formats.files.read_options import Options, spelled
from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.cells.typed_names import clean, folded, is_total, look_alikes, names_of
from markovq.formats.tables.cells.typed_numbers import (
    has_figures,
    is_blank,
    is_number,
    parse_cells,
    values_of,
)
from markovq.formats.tables.headings import (
    ACCRUING_PREFIX,
    ANY_UNIT,
    MEAN_TIME,
    REWARD_PREFIXES,
    WEIGHTS,
    accrues_per,
    recurs,
    refuse_overflow,
    reward_name,
    role_of,
    roles_in,
    time_unit,
)

_SEARCHED = 200
"""Rows that are looked at to tell what a column holds."""


@dataclass
class Columns:
    """Where things are in a list of edges."""

    first_row: int
    source: int
    target: int
    weight: int | None = None
    weighed_by: str = "probability"
    duration: int | None = None
    exponential: bool = False
    headed: bool = False
    rewards: dict[str, int] = field(default_factory=dict)


def headed_columns(grid: Grid, row: int) -> Columns | None:
    """Return the columns, if this row heads them with words for "from" and "to"."""
    roles = roles_in(grid, row)
    column_of = {role: at for at, role in reversed(roles.items())}
    if "from" not in column_of and "state" in column_of:  # as in "state, next state"
        column_of["from"] = column_of["state"]
    if not {"from", "to"} <= column_of.keys() or (len(roles) == 2 and _is_wider_below(grid, row)):
        return None
    columns = Columns(row + 1, column_of["from"], column_of["to"], headed=True)
    columns.exponential = "mean wait" in column_of
    columns.duration = column_of.get("mean wait", column_of.get("duration"))
    columns.weighed_by = next((role for role in WEIGHTS if role in column_of), "probability")
    columns.weight = column_of.get(columns.weighed_by)
    if columns.weight is None and (recurs(grid, row) or _heads_a_matrix(grid, row)):
        return None  # "start" and "end" are states here
    others = [at for at in roles if at not in (columns.source, columns.target, columns.duration)]
    others = [at for at in others if at != columns.weight and _is_reward(grid, row, at)]
    if columns.weight is None and len(others) == 1:
        columns.weight = others.pop()
    _add_rewards(grid, columns, [at for at in others if roles[at] not in ("id", "count")])
    return columns


def positional_columns(grid: Grid, row: int) -> Columns:
    """Return the columns from, to, probability and duration, starting in or just below `row`."""
    left = min(grid.filled(row))
    columns = Columns(row, left, left + 1, left + 2)
    below = range(row + 1, len(grid.rows))
    names = {clean(cell) for at in (left, left + 1) for cell in grid.column(at, below)}
    is_heading = not is_number(grid.raw(row, left + 2), grid.symbols) and names.isdisjoint(
        [grid.cell(row, left), grid.cell(row, left + 1)]
    )
    more = [at for at in range(left + 3, grid.width) if _is_reward(grid, row - 1, at)]
    if is_heading:
        columns.first_row, columns.headed = row + 1, True
        role = role_of(grid.cell(row, left + 2))
        columns.weighed_by = role if role in WEIGHTS else "probability"
        timed = [at for at in more if role_of(grid.cell(row, at)) == "duration"]
        columns.duration = next(iter(timed), None)
        _add_rewards(
            grid, columns, [a for a in more if a != columns.duration and grid.cell(row, a)]
        )
    elif len(more) > 1:
        raise grid.error(
            "Rewards need a header row, such as `from,to,probability,duration,cost`.", row, more[1]
        )
    elif more:
        columns.duration = more[0]
    return columns


def _heads_a_matrix(grid: Grid, row: int) -> bool:
    below = range(row + 1, len(grid.rows))
    is_square = len(below) == len(grid.filled(row)) > 2
    return is_square and all(is_number(cell) for at in below for cell in grid.filled(at).values())


def _is_wider_below(grid: Grid, row: int) -> bool:
    return row + 1 < len(grid.rows) and len(grid.filled(row + 1)) > 2


def _is_reward(grid: Grid, heading: int, column: int) -> bool:
    """Whether a column has numbers, not remarks. Units beside them do not make it remarks."""
    if heading >= 0 and grid.cell(heading, column).lower().startswith(REWARD_PREFIXES):
        return True
    cells = grid.column(column, range(heading + 1, len(grid.rows)))
    sample = [cell for cell in cells if cell.strip()][:_SEARCHED]
    numeric = [cell for cell in sample if is_number(cell.split()[0], grid.symbols)]
    numeric = numeric or [cell for cell in sample if is_number(cell, grid.symbols)]
    return 2 * len(numeric) >= max(len(sample), 1)


def _add_rewards(grid: Grid, columns: Columns, others: list[int]) -> None:
    for column in others:
        name = reward_name(grid.raw(columns.first_row - 1, column))
        if name in columns.rewards:
            raise grid.error(
                f"Two columns are called {quoted(name)}. Rename one.", columns.first_row - 1, column
            )
        columns.rewards[name] = column


def read_edge_list(grid: Grid, columns: Columns, options: Options) -> Chain:
    if options.transpose:
        columns = replace(columns, source=columns.target, target=columns.source)
    rows = _edge_rows(grid, columns)
    values = values_of(grid, options)
    states, source, target = _states(grid, rows, columns)
    check_claimed_size(grid.file, len(states), len(rows), values)
    _require_weights(grid, columns, options)
    optional = columns.weight, columns.duration, *columns.rewards.values()
    numeric = [at for at in optional if at is not None]
    if columns.headed:
        refuse_overflow(grid, columns.first_row - 1, rows)
        _warn_of_skipped(grid, columns, rows, numeric)
    grid.refuse_a_cut(rows, max(numeric, default=0))
    parsed = parse_cells(grid, rows, numeric, options)

    def numbers(column: int, needed: str | None = None) -> np.ndarray:
        cells = grid.column(column, rows)
        if needed and (blanks := {cell for cell in set(cells) if is_blank(cell)}):
            absorbs = (source == target) & (np.bincount(source)[source] == 1)
            for row, cell, is_idle in zip(rows, cells, absorbs, strict=True):
                if cell in blanks and not is_idle:
                    raise grid.error(f"This edge has no {needed}. Fill it in.", row, column)
        return values.array([parsed[cell] for cell in cells])

    if columns.weight is None:
        weight = values.full(len(rows), 1)
    else:
        weight = numbers(columns.weight, columns.weighed_by)
        if columns.weighed_by == "percent":
            signed = np.array(["%" in cell for cell in grid.column(columns.weight, rows)])
            weight = np.where(signed, weight, weight / 100)
    draft = Draft(grid.file, states, source, target, weight, lambda at: grid.place(rows[at]))
    draft.rewards = {name: numbers(column) for name, column in columns.rewards.items()}
    if columns.duration is not None:
        draft.duration = numbers(columns.duration, "duration")
    _choose_time(grid, draft, columns, options)
    _accrue(grid, draft, columns)
    hint = _look_alike_hint(grid, draft)
    normalize = options.normalize or columns.weighed_by == "count"
    if normalize or draft.rates:  # so that no sum would give a subtotal away
        names = dict.fromkeys(grid.column(columns.source, rows) + grid.column(columns.target, rows))
        for name in islice(filter(is_total, names), 1):
            warn(
                f"{grid.file.path}: {quoted(name)} is read as a state. If its rows hold totals, "
                "delete them; if not, put an apostrophe before the name."
            )
    try:
        return draft.chain(replace(options, normalize=normalize))
    except FileError as error:
        raise FileError(f"{error}{hint}") from None


def _choose_time(grid: Grid, draft: Draft, columns: Columns, options: Options) -> None:
    named_rate = columns.weighed_by == "rate"
    continuous = (
        named_rate or columns.exponential if options.continuous is None else options.continuous
    )
    if continuous and columns.duration is None:
        draft.rates = True
    elif continuous and not named_rate:
        draft.holding = "exponential"
    elif continuous:
        raise grid.error(
            "Rates leave no room for durations. Remove one of the columns or, if these are "
            f"probabilities, use {spelled('continuous', False)}.",
            columns.first_row - 1,
        )
    if draft.rates and options.continuous is None:
        draft.doubt_rates()


def _require_weights(grid: Grid, columns: Columns, options: Options) -> None:
    """Refuse a table without probabilities or rates, and never let mean times pass for them."""
    header, cure = columns.first_row - 1, f"{RATE_OF_A_TIME}, headed `rate`."
    if columns.weight is not None:
        heading = grid.cell(header, columns.weight) if columns.headed else ""
        if role_of(heading) in ("duration", "mean wait") or (
            role_of(heading) is None and MEAN_TIME.search(folded(heading))
        ):
            message = f"{quoted(heading)} holds times, not probabilities or rates. {cure}"
            raise grid.error(message, header, columns.weight)
    elif columns.exponential:
        raise grid.error(f"A `mean wait` needs a column `probability` beside it. {cure}", header)
    elif not options.normalize:
        raise grid.error(
            "No column is headed `probability`, `count` or `rate`. Add one; or, if each row is "
            f"one observed step, use {spelled('normalize')}. {cure}",
            header,
        )


def _warn_of_skipped(grid: Grid, columns: Columns, rows: list[int], used: list[int]) -> None:
    for at, heading in grid.filled(columns.first_row - 1).items():
        if at in (columns.source, columns.target, *used) or role_of(heading) in ("id", "count"):
            continue
        if has_figures(cells := grid.column(at, rows[:_SEARCHED])):
            odd = next((cell for cell in cells if not (is_blank(cell) or is_number(cell))), heading)
            warn(
                f"{grid.file.path}: the column {quoted(heading)} is skipped, since {quoted(odd)} "
                "is not a number. If it is a reward, write plain numbers, with the unit in the "
                "heading."
            )


def _accrue(grid: Grid, draft: Draft, columns: Columns) -> None:
    """Multiply each reward that is headed "per hour", or the like, by the time that it runs for."""
    header, clock = columns.first_row - 1, columns.weight if draft.rates else columns.duration
    draft.accruing = [
        name
        for name, column in columns.rewards.items()
        if grid.cell(header, column).lower().startswith(ACCRUING_PREFIX)
    ]
    if clock is None:
        return
    units = {time_unit(grid.cell(header, clock)), ANY_UNIT} - {None}
    for name, column in columns.rewards.items():
        if not (unit := accrues_per(grid.raw(header, column))):
            continue
        if unit not in units and len(units) > 1:
            raise grid.error(
                f"{quoted(name)} and {quoted(grid.cell(header, clock))} have different units of "
                "time. Convert one of them.",
                header,
                column,
            )
        if unit not in units:
            warn(f"{grid.file.path}: for {quoted(name)}, the unit of time is taken to be {unit}.")
        if not draft.rates:
            draft.rewards[name] = draft.rewards[name] * draft.duration
            if draft.holding == "exponential":
                draft.accruing.append(name)
            continue
        amounts = draft.rewards.pop(name)
        by_state = draft.state_rewards[name] = np.zeros_like(amounts, shape=len(draft.states))
        by_state[draft.source] = amounts
        if (differs := by_state[draft.source] != amounts).any():
            edge = int(np.argmax(differs))
            raise grid.file.error(
                f"{quoted(name)} accrues while in {quoted(draft.states[draft.source[edge]])}, so "
                "it must be the same in all the rows out of that state.",
                draft.place(edge),
            )


def _edge_rows(grid: Grid, columns: Columns) -> list[int]:
    """Return the rows below the header, less those of units, totals and closing notes."""
    every, rows = range(columns.first_row, len(grid.rows)), []
    ends = grid.column(columns.source, every), grid.column(columns.target, every)
    for row, source, target in zip(every, *ends, strict=True):
        if source.strip() and target.strip():
            rows.append(row)
            continue
        cells = list(grid.filled(row).values())
        has_numbers = any(is_number(cell) for cell in cells)
        is_units = row == every[0] and not (has_numbers or source.strip() or target.strip())
        is_note = len(cells) == 1 and row >= len(grid.rows) - 5 and " " in cells[0]
        is_note = is_note and cells[0] not in ends[0][: row - every[0]] + ends[1]
        if not (is_units or is_note or any(map(is_total, cells))):
            empty = columns.target if source.strip() else columns.source
            raise grid.error("This edge lacks a state. Fill it in, or delete the row.", row, empty)
    if not rows:
        raise grid.error("There are no edges below this header.", max(columns.first_row - 1, 0))
    return rows


def _states(
    grid: Grid, rows: list[int], columns: Columns
) -> tuple[list[Hashable], np.ndarray, np.ndarray]:
    cells = grid.column(columns.source, rows) + grid.column(columns.target, rows)
    spellings = list(dict.fromkeys(cells))
    position: dict[Hashable, int] = {}
    index = {
        cell: position.setdefault(name, len(position))
        for cell, name in zip(spellings, names_of(spellings), strict=True)
    }
    source, target = np.fromiter(map(index.__getitem__, cells), int).reshape(2, -1)
    return list(position), source, target


def _look_alike_hint(grid: Grid, draft: Draft) -> str:
    """Warn of a misspelt target, which would pass for one more absorbing state.

    A misspelt source spoils a sum instead, and this returns the sentence to add to that error.
    """
    hint = ""
    for twin, state in islice(look_alikes(draft.states), 100):
        hint = f" If {quoted(state)} means {quoted(twin)}, spell them alike."
        if (at := draft.states.index(state)) > draft.source.max():
            place = grid.file.at(draft.place(int(np.argmax(draft.target == at))))
            warn(f"{place}: {quoted(state)} is read as an absorbing state of its own.{hint}")
            return hint
    _warn_of_a_broken_link(grid, draft)
    return hint


def _warn_of_a_broken_link(grid: Grid, draft: Draft) -> None:
    """A state that is never entered, and one like it that is never left, may be one, misspelt."""
    states, left = draft.states, int(draft.source.max()) + 1  # the sources are numbered first
    entered = np.zeros(len(states), bool)
    entered[draft.target[draft.target != draft.source]] = entered[0] = True
    ends = {str(state): at for at, state in enumerate(states[left : left + 100], left)}
    for at in np.flatnonzero(~entered[:left])[:100].tolist():
        name = str(states[at])
        for end in difflib.get_close_matches(name, ends, n=1, cutoff=0.75):
            if re.sub("[0-9]", "", end) != re.sub("[0-9]", "", name):  # unlike s10 and s11
                place = grid.file.at(draft.place(int(np.argmax(draft.target == ends[end]))))
                warn(
                    f"{place}: {quoted(end)} is read as an absorbing state of its own, and "
                    f"{quoted(name)} is never entered. If they are one state, spell them alike."
                )
                return
