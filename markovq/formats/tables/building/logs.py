"""The chain of a log: the rows that share an id form a path, in the order of their times."""

from __future__ import annotations

import re

import numpy as np

from markovq.chain.chain import Chain
from markovq.chain.row_sums import approximately
from markovq.errors import warn
from markovq.formats.files.file import quoted
from markovq.formats.files.read_options import Options
from markovq.formats.tables.building.edge_list import reward_columns
from markovq.formats.tables.building.states import GAP, gap_marks, indexed
from markovq.formats.tables.building.timeline import (
    Timeline,
    elapsed,
    spell_ends,
    timeline,
    warn_if_uneven,
)
from markovq.formats.tables.building.visits import (
    CONVERTED,
    NOT_CONVERTED,
    Visits,
    are_marked,
    counts_in,
    numbers_where,
)
from markovq.formats.tables.cells.typed_names import folded
from markovq.formats.tables.hints import hints_of
from markovq.formats.tables.plan import TablePlan
from markovq.formats.tables.readings import Doubt, Reading
from markovq.numeric.arrays import mask


def log_chain(plan: TablePlan, options: Options) -> Chain:
    plan.table.grid.refuse_a_cut(plan.table.rows, max(map(max, plan.roles.values())))
    if (status := plan.column("status")) is not None:
        plan.table = plan.table.where(are_marked(plan.table, status))
    table, line = plan.table, timeline(plan, options)
    cells = table.coded(plan.roles["state"][0]).at(line.order)
    visits = Visits(table, *indexed(cells, gap_marks(plan, cells, options)), line.path)
    for name, column in reward_columns(plan).items():
        paid = numbers_where(table, column, ~table.missing(column), options)
        visits.rewards[name] = paid[line.order]
    censored = np.flatnonzero(cells.each([text in plan.censored for text in cells.trimmed()]))
    censored = censored[(censored > 0) & (line.path[censored] == line.path[censored - 1])]
    if plan.continuous:  # The state lasted until then.
        visits.state[censored] = visits.state[censored - 1]
    endings = None
    if (outcome := plan.column("outcome")) is not None:
        endings = _endings(visits, visits.outcomes(outcome)[line.order])
    elif (amount := plan.column("conversions")) is not None:
        yes, no = visits.index(CONVERTED), visits.index(NOT_CONVERTED)
        amounts = numbers_where(table, amount, ~table.missing(amount), options)
        outcomes = np.where(approximately(amounts) > 0, yes, no)
        endings = _endings(visits, outcomes[line.order])
    if not plan.is_events:
        _warn_of_ties(plan, line, visits)
        _warn_of_copies(plan, line, visits)
    last = visits.last
    if endings is not None:
        _end_at_blanks(visits, last, endings)
    elif options.exit is None and "outcome" not in options.columns:
        _doubt_the_endings(plan, visits, options)
    if (count := plan.column("count")) is not None:
        counts = counts_in(table, [count], options)[0]
        visits.counts = counts[line.order][last]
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
    return visits.chain(options, 0 if plan.continuous else len(censored))


def _doubt_the_endings(plan: TablePlan, visits: Visits, options: Options) -> None:
    """Events may simply stop where a case is over, unlike a panel, where observation does.

    A path that stops in a state which others leave counts as one that would have gone on. If those
    were whole, the chain's mean time is too long: it is about the moves over the absorbed paths.
    """
    hints = hints_of(plan.table.name(plan.roles["state"][0]))
    ids = " ".join(folded(plan.table.name(at)) for at in plan.roles.get("id", ()))
    has_cases = re.search("case|trace", ids)
    if not (plan.is_events or has_cases):
        return
    is_process = "activity" in hints or (has_cases and plan.is_events)
    state, last = visits.state, visits.last
    within = np.diff(visits.path) == 0
    is_left = mask(state[:-1][within & (state[:-1] != state[1:])], len(visits.states) + 1)
    stops = last[is_left[state[last]] & (state[last] != GAP)]
    absorbed = len(last) - len(stops)
    if len(last) < 2 or not len(stops) or not (is_process or absorbed):
        return
    lengths = np.diff(last, prepend=-1)
    is_too_long = within.sum() > absorbed * (lengths.max() - 1)
    # Observation stops after a set number of steps, or without regard to the state.
    is_cut = len(stops) >= 5 and (lengths[np.searchsorted(last, stops)] == lengths.max()).all()
    if len(stops) >= 100:
        seen = state[is_left[state] & (state != GAP)]
        expected = np.bincount(seen, minlength=len(is_left)) * len(stops) / len(seen)
        stopped = np.bincount(state[stops], minlength=len(is_left))
        is_cut |= (stopped <= 2 * expected + 3 * np.sqrt(expected) + 3).all()
    readings = [
        Reading("each path is over after its last row", {"exit": "END"}),
        Reading("they were cut short, and would have gone on", {"columns": {"outcome": []}}),
    ]
    doubt = Doubt(
        f"{len(stops):,} of the {len(last):,} paths stop in a state that is left elsewhere, such "
        f"as {quoted(visits.states[state[stops[0]]])}.",
        readings,
    )
    path = plan.table.grid.file.path
    if is_process and (is_too_long or len(stops) > absorbed) and not (options.layout or is_cut):
        raise doubt.error(path, options)
    if is_process or (is_too_long and not is_cut):
        warn(f"{path}: {doubt._replace(advice='They are taken to be cut short.').worded(options)}")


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


def _warn_of_pauses(plan: TablePlan, line: Timeline, begun: np.ndarray, ends: np.ndarray) -> None:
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


def _warn_of_copies(plan: TablePlan, line: Timeline, visits: Visits) -> None:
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


def _place(plan: TablePlan, line: Timeline, moves: np.ndarray) -> str:
    """Return the place of the row to which the first of these moves leads."""
    grid = plan.table.grid
    return grid.file.at(grid.place(plan.table.rows[line.order[np.argmax(moves) + 1]]))


def _warn_of_ties(plan: TablePlan, line: Timeline, visits: Visits) -> None:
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
