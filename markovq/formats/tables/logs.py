"""A log of observed states: the rows that share an id form a path, in the order of their dates."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

from markovq.errors import warn
from markovq.formats.files.file import quoted
from markovq.formats.files.read_options import Options
from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.cells.typed_names import clean, folded
from markovq.formats.tables.cells.typed_numbers import is_number, parse_cells
from markovq.formats.tables.headings import roles_in

Path = tuple[list[str], Any]
"""The cells that name its states, and how often it was seen."""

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
_YEAR = "(?P<y>(19|20)[0-9]{2})"
_D, _M, _YY = "(?P<d>0[1-9]|[12][0-9]|3[01])", "(?P<m>0[1-9]|1[0-2])", "(?P<y>[0-9]{2})"
_PART = "(?P<m>[0-4]?[0-9]|5[0-3])"  # a quarter, a month or a week
_WITH_CENTURY = (
    *(f"{_PART}[-/.,]{_YEAR}", f"{_YEAR}[-/.,]{_PART}", _YEAR + _M, _M + _YEAR),
    *(_YEAR + _M + _D, _D + _M + _YEAR, _M + _D + _YEAR),
)
_WITHOUT_CENTURY = (_D + _M + _YY, _M + _D + _YY)
_WITHOUT_YEAR = re.compile(r"[0-9]{1,2}[.,][0-9]{1,2}\.?|[0-3][0-9]{3}")
_CYCLES = {"quarter": 4, "month": 12, "week": 53, "day": 31}
_CURE = "Use numbers or dates such as 2024-01-31; or, if the rows are in order, delete this column."


def logged_paths(grid: Grid, header: int, rows: list[int], options: Options) -> list[Path]:
    """Return the path of each id, the earliest first."""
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
    clocks, written = _clocks(grid, header, rows, others), rows
    for column in reversed(clocks):  # each sort keeps its ties
        heading = grid.cell(header, column)
        cells = dict(zip(rows, grid.column(column, rows), strict=True))
        first, *rivals = (
            sorted(rows, key=lambda row: order[cells[row]])
            for order in _orders(grid, rows, column, folded(heading), options)
        )
        if any(_paths(grid, one, owner) != _paths(grid, first, owner) for one in rivals):
            raise grid.error(
                "The order of the steps depends on which part is the day, the month or the year "
                f"in dates such as {quoted(cells[rows[0]])}. {_CURE}",
                rows[0],
                column,
            )
        is_guess = not (roles[column] == "order" or _TIME.fullmatch(folded(heading)))
        may_wrap = column == clocks[0] and _is_cyclic(heading, cells.values())
        if (is_guess or may_wrap) and _paths(grid, first, owner) != _paths(grid, written, owner):
            cure = "If it starts again each year, add a column `year`"
            warn(
                f"{grid.file.path}: the steps are put in order by the column {quoted(heading)}. "
                f"{cure if may_wrap else 'If that is right, head it `date`'}; if the rows were in "
                "order, delete it."
            )
        rows = first
    paths = list(_paths(grid, rows, owner).values())
    counts = _counts(grid, header, paths, options)
    return [(grid.column(state, path), count) for path, count in zip(paths, counts, strict=True)]


def _is_cyclic(heading: str, cells: Iterable[str]) -> bool:
    """Whether a column may hold the months of a year, or the like, so that 1 may follow 12."""
    numbers = {clean(cell).lstrip("0") for cell in cells}
    return numbers <= {str(at + 1) for at in range(_CYCLES.get(folded(heading), 0))}


def _counts(grid: Grid, header: int, paths: list[list[int]], options: Options) -> list[Any]:
    """Return how often each path was seen: what all its rows say under `count`, or else once."""
    counts: list[Any] = []
    for column, role in roles_in(grid, header).items():
        if role not in ("count", "weight"):
            continue
        is_steady = all(len({grid.cell(row, column) for row in path}) == 1 for path in paths)
        if role == "count" and is_steady and not counts:
            counts = path_counts(grid, [path[0] for path in paths], column, options)
        else:
            warn(
                f"{grid.file.path}: {quoted(grid.cell(header, column))} is ignored. A path's "
                "weight is headed `count`, and is the same in all the rows of its id."
            )
    return counts or [1] * len(paths)


def path_counts(grid: Grid, rows: list[int], column: int, options: Options) -> list[Any]:
    """Return the count in each of these rows."""
    parsed = parse_cells(grid, rows, [column], options)
    counts = [parsed[cell] for cell in grid.column(column, rows)]
    for row, count in zip(rows, counts, strict=True):
        if not (grid.cell(row, column) and count >= 0):
            raise grid.error("A path's count should be 0 or more.", row, column)
    return counts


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


def _orders(
    grid: Grid, rows: list[int], column: int, heading: str, options: Options
) -> list[Order]:
    """Return each way to read a column: 01/02/2024 has two, unless another date settles it."""
    cells = dict(zip(grid.column(column, rows[::-1]), rows[::-1], strict=True))
    is_dated = heading.startswith(("date", "period", *_CYCLES))
    if orders := _numeric_dates(cells, _WITH_CENTURY):
        # 2023.9 may be a decimal year, and the time 12050 need not be January 2050.
        plain = r"[0-9]{4}[.,][0-9]+" if is_dated else r"[0-9.,]+"
        if all(re.fullmatch(plain, clean(cell)) for cell in cells):
            orders.append(parse_cells(grid, rows, [column], options))
        return orders
    if all(map(is_number, cells)):
        if unclear := _without_year(cells, is_dated):
            message = f"{quoted(unclear)} may be a date whose year is missing or unclear. {_CURE}"
            raise grid.error(message, cells[unclear], column)
        rivals = _numeric_dates(cells, _WITHOUT_CENTURY) if is_dated else []
        return [parse_cells(grid, rows, [column], options), *rivals]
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


def _numeric_dates(cells: Collection[str], patterns: Iterable[str]) -> list[Order]:
    """Return an order for each pattern that fits all the cells, such as 11/2023 or 31122023."""
    orders = []
    for pattern in map(re.compile, patterns):
        order = {}
        for cell in cells:
            text = clean(cell)
            text = "0" * (text.isdigit() and len(text) % 2) + text  # a spreadsheet drops the zero
            if not (date := pattern.fullmatch(text)):
                break
            order[cell] = tuple(int(date.groupdict().get(part, 0)) for part in "ymd")
        else:
            orders.append(order)
    return orders


def _without_year(cells: Collection[str], is_dated: bool) -> str | None:
    """Return a cell such as 1/15 or, under a heading for dates, 15.01 or 0115."""
    unclear = [cell for cell in cells if "/" in cell]
    if is_dated and all(_WITHOUT_YEAR.fullmatch(clean(cell)) for cell in cells):
        unclear += [cell for cell in cells if not re.fullmatch("[1-3][0-9]{3}", clean(cell))]
    return unclear[-1] if unclear else None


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
