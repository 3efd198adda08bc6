"""The roles in a table with a path in each row: in one cell, or in a column for each step."""

from __future__ import annotations

import re
from collections import Counter
from itertools import dropwhile

from markovq.errors import warn
from markovq.formats.files.file import quoted, some
from markovq.formats.files.read_options import spelled
from markovq.formats.tables.cells.columns import Columns
from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.cells.typed_names import ARROW, MISSING, clean, folded
from markovq.formats.tables.cells.typed_numbers import is_number
from markovq.formats.tables.deciding.header import recurs, roles_in, top_rows
from markovq.formats.tables.deciding.left_out import (
    doubt_a_count,
    doubt_a_last_state,
    doubt_an_outcome,
)
from markovq.formats.tables.deciding.log_roles import find_id, give_one, warn_of_an_unused_outcome
from markovq.formats.tables.deciding.survey import Survey
from markovq.formats.tables.deciding.waves import find_steps, refuse_times_in_cells, waves_in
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


def _path_cells(survey: Survey) -> list[int]:
    """Return the columns in which some cell is a path such as `a > b`, unlike `>90 days`."""

    def is_path(cell: str) -> bool:
        return len(parts := ARROW.split(cell)) > 1 and all(parts)

    return [at for at in survey.free[:100] if any(map(is_path, survey.values(at)))]


def has_path_cells(survey: Survey) -> bool:
    """Whether one column holds whole paths, under a heading or beside their numbers."""
    if survey.table.grid.separator == " " or len(columns := _path_cells(survey)) != 1:
        return False
    # A log may have a state such as `dpd>90`, but those on both sides of an arrow come again.
    paths = [set(map(str.strip, ARROW.split(text))) for text in set(survey.values(columns[0]))]
    uses, long = (
        Counter(state for path in paths for state in path),
        [p for p in paths if len(p) > 1],
    )
    is_shared = any(min(map(uses.__getitem__, path)) > 1 for path in long)
    if not is_shared and survey.table.header is not None and _is_dated_log(survey):
        return False
    return survey.table.header is not None or any(map(survey.is_numeric, survey.free))


def _is_dated_log(survey: Survey) -> bool:
    is_timed = survey.hinted("time") or any(map(survey.time_kind, survey.free))
    return bool(is_timed) and any(map(survey.recurs, find_id(survey)))


def path_plan(survey: Survey) -> Plan:
    if survey.table.header is None and not survey.options.columns and not has_path_cells(survey):
        return _unheaded(survey)
    if survey.is_open("step"):
        headed, arrows = survey.headed("path"), _path_cells(survey)
        unheaded = arrows if len(arrows) == 1 and not waves_in(survey) else []
        survey.give("path", ([at for at in headed if at in arrows] or headed or unheaded)[:1])
    if survey.is_open("path", "step"):
        find_steps(survey)
    survey.give("id", find_id(survey))
    _find_endings(survey)
    _find_count(survey)
    if survey.is_open("path", "step"):
        survey.give("step", [at for at in survey.free if not survey.is_numeric(at)] or survey.free)
    if survey.is_open("path", "step"):
        raise survey.table.error(
            "No column holds paths. Head one `path`, or several `step 1,step 2`."
        )
    if "path" in survey.roles:
        warn_of_an_unused_outcome(survey)
        doubt_a_last_state(survey)
    if survey.roles.get("id") and survey.is_open("nulls"):
        doubt_a_count(survey, "path")
    doubt_an_outcome(survey, is_events=False)
    if survey.options.continuous and "step" in survey.roles:
        refuse_times_in_cells(survey)
    plan = survey.plan("paths")
    plan.is_events = "outcome" in plan.roles or "path" in plan.roles
    if plan.roles.keys() == {"step"}:
        plan.table = _without_notes(plan.table)
        _warn_of_ids(plan.table)
    return plan


def _find_endings(survey: Survey) -> None:
    """Find how often each path converted and did not, or else how it ended."""
    numeric = _tallies(survey)
    survey.give("nulls", [at for at in numeric if "nulls" in survey.hints(at)][:1])
    if survey.is_open("conversions", "outcome"):
        found = [at for at in _tallies(survey) if "conversions" in survey.hints(at)]
        # Beside a count, `converted` says which paths did, and `conversions` says how many.
        is_plural = len(numeric) > 1 and any(survey.heading(at)[-1] in "sS" for at in found)
        if survey.roles.get("nulls") or is_plural or not all(map(survey.is_flag, found)):
            give_one(survey, "conversions", found, "counts the conversions")
    if survey.is_open("conversions"):
        flags = [at for at in survey.hinted("outcome") if survey.is_flag(at)]
        words = [at for at in survey.hinted("ending") if survey.is_names(at)]
        give_one(survey, "outcome", flags or words, "says how a path ended")
    if survey.roles.get("nulls") and survey.column("conversions") is None:
        raise survey.table.error("No column counts the conversions. Head one `conversions`.")


def _tallies(survey: Survey) -> list[int]:
    return [at for at in survey.free if survey.is_numeric(at) and "measure" not in survey.hints(at)]


def _find_count(survey: Survey) -> None:
    """Find how often each path was seen. One with an id was seen once, unless a count differs."""
    if survey.roles.get("nulls"):
        return
    survey.give("count", (survey.headed("count") or survey.headed("weight"))[:1])
    if survey.roles.get("id") or survey.is_open("path", "step") or not survey.is_open("count"):
        return
    hinted = [at for at in _tallies(survey) if "count" in survey.hints(at)]
    give_one(survey, "count", hinted, "says how often a path was seen")
    for at in filter(survey.is_numeric, [] if hinted else survey.free):
        if survey.table.header is not None and not survey.heading(at):
            continue  # pandas' index
        if at in _tallies(survey) and survey.is_names(at) and "trait" not in survey.hints(at):
            readings = {"it does": {"count": [at]}, "each was seen once": {"ignore": [at]}}
            if survey.is_flag(at):
                readings["it says which converted"] = {"outcome": [at]}
            if len(pair := _tallies(survey)) == 2 and survey.is_open("conversions", "outcome"):
                first, second = map(survey.quoted, pair)
                condition = f"{first} counts the conversions and {second} the other paths"
                readings[condition] = {"conversions": pair[:1], "nulls": pair[1:]}
            doubt = (
                f"It is not clear whether {survey.quoted(at)} says how often each path was seen."
            )
            raise survey.undecided(doubt, readings)
        if not survey.hints(at) & {"conversions", "revenue"}:
            survey.doubt(f"{survey.quoted(at)} is ignored. Head a path's weight `count`.", {})


def _unheaded(survey: Survey) -> Plan:
    """Return the plan of rows that are nothing but paths."""
    table = _without_notes(survey.table)
    if not table.rows:
        raise table.error(
            "No row has two states, so there is no step to count. Write a path as `a > b`; or, if "
            f"the rows are the steps of one path, use {spelled('layout', 'log')}."
        )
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
