"""The chain of a log: the rows that share an id form a path, in the order of their times."""

from __future__ import annotations

import numpy as np

from markovq.chain.chain import Chain
from markovq.chain.row_sums import approximately
from markovq.errors import warn
from markovq.formats.files.read_options import Options
from markovq.formats.tables.building.states import GAP, gap_marks, indexed
from markovq.formats.tables.building.timeline import (
    Timeline,
    elapsed,
    spell_ends,
    timeline,
    warn_if_uneven,
)
from markovq.formats.tables.building.visits import CONVERTED, NOT_CONVERTED, Visits, counts_in
from markovq.formats.tables.cells.columns import Coded, Columns
from markovq.formats.tables.plan import Plan
from markovq.numeric.arrays import run_starts


def log_chain(plan: Plan, options: Options) -> Chain:
    table = plan.table
    table.grid.refuse_a_cut(table.rows, max(max(columns) for columns in plan.roles.values()))
    line = timeline(plan, options)
    cells = _in_order(table.coded(plan.roles["state"][0]), line.order)
    visits = Visits(table, *indexed(cells, gap_marks(cells)), line.path)
    endings = None
    if (outcome := plan.column("outcome")) is not None:
        endings = _endings(visits, visits.outcomes(outcome, plan.is_outcome_negated)[line.order])
    elif (amount := plan.column("conversions")) is not None:
        yes, no = visits.index(CONVERTED), visits.index(NOT_CONVERTED)
        outcomes = np.where(_is_positive(table, amount, options), yes, no)
        endings = _endings(visits, outcomes[line.order])
    if not plan.is_events:
        _warn_of_ties(plan, line, visits)
        _warn_of_copies(plan, line, visits)
    first = run_starts(visits.path)
    last = np.append(first[1:], len(line.order)) - 1
    if endings is not None:
        _end_at_blanks(visits, last, endings)
    if (count := plan.column("count")) is not None:
        counts = counts_in(table, [count], options)[0]
        visits.counts = counts[line.order][first]
        is_steady = np.empty(len(counts), bool)
        is_steady[line.order] = counts[line.order] == visits.counts[visits.path]
        table.require(is_steady, "A path's count must be the same in all its rows.", count)

    if not plan.continuous:
        warn_if_uneven(plan, line.readings, np.diff(visits.path) == 0, options)
    elif (duration := plan.column("duration")) is not None:
        spent = table.numbers([duration], options)[0]
        table.require(approximately(spent) >= 0, "A duration should be 0 or more.", duration)
        until = np.cumsum(spent[line.order])
        visits.times = np.append(0 * until[:1], until[:-1])
        visits.end_in(visits.state[last], until[last])
    else:
        visits.times = elapsed(plan, line, options)
        if plan.column("end") is not None:
            ends = spell_ends(plan, line, visits.times, options)
            _warn_of_pauses(plan, line, approximately(visits.times), approximately(ends))
            visits.end_in(visits.state[last], ends[last])
    if endings is not None:
        visits.end_in(endings)
    return visits.chain(options)


def _in_order(cells: Coded, order: np.ndarray) -> Coded:
    """Return the cells in another order, with their texts as they then appear."""
    codes = cells.codes[order]
    appearing = np.argsort(np.unique(codes, return_index=True)[1])
    return Coded([cells.texts[at] for at in appearing], np.argsort(appearing)[codes])


def _endings(visits: Visits, outcomes: np.ndarray) -> np.ndarray:
    """Return how each path ends. A touch after a conversion begins a new path."""
    within = np.diff(visits.path) == 0
    converted = visits.states.index(CONVERTED) if CONVERTED in visits.states else None
    is_per_touch = (within & (np.diff(outcomes) != 0)).any()
    if is_per_touch and (again := within & (outcomes[:-1] == converted)).any():
        warn(
            f"{visits.table.grid.file.path}: some rows follow a conversion of their id, and are "
            "read as a new path. If they are to be left out, delete them."
        )
        visits.path = np.append(0, np.cumsum(again | ~within))
    endings = np.full(visits.path[-1] + 1, -1)
    said = np.flatnonzero(outcomes >= 0)
    last = said[np.append(np.diff(visits.path[said]) != 0, True)[: len(said)]]
    endings[visits.path[last]] = outcomes[last]
    return endings


def _end_at_blanks(visits: Visits, last: np.ndarray, endings: np.ndarray) -> None:
    """A last row without a state is the outcome itself. As a gap, it would lose that outcome."""
    rows = last[(visits.state[last] == GAP) & (endings[visits.path[last]] != GAP)]
    if len(rows):
        visits.state[rows] = endings[visits.path[rows]]
        warn(
            f"{visits.table.grid.file.path}: a path's last row has no state, and is read as its "
            f"outcome alone ({len(rows):,} in all). If it is a step too, give it a state."
        )


def _is_positive(table: Columns, column: int, options: Options) -> np.ndarray:
    """Return which rows have a number above zero."""
    is_positive = ~table.missing(column)
    said = table.where(is_positive)
    is_positive[is_positive.copy()] = approximately(said.numbers([column], options)[0]) > 0
    return is_positive


def _warn_of_pauses(plan: Plan, line: Timeline, begun: np.ndarray, ends: np.ndarray) -> None:
    """A spell lasts until the next begins. By the calendar, that may be a day after its end."""
    is_closed = ~plan.table.missing(plan.roles["end"][0])[line.order]
    slack = 1 if (ends % 1 == 0).all() else 0
    is_pause = (np.diff(line.path) == 0) & is_closed[:-1] & (begun[1:] - ends[:-1] > slack)
    if is_pause.any():
        warn(
            f"{_place(plan, line, is_pause)}: this row starts some time after the one before it "
            "ends, and that pause counts as time in the earlier state. If it should not, give it "
            "a row of its own."
        )


def _warn_of_copies(plan: Plan, line: Timeline, visits: Visits) -> None:
    """A row that is there twice, as after a join, would pass for a step."""
    if plan.continuous or not line.readings:
        return
    is_copy = (np.diff(line.path) == 0) & (np.diff(visits.state) == 0)
    for column in plan.roles["time"] if is_copy.any() else ():
        is_copy &= np.diff(plan.table.keys(column)[line.order]) == 0
    if is_copy.any():
        warn(
            f"{_place(plan, line, is_copy)}: this row repeats the id, the time and the state of "
            f"another, and counts as a step ({is_copy.sum():,} in all). If it is a copy, delete it."
        )


def _place(plan: Plan, line: Timeline, moves: np.ndarray) -> str:
    """Return the place of the row to which the first of these moves leads."""
    grid = plan.table.grid
    return grid.file.at(grid.place(plan.table.rows[line.order[np.argmax(moves) + 1]]))


def _warn_of_ties(plan: Plan, line: Timeline, visits: Visits) -> None:
    """An id that is often in two states at once may stand for several paths."""
    if not line.readings:
        return
    within = np.diff(line.path) == 0
    tied = within & (np.diff(line.readings[0].ticks) == 0) & (np.diff(visits.state) != 0)
    if len(plan.roles["time"]) == 1 and 4 * tied.sum() > within.sum():
        warn(
            f"{_place(plan, line, tied)}: here and elsewhere, one id has two states at one "
            "time, and they are taken in the order of the rows. If they belong to separate paths, "
            "name all the columns that tell those apart, as in `--columns id=HEADING,id=HEADING`."
        )
