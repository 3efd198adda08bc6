"""Which columns of a wide panel hold the state at each step."""

from __future__ import annotations

import re
from collections import defaultdict
from itertools import groupby, pairwise

import numpy as np

from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.cells.typed_names import folded
from markovq.formats.tables.cells.typed_numbers import LIKE_A_FORMULA, is_number
from markovq.formats.tables.cells.typed_times import kind_of_time, text_times
from markovq.formats.tables.cells.typed_visits import visit_of, visit_times
from markovq.formats.tables.deciding.header import recurs
from markovq.formats.tables.deciding.left_out import doubt_a_step
from markovq.formats.tables.deciding.log_roles import find_id
from markovq.formats.tables.deciding.survey import Reading, Survey
from markovq.formats.tables.hints import hints_of

_MOST_COMPARED = 50
_SHIFT = re.compile(r"\bt ?(-|\+|minus|plus) ?([0-9]{1,3})\b")


def _series(headings: dict[int, str]) -> list[list[int]]:
    """Return each group of headings that differ only in a number or a date, as waves do."""
    groups = defaultdict(list)
    for at, heading in headings.items():
        if kind_of_time(heading) or (heading.isalpha() and text_times([heading])):
            groups["date"].append(at)
        elif re.search("[0-9]", heading) and (
            (heading.isdecimal() and len(heading) < 9) or not is_number(heading)
        ):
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
    numbers = [int(headings[at]) for at in sorted(series) if headings[at].isdecimal()]
    if numbers:  # These may be a row of values, after a state's name.
        below = grid.filled(row + 1)
        has_words = not any(is_number(below.get(at, "")) for at in series)
        is_years = all(1900 <= number < 2100 for number in numbers)
        is_numbered = all(map(is_number, below.values()))
        hint = "id" if is_years or is_numbered else "key"
        has_id = any(hint in hints_of(text) for text in others)
        return (has_words or has_id) and numbers in (sorted(numbers), sorted(numbers)[::-1])
    return not recurs(grid, row, but_for_copies=True)


def waves_in(survey: Survey) -> list[list[int]]:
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
    for group in waves_in(survey):
        hints, is_long = survey.hints(group[0]), len(survey.table.rows) > len(group) + 2
        has_id = any(
            not re.match("index|unnamed", folded(survey.heading(at))) for at in find_id(survey)
        )
        is_timed = "time" in hints or bool(kind_of_time(survey.heading(group[0])))
        if not survey.is_numeric(group[0]):
            return not survey.table.grid.symbols and not any(
                LIKE_A_FORMULA.search(cell) for cell in survey.values(group[0])
            )
        if has_id or is_timed or is_long:
            return True
    return False


def shared_columns(survey: Survey) -> list[int]:
    """Return the columns of words that name the same states, if each row has an id too."""
    worded = [at for at in survey.free[:_MOST_COMPARED] if _may_be_a_step(survey, at)]
    names = {at: set(survey.values(at)) for at in worded}
    shared = [
        at for at in worded if any(names[at] & names[other] for other in worded if other != at)
    ]
    if not shared:
        return []
    unique = (at for at in survey.free if at < shared[0] and not survey.recurs(at))
    if not (find_id(survey) or any(map(survey.is_names, unique))):
        return []
    # The first wave may hold only starts, and the last only ends.
    beside = [at for at in worded if at in (shared[0] - 1, shared[-1] + 1)]
    return sorted(
        shared + [at for at in beside if survey.hints(at) & {"from", "to", "last", "state"}]
    )


def _may_be_a_step(survey: Survey, column: int) -> bool:
    hints = survey.hints(column)
    if hints & {"id", "ending", "trait"} and not hints & {"state"}:
        return False
    return survey.is_worded(column) and not ("outcome" in hints and survey.is_flag(column))


def _is_unexplained(survey: Survey, column: int) -> bool:
    """Whether a column of words is neither an id, nor a trait or an outcome."""
    is_id = column == survey.table.used[0] and not (survey.recurs(column) or find_id(survey))
    return _may_be_a_step(survey, column) and not is_id


def refuse_times_in_cells(survey: Survey) -> None:
    """Beside `date1, date2`, the numbers in `state1, state2` are no times for rates."""
    for group in _series({at: survey.heading(at) for at in survey.free if survey.heading(at)}):
        if "time" in survey.hints(group[0]) or survey.time_kind(group[0]):
            raise survey.table.error(
                f"Rates cannot be estimated from times in columns such as "
                f"{survey.quoted(group[0])}. Give each observation a row: `id,time,state`.",
                None,
                group[0],
            )


def _in_all_units(survey: Survey, series: list[int]) -> list[int]:
    """Add to `week 2, week 4` the baseline and visits such as `month 3`, in the order of time."""
    visits = {at: visit for at in survey.free if (visit := visit_of(survey.heading(at)))}
    if not all(at in visits and visits[at].unit for at in series):
        return series
    stem, is_numeric = visits[series[0]].stem, survey.is_numeric(series[0])
    names = {name for at in series for name in survey.values(at)}

    def belongs(at: int) -> bool:
        visit, values = visits[at], survey.values(at)
        is_alike = survey.is_names(at) and survey.is_numeric(at) == is_numeric
        is_alike = is_alike and (visit.is_spelt or not names.isdisjoint(values))
        if visit.is_baseline:
            return visit.stem <= stem and is_alike
        return bool(visit.unit) and visit.stem == stem and (is_alike or not values)

    found = [at for at in visits if at in series or belongs(at)]
    if found == series or not visit_times([survey.heading(at) for at in found]):
        return series
    ordered = sorted(found, key=lambda at: visits[at].days)
    units = [unit for unit, _ in groupby(visits[at].unit for at in ordered)]
    is_one_series = ordered == found or len(units) == len(set(units))
    is_rising = all(visits[u].days < visits[v].days for u, v in pairwise(ordered))
    return ordered if is_one_series and is_rising else series


def _rival_series(survey: Survey, waves: list[list[int]]) -> dict[str, Reading]:
    """Return each series alone; and first all together, if they may follow one another."""

    def span(steps: list[int]) -> str:
        return f"{survey.quoted(steps[0])} to {survey.quoted(steps[-1])}"

    readings: dict[str, Reading] = {}
    names = [{name for at in group for name in survey.values(at)} for group in waves]
    if all(max(g) < min(h) for g, h in pairwise(waves)) and all(u & v for u, v in pairwise(names)):
        known, listed = set().union(*names), {at for group in waves for at in group}
        steps = [
            at
            for at in survey.free
            if at in listed or (_may_be_a_step(survey, at) and known & set(survey.values(at)))
        ]
        readings[f"{span(steps)} follow one another"] = {"step": steps}
    return readings | {f"only {span(group)} do": {"step": group} for group in waves[:6]}


def find_steps(survey: Survey) -> None:
    """Give the role "step" to the columns of states, in the order of time."""
    whole = (tuple(_in_all_units(survey, series)) for series in waves_in(survey))
    waves = list(map(list, dict.fromkeys(whole)))
    if len(waves) > 1:
        doubt = "It is not clear which columns hold the states."
        raise survey.undecided(doubt, _rival_series(survey, waves))
    if not waves:
        if steps := _by_lag(survey, shared_columns(survey)):
            survey.give("step", steps)
            beside = [at for at in survey.free if at in (min(steps) - 1, max(steps) + 1)]
            doubt_a_step(survey, [at for at in beside if _is_unexplained(survey, at)])
        return
    steps = waves[0]
    names = {name for at in steps for name in survey.values(at)}

    def is_a_step_too(at: int) -> bool:
        """A first or last state may have a heading of its own, and a long path's tail none."""
        is_tail = at > steps[-1] and not survey.heading(at)
        is_named = survey.hints(at) & ({"from"} if at < steps[0] else {"to", "last"})
        is_shared = not names.isdisjoint(survey.values(at))
        if survey.is_numeric(at) and survey.is_numeric(steps[0]):
            is_alike = folded(survey.heading(steps[0])).startswith(
                folded(survey.heading(at)) or "0"
            )
            is_other = survey.hints(at) & {"id", "measure", "trait"} or not survey.is_names(at)
            return is_shared and bool(is_named or is_alike) and not is_other
        return _may_be_a_step(survey, at) and bool(is_tail or is_named or is_shared)

    others = list(filter(is_a_step_too, sorted(set(survey.free) - set(steps))))
    before = [at for at in others if at < steps[0]]
    times = text_times([survey.heading(at) for at in steps])
    if times and not survey.heading(steps[0]).isalpha():  # Months may run into the next year.
        orders = [np.argsort(ticks, kind="stable").tolist() for _, ticks in times]
        if list(range(len(steps))) not in orders:
            steps = [steps[at] for at in orders[0]]
    survey.give("step", _by_lag(survey, before + steps + others[len(before) :]))


def _by_lag(survey: Survey, steps: list[int]) -> list[int]:
    """Put first the steps whose headings lie furthest back, as `rating t-2` and `lag 2` do."""
    has_present = any("present" in survey.hints(at) for at in steps)

    def lag(column: int) -> int:
        heading, hints = folded(survey.heading(column)), survey.hints(column)
        if shift := _SHIFT.search(heading):
            return int(shift[2]) * (-1 if shift[1] in ("+", "plus") else 1)
        if hints & {"earlier", "countdown"} or ("last" in hints and has_present):
            return int(found[0]) if (found := re.search("[0-9]{1,3}", heading)) else 1
        return 0

    lags = list(map(lag, steps))
    if len(set(lags)) < len(lags):
        return steps
    ordered = [at for _, at in sorted(zip(lags, steps, strict=True), reverse=True)]
    if ordered != steps and min(lags) > 0 and _SHIFT.search(folded(survey.heading(steps[0]))):
        first = survey.quoted(steps[0])
        readings = {"it does": {"step": steps}, "it is the latest": {"step": ordered}}
        raise survey.undecided(f"It is not clear whether {first} comes first.", readings)
    return ordered
