"""The chain of a table with a path in each row: in one cell, or in a column for each step."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import chain as joined

import numpy as np

from markovq.chain.chain import Chain
from markovq.chain.row_sums import approximately
from markovq.errors import warn
from markovq.formats.files.file import some
from markovq.formats.files.read_options import Options
from markovq.formats.tables.building.states import GAP, gap_marks, indexed
from markovq.formats.tables.building.timeline import in_units, unit_of, warn_if_uneven
from markovq.formats.tables.building.visits import CONVERTED, NOT_CONVERTED, Visits, counts_in
from markovq.formats.tables.cells.columns import Coded, Columns
from markovq.formats.tables.cells.typed_names import ARROW, clean
from markovq.formats.tables.cells.typed_times import Times, text_times
from markovq.formats.tables.cells.typed_visits import visit_times
from markovq.formats.tables.headings import month_numbers
from markovq.formats.tables.plan import TablePlan
from markovq.size_limits import check_limit

_OTHER_JOINTS = (r"\|", ";", ",", " - ", " / ")
_RUN = re.compile(r"\(([^(),]+), ?([0-9]{1,4})\)-?")


def paths_chain(plan: TablePlan, options: Options) -> Chain:
    table = plan.table
    paths = _in_cells(table, plan.roles["path"][0]) if "path" in plan.roles else _in_rows(plan)
    lengths = np.fromiter(map(len, paths), np.intp, len(paths))
    cells = Coded.of(list(joined.from_iterable(paths)))
    path = np.arange(len(paths)).repeat(lengths)
    step = np.arange(len(path)) - (np.cumsum(lengths) - lengths)[path]
    states, state = indexed(cells, _gaps(plan, cells, path, options))
    kept = _unpadded(plan, cells, state, path)
    visits = Visits(table, states, state[kept], path[kept])
    if not kept.any():
        return visits.chain(options)

    waves = [Times(kind, ticks[step[kept]]) for kind, ticks in _waves(plan, int(lengths.max()))]
    if not plan.continuous:
        warn_if_uneven(plan, waves, np.diff(visits.path) == 0, options)
    elif len(waves) == 1:
        visits.times = in_units(waves[0], options)
    else:
        raise table.error(
            "Rates need the time of each step, in headings such as `month 0,month 3` or "
            "`2024-01-31`. Leave out the option `continuous`."
        )
    if "conversions" in plan.roles:
        _end_as_counted(plan, visits, options)
    elif (count := plan.column("count")) is not None:
        visits.counts = counts_in(table, [count], options)[0]
    if (outcome := plan.column("outcome")) is not None:
        visits.end_in(visits.outcomes(outcome))
    return visits.chain(options)


def _in_cells(table: Columns, column: int) -> list[Sequence[str]]:
    """Return the path in each cell. Its states are joined by arrows or, if by none, other marks."""
    coded = table.coded(column)
    texts = list(map(clean, coded.texts))
    if all(text[:1] == "[" and text[-1:] == "]" for text in texts):  # as Python prints lists
        texts = [re.sub(r"""['"]?, *['"]?""", ">", text[1:-1].strip("'\" ")) for text in texts]
    if not any(_RUN.sub("", text) for text in texts):  # TraMineR's (state,periods)-(state,periods)
        runs = [[(state, int(n)) for state, n in _RUN.findall(text)] for text in texts]
        steps = coded.each([sum(n for _, n in run) for run in runs], np.intp).sum()
        check_limit("edges", int(steps), "The paths have {} steps")
        texts = [">".join(state for state, n in run for _ in range(n)) for run in runs]
    is_dashed = any(text.count("-") > 1 for text in texts)  # unlike one state such as `e-mail`
    joints = (ARROW, *map(re.compile, _OTHER_JOINTS + ("-",) * is_dashed))
    joint = next((joint for joint in joints if any(map(joint.search, texts))), ARROW)
    paths = [list(map(str.strip, joint.split(text))) for text in texts]
    is_whole = coded.each(list(map(all, paths)))
    table.require(is_whole, "This path lacks a state. Fill it in, or delete the row.", column)
    return [paths[code] for code in coded.codes.tolist()]


def _in_rows(plan: TablePlan) -> list[Sequence[str]]:
    """Return the cells of each row's steps. A lone cell may hold a whole path."""
    table, grid, steps = plan.table, plan.table.grid, plan.roles["step"]
    is_all = steps == list(range(grid.width))
    paths = []
    for row in table.rows:
        cells = grid.rows[row] if is_all else [grid.raw(row, at) for at in steps]
        if ARROW.search(whole := " ".join(cells)):
            is_spaced = grid.separator == " " and any(map(ARROW.fullmatch, cells))
            if is_spaced or sum(bool(cell.strip()) for cell in cells) == 1:
                cells = list(map(str.strip, ARROW.split(whole)))
                if not all(cells):
                    raise grid.error("This path lacks a state. Fill it in, or delete the row.", row)
        paths.append(cells)
    return paths


def _gaps(plan: TablePlan, cells: Coded, path: np.ndarray, options: Options) -> frozenset[str]:
    """Return the marks of missing values. Where they cannot be that, they are states."""
    marks, texts = gap_marks(plan, cells, options), list(map(clean, cells.texts))
    within, is_mark = np.diff(path) == 0, cells.each([text in marks for text in texts])
    found = marks.intersection(texts) - {"", *plan.censored}
    if "path" in plan.roles:  # One cell needs no padding, so a mark that only ends paths is meant.
        states = found - {texts[code] for code in np.unique(cells.codes[:-1][within]).tolist()}
    else:
        states = frozenset() if (within & ~is_mark[:-1] & ~is_mark[1:]).any() else found
    if states:
        warn(
            f"{plan.table.grid.file.path}: {some(sorted(states))} is read as a state. If it marks "
            "a missing value, delete it."
        )
    return marks - states


def _unpadded(plan: TablePlan, cells: Coded, state: np.ndarray, path: np.ndarray) -> np.ndarray:
    """Return which cells lie between the first and the last state of their path."""
    known = np.flatnonzero(state != GAP)
    first, last = np.full(len(plan.table.rows), len(path)), np.full(len(plan.table.rows), -1)
    np.minimum.at(first, path[known], known)
    np.maximum.at(last, path[known], known)
    at = np.arange(len(path))
    padding = {
        clean(cells.texts[code]) for code in np.unique(cells.codes[at > last[path]]).tolist()
    }
    if padding := padding - {"", *plan.censored}:
        warn(
            f"{plan.table.grid.file.path}: {some(sorted(padding))} at the end of a path is read "
            "as an empty cell. If it is a state, rename it."
        )
    return np.asarray((first[path] <= at) & (at <= last[path]))


def _waves(plan: TablePlan, longest: int) -> list[Times]:
    """Return each way to read the headings of the steps as rising times, and note their unit."""
    headings = [plan.table.headings.get(at, "") for at in plan.roles.get("step", ())]
    if len(headings) < longest or not all(headings):
        return []
    readings = text_times(headings)
    if readings and readings[0].kind != "number":
        plan.unit = unit_of(readings[0], headings[:1])
    elif months := month_numbers(headings):
        readings, plan.unit = [Times("number", np.array(months, float))], "month"
    elif visits := visit_times(headings):
        readings, plan.unit = readings or [Times("number", np.array(visits[0]))], visits[1]
    elif readings and all(map(str.isalpha, headings)):
        plan.unit = "month"
    return [times for times in readings if (np.diff(times.ticks) > 0).all()]


def _end_as_counted(plan: TablePlan, visits: Visits, options: Options) -> None:
    """Take each path twice: as often as it converted, and as often as it did not."""
    table, paths = plan.table, len(plan.table.rows)
    columns = [
        plan.roles[role][0] for role in ("conversions", "nulls", "count") if role in plan.roles
    ]
    converted, *others = counts_in(table, columns, options)
    if "nulls" in plan.roles:
        lost = others[0]
    elif others:
        lost = others[0] - converted
        message = "A path cannot convert more often than it was seen."
        table.require(approximately(lost) >= 0, message, columns[0])
    else:
        lost = 0 * converted
        warn(
            f"{table.grid.file.path}: no column counts the paths that did not convert, so all of "
            "them do. To count those, head a column `nulls`."
        )
    visits.counts = np.append(converted, lost)
    visits.state, visits.path = (
        np.tile(visits.state, 2),
        np.append(visits.path, visits.path + paths),
    )
    visits.times = None if visits.times is None else np.tile(visits.times, 2)
    visits.end_in(np.repeat([visits.index(CONVERTED), visits.index(NOT_CONVERTED)], paths))
