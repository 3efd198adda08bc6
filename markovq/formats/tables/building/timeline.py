"""The rows of a log in the order of their ids and times, and the time that passes between them."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from markovq.errors import warn
from markovq.formats.files.file import quoted
from markovq.formats.files.read_options import Options, spelled
from markovq.formats.tables.cells.typed_names import folded
from markovq.formats.tables.cells.typed_times import (
    CURE,
    CYCLES,
    DAY,
    Times,
    column_times,
    in_parts,
    text_times,
)
from markovq.formats.tables.headings import CALENDAR, time_unit
from markovq.formats.tables.plan import TablePlan
from markovq.numeric.sorting import stable_order

_EVEN = 1.5
"""The longest gap over the shortest, up to which gaps are even. Even months vary a little."""


class Timeline(NamedTuple):
    order: np.ndarray
    """The positions of the rows, by id and then by time."""
    path: np.ndarray
    """The id of each, in that order, as a number."""
    readings: list[Times]
    """Each way to read the times, in that order. There is none if they only give an order."""


def timeline(plan: TablePlan, options: Options) -> Timeline:
    table, clocks = plan.table, plan.roles.get("time", [])
    for column in plan.roles.get("id", ()):
        if not (is_missing := table.missing(column)).any():
            continue
        marks = table.where(is_missing)
        is_filled = marks.coded(column).each(list(map(bool, marks.coded(column).trimmed())))
        marks.require(is_filled, "This row has no id. Fill it in.", column)
        warn(
            f"{table.grid.file.path}: {quoted(marks.sample(column)[0])} is read as an id, so its "
            "rows form one path. If it marks a missing id, delete those rows."
        )
    owner = table.joint_keys(plan.roles.get("id", []))
    readings = [
        [Times(kind, -ticks if at in plan.countdowns else ticks) for kind, ticks in times]
        for at in clocks
        for times in [column_times(table, at, options)]
    ]
    firsts = [times[0].ticks for times in readings]

    def ordered(ticks: list[np.ndarray]) -> np.ndarray:
        return stable_order(owner, *ticks)  # Ties keep the order of the rows.

    order = ordered(firsts)
    for at, column in enumerate(clocks):
        for rival in readings[at][1:]:
            if (ordered([*firsts[:at], rival.ticks, *firsts[at + 1 :]]) != order).any():
                raise _unclear_dates(plan, column, "The order of the steps")
    path = owner[order]
    is_moved = (np.diff(order) < 0) & (np.diff(path) == 0)
    if clocks and "time" not in options.columns and is_moved.any():
        _announce_a_guess(plan, clocks[0], readings[0][0])
    joined = [Times(kind, ticks[order]) for kind, ticks in _joined(plan, readings)]
    return Timeline(order, path, joined)


def _unclear_dates(plan: TablePlan, column: int, what: str) -> Exception:
    return plan.table.error(
        f"{what} depends on which part is the day, the month or the year in dates such as "
        f"{quoted(plan.table.sample(column)[0])}. {CURE}",
        0,
        column,
    )


def _announce_a_guess(plan: TablePlan, column: int, times: Times) -> None:
    """Warn where the rows were moved by a column that need not say when."""
    heading = plan.table.headings.get(column, "")
    cycle = CYCLES.get(folded(heading))
    may_wrap = cycle and np.isin(times.ticks, np.arange(cycle) + 1).all()
    if times.kind == "time of day" and 0.75 * DAY < np.ptp(times.ticks) <= times.ticks.max() < DAY:
        warn(
            f"{plan.table.grid.file.path}: the steps are put in order by the time of day. If a "
            "path runs past midnight, add a column `date`."
        )
    elif may_wrap or plan.is_clock_guessed:
        cure = "If it starts again each year, add a column `year`"
        warn(
            f"{plan.table.grid.file.path}: the steps are put in order by the column "
            f"{quoted(heading)}. {cure if may_wrap else 'If that is right, head it `date`'}; if "
            "the rows were in order, delete it."
        )


def _joined(plan: TablePlan, readings: list[list[Times]]) -> list[Times]:
    """Return the times that several columns give together, such as a date and a time of day."""
    if not readings:
        return []
    units = [folded(plan.table.headings.get(at, "")) for at in plan.roles["time"]]
    first, *others = (times[0] for times in readings)
    clock = next((times.ticks for times in others if times.kind == "time of day"), 0)
    if units[:3] == ["year", "month", "day"]:
        months = ((first.ticks - 1970) * 12 + others[0].ticks - 1).astype(int).astype("M8[M]")
        days = months.astype("M8[D]").astype(float) + others[1].ticks - 1
        return [Times("date", days * DAY + clock)]
    if len(units) == 2 and units[0] == "year" and units[1] in CALENDAR[1:4]:
        return [Times("part of a year", in_parts(first.ticks, others[0].ticks, units[1]))]
    if others and first.kind != "date":
        return []
    likely = [times for times in readings[0] if times.kind == first.kind]
    return [Times(kind, ticks + clock) for kind, ticks in likely]


def elapsed(plan: TablePlan, line: Timeline, options: Options) -> np.ndarray:
    """Return the time of each row: in days for dates, and else in the unit of its column."""
    if not line.readings:
        raise plan.table.error(
            "Rates need the time of each row in one column, as numbers or dates. Head it `time`, "
            "or leave out the option `continuous`."
        )
    first, *rivals = line.readings
    within = np.diff(line.path) == 0
    if any((np.diff(rival.ticks - first.ticks)[within] != 0).any() for rival in rivals):
        raise _unclear_dates(plan, plan.roles["time"][0], "The time between the rows")
    plan.unit = unit_of(first, [plan.table.headings.get(at, "") for at in plan.roles["time"]])
    return in_units(first, options)


def unit_of(times: Times, headings: list[str]) -> str | None:
    """Return the unit in which `in_units` gives the times from these columns, if it is known."""
    if times.kind in ("date", "time of day"):
        return "day"
    if times.kind == "part of a year" and len(headings) == 1:
        in_a_year = np.abs(times.ticks).max() / 2000  # The ticks count from the year 0.
        return "quarter" if in_a_year < 8 else "month" if in_a_year < 13 else "week"
    count, _, unit = (time_unit(headings[-1]) or "").partition(" ")
    return unit if count == "1" else None


def spell_ends(plan: TablePlan, line: Timeline, begun: np.ndarray, options: Options) -> np.ndarray:
    """Return when each spell ended, given when it began. One that is still open takes no time.

    Where spells begin one unit after those before them end, an end is the last period of its spell.
    """
    table, column = plan.table, plan.roles["end"][0]
    is_closed, ends = ~table.missing(column), np.empty_like(begun)
    ends[line.order] = begun
    if is_closed.any():
        closed = table.where(is_closed)
        readings = column_times(closed, column, options)
        if len(readings) > 1:  # The starts may show which part of a date is the day.
            coded, starts = closed.coded(column), table.coded(plan.roles["time"][0]).trimmed()
            both = text_times(coded.trimmed() + starts)
            readings = [Times(kind, ticks[coded.codes]) for kind, ticks in both] or readings[:1]
        if any((rival.ticks != readings[0].ticks).any() for rival in readings[1:]):
            raise _unclear_dates(plan, column, "The length of a spell")
        ends[is_closed] = in_units(readings[0], options)
    is_in_order = np.empty(len(ends), bool)
    is_in_order[line.order] = ends[line.order] >= begun
    table.require(is_in_order, "This end comes before its start. Correct it.", column)
    ends, is_closed = ends[line.order], is_closed[line.order]
    pauses = (begun[1:] - ends[:-1])[(np.diff(line.path) == 0) & is_closed[:-1]]
    is_inclusive = (pauses >= 1).all() and 2 * (pauses == 1).sum() > len(pauses)
    return np.where(is_closed & is_inclusive, ends + 1, ends)


def in_units(times: Times, options: Options) -> np.ndarray:
    unit = DAY if times.kind in ("date", "time of day") else 1
    if not options.exact:
        return times.ticks / unit
    ticks, which = np.unique(times.ticks, return_inverse=True)
    return np.array([Fraction(repr(tick)) / unit for tick in ticks.tolist()], dtype=object)[which]


def warn_if_uneven(
    plan: TablePlan, readings: list[Times], within: np.ndarray, options: Options
) -> None:
    """Say that each move counts as one step, where some took much longer than others."""
    spans = [np.diff(times.ticks)[within] for times in readings]
    spans = [gaps[gaps > 0] for gaps in spans]
    if plan.is_events or options.continuous is not None or not spans or not len(spans[0]):
        return
    if all(gaps.max() > _EVEN * gaps.min() for gaps in spans if len(gaps)):
        unit, name = (DAY, " days") if readings[0].kind in ("date", "time of day") else (1, "")
        name = name or f" {plan.unit}s" * bool(plan.unit)
        warn(
            f"{plan.table.grid.file.path}: the gaps between observations are uneven, from "
            f"{spans[0].min() / unit:.4g} to {spans[0].max() / unit:.4g}{name}, but each move "
            f"counts as one step. For rates over the time spent, use {spelled('continuous')}."
        )
