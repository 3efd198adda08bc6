"""Whole paths: each in one cell, such as `ad > shop`, or in a row without a header."""

from __future__ import annotations

import re
from collections import Counter
from itertools import dropwhile

from markovq.formats.files.file import quoted, some
from markovq.formats.tables.cells.columns import Columns
from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.cells.typed_names import ARROW, MISSING, WHOLE, clean
from markovq.formats.tables.cells.typed_numbers import LIKE_A_FORMULA, is_number
from markovq.formats.tables.layouts.fit import Fit
from markovq.formats.tables.plan import TablePlan
from markovq.formats.tables.readings import Doubt, Reading
from markovq.formats.tables.roles.header import top_rows
from markovq.formats.tables.roles.ids import find_id, recurring_id
from markovq.formats.tables.roles.outcomes import give_outcome_of_paths, tallies
from markovq.formats.tables.roles.survey import Evidence, Survey


def fit(survey: Survey) -> Fit | None:
    if not survey.is_open("step"):
        return None
    if evidence := _find_cells(survey):
        meaning = f"{survey.quoted(survey.roles['path'][0])} holds whole paths"
        reading = survey.reading(meaning, {"path": survey.roles["path"]})
        return Fit("paths", evidence, reading, complete_paths, survey)
    if not survey.options.columns and (evidence := _bare_rows(survey)):
        reading = Reading("each row is an observed path", {"layout": "paths"})
        return Fit("paths", evidence, reading, _complete_bare_rows, survey)
    return None


def _find_cells(survey: Survey) -> Evidence | None:
    """Give the role "path" to the column in which each cell is one."""
    if survey.is_stated("path"):
        return Evidence.STATED
    arrows = [at for at in survey.free[:100] if any(map(_has_arrows, set(survey.values(at))))]
    if survey.headed("from") and survey.headed("to") and survey.options.layout != "paths":
        return None
    if headed := survey.headed("path"):
        joined = [
            at for at in headed if at in arrows or re.search("[|;,]", "".join(survey.values(at)))
        ]
        survey.roles["path"] = (joined or headed)[:1]
        return (
            Evidence.CONFIRMED
            if joined
            else Evidence.CELLS
            if recurring_id(survey)
            else Evidence.HINTS
        )
    if survey.table.grid.separator == " " or len(arrows) != 1:
        return None
    if survey.table.header is None and not any(map(survey.is_numeric, survey.free)):
        return None
    # A log may have a state such as `dpd>90`, but those on both sides of an arrow come again.
    paths = [set(map(str.strip, ARROW.split(text))) for text in set(survey.values(arrows[0]))]
    uses = Counter(state for path in paths for state in path)
    is_shared = any(len(path) > 1 and min(map(uses.__getitem__, path)) > 1 for path in paths)
    is_timed = survey.hinted("time") or any(map(survey.time_kind, survey.free))
    if not is_shared and is_timed and recurring_id(survey):
        return None
    survey.roles["path"] = arrows
    return Evidence.STRUCTURE


def _has_arrows(cell: str) -> bool:
    """Whether a cell is a path such as `a > b`, unlike `>90 days`."""
    return len(parts := ARROW.split(cell)) > 1 and all(parts)


def complete_paths(survey: Survey) -> TablePlan:
    """Find what goes with each path, once its cell or its steps are known."""
    survey.give("id", find_id(survey))
    give_outcome_of_paths(survey)
    if not survey.roles.get("nulls"):
        survey.give("count", (survey.headed("count") or survey.headed("weight"))[:1])
        if not survey.ids:  # A path with an id was seen once.
            hinted = [at for at in tallies(survey) if "count" in survey.hints(at)]
            survey.give_one("count", hinted, "says how often a path was seen")
    for at in survey.roles.get("count", ()) if survey.ids and not survey.is_stated("count") else ():
        if "count" not in survey.hints(at):  # A survey's weights, or a patient's.
            once = survey.reading("each counts once", {"count": []})
            survey.warn(Doubt(f"each path is weighted by {survey.quoted(at)}.", [once]))
    plan = survey.plan("paths")
    plan.is_events = "outcome" in plan.roles or "path" in plan.roles
    if plan.roles.keys() == {"step"} and not survey.free:
        plan.table = _without_notes(survey, plan.table)
    return plan


def _bare_rows(survey: Survey) -> Evidence | None:
    """Rows can only be paths if they have no numbers, and their names recur."""
    grid = survey.table.grid
    rows = [list(grid.filled(row).values()) for row in top_rows(grid, 10)]
    cells = [cell for cells in rows for cell in cells]
    names = set(cells)
    if len(rows[-1]) == 1 and ARROW.search(rows[-1][0]):
        return Evidence.SHAPE
    if survey.options.layout == "paths":
        return Evidence.SHAPE
    if len(names) == len(cells) or grid.width == 1:
        return None
    if all(map(WHOLE.fullmatch, names - MISSING)):
        return Evidence.SHAPE if len(rows) == 1 else Evidence.GUESS
    is_worded = not any(is_number(x, grid.symbols) or LIKE_A_FORMULA.search(x) for x in names)
    return Evidence.SHAPE if is_worded else None


def _complete_bare_rows(survey: Survey) -> TablePlan:
    grid = survey.table.grid
    table = _without_notes(survey, Columns(grid, None, range(len(grid.rows))))
    if not table.rows:
        log = Reading("the rows are the steps of one path", {"layout": "log"})
        doubt = "No row has two states, so there is no step to count."
        raise survey.refusal(Doubt(doubt, [log], "If not, write each path as `a > b`."))
    paths = [_states(grid, row) for row in table.rows]
    uses = Counter(state for path in paths for state in path)
    for path in (paths[0], paths[-1]) if len(paths) > 2 else ():
        if all(uses[state] == 1 for state in path):
            doubt = f"{quoted(path)} is read as a path, though no other has its states."
            advice = "If it is a header or a note, delete it or write `step 1,step 2`."
            survey.warn(Doubt(doubt, (), advice))
    survey.roles = {"step": list(range(grid.width))}
    return TablePlan("paths", table, survey.roles, bool(survey.options.continuous))


def _states(grid: Grid, row: int) -> list[str]:
    cells = [text for cell in grid.rows[row] if (text := clean(cell))]
    return [part.strip() for part in ARROW.split(cells[0])] if len(cells) == 1 else cells


def _without_notes(survey: Survey, table: Columns) -> Columns:
    """Drop each lone cell that is in no longer path: it is a title, or may be a note."""
    paths = {row: _states(table.grid, row) for row in table.rows}
    known = {state for path in paths.values() if len(path) > 1 for state in path}
    below_titles = dropwhile(lambda path: len(path) < 2, paths.values())
    if notes := [path[0] for path in below_titles if path and path[0] not in known]:
        advice = (
            "If it is a path of one state, write each path as `a > b`, under the heading `path`."
        )
        survey.warn(Doubt(f"{some(dict.fromkeys(notes))} is skipped as a note.", (), advice))
    paths = {row: path for row, path in paths.items() if path and path[0] in known}
    firsts = {path[0] for path in paths.values()} - MISSING
    if len(firsts) == len(paths) > 2 and all(firsts.isdisjoint(p[1:]) for p in paths.values()):
        doubt = f"each path starts in a state of its own, such as {quoted(max(firsts))}."
        survey.warn(Doubt(doubt, (), "If these are ids, add the header `id,step 1,step 2`."))
    return Columns(table.grid, table.header, list(paths))
