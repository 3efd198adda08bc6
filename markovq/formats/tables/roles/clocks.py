"""Which columns put the rows of a log in order."""

from __future__ import annotations

import re

import numpy as np

from markovq.formats.tables.cells.typed_names import folded
from markovq.formats.tables.cells.typed_times import text_times
from markovq.formats.tables.headings import CALENDAR, is_clock_heading
from markovq.formats.tables.readings import Doubt
from markovq.formats.tables.roles.survey import Survey
from markovq.numeric.arrays import run_starts
from markovq.numeric.sorting import stable_order

_STAMP = re.compile(r"(19|20)\d\d((0[1-9]|1[0-2])([0-3]\d)?)?|1\d{9}(\d{3}){0,3}([.,]\d+)?")


def find_clocks(survey: Survey, by_content: bool = False) -> None:
    """Give the role "time" to the columns that order the rows, the most significant first."""
    if not survey.is_open("time"):
        return
    bounds = spell_bounds(survey)
    ends = bounds[1:]
    dates, other_dates, times, counters, parts = [], [], [], [], {}
    for at in survey.free:
        heading, kind = folded(survey.heading(at)), survey.time_kind(at)
        if at in ends:
            continue
        if kind == "time of day":
            times += [at] * (is_clock_heading(heading) or by_content or "time" in survey.hints(at))
        elif kind and is_clock_heading(heading):
            dates.append(at)
        elif kind:
            other_dates += [at] * (not survey.table.missing(at).any())
        elif heading in CALENDAR:
            parts[heading] = at
        elif is_clock_heading(heading):
            counters.append(at)
    # A date of birth is the same in all the rows of an id.
    varying = list(filter(survey.varies, other_dates))
    calendar = [parts[part] for part in CALENDAR if part in parts]
    if dates:
        clocks = dates + times + counters
    elif "year" in parts:
        clocks = calendar + times + counters
    else:
        clocks = counters + (calendar or (varying or other_dates) * (not counters)) + times
    if bounds and are_in_order(survey, *bounds[:2]):
        if not any(map(survey.varies, clocks)) or (survey.options.continuous and not dates):
            clocks = bounds[:1]
    elif not any(map(survey.varies, clocks)):  # a year of birth
        clocks = _unnamed_counter(survey, by_content) or clocks
    survey.give("time", clocks)
    if clocks[:1] == bounds[:1] and "state" in survey.roles:
        survey.give("end", ends[:1])


def spell_bounds(survey: Survey) -> list[int]:
    """Return a column such as `start_date`, and then those such as `end_date`, if both exist."""
    starts, ends = (
        [at for at in survey.hinted(hint) if survey.time_kind(at) or survey.is_numeric(at)]
        for hint in ("start", "end")
    )
    ends = [at for at in ends if survey.time_kind(at) or "state" not in survey.hints(at)]
    ends = [at for at in ends if at not in starts]
    return starts[:1] + ends if starts and ends else []


def are_in_order(survey: Survey, start: int, end: int) -> bool:
    """Whether two columns hold numbers, and the second is never the smaller."""
    if not (survey.is_numeric(start) and survey.is_numeric(end)):
        return False
    is_open = survey.table.missing(end)
    closed = Survey(survey.table.where(~is_open), survey.options) if is_open.any() else survey
    starts, ends = closed.sizes(start), closed.sizes(end)
    return starts is not None and ends is not None and bool((starts <= ends).all())


def in_time(survey: Survey, ids: list[int], clocks: list[int]) -> np.ndarray:
    """Return the positions of the rows by id, and then by time as far as that can be read."""
    times = (_ticks(survey, at, True) for at in clocks)
    return stable_order(survey.keys(*ids), *(ticks for ticks in times if ticks is not None))


def countdowns(survey: Survey) -> list[int]:
    """Return the clocks that run backwards, such as `days_ago`."""

    def falls(column: int) -> bool:
        owner, ticks = survey.keys(*survey.ids), survey.sizes(column)
        order = stable_order(owner)
        return ticks is not None and (np.diff(ticks[order])[np.diff(owner[order]) == 0] <= 0).all()

    # `days_to_sale` may count down to the sale, but `days_to_visit` up from the first one.
    return [
        at
        for at in filter(survey.is_numeric, survey.roles.get("time", ()))
        if "countdown" in survey.hints(at) or ("until" in survey.hints(at) and falls(at))
    ]


def _unnamed_counter(survey: Survey, by_content: bool) -> list[int]:
    """Return a column such as `years` or `visit` whose values differ within each id."""
    owner = survey.keys(*survey.ids)
    order = stable_order(owner)
    within = np.diff(owner[order]) == 0
    hinted = survey.hinted("time")
    hinted.sort(key=lambda at: "measure" in survey.hints(at))  # `years` is likelier than `age`.
    others = [
        at
        for at in survey.free
        if at not in hinted and not survey.hints(at) & {"id", "reward", "state"}
    ]
    likely: list[int] = []
    doubtful: list[int] = []
    for at in hinted + others if within.any() else ():
        is_hinted = at in hinted
        if likely and not is_hinted:
            break
        if "duration" in folded(survey.heading(at)):
            continue
        if (ticks := _ticks(survey, at, is_hinted)) is None:
            continue
        steps = np.diff(ticks[order])[within]
        is_rising = bool((steps >= 0).all())
        if not is_rising:
            steps = np.diff(ticks[stable_order(owner, ticks)])[within]
        if np.count_nonzero(steps) < 0.9 * len(steps):
            continue
        least = np.minimum.reduceat(ticks[order], run_starts(owner[order]))
        starts_alike = len(least) > 1 and bool((least == least[0]).all())
        if "countdown" in survey.hints(at) or (
            starts_alike and (is_hinted or is_rising or by_content)
        ):
            return [at]
        # Under `days`, numbers that are not in order may be durations.
        if (is_hinted and "span" not in survey.hints(at)) or (
            is_rising and (is_hinted or by_content)
        ):
            likely.append(at)
        elif is_hinted or starts_alike or (not is_rising and _are_stamps(survey, at)):
            doubtful.append(at)
    if doubtful and not likely:
        at = doubtful[0]
        readings = [
            survey.reading("it says when", {"time": [at]}),
            survey.reading("the rows are in order", {"ignore": [at]}),
        ]
        doubt = f"The rows are not in the order of {survey.quoted(at)}."
        raise survey.refusal(Doubt(doubt, readings))
    return likely[:1]


def _are_stamps(survey: Survey, column: int) -> bool:
    """Whether numbers are like dates without separators, or like seconds since 1970."""
    return all(map(_STAMP.fullmatch, survey.values(column)))


def _ticks(survey: Survey, column: int, is_hinted: bool) -> np.ndarray | None:
    if not (is_hinted or survey.is_numeric(column)) or survey.table.missing(column).any():
        return None
    if survey.is_numeric(column):
        return survey.sizes(column)
    coded = survey.table.coded(column)
    readings = text_times(coded.trimmed())
    return readings[0].ticks[coded.codes] if readings else None
