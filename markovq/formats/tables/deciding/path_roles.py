"""The roles in a table with a path in each row: in one cell, or in a column for each step."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from itertools import dropwhile

import numpy as np

from markovq.errors import warn
from markovq.formats.files.file import quoted, some
from markovq.formats.tables.cells.columns import Columns
from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.cells.typed_names import ARROW, MISSING, clean, folded
from markovq.formats.tables.cells.typed_numbers import is_number
from markovq.formats.tables.cells.typed_times import kind_of_time, text_times
from markovq.formats.tables.deciding.header import recurs, roles_in, top_rows
from markovq.formats.tables.deciding.hints import hints_of
from markovq.formats.tables.deciding.log_roles import find_id, give_one
from markovq.formats.tables.deciding.survey import Survey
from markovq.formats.tables.plan import Plan

_STEP = re.compile(r"(step|state|stage|t|time|period|day|week|month|year|touch|v|x) ?[0-9]+")


def header_in_known_words(grid: Grid) -> int | None:
    """Return the row whose words announce paths or a log."""
    for row in top_rows(grid):
        roles = roles_in(grid, row)
        others = [at for at, role in roles.items() if role not in ("id", "count", "weight")]
        steps = [at for at in others if _STEP.fullmatch(folded(grid.cell(row, at)))]
        below = [grid.cell(row + 1, at) for at in others] if row + 1 < len(grid.rows) else []
        has_steps = len(steps) >= max(2, len(others) - 1) and sum(map(is_number, below)) <= 1
        has_words = "path" in roles.values() or {"id", "state"} <= set(roles.values())
        if (has_steps or has_words) and not recurs(grid, row, but_for_copies=has_words):
            return row
    return None


def _series(headings: dict[int, str]) -> list[list[int]]:
    """Return each group of headings that differ only in a number or a date, as waves do."""
    groups = defaultdict(list)
    for at, heading in headings.items():
        if kind_of_time(heading) or (heading.isalpha() and text_times([heading])):
            groups["date"].append(at)
        elif re.search("[0-9]", heading) and (heading.isdigit() or not is_number(heading)):
            groups[re.sub("[0-9]+", "0", folded(heading))].append(at)
    return [
        group for group in groups.values() if len({headings[at] for at in group}) == len(group) > 1
    ]


def heads_waves(grid: Grid, row: int) -> bool:
    """Whether a row has headings such as `wave1, wave2` or `id, 2023, 2024`."""
    headings = grid.filled(row)
    series = {at for group in _series(headings) for at in group}
    others = [text for at, text in headings.items() if at not in series]
    if not series or row + 1 == len(grid.rows) or any(map(is_number, others)):
        return False
    if any(headings[at].isdigit() for at in series):  # These may be a row of states, after an id.
        below = grid.filled(row + 1)
        has_words = not any(is_number(below.get(at, "")) for at in series)
        return has_words or any(
            "id" in hints_of(text) and not re.search("[0-9]", text) for text in others
        )
    return not recurs(grid, row, but_for_copies=True)


def _waves(survey: Survey) -> list[list[int]]:
    """Return the series of columns that could hold states, or just the likeliest of them."""
    series = _series({at: survey.heading(at) for at in survey.free if survey.heading(at)})
    series = [
        group
        for group in series
        if all(survey.is_names(at) or not survey.values(at) for at in group)
        if "measure" not in survey.hints(group[0]) or not survey.is_numeric(group[0])
    ]
    named = [group for group in series if "state" in survey.hints(group[0])]
    return named or [group for group in series if not survey.is_numeric(group[0])] or series


def is_panel(survey: Survey) -> bool:
    """Whether numbered columns hold the state at each wave, and not a matrix of counts."""
    for group in _waves(survey):
        hints, is_long = survey.hints(group[0]), len(survey.table.rows) > len(group) + 2
        has_id = any(
            not re.match("index|unnamed", folded(survey.heading(at))) for at in find_id(survey)
        )
        is_timed = "time" in hints or bool(kind_of_time(survey.heading(group[0])))
        if not survey.is_numeric(group[0]):
            return not survey.table.grid.symbols and not any(
                re.search(r"^\(?1 ?[-/]|[*^]", cell) for cell in survey.values(group[0])
            )
        if has_id or is_timed or is_long:
            return True
    return False


def shared_columns(survey: Survey) -> list[int]:
    """Return the columns of words that name the same states, if other columns stand beside them."""
    worded = [at for at in survey.free if survey.is_names(at) and not survey.is_numeric(at)]
    worded = [at for at in worded if not (survey.is_flag(at) and "outcome" in survey.hints(at))]
    shared = [
        at
        for at in worded[:100]
        if any(survey.share_names(at, other) for other in worded[:100] if other != at)
    ]
    has_id = any(
        at not in shared
        and not survey.recurs(at)
        and survey.is_names(at)
        and at < min(shared, default=0)
        for at in survey.free
    )
    if not shared or not (has_id or find_id(survey)):
        return []
    # The last wave may hold only absorbing states, and the first only a start.
    beside = [at for at in worded if at in (shared[-1] + 1,) and at not in survey.hinted("ending")]
    return shared + [
        at
        for at in beside
        if not hints_of(survey.heading(at)) - {"to", "end", "state", "time"} and survey.hints(at)
    ]


def _path_cells(survey: Survey) -> list[int]:
    cells = {at: survey.values(at) for at in survey.free[:100]}
    return [
        at
        for at, texts in cells.items()
        if any(all(parts := ARROW.split(text)) and len(parts) > 1 for text in texts)
    ]


def has_path_cells(survey: Survey) -> bool:
    """Whether one column holds paths such as `a > b`, under a heading or beside their numbers."""
    columns = _path_cells(survey)
    if survey.table.header is None:
        others = [at for at in survey.free if at not in columns]
        return (
            len(columns) == 1
            and survey.table.grid.separator != " "
            and any(map(survey.is_numeric, others))
        )
    return len(columns) == 1 and survey.table.grid.separator != " "


def path_plan(survey: Survey) -> Plan:
    if survey.table.header is None and not survey.options.columns and not has_path_cells(survey):
        return _unheaded(survey)
    if survey.is_open("step"):
        headed = survey.headed("path")
        arrows = _path_cells(survey)
        survey.give(
            "path",
            (
                [at for at in headed if at in arrows]
                or headed
                or arrows * (len(arrows) == 1 and not _waves(survey))
            )[:1],
        )
    if survey.is_open("path", "step"):
        _find_steps(survey)
    survey.give("id", find_id(survey))
    _find_counts(survey)
    if survey.is_open("path", "step"):
        survey.give("step", [at for at in survey.free if not survey.is_numeric(at)] or survey.free)
    if survey.is_open("path", "step"):
        raise survey.table.error(
            "No column holds paths. Head one `path`, or several `step 1,step 2`."
        )
    plan = survey.plan("paths")
    plan.is_events = "outcome" in plan.roles or "path" in plan.roles
    if plan.roles.keys() == {"step"}:
        plan.table = _without_notes(plan.table)
        _warn_of_ids(plan.table)
    return plan


def _find_steps(survey: Survey) -> None:
    waves = _waves(survey)
    if len(waves) > 1:
        readings = {f"they start at {survey.quoted(g[0])}": {"step": g} for g in waves[:6]}
        raise survey.undecided("It is not clear which columns hold the states.", readings)
    if not waves:
        survey.give("step", shared_columns(survey))
        return
    steps = waves[0]
    # A first or last state may have a heading of its own, or none, as a long path's tail has.
    beside = [
        at
        for at in survey.free
        if at not in steps and survey.is_names(at) and not survey.is_numeric(at)
        if "id" not in survey.hints(at) and "ending" not in survey.hints(at)
        if not (survey.is_flag(at) and "outcome" in survey.hints(at))
        if (at > steps[-1] and not survey.heading(at))
        or survey.hints(at) & {"from", "to", "state"}
        or any(survey.share_names(at, step) for step in steps)
    ]
    times = text_times([survey.heading(at) for at in steps])
    if times and not survey.heading(steps[0]).isalpha():  # Months may run into the next year.
        orders = [np.argsort(ticks, kind="stable").tolist() for _, ticks in times]
        if list(range(len(steps))) not in orders:
            steps = [steps[at] for at in orders[0]]
    before = [at for at in beside if at < min(steps)]
    survey.give("step", before + steps + [at for at in beside if at not in before])


def _find_counts(survey: Survey) -> None:
    """Find how often each path was seen, and how it ended."""
    numeric = [at for at in survey.free if survey.is_numeric(at)]
    numeric = [at for at in numeric if "measure" not in survey.hints(at)]
    nulls = [at for at in numeric if "nulls" in survey.hints(at)]
    survey.give("nulls", nulls[:1])
    if survey.is_open("conversions", "outcome"):
        tallies = [at for at in numeric if "conversions" in survey.hints(at) and at not in nulls]
        is_tally = not survey.is_open("nulls") or any(
            not survey.is_flag(at) or (survey.heading(at)[-1] in "sS" and len(numeric) > 1)
            for at in tallies
        )
        give_one(survey, "conversions", tallies * is_tally, "counts the conversions")
    if survey.is_open("conversions"):
        flags = [at for at in survey.hinted("outcome") if survey.is_flag(at)]
        words = [at for at in survey.hinted("ending") if survey.is_names(at)]
        give_one(survey, "outcome", flags or words, "says how a path ended")
    if not survey.is_open("nulls") and survey.column("conversions") is None:
        raise survey.table.error("No column counts the conversions. Head one `conversions`.")
    if not survey.is_open("nulls") or survey.is_open("path", "step"):
        survey.give("count", survey.headed("count", "weight")[:1] * survey.is_open("nulls"))
        return
    has_ids = bool(survey.roles.get("id"))
    hinted = [at for at in survey.hinted("count") if at in numeric and not has_ids]
    survey.give("count", (survey.headed("count") or survey.headed("weight"))[:1])
    give_one(survey, "count", hinted, "says how often a path was seen")
    if has_ids or not survey.is_open("count"):
        return
    for at in survey.free:
        if (
            at in numeric
            and survey.is_names(at)
            and (survey.heading(at) or survey.table.header is None)
        ):
            readings = {"it does": {"count": [at]}, "each was seen once": {"ignore": [at]}}
            if survey.is_flag(at):
                readings["it says which converted"] = {"outcome": [at]}
            raise survey.undecided(
                f"{survey.quoted(at)} may say how often each path was seen.", readings
            )
        if survey.is_numeric(at) and survey.heading(at):
            path = survey.table.grid.file.path
            warn(f"{path}: {survey.quoted(at)} is ignored. Head a path's weight `count`.")


def _unheaded(survey: Survey) -> Plan:
    """Return the plan of rows that are nothing but paths."""
    table = _without_notes(survey.table)
    paths = [_states(table.grid, row) for row in table.rows]
    uses = Counter(state for path in paths for state in path)
    for path in (paths[0], paths[-1]) if len(paths) > 2 else ():
        if all(uses[state] == 1 for state in path):
            warn(
                f"{table.grid.file.path}: {quoted(path)} is read as a path, though no other has "
                "its states. If it is a header or a note, delete it or write `step 1,step 2`."
            )
    steps = list(range(table.grid.width))
    _warn_of_ids(table)
    return Plan("paths", table, {"step": steps}, bool(survey.options.continuous))


def _states(grid: Grid, row: int) -> list[str]:
    cells = [text for cell in grid.rows[row] if (text := clean(cell))]
    return [part.strip() for part in ARROW.split(cells[0])] if len(cells) == 1 else cells


def _without_notes(table: Columns) -> Columns:
    """Drop each lone cell that is in no longer path: it is a title, or may be a note."""
    paths = {row: _states(table.grid, row) for row in table.rows}
    known = {state for path in paths.values() if len(path) > 1 for state in path}
    below_titles = dropwhile(lambda path: len(path) < 2, paths.values())
    if notes := [path[0] for path in below_titles if path and path[0] not in known]:
        warn(
            f"{table.grid.file.path}: {some(dict.fromkeys(notes))} is skipped as a note. If it is "
            "a path of one state, put each path in one cell, as `a > b`, under the heading `path`."
        )
    rows = [row for row, path in paths.items() if path and path[0] in known]
    return Columns(table.grid, table.header, rows)


def _warn_of_ids(table: Columns) -> None:
    if len(table.rows) <= 2:
        return
    firsts = [_states(table.grid, row)[0] for row in table.rows]
    if len(set(firsts)) == len(firsts) and not MISSING & set(firsts):
        others = {state for row in table.rows for state in _states(table.grid, row)[1:]}
        if others.isdisjoint(firsts):
            warn(
                f"{table.grid.file.path}: each path starts in a state of its own, such as "
                f"{quoted(firsts[-1])}. If these are ids, add the header `id,step 1,step 2`."
            )
