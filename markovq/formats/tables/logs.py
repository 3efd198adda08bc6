"""A log of observed states: the rows that share an id form a path, in the order of their dates."""

from __future__ import annotations

import re
from collections import defaultdict
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

from markovq.errors import warn
from markovq.formats.file import quoted
from markovq.formats.options import Options
from markovq.formats.tables.grid import Grid
from markovq.formats.tables.headings import roles_in
from markovq.formats.tables.names import clean, folded
from markovq.formats.tables.numbers import is_number, parse_cells

Order = dict[str, Any]
"""Something to sort by for each text in a column."""

_TIME = re.compile(r"time( ?[(\[].*| in .*| \w{1,2})?")
_CALENDAR = ("year", "quarter", "month", "week", "day")
_ISO = "ISO 8601"
_DATES = (
    *("%Y/%m/%d", "%d.%m.%Y", "%d.%m.%y", "%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y"),
    *("%b %d, %Y", "%B %d, %Y", "%b %Y", "%B %Y"),
    *("%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%d-%m-%Y", "%m-%d-%Y"),
)
_TIMES = ("%H:%M:%S", "%H:%M", "%H:%M:%S.%f", "%I:%M:%S %p", "%I:%M %p")
_DATE_AND_TIME = re.compile(r"([^:]+?),? ([0-9]{1,2}:.*)")
_CURE = "Use numbers or dates such as 2024-01-31; or, if the rows are in order, delete this column."


def logged_paths(grid: Grid, header: int, rows: list[int], options: Options) -> list[list[str]]:
    """Return the cells that name the states of each path, the earliest path first."""
    roles = roles_in(grid, header)
    state = next(at for at, role in roles.items() if role == "state")
    ids = [at for at, role in roles.items() if role == "id"]
    # An id that never recurs numbers the rows, not the paths.
    owner = next((at for at in ids if len(set(grid.column(at, rows))) < len(rows)), ids[0])
    for row in rows:
        for role, column in (("id", owner), ("state", state)):
            if not grid.cell(row, column):
                raise grid.error(f"This row has no {role}. Fill it in.", row, column)
    others = {at: role for at, role in roles.items() if role not in ("id", "state")}
    for column in reversed(_clocks(grid, header, rows, others)):  # each sort keeps its ties
        cells = dict(zip(rows, grid.column(column, rows), strict=True))
        first, *rivals = (
            sorted(rows, key=lambda row: order[cells[row]])
            for order in _orders(grid, rows, column, options)
        )
        if any(_paths(grid, one, owner) != _paths(grid, first, owner) for one in rivals):
            raise grid.error(
                "The order of the steps depends on whether the day or the month comes first in "
                f"dates such as {quoted(cells[rows[0]])}. {_CURE}",
                rows[0],
                column,
            )
        heading = grid.cell(header, column)
        is_guess = not (roles[column] == "order" or _TIME.fullmatch(folded(heading)))
        if is_guess and _paths(grid, first, owner) != _paths(grid, rows, owner):
            warn(
                f"{grid.file.path}: the steps are put in order by the column {quoted(heading)}. "
                "If that is right, head it `date`; if the rows were in order, delete it."
            )
        rows = first
    return [grid.column(state, path) for path in _paths(grid, rows, owner).values()]


def _paths(grid: Grid, rows: list[int], owner: int) -> dict[str, list[int]]:
    paths = defaultdict(list)
    for row in rows:
        paths[grid.cell(row, owner)].append(row)
    return paths


def _clocks(grid: Grid, header: int, rows: list[int], roles: dict[int, str | None]) -> list[int]:
    """Return the columns that order the rows, the most significant first."""
    dates, other_dates, times, counters, parts = [], [], [], [], {}
    for at, role in roles.items() if rows else ():
        heading, sample = folded(grid.cell(header, at)), grid.cell(rows[0], at)
        is_clock = role == "order" or bool(_TIME.fullmatch(heading))
        if not is_number(sample) and (formats := _formats(sample)):
            if formats[0] in _TIMES:
                times += [at] * is_clock
            elif is_clock:
                dates.append(at)
            elif all(map(str.strip, grid.column(at, rows))):
                other_dates.append(at)
        elif heading in _CALENDAR:
            parts[heading] = at
        elif is_clock:
            counters.append(at)
    if dates:
        return dates + times + counters
    calendar = [parts[part] for part in _CALENDAR if part in parts]
    if "year" in parts:
        return calendar + times + counters
    return counters + (calendar or other_dates * (not counters)) + times


def _orders(grid: Grid, rows: list[int], column: int, options: Options) -> list[Order]:
    """Return each way to read a column: 01/02/2024 has two, unless another date settles it."""
    cells = dict(zip(grid.column(column, rows[::-1]), rows[::-1], strict=True))
    if all(map(is_number, cells)):
        return [parse_cells(grid, rows, [column], options)]
    orders: list[Order] = []
    readable: set[str] = set()
    for format in _formats(clean(grid.raw(rows[0], column))):
        order = {cell: moment for cell in cells if (moment := _moment(clean(cell), format))}
        readable = max(readable, set(order), key=len)
        if len(order) == len(cells):
            orders.append(order)
    if not orders:
        row = min(row for cell, row in cells.items() if cell not in readable)
        message = f"The steps cannot be put in order by {quoted(grid.cell(row, column))}. {_CURE}"
        raise grid.error(message, row, column)
    return orders


def _formats(text: str) -> list[str]:
    """Return the formats that fit a date or a time of day."""
    return [format for format in (_ISO, *_DATES, *_TIMES) if _moment(text, format)]


def _moment(text: str, format: str) -> datetime | None:
    """Return the moment that `text` names. A date may be followed by a time of day."""
    if format == _ISO:
        try:
            moment = datetime.fromisoformat(re.sub(r"^([0-9]{4}-[0-9]{2})$", r"\1-01", text))
        except ValueError:
            return None
        return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    parts = _DATE_AND_TIME.fullmatch(text) if format in _DATES else None
    if parts is None:
        return _parsed(text, (format,))
    day, clock = _parsed(parts[1], (format,)), _parsed(parts[2], _TIMES)
    return datetime.combine(day, clock.time()) if day and clock else None


@lru_cache(2**17)  # strptime is slow, and a log has far fewer days and times than rows
def _parsed(text: str, formats: tuple[str, ...]) -> datetime | None:
    for format in formats:
        with suppress(ValueError):
            return datetime.strptime(text, format)
    return None
