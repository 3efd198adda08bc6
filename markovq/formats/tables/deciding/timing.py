"""Which columns put the rows of a log in order."""

from __future__ import annotations

import re

import numpy as np

from markovq.formats.tables.cells.typed_names import folded
from markovq.formats.tables.cells.typed_times import text_times
from markovq.formats.tables.deciding.survey import Survey
from markovq.formats.tables.headings import CALENDAR, is_clock_heading
from markovq.numeric.arrays import run_starts

_STAMP = re.compile(r"(19|20)\d\d((0[1-9]|1[0-2])([0-3]\d)?)?|1\d{9}(\d{3}){0,3}([.,]\d+)?")


def find_clocks(survey: Survey, by_content: bool = False) -> None:
    """Give the role "time" to the columns that order the rows, the most significant first."""
    if not survey.is_open("time"):
        return
    ids, ends = survey.roles.get("id", []), spell_bounds(survey)[1:]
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
    varying = [at for at in other_dates if survey.distinct(*ids, at) > survey.distinct(*ids)]
    calendar = [parts[part] for part in CALENDAR if part in parts]
    if dates:
        clocks = dates + times + counters
    elif "year" in parts:
        clocks = calendar + times + counters
    else:
        clocks = counters + (calendar or (varying or other_dates) * (not counters)) + times
    if not clocks or survey.distinct(*ids, *clocks) == survey.distinct(*ids):  # a year of birth
        clocks = _unnamed_counter(survey, by_content) or clocks
    survey.give("time", clocks)
    if survey.options.continuous and "state" in survey.roles:
        survey.give("end", ends[:1])


def spell_bounds(survey: Survey) -> list[int]:
    """Return a column such as `start_date`, and then those such as `end_date`, if both exist."""
    starts, ends = (
        [at for at in survey.hinted(hint) if survey.time_kind(at) or survey.is_numeric(at)]
        for hint in ("start", "end")
    )
    ends = [at for at in ends if at not in starts]
    return starts[:1] + ends if starts and ends else []


def countdowns(survey: Survey) -> list[int]:
    """Return the clocks that run backwards, such as `days_ago`."""

    def falls(column: int) -> bool:
        owner, ticks = survey.keys(*survey.roles.get("id", [])), survey.sizes(column)
        order = np.argsort(owner, kind="stable")
        return ticks is not None and (np.diff(ticks[order])[np.diff(owner[order]) == 0] <= 0).all()

    # `days_to_sale` may count down to the sale, but `days_to_visit` up from the first one.
    return [
        at
        for at in filter(survey.is_numeric, survey.roles.get("time", ()))
        if "countdown" in survey.hints(at) or ("until" in survey.hints(at) and falls(at))
    ]


def _unnamed_counter(survey: Survey, by_content: bool) -> list[int]:
    """Return a column such as `years` or `visit` whose values differ within each id."""
    owner = survey.keys(*survey.roles.get("id", []))
    order = np.argsort(owner, kind="stable")
    within = np.diff(owner[order]) == 0
    hinted = survey.hinted("time")
    hinted.sort(key=lambda at: "measure" in survey.hints(at))  # `years` is likelier than `age`.
    others = [at for at in survey.free if at not in hinted and "id" not in survey.hints(at)]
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
            steps = np.diff(ticks[np.lexsort((ticks, owner))])[within]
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
        raise survey.undecided(
            f"The rows are not in the order of {survey.quoted(at)}.",
            {"it says when": {"time": [at]}, "the rows are in order": {"ignore": [at]}},
        )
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


def find_clocks_of_moves(survey: Survey) -> None:
    """Tell when each move was made from how long it took. A heading `time` may mean either."""
    timed = [at for at in survey.headed("duration") if not survey.time_kind(at)]
    unclear = [at for at in timed if is_clock_heading(folded(survey.heading(at)))]
    survey.give("duration", [at for at in timed if at not in unclear][:1])
    if survey.options.continuous and survey.is_open("duration") and (spell := spell_bounds(survey)):
        survey.give("time", spell[:1])
        survey.give("end", spell[1:2])
    if unclear and survey.is_open("time", "duration"):
        at = unclear[0]
        is_clock = not any(map(survey.time_kind, survey.free)) and _is_clock(survey, at)
        if is_clock is None:
            raise survey.undecided(
                f"{survey.quoted(at)} has two readings.",
                {
                    "it says when each move was made": {"time": [at]},
                    "it says how long each took": {"duration": [at]},
                },
            )
        survey.give("time" if is_clock else "duration", [at])
    if survey.roles.get("id"):
        find_clocks(survey)


def _is_clock(survey: Survey, column: int) -> bool | None:
    """Whether each id's moves follow on from one another when they are sorted by this column."""
    ticks, ids = survey.sizes(column), survey.roles.get("id", [])
    if ticks is None:
        return False
    if not ids or not survey.recurs(*ids):
        return False if survey.options.normalize or survey.options.continuous else None
    owner, table = survey.keys(*ids), survey.table
    source, target = (
        np.char.strip(table.coded(at).texts)[table.coded(at).codes]
        for at in (survey.roles["from"][0], survey.roles["to"][0])
    )

    def breaks(order: np.ndarray) -> int:
        same = np.diff(owner[order]) == 0
        return int((same & (source[order][1:] != target[order][:-1])).sum())

    return breaks(np.lexsort((ticks, owner))) <= breaks(np.argsort(owner, kind="stable"))
