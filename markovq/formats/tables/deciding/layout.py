"""Tell a matrix from a list of edges, observed moves, a log and observed paths.

What the caller states comes first, then headings in known words, then the cells themselves.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from markovq.chain.row_sums import ROUNDED
from markovq.errors import MarkovqError, without_warnings
from markovq.formats.files.file import FileError, some
from markovq.formats.files.read_options import ROLES, Options, spelled
from markovq.formats.tables.cells.columns import Columns
from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.cells.typed_names import ARROW, WHOLE, is_total
from markovq.formats.tables.cells.typed_numbers import (
    LIKE_A_FORMULA,
    is_number,
    mostly_numbers,
    parse_cells,
)
from markovq.formats.tables.deciding import edge_roles, path_roles, waves
from markovq.formats.tables.deciding.header import (
    TOP,
    first_full_row,
    is_header,
    observations,
    row_with,
    top_rows,
)
from markovq.formats.tables.deciding.log_roles import log_plan, unheaded_log
from markovq.formats.tables.deciding.matrix_frame import named_frame, positional_frame
from markovq.formats.tables.deciding.matrix_values import matrix_plan
from markovq.formats.tables.deciding.stacked import unstacked
from markovq.formats.tables.deciding.survey import Survey
from markovq.formats.tables.plan import Frame, MatrixPlan, Plan, all_near

_COUNTS_OR_PATHS = (
    f"This has two readings. If it is a matrix of counts, use {spelled('normalize')}. "
    f"If each row is an observed path, use {spelled('layout', 'paths')}."
)
_NAMING_STATES = ("from", "to", "state", "path", "step")
_STATE_REWARDS = (
    " To give each state a reward, save the chain with `markovq convert FILE chain.csv --matrix`, "
    "and add a column `reward: NAME` to that."
)


def decide(grid: Grid, options: Options) -> Plan | MatrixPlan:
    """Return what a table is, or refuse it with the options that would say so."""
    if options.layout is None and options.columns.keys() <= {"period", "ignore"}:
        grid = unstacked(grid) or grid
    layout = options.layout or _implied_layout(options)
    if layout and not options.layout:
        _refuse_a_foreign_role(grid, layout, options)
    if layout == "matrix":
        return matrix_plan(grid, named_frame(grid) or positional_frame(grid), options)
    if layout:
        return _as_stated(grid, layout, options)

    # Words such as "source" and "target" may name a matrix's states, and the rows below a header
    # may happen to look like a matrix. Whichever header is higher wins.
    frame = named_frame(grid)
    above = range(frame.header or 0) if frame else range(TOP)
    if headed := edge_roles.headed_ends(grid):
        row, ends = headed
        if frame is None or row in above or frame.name_column in ends:
            return edge_roles.edge_plan(grid, row, ends, options)
    if (header := path_roles.header_in_known_words(grid)) in above:
        return _observed(Survey(observations(grid, header), options))
    if plan := _by_content(grid, frame, options):
        return plan
    if not frame and _is_all_words(grid):
        return path_roles.path_plan(Survey(observations(grid, None), options))
    if (first := _bare_edges(grid, frame, options)) is not None:
        return edge_roles.positional_plan(grid, first, options)
    return matrix_plan(grid, frame or positional_frame(grid), options)


def looks_like_a_chain(grid: Grid) -> bool:
    """Whether a sheet is more than notes."""
    cells = [cell for row in top_rows(grid, 2) for cell in grid.filled(row).values()]
    if sum(map(is_number, cells)) >= 3 or edge_roles.headed_ends(grid):
        return True
    try:
        return path_roles.header_in_known_words(grid) is not None or bool(
            _by_content(grid, None, Options())
        )
    except FileError:  # It has several readings.
        return True


def _implied_layout(options: Options) -> str | None:
    """Return the layout to which the stated roles belong, if that leaves only one."""
    stated = {role for role, names in options.columns.items() if names} - {"ignore"}
    fitting = [layout for layout, roles in ROLES.items() if stated <= set(roles)]
    if not fitting:
        raise MarkovqError(
            f"No table has all the roles {', '.join(sorted(stated))}. "
            + " ".join(f"In {name!r} they are {', '.join(ROLES[name])}." for name in ROLES)
            + _STATE_REWARDS * ("reward" in stated)
        )
    return "edges" if fitting == ["edges", "moves"] else fitting[0] if len(fitting) == 1 else None


def _refuse_a_foreign_role(grid: Grid, implied: str, options: Options) -> None:
    """A role such as "reward" does not say where the states are, so it cannot change the layout."""
    if any(options.columns.get(role) for role in _NAMING_STATES):
        return
    ignored = {role: names for role, names in options.columns.items() if role == "ignore"}
    try:
        with without_warnings():
            plan = decide(grid, replace(options, columns=ignored))
    except MarkovqError:  # No layout is evident.
        return
    stated = [role for role, names in options.columns.items() if names and role != "ignore"]
    if isinstance(plan, MatrixPlan):
        if plan.frame.header is None or plan.frame.name_column is None:
            return
        foreign = stated
        cure = " In a matrix, head a column of rewards `reward: NAME`."
    elif {plan.layout, implied} <= {"edges", "moves"}:
        return
    else:
        foreign = [role for role in stated if role not in ROLES[plan.layout]]
        cure = _STATE_REWARDS
    if foreign:
        ends = "`path` or `step`" if implied == "paths" else "`from` and `to`"
        raise grid.file.error(
            f"{plan.account()}. That layout has no role {some(foreign)}, so leave it out of the "
            f"option `columns`.{cure * ('reward' in foreign)} If the table has another layout, "
            f"also name its columns of states, as {ends}."
        )


def _as_stated(grid: Grid, layout: str, options: Options) -> Plan:
    header = row_with(grid, (name for names in options.columns.values() for name in names))
    if layout in ("edges", "moves"):
        headed = edge_roles.headed_ends(grid)
        if headed and header in (None, headed[0]):
            return edge_roles.edge_plan(grid, *headed, options)
        if header is not None:
            return edge_roles.edge_plan(grid, header, None, options)
        first = next((row for row in top_rows(grid) if len(grid.filled(row)) >= 3), 0)
        return edge_roles.positional_plan(grid, first, options)
    if header is None:
        header = path_roles.header_in_known_words(grid)
    first = first_full_row(grid)
    if header is None and layout == "paths" and not options.columns:
        plan = _by_content(grid, None, options)
        if plan and plan.layout in ("paths", "log"):
            return plan
        first = 0
    elif header is None and (is_header(grid, first) or waves.heads_waves(grid, first)):
        header = first
    survey = Survey(observations(grid, header, first), options)
    return log_plan(survey) if layout == "log" else _observed(survey)


def _observed(survey: Survey) -> Plan:
    has_paths = survey.headed("path") or not survey.is_open("path", "step", "nulls")
    has_ids = survey.headed("id") or survey.roles.get("id")
    is_log = survey.roles.get("state") or (has_ids and survey.headed("state") and not has_paths)
    return log_plan(survey) if is_log else path_roles.path_plan(survey)


def _by_content(grid: Grid, frame: Frame | None, options: Options) -> Plan | None:
    """Return the plan of a table of observations whose headings are not in the known words."""
    first = first_full_row(grid)
    has_waves = waves.heads_waves(grid, first)
    header = first if has_waves or is_header(grid, first) else None
    if frame and (header is None or header > (frame.header or 0)):
        return None
    table = observations(grid, header, first)
    if not table.rows:
        return None

    def survey() -> Survey:
        return Survey(table, options)

    if frame and header == frame.header and not _is_long(table):
        if has_waves and not (options.normalize or options.continuous or options.exit):
            _refuse_numbered_ids(survey(), frame)
        return None
    if options.layout is None and _may_be_a_matrix(survey(), has_waves):
        return None
    if path_roles.has_path_cells(survey()):
        return path_roles.path_plan(survey())
    if header is not None and (ends := edge_roles.hinted_ends(survey())):
        return edge_roles.edge_plan(grid, header, ends, options)
    if has_waves and waves.is_panel(survey()):
        return path_roles.path_plan(survey())
    if has_waves and not is_header(grid, first):
        return None
    if frame is None and header is not None and waves.shared_columns(survey()):
        return path_roles.path_plan(survey())
    return None if frame and header == frame.header else unheaded_log(survey())


def _may_be_a_matrix(survey: Survey, has_waves: bool) -> bool:
    """Whether a square of numbers is under the names of states, such as `year 1` or `patient`."""
    table = survey.table
    columns = [at for at in table.headings if not is_total(table.headings[at])]
    if len(columns) != len(table.rows) or survey.hinted("key") or survey.options.columns:
        return False
    sizes = [survey.sizes(at) for at in columns]
    if any(numbers is None for numbers in sizes):
        return False
    body = np.array(sizes)
    is_matrix = (
        (body % 1).any()
        or (body < 0).any()
        or all_near(body.sum(0), 1)
        or all_near(body.sum(0), 100)
    )
    if is_matrix or survey.options.normalize or survey.options.transpose:
        return True
    if has_waves and not survey.hinted("id") and waves.is_panel(survey):
        raise table.error(_COUNTS_OR_PATHS)
    return False


def _refuse_numbered_ids(survey: Survey, frame: Frame) -> None:
    """Under `id,1,2,3`, the ids 1, 2 and 3 look like the names of a matrix's rows."""
    sizes = [survey.sizes(at) for at in frame.columns]
    if frame.name_column not in survey.hinted("id") or any(column is None for column in sizes):
        return
    body = np.array(sizes)
    is_whole = any(all_near(body.sum(axis), whole) for axis in (0, 1) for whole in (1, 100))
    if not (is_whole or (body % 1).any() or (body < 0).any()):
        raise survey.table.error(_COUNTS_OR_PATHS)


def _is_long(table: Columns) -> bool:
    return len(table.rows) > len(table.headings) + 2


def _is_all_words(grid: Grid) -> bool:
    """Whether the rows can only be paths: no numbers, and names that recur."""
    rows = [list(grid.filled(row).values()) for row in top_rows(grid, 10)]
    cells = [cell for cells in rows for cell in cells]
    if len(rows[-1]) == 1 and ARROW.search(rows[-1][0]):
        return True
    if any(is_number(cell, grid.symbols) or LIKE_A_FORMULA.search(cell) for cell in cells):
        return False
    return len(set(cells)) < len(cells)


def state_columns(grid: Grid, options: Options) -> tuple[int, tuple[int, ...]]:
    """Return the first row and the columns of states, if a table begins as a list of edges."""
    if headed := edge_roles.headed_ends(grid):
        return headed[0] + 1, headed[1]
    if options.layout in (None, "edges") and not options.columns:
        first = _bare_edges(grid, None, options)
        if first is not None and len(grid.filled(first)) <= 4:
            left = min(grid.filled(first))
            ends = [set(grid.column(left + at, range(len(grid.rows)))) for at in (0, 1)]
            if ends[0] & ends[1] and not is_header(grid, first):
                return first, (left, left + 1)
    return 0, ()


def _bare_edges(grid: Grid, frame: Frame | None, options: Options) -> int | None:
    """Return the first row, if the columns are from, to and probability without saying so."""
    first = next((row for row in top_rows(grid) if len(grid.filled(row)) >= 3), None)
    return first if first is not None and _are_bare_edges(grid, first, frame, options) else None


def _are_bare_edges(grid: Grid, first: int, frame: Frame | None, options: Options) -> bool:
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
