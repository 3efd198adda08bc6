"""A wide panel: one path in each row, with a column for each step."""

from __future__ import annotations

import re
from itertools import combinations, groupby, pairwise

import numpy as np

from markovq.formats.tables.cells.typed_names import folded
from markovq.formats.tables.cells.typed_numbers import LIKE_A_FORMULA
from markovq.formats.tables.cells.typed_times import kind_of_time, text_times
from markovq.formats.tables.cells.typed_visits import visit_of, visit_times
from markovq.formats.tables.headings import MONTH, month_numbers
from markovq.formats.tables.layouts.fit import Fit
from markovq.formats.tables.layouts.paths import complete_paths
from markovq.formats.tables.plan import TablePlan
from markovq.formats.tables.readings import Doubt, Reading
from markovq.formats.tables.roles.header import heads_steps, series_in
from markovq.formats.tables.roles.ids import find_id, id_of_long_paths, recurring_id
from markovq.formats.tables.roles.survey import Evidence, Survey

_MOST_COMPARED = 50
_SHIFT = re.compile(r"\bt ?(-|\+|minus|plus) ?([0-9]{1,3})\b")


def fit(survey: Survey) -> Fit | None:
    table = survey.table
    if survey.is_stated("step"):
        return Fit("paths", Evidence.STATED, Reading("", {}), _complete, survey)
    if not survey.is_open("path") or (table.header is None and not survey.options.columns):
        return None
    if waves := _waves(survey):
        steps, evidence = waves[0], _evidence(survey, waves[0])
    elif steps := _shared_columns(survey):
        evidence = Evidence.CELLS if recurring_id(survey) else Evidence.HINTS
    elif survey.options.layout == "paths" and survey.options.columns and survey.free:
        steps = [at for at in survey.free if not survey.is_numeric(at)] or survey.free
        survey.give("step", steps)
        evidence = Evidence.GUESS
    else:
        return None
    return Fit(
        "paths", evidence, _reading(survey, steps, "hold the steps of a path"), _complete, survey
    )


def _reading(survey: Survey, steps: list[int], do: str) -> Reading:
    return survey.reading(
        f"{survey.quoted(steps[0])} to {survey.quoted(steps[-1])} {do}", {"step": steps}
    )


def _is_timed(survey: Survey, column: int) -> bool:
    heading = survey.heading(column)
    return bool(
        "time" in survey.hints(column) or kind_of_time(heading) or MONTH.search(folded(heading))
    )


def _evidence(survey: Survey, steps: list[int]) -> Evidence:
    """Numbered columns may also be a matrix of counts, or measurements beside a log."""
    table, first = survey.table, steps[0]
    is_named = _is_timed(survey, first) or "state" in survey.hints(first)
    if survey.is_numeric(first):
        ids = [
            at
            for at in find_id(survey)
            if not re.match("index|unnamed", folded(survey.heading(at)))
        ]
        if not (
            ids
            or _is_timed(survey, first)
            or max(len(table.rows), len(table.used)) > len(steps) + 2
        ):
            return Evidence.GUESS
    elif table.grid.symbols or any(map(LIKE_A_FORMULA.search, survey.values(first))):
        return Evidence.GUESS
    if id_of_long_paths(survey) or (recurring_id(survey) and len(steps) <= 3):
        return Evidence.HINTS if is_named else Evidence.CELLS
    if heads_steps(table.grid, table.header or 0):
        return Evidence.HEADINGS
    return Evidence.HINTS if is_named or len(steps) > 3 or find_id(survey) else Evidence.CELLS


def _series(survey: Survey) -> list[list[int]]:
    return series_in({at: survey.heading(at) for at in survey.free if survey.heading(at)})


def _waves(survey: Survey) -> list[list[int]]:
    """Return the series of columns that could hold the states, with the longest first."""
    series = [group for group in _series(survey) if _could_be_steps(survey, group)]
    named = [group for group in series if "state" in survey.hints(group[0])]
    worded = [group for group in series if not survey.is_numeric(group[0])]
    longest = max(map(len, named or worded), default=0)
    series = named or [group for group in series if group in worded or len(group) > 2 * longest]
    return sorted(series, key=len, reverse=True)


def _could_be_steps(survey: Survey, group: list[int]) -> bool:
    """Unless the headings speak of time or of states, the columns must have the same names."""
    filled, hints = list(filter(survey.values, group)), survey.hints(group[0])
    if not filled or not all(map(survey.is_names, filled)):
        return False
    if survey.is_numeric(group[0]) and "measure" in hints:
        return False
    if _is_timed(survey, group[0]) or "state" in hints or survey.heading(group[0]).isdecimal():
        return True
    names = [set(survey.values(at)) for at in filled[:_MOST_COMPARED]]
    own = [these.difference(*names[:at], *names[at + 1 :]) for at, these in enumerate(names)]
    has_ids = any(
        len(alone) > max(4, len(these) / 2) for alone, these in zip(own, names, strict=True)
    )
    if len(survey.table.rows) >= 8 and survey.free == group and len(group) <= 6:
        # In a log, the id and the time tell every row from the others, though both recur.
        pairs = combinations(filter(survey.recurs, filter(survey.is_numeric, filled)), 2)
        has_ids |= not all(survey.recurs(*pair) for pair in pairs)
    is_mixed = len(set(map(survey.is_numeric, filled))) > 1
    is_copied = len(names[0]) > 2 and all(
        survey.values(at) == survey.values(filled[0]) for at in filled
    )
    is_apart = own == names and len(survey.free) > len(group) + 1
    return not (has_ids or is_mixed or is_copied or is_apart)


def _shared_columns(survey: Survey) -> list[int]:
    """Return the columns of words that name the same states, if each row has an id too."""
    worded = [at for at in survey.free[:_MOST_COMPARED] if survey.may_be_a_step(at)]
    names = {at: survey.values(at) for at in worded}
    shared = [
        at
        for at in worded
        if any(set(names[at]) & set(names[other]) for other in worded if names[other] != names[at])
    ]
    if not shared:
        return []
    unique = (at for at in survey.free if at < shared[0] and not survey.recurs(at))
    if not (find_id(survey) or any(map(survey.is_names, unique))):
        return []
    # The first wave may hold only starts, and the last only ends.
    beside = [at for at in worded if at in (shared[0] - 1, shared[-1] + 1)]
    if series_in({at: survey.heading(at) for at in shared}) == [shared]:
        return _in_order(survey, shared)
    return sorted(
        shared + [at for at in beside if survey.hints(at) & {"from", "to", "last", "state"}]
    )


def _complete(survey: Survey) -> TablePlan:
    if survey.is_open("step"):
        whole = (tuple(_in_all_units(survey, series)) for series in _waves(survey))
        waves = list(map(list, dict.fromkeys(whole)))
        if len(waves) > 1:
            raise survey.refusal(
                Doubt("It is not clear which columns hold the states.", _rivals(survey, waves))
            )
        steps = (
            _with_others(survey, _in_order(survey, waves[0])) if waves else _shared_columns(survey)
        )
        survey.give("step", _by_lag(survey, steps))
    for group in _series(survey) if survey.options.continuous else ():
        if "time" in survey.hints(group[0]) or survey.time_kind(group[0]):
            raise survey.table.error(
                "Rates cannot be estimated from times in columns such as "
                f"{survey.quoted(group[0])}. Give each observation a row: `id,time,state`."
            )
    survey.give("id", find_id(survey) or _serial_number(survey))
    return complete_paths(survey)


def _serial_number(survey: Survey) -> list[int]:
    """Return a column that numbers the respondents: 1, 2, 3, or a first one that rises."""
    is_survey = survey.recurs(*survey.roles["step"]) or len(survey.free) > 2
    for at in filter(survey.heading, survey.free if len(survey.table.rows) >= 5 else ()):
        is_whole = survey.is_numeric(at) and not survey.hints(at) & {"count", "amount"}
        if not is_whole or (sizes := survey.sizes(at)) is None:
            continue
        is_rising = is_survey and at == survey.table.used[0] and (np.diff(sizes) > 0).all()
        if is_rising or (np.diff(np.sort(sizes)) == 1).all():
            return [at]
    return []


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


def _rivals(survey: Survey, waves: list[list[int]]) -> list[Reading]:
    """Return each series alone; and first all together, if they may follow one another."""
    readings = [_reading(survey, _in_order(survey, group), "do") for group in waves[:6]]
    waves = sorted(waves)
    names = [{name for at in group for name in survey.values(at)} for group in waves]
    if all(max(g) < min(h) for g, h in pairwise(waves)) and all(u & v for u, v in pairwise(names)):
        steps = _with_others(survey, [at for group in waves for at in group])
        readings.insert(0, _reading(survey, steps, "follow one another"))
    return readings


def _in_order(survey: Survey, series: list[int]) -> list[int]:
    """Return a series in the order of time, with the other columns that hold its steps."""
    headings = list(map(survey.heading, series))
    times = [np.array(months)] if (months := month_numbers(headings)) else []
    if not headings[0].isalpha():  # Months may run into the next year.
        times += [ticks for _, ticks in text_times(headings)]
    orders = [np.argsort(ticks, kind="stable").tolist() for ticks in times]
    if orders and list(range(len(series))) not in orders:
        series = [series[at] for at in orders[0]]
    return series


def _with_others(survey: Survey, steps: list[int]) -> list[int]:
    """A first or last state may have a heading of its own, and a long path's tail none."""
    names = {name for at in steps for name in survey.values(at)}
    copies, first = list(map(survey.values, steps)), min(steps)

    def is_a_step_too(at: int) -> bool:
        is_tail = at > max(steps) and not survey.heading(at)
        is_named = survey.hints(at) & ({"from"} if at < first else {"to", "last"})
        is_shared = not names.isdisjoint(survey.values(at))
        if survey.is_numeric(at) and survey.is_numeric(first):
            is_alike = folded(survey.heading(first)).startswith(folded(survey.heading(at)) or "0")
            is_other = survey.hints(at) & {"id", "measure", "trait"} or not survey.is_names(at)
            return is_shared and bool(is_named or is_alike) and not is_other
        is_shared = is_shared and (len(copies[0]) < 5 or survey.values(at) not in copies)
        return survey.may_be_a_step(at) and bool(is_tail or is_named or is_shared)

    others = list(filter(is_a_step_too, sorted(set(survey.free) - set(steps))))
    before = [at for at in others if at < first]
    return before + steps + others[len(before) :]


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
        readings = [_reading(survey, order, "is the order") for order in (steps, ordered)]
        doubt = f"It is not clear whether {survey.quoted(steps[0])} comes first."
        raise survey.refusal(Doubt(doubt, readings))
    return ordered
