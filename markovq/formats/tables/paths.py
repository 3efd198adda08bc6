"""A table of observed paths, from which the chain is estimated by counting steps.

A path is a row of cells, or one cell such as ``new > trial > paid``, or the rows that share an id.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace
from datetime import datetime
from itertools import islice, pairwise
from typing import Any

import numpy as np

from markovq.chain.chain import Chain
from markovq.errors import warn
from markovq.formats.draft import Draft, check_claimed_size
from markovq.formats.file import quoted
from markovq.formats.options import Options
from markovq.formats.tables.grid import Grid
from markovq.formats.tables.headings import TOP, recurs, role_of, roles_in
from markovq.formats.tables.names import clean, folded, is_total, look_alikes, names_of
from markovq.formats.tables.numbers import is_blank, is_number, parse_cells, values_of

Path = tuple[list[str], Any]
"""The cells that name its states, and how often it was seen."""

_ARROW = re.compile(r"(?:-+|=)?>|→")
_STEP = re.compile(r"(step|state|stage|t|time|period|day|week|month|year|touch|v|x) ?[0-9]+")


def header_of_paths(grid: Grid) -> tuple[int, dict[str | None, int]] | None:
    """Return the row whose words announce paths, and the column of each role in it."""
    for row in range(min(len(grid.rows), TOP)):
        roles = roles_in(grid, row)
        column_of = {role: at for at, role in reversed(roles.items())}
        steps = sum(bool(_STEP.fullmatch(folded(grid.cell(row, at)))) for at in roles)
        below = grid.filled(row + 1).values() if row + 1 < len(grid.rows) else []
        has_steps = steps >= max(2, len(roles) - 1) and sum(map(is_number, below)) <= 1
        has_words = "path" in column_of or {"id", "state"} <= column_of.keys()
        if (has_steps or has_words) and not recurs(grid, row):
            return row, column_of
    return None


def read_paths(grid: Grid, options: Options) -> Chain:
    header, column_of = header_of_paths(grid) or (-1, {})
    rows = range(header + 1, len(grid.rows))
    if "path" in column_of:
        paths = _in_one_cell(grid, rows, column_of, options)
    elif "state" in column_of and "id" in column_of:
        paths = _by_id(grid, rows, column_of, options)
    else:
        paths = _in_rows(grid, rows, column_of.get("id"), header >= 0)

    steps: Counter[tuple[str, str]] = Counter()
    seen: dict[str, None] = {}
    for cells, count in paths:
        seen.update(dict.fromkeys(cells))
        for step in pairwise(cells):
            steps[step] += count
    if not steps:
        raise grid.error("No path from here on has two states, so there is no step to count.", 0)
    position: dict[Hashable, int] = {}
    names = zip(seen, names_of(list(seen)), strict=True)
    index = {cell: position.setdefault(name, len(position)) for cell, name in names}
    for twin, state in islice(look_alikes(position), 1):
        warn(
            f"{grid.file.path}: {quoted(twin)} and {quoted(state)} are read as two states. "
            "If they are one, spell them alike."
        )
    values = values_of(grid, options)
    check_claimed_size(grid.file, len(position), len(steps), values)
    source, target = np.array([(index[u], index[v]) for u, v in steps]).T
    counts = values.array(list(steps.values())) * values.full(1, 1)
    draft = Draft(grid.file, list(position), source, target, counts, lambda _: grid.place(0))
    return draft.chain(replace(options, normalize=True))


def _split(cell: str) -> list[str]:
    return [part.strip() for part in _ARROW.split(cell)]


def _in_rows(grid: Grid, rows: range, id_column: int | None, headed: bool) -> Iterator[Path]:
    paths = []
    for row in rows:
        columns = [at for at in grid.filled(row) if at != id_column]
        if gaps := [a + 1 for a, b in pairwise(columns) if b > a + 1 and a + 1 != id_column]:
            raise grid.error("This path has a gap. Fill it in, or split the path.", row, gaps[0])
        cells = [grid.raw(row, at) for at in columns]
        if grid.separator == " " and any(map(_ARROW.fullmatch, cells)):
            cells = [" ".join(cells)]
        paths.append(_checked(grid, row, _split(cells[0])) if len(cells) == 1 else cells)
    paths = [path for path in paths if len(path) > 1]  # one cell is a title, or shows no step
    uses = Counter(clean(cell) for path in paths for cell in path)
    if len(paths) > 2 and not headed and all(uses[clean(cell)] == 1 for cell in paths[0]):
        warn(
            f"{grid.file.path}: {quoted(paths[0])} is read as a path, though no other has its "
            "states. If it is a header, delete it or write `step 1,step 2`."
        )
    if len(paths) > 2 and id_column is None and all(uses[clean(p[0])] == 1 for p in paths):
        warn(
            f"{grid.file.path}: each path starts in a state of its own, such as "
            f"{quoted(paths[-1][0])}. If these are ids, add the header `id,step 1,step 2`."
        )
    return ((path, 1) for path in paths)


def _checked(grid: Grid, row: int, states: list[str]) -> list[str]:
    if not all(states):
        raise grid.error("This path lacks a state. Fill it in, or delete the row.", row)
    return states


def _data_rows(grid: Grid, rows: range) -> list[int]:
    """Return the rows less one of units at the top and one of totals at the bottom."""
    if rows and all(map(is_blank, grid.rows[rows[0]])):
        rows = rows[1:]
    has_total = len(rows) > 0 and is_total(next(iter(grid.filled(rows[-1]).values()), ""))
    return list(rows[:-1] if has_total else rows)


def _in_one_cell(
    grid: Grid, every: range, column_of: dict[str | None, int], options: Options
) -> Iterator[Path]:
    rows = _data_rows(grid, every)
    counted = next((column_of[role] for role in ("count", "weight") if role in column_of), None)
    counts = parse_cells(grid, rows, [] if counted is None else [counted], options)
    for row in rows:
        count = 1 if counted is None else counts[grid.raw(row, counted)]
        if counted is not None and not (grid.cell(row, counted) and count >= 0):
            raise grid.error("A path's count should be 0 or more.", row, counted)
        yield _checked(grid, row, _split(grid.cell(row, column_of["path"]))), count
    for column, heading in grid.filled(every.start - 1).items():
        is_known = column == counted or role_of(heading) in ("id", "path")
        if not is_known and rows and is_number(grid.raw(rows[0], column)):
            warn(f"{grid.file.path}: {quoted(heading)} is ignored. Head a path's weight `count`.")


def _by_id(
    grid: Grid, every: range, column_of: dict[str | None, int], options: Options
) -> Iterator[Path]:
    rows = _data_rows(grid, every)
    ordered_by = column_of.get("order", column_of.get("duration"))
    if ordered_by is not None:
        moments = _moments(grid, rows, ordered_by, options)
        rows.sort(key=lambda row: moments[grid.raw(row, ordered_by)])
    paths = defaultdict(list)
    for row in rows:
        for role in ("id", "state"):
            if not grid.cell(row, column_of[role]):
                raise grid.error(f"This row has no {role}. Fill it in.", row, column_of[role])
        paths[grid.cell(row, column_of["id"])].append(grid.raw(row, column_of["state"]))
    return ((path, 1) for path in paths.values())


def _moments(grid: Grid, rows: list[int], column: int, options: Options) -> dict[str, Any]:
    """Return something to sort by for each text in a column of numbers or ISO dates."""
    cells = dict(zip(grid.column(column, rows), rows, strict=True))
    if all(map(is_number, cells)):
        return parse_cells(grid, rows, [column], options)
    moments = {}
    for cell, row in cells.items():
        text = re.sub(r"^([0-9]{4}-[0-9]{2})$", r"\1-01", clean(cell))
        try:
            moment = datetime.fromisoformat(text)
            moments[cell] = moment.replace(tzinfo=None) - datetime.min
            moments[cell] -= moment.utcoffset() or datetime.resolution * 0
        except ValueError:
            raise grid.error(
                f"The steps cannot be put in order by {quoted(cell)}. Use numbers or dates such "
                "as 2024-01-31; or, if the rows are in order, delete this column.",
                row,
                column,
            ) from None
    return moments
