"""A route from a table with a row for each span."""

from __future__ import annotations

import math
import os
import re
from dataclasses import replace
from typing import Any, NamedTuple, cast

from markovq.errors import warn
from markovq.formats.files.file import File, quoted, some
from markovq.formats.files.read_options import Options, check_choice
from markovq.formats.files.unpacking import open_file
from markovq.formats.reading import DataFrame, check_path
from markovq.formats.tables.cells.columns import Columns
from markovq.formats.tables.cells.delimited import delimited_grid
from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.cells.typed_numbers import is_number, mostly_numbers
from markovq.size_limits import check_limit

_LENGTHS = {"km": 1, "kilometres": 1, "kilometers": 1, "m": 1e-3, "metres": 1e-3, "meters": 1e-3}
_LENGTHS |= {"mi": 1.609344, "miles": 1.609344}
_TIMES = {"s": 1, "sec": 1, "seconds": 1, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9}
_SHARES = {"": 1, "%": 0.01, "percent": 0.01, "pct": 0.01}
_FIBER = "(?:(?:fibre|fiber|span|link|segment|measured) )*"
_HEADINGS: dict[str, tuple[str, dict[str, float]]] = {
    "spans_km": (f"{_FIBER}(?:spans?|lengths?|distances?|len|l)?", {"": 1} | _LENGTHS),
    "loss_db": (f"{_FIBER}(?:total )?(?:loss(?:es)?|attenuation)?", {"db": 1}),
    "loss_db_per_km": (f"{_FIBER}(?:loss|attenuation|alpha)?", {"db per km": 1}),
    "attenuation_km": ("attenuation(?: length)?", {"km": 1}),
    "efficiency": (f"{_FIBER}(?:efficiency|eff)", _SHARES),
    "attempt_seconds": ("(?:attempt|source)(?: time| period)?|period", _TIMES),
    "werner": ("werner(?: parameter)?", {"": 1}),
}
"""For each role: the words of its heading, and the units that may follow, with their factors."""
_OPTIONAL = ("loss_db", "loss_db_per_km")
_SUMS = re.compile(r"(grand )?(total|sum|overall)\b.*", re.IGNORECASE)
_QUANTITY = re.compile(r"([-+]?[\d.,]*\d)\s*([^\W\d_]+(?:/km)?)")
_EXAMPLE = "length_km, loss_db, efficiency, attempt_seconds"
_MOST_TITLE_ROWS = 30


class _Role(NamedTuple):
    name: str
    factor: float


def read_route(
    path: str | os.PathLike[str] | DataFrame,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> dict[str, Any]:
    """Read a route from a CSV file, a workbook or a data frame with a row for each span.

    The rows are in the order of the route. One column holds the lengths, under a heading such as
    ``length_km`` or ``Distance (m)``. Others may hold ``loss_db`` (or ``loss (dB/km)``),
    ``attenuation_km``, ``efficiency``, ``attempt_seconds`` (or ``attempt (ms)``) and ``werner``.
    A blank loss was not measured. Names of places, title rows and a row of totals are passed over.
    Any other column of numbers is left out with a warning.

    Parameters
    ----------
    path
        The file's name, or a data frame.
    sheet
        The worksheet, if several hold a route.
    decimal
        The decimal mark, ``"."`` or ``","``, if the file leaves it in doubt.
    encoding
        The encoding of a text file, if it is not found by itself.

    Returns
    -------
    dict
        Keywords for `from_route` or `sweep`, each with a list.

    Raises
    ------
    MarkovqError
        With the line and the cell, if a span is not as described.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("route.csv").write_text("from,to,km,loss_db\\nA,B,42,9.5\\nB,C,67,\\n")
    >>> mq.read_route("route.csv")
    {'spans_km': [42.0, 67.0], 'loss_db': [9.5, None]}
    """
    check_choice("decimal mark", decimal, (".", ","))
    if hasattr(type(path), "columns") and hasattr(type(path), "shape"):
        from markovq.formats.tables.cells.data_frame import frame_grid

        grid = frame_grid(path, keep_header=True)
    else:
        check_path(path)
        grid = _grid(open_file(cast("str | os.PathLike[str]", path), encoding), sheet)
    table, roles = _table(grid)
    table, totals = _without_totals(table)
    table.refuse_overflow()
    grid.refuse_a_cut(table.rows, max(roles))
    route = _values(table, roles, Options(decimal=decimal))
    _check_totals(totals, roles, route["spans_km"], decimal)
    _warn_of_unused(table, roles)
    if per_km := route.pop("loss_db_per_km", None):
        whole = route.get("loss_db", [None] * len(per_km))
        route["loss_db"] = [
            db if db is not None or rate is None else rate * km
            for db, rate, km in zip(whole, per_km, route["spans_km"], strict=True)
        ]
    return route


def _grid(file: File, sheet: str | None) -> Grid:
    if not file.data.startswith(b"PK\x03\x04"):
        if sheet is not None:
            raise file.error("This file has no sheets. Leave out the option `sheet`.")
        grid = delimited_grid(file)
        whole = delimited_grid(file, "\t") if grid.separator == " " else grid
        return whole if _header(whole) is not None else grid  # one column may hold `40 km`
    from markovq.formats.tables.cells.workbook import workbook_grids

    grids = [grid for grid in workbook_grids(file, sheet) if grid.rows] or [Grid(file)]
    grids = [grid for grid in grids if _header(grid) is not None] or grids[:1]
    if len(grids) > 1:
        raise file.error(
            f"The route may be on any of the sheets {some(grid.sheet for grid in grids)}. Choose "
            f"one, as in `sheet={grids[0].sheet!r}` or `--route-sheet`."
        )
    return grids[0].chosen()


def _role(heading: str) -> _Role | None:
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-zB])", " ", heading).casefold().replace("/", " per ")
    words = " ".join(re.findall(r"[^\W_]+|%", text)).replace(" in ", " ")
    for name, (pattern, units) in _HEADINGS.items():
        for unit, factor in units.items():
            own = f" {words}".removesuffix(f" {unit}" if unit else "").strip()
            fits = re.fullmatch(pattern, own) or (unit and re.fullmatch(pattern, f"{own} "))
            if words and fits and (not unit or own != words):
                return _Role(name, factor)
    return _Role("loss_db", 1) if words in ("loss", "span loss", "measured loss") else None


def _header(grid: Grid) -> int | None:
    """Return the first row that heads a column of lengths, and has numbers below it."""
    for row in range(min(len(grid.rows) - 1, _MOST_TITLE_ROWS)):
        for column, heading in grid.filled(row).items():
            role = _role(heading)
            below = grid.column(column, range(row + 1, min(row + 6, len(grid.rows))))
            if (
                role
                and role.name == "spans_km"
                and any(_QUANTITY.fullmatch(x.strip()) or is_number(x) for x in below)
            ):
                return row
    return None


def _table(grid: Grid) -> tuple[Columns, dict[int, _Role]]:
    """Return the rows of the spans, and the role of each column that has one."""
    if not grid.rows:
        raise grid.file.error("The table is empty. Give a row for each span.")
    check_limit("joins", len(grid.rows) - 1, f"{grid.file.path} has about {{}} spans")
    if (header := _header(grid)) is None:
        table = Columns(grid, None, range(len(grid.rows)))
        if len(table.used) == 1 and is_number(grid.cell(0, table.used[0])):
            return table, {table.used[0]: _Role("spans_km", 1)}
        raise grid.error(
            "No column of numbers is headed as the spans' lengths. Give a row for each span, "
            f"under headings such as {_EXAMPLE}; only the first is needed.",
            0,
        )
    grid = _with_units_in_headings(grid, header)
    repeats = set(grid.copies_of(header).tolist())
    table = Columns(grid, header, [x for x in range(header, len(grid.rows)) if x not in repeats])
    roles = {at: role for at, text in table.headings.items() if (role := _role(text))}
    for at in [at for at in roles if _is_label(table, at)]:
        del roles[at]
    first: dict[str, int] = {}
    for at, role in roles.items():
        if (other := first.setdefault(role.name, at)) != at:
            names = f"{quoted(table.name(other))} and {quoted(table.name(at))}"
            raise table.error(f"Both {names} may be {role.name}. Remove or rename one.", None, at)
    if "spans_km" not in first:
        raise table.error("No column holds the spans' lengths in km or m. Head it length_km.")
    unit = roles[first["spans_km"]].factor
    for at in table.used:
        factors = {_LENGTHS.get(cell.lower(), 0) for cell in table.sample(at)}
        if factors - {unit} and all(factors):
            message = "This column gives other units than the lengths' heading. Give all in km."
            raise table.error(message, 0, at)
    return table, roles


def _with_units_in_headings(grid: Grid, header: int) -> Grid:
    """Take up a row of units below the header, and a unit that every cell of a column has."""
    rows = [[grid.cell(row, at) for at in range(len(cells))] for row, cells in enumerate(grid.rows)]
    numbers, headings, units = list(grid.numbers), rows[header], {}
    below = rows[header + 1]
    if not any(map(is_number, below)) and {x.strip("()[] ").lower() for x in below} & {*_LENGTHS}:
        units = dict(enumerate(rows.pop(header + 1)))
        del numbers[header + 1]
    for at, heading in enumerate(headings):
        cells = [row for row in rows[header + 1 :] if at < len(row) and re.search(r"\d", row[at])]
        found = [_QUANTITY.fullmatch(row[at]) for row in cells]
        own = {x and x[2] for x in found}
        if any(unit and _ends_with(heading, unit) for unit in own):
            own.discard(None)  # some cells repeat the heading's unit
        if len(own) == 1 and _role(heading) and (unit := own.pop()):
            units[at] = unit
            for row in cells:
                row[at] = row[at].removesuffix(unit).strip()
        unit = units.get(at, "").strip("()[]- ")
        if unit and not _ends_with(heading, unit):
            headings[at] = f"{heading} ({unit})"
    return replace(grid, rows=[*map(tuple, rows)], numbers=numbers)


def _ends_with(heading: str, unit: str) -> bool:
    return bool(re.search(rf"(?i)(?<![^\W_]){re.escape(unit)}\W*$", heading))


def _is_label(table: Columns, column: int) -> bool:
    """Whether a column such as `span` only names the spans, or counts them."""
    is_vague = re.fullmatch(r"\W*(span|link|segment)s?\W*", table.name(column), re.IGNORECASE)
    return bool(is_vague) and (not mostly_numbers(table.sample(column)) or _counts(table, column))


def _counts(table: Columns, column: int) -> bool:
    cells = [cell.removesuffix(".0") for cell in table.sample(column) if is_number(cell)]
    return any(cells == [str(first + i) for i in range(len(cells))] for first in (0, 1))


def _without_totals(table: Columns) -> tuple[Columns, Columns]:
    grid = table.grid
    sums = [x for x in table.rows[-2:] if any(map(_SUMS.fullmatch, grid.filled(x).values()))]
    spans = [row for row in table.rows if row not in sums]
    if not spans:
        raise table.error("The table has no span. Give a row for each.")
    return Columns(grid, table.header, spans), Columns(grid, table.header, sums)


def _values(table: Columns, roles: dict[int, _Role], options: Options) -> dict[str, list[Any]]:
    blanks = {at: table.missing(at) for at in roles}
    for at, role in roles.items():
        if role.name not in _OPTIONAL:
            message = f"This span has no {quoted(table.name(at))}. Fill it in, or remove the row."
            table.require(~blanks[at], message, at)
    filled = [at for at in roles if not blanks[at].any()]  # these share one decimal mark
    numbers = dict(zip(filled, table.numbers(filled, options), strict=True))
    route = {}
    for at, (name, factor) in roles.items():
        rows = table.where(~blanks[at])
        found = numbers[at] if at in numbers else rows.numbers([at], options)[0]
        has_marks = any("%" in cell for cell in rows.sample(at))
        values = found.astype(float) * (1 if has_marks and name == "efficiency" else factor)
        if name in _OPTIONAL:
            rows.require(values >= 0, "This loss is negative. Give it without its sign.", at)
        elif name in ("efficiency", "werner"):
            cure = "Give a share above 0 and at most 1, or put % in the heading."
            rows.require((values > 0) & (values <= 1), f"This is no {name}. {cure}", at)
        elif name == "attempt_seconds":
            rows.require(values >= 0, "This time is negative. Give 0 or more.", at)
        else:
            cure = "Give each span's own length, and not its distance from the start."
            rows.require(values > 0, f"This length is not above 0. {cure}", at)
        rest = iter(values.tolist())
        route[name] = [None if blank else float(f"{next(rest):.15g}") for blank in blanks[at]]
    return route


def _check_totals(
    totals: Columns, roles: dict[int, _Role], spans: list[float], decimal: str | None
) -> None:
    """A row that says it is a total must be one, or a span was lost or taken for it."""
    at, role = next(x for x in roles.items() if x[1].name == "spans_km")
    stated = totals.where(~totals.missing(at)) if totals.rows else totals
    for row, total in enumerate(
        stated.numbers([at], Options(decimal=decimal))[0] if stated.rows else ()
    ):
        if not math.isclose(total * role.factor, sum(spans), rel_tol=0.01):
            message = f"This total is not the sum of the spans above it, {sum(spans):g} km."
            raise stated.error(f"{message} Mend it, or remove the row.", row, at)


def _warn_of_unused(table: Columns, roles: dict[int, _Role]) -> None:
    others = [at for at in table.used if at not in roles and table.sample(at)]
    unused = [at for at in others if mostly_numbers(table.sample(at)) and not _counts(table, at)]
    if unused:
        names = some(map(table.name, unused))
        warn(
            f"{table.grid.file.path}: Leaving out the numbers under {names}. A route's table gives "
            f"{_EXAMPLE} and werner; give all else as options."
        )
