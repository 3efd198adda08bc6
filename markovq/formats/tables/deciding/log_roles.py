"""The roles in a log: who was in which state, when, and how it ended."""

from __future__ import annotations

import re

import numpy as np

from markovq.errors import warn
from markovq.formats.tables.cells.typed_names import folded, truth_of
from markovq.formats.tables.cells.typed_numbers import mostly_numbers
from markovq.formats.tables.deciding.left_out import (
    doubt_a_second_state,
    doubt_an_outcome,
    doubt_the_order,
)
from markovq.formats.tables.deciding.survey import Survey
from markovq.formats.tables.deciding.timing import countdowns, find_clocks
from markovq.formats.tables.headings import is_clock_heading, role_of
from markovq.formats.tables.plan import Plan

_FEW_STATES = 20
_NO_OWNER = {"state", "outcome"}


def unheaded_log(survey: Survey) -> Plan | None:
    """Return the plan of a log whose headings are unusual or absent, if the table is one."""
    if len(survey.table.used) < 2 or _has_edges(survey):
        return None
    clocks = survey.roles.get("time") or [
        at
        for at in survey.free
        if survey.time_kind(at)
        or ("time" in survey.hints(at) and re.search("[0-9]", "".join(survey.values(at))))
    ]
    has_ids = any(map(survey.recurs, find_id(survey)))
    has_states = any(map(survey.is_names, survey.hinted("state")))
    worded = [at for at in survey.free if survey.is_worded(at) and survey.recurs(at)]
    is_dated = any(map(survey.time_kind, clocks))
    if has_ids:
        is_log = bool(clocks or has_states or worded)
    else:
        is_log = bool(clocks and (has_states or worded or is_dated))
    return log_plan(survey) if is_log else None


def _has_edges(survey: Survey) -> bool:
    """Whether the first two columns name the same states, as in a list of edges or of paths."""
    pair = survey.table.used[:2]
    return all(map(survey.is_worded, pair)) and survey.share_names(*pair)


def log_plan(survey: Survey) -> Plan:
    if not survey.table.rows:
        raise survey.table.error("There are no rows below this header.")
    if survey.is_open("id"):
        ids = find_id(survey)
        recurring = [at for at in ids if survey.recurs(at)]
        survey.give("id", _whole_id(survey, *recurring) if recurring else _id_by_content(survey))
        survey.give("id", ids)
    flags = [at for at in survey.hinted("outcome") if _is_outcome(survey, at)]
    has_states = set(_possible_states(survey)) - set(flags) or not survey.is_open("state")
    if has_states and survey.is_open("conversions"):
        give_one(survey, "outcome", flags, "says whether a path converted")
    named = _named_states(survey)
    give_one(survey, "state", named, "holds the states")
    find_clocks(survey, by_content=not named)
    give_one(survey, "state", _possible_states(survey), "holds the states")
    state, clocks = survey.column("state"), survey.roles.get("time", [])
    is_ownerless = survey.is_open("id") and not survey.options.columns and survey.recurs(*clocks)
    is_ownerless = is_ownerless and len(survey.table.used) > 1
    if state is None or is_ownerless:
        lacking = "holds the states" if state is None else "says whose each row is"
        raise survey.table.error(
            f"This looks like a log, but no column {lacking}. Name its columns, as in "
            "`--columns id=HEADING,time=HEADING,state=HEADING`."
        )
    is_events = "touch" in survey.hints(state)
    if is_events and survey.is_open("outcome", "conversions"):
        counted = [at for at in survey.hinted("conversions") if _is_tally(survey, at)]
        give_one(survey, "conversions", counted, "counts the conversions")
    if survey.is_open("conversions"):
        _find_ending(survey, is_events)
    if is_events:
        warn_of_an_unused_outcome(survey)
    _find_count(survey)
    if survey.options.continuous and survey.is_open("time"):
        survey.give("duration", survey.headed("duration")[:1])
    doubt_an_outcome(survey, is_events)
    doubt_the_order(survey)
    doubt_a_second_state(survey)
    plan = survey.plan("log")
    plan.is_events = is_events or bool(plan.roles.keys() & {"outcome", "conversions"})
    plan.is_outcome_negated = any(
        {"nulls", "outcome"} <= survey.hints(at) for at in plan.roles.get("outcome", ())
    )
    plan.countdowns = countdowns(survey)
    plan.is_clock_guessed = any(
        survey.heading(at) and survey.time_kind(at) and "time" not in survey.hints(at)
        for at in clocks[:1] * ("time" not in survey.options.columns)
    )
    return plan


def give_one(survey: Survey, role: str, columns: list[int], does: str) -> None:
    """Give a role to the only column that could have it, or refuse to choose among several."""
    if len(columns) > 1 and survey.is_open(role):
        readings = {f"it is {survey.quoted(at)}": {role: [at]} for at in columns[:6]}
        raise survey.undecided(f"It is not clear which column {does}.", readings)
    survey.give(role, columns)


def find_id(survey: Survey) -> list[int]:
    """Return the column whose heading says whose each row is, if there is one."""
    if not survey.is_open("id"):
        return survey.roles["id"]
    headed = survey.headed("id")
    ids = headed + [
        at for at in survey.hinted("id") if at not in headed and _may_be_an_id(survey, at)
    ]
    # An id that never recurs numbers the rows, not the paths.
    recurring = [at for at in ids if survey.recurs(at) and not survey.hints(at) & _NO_OWNER]
    owners = [
        at
        for at in recurring
        if "entity" in survey.hints(at) or folded(survey.heading(at)) in ("id", "uid")
    ]
    if not owners and len(set(map(survey.distinct, recurring))) > 1 and survey.is_open("from"):
        give_one(survey, "id", recurring, "says whose each row is")
    return (owners or recurring or ids)[:1]


def _whole_id(survey: Survey, column: int) -> list[int]:
    """Return the columns that tell the paths apart, where patients are numbered within each site.

    Or where households hold persons: in both cases one id has several rows at one time.
    """
    rows, timed = len(survey.table.rows), _timed(survey)
    clocks = [at for at in timed if "measure" not in survey.hints(at)] or timed
    others = [at for at in survey.hinted("id") if at != column and _may_be_an_id(survey, at)]
    has_ties = others and clocks and survey.distinct(column, *clocks) <= 0.8 * rows
    for other in others:
        pairs = survey.distinct(column, other)
        if pairs == survey.distinct(column) or 3 * pairs > 2 * rows:
            continue
        is_nested = pairs == survey.distinct(other)
        if has_ties and survey.distinct(column, other, *clocks) == rows:
            return [other] if is_nested else sorted([column, other])
        if not is_nested and {"entity", "key"} <= survey.hints(other):
            survey.doubt(
                f"{survey.quoted(column)} is taken to say whose each row is.",
                {
                    f"{survey.quoted(other)} does": {"id": [other]},
                    "both do": {"id": [column, other]},
                },
            )
    return [column]


def _timed(survey: Survey) -> list[int]:
    timed = [at for at in survey.free if survey.time_kind(at) or "time" in survey.hints(at)]
    return survey.roles.get("time") or timed


def _may_be_an_id(survey: Survey, column: int) -> bool:
    """Whether a heading is like `customer_no`, and not like `customer_age` or `customers`."""
    hints = survey.hints(column)
    is_tally = "count" in hints and survey.heading(column).lower().endswith("s")
    is_tally = is_tally and survey.is_numeric(column)
    is_trait = hints & {"state", "time", "measure", "outcome", "trait"}
    return not (is_tally or is_trait) and survey.is_names(column)


def _id_by_content(survey: Survey) -> list[int]:
    """Return the column of names that recur, but never twice at one time."""
    free, clocks = survey.free, _timed(survey)
    ids = [at for at in free if at not in clocks and survey.is_names(at) and survey.recurs(at)]
    ids = [at for at in ids if not survey.hints(at) & {"state", "outcome", "measure"}]
    has_state = survey.roles.get("state") or survey.hinted("state")
    if len(ids) < 2 and not has_state:
        return []  # One series, such as the weather on each day.
    rows = len(survey.table.rows)
    in_blocks = [at for at in ids if (np.diff(survey.keys(at)) >= 0).all()]
    if clocks:
        ids = [at for at in ids if survey.distinct(at, *clocks) >= 0.95 * rows]
    ids = sorted([at for at in ids if at in in_blocks] or ids * bool(clocks), key=survey.distinct)
    if len(ids) > 1 and survey.distinct(ids[-1]) >= 3 * survey.distinct(ids[-2]):
        return ids[-1:]
    if len(ids) == 1 and clocks and not in_blocks and not survey.recurs(*clocks):
        raise survey.undecided(
            f"It is not clear whether {survey.quoted(ids[0])} says whose each row is.",
            {"it does": {"id": ids}, "all the rows are one path": {"ignore": ids}},
        )
    give_one(survey, "id", ids, "says whose each row is")
    return ids


def _varies(survey: Survey, column: int) -> bool:
    ids = survey.roles.get("id", [])
    return survey.distinct(*ids, column) > survey.distinct(*ids)


def _named_states(survey: Survey) -> list[int]:
    """Return the columns whose headings make them the likeliest to hold the states."""
    if not survey.is_open("state"):
        return survey.roles["state"]
    headed = survey.headed("state")
    hinted = [at for at in survey.hinted("state") if survey.is_names(at)]
    hinted = [at for at in hinted if "id" not in survey.hints(at) or survey.recurs(at)]
    hinted = [at for at in hinted if not (survey.is_numeric(at) and _is_stamp(survey, at))]
    # A column that is the same in all the rows of an id describes it, as a home state does.
    varying = [[at for at in found if _varies(survey, at)] for found in (headed, hinted)]
    states = varying[0] or varying[1] or headed
    plain = [at for at in states if folded(survey.heading(at)) == "state"]
    channels = [at for at in states if "channel" in folded(survey.heading(at))]
    if plain or (channels and not survey.is_open("outcome")):
        return (plain or channels)[:1]
    if states and all(survey.distinct(*states) == survey.distinct(at) for at in states):
        return states[:1]  # a code, and its name
    return [at for at in states if not survey.is_flag(at)] or states


def _is_stamp(survey: Survey, column: int) -> bool:
    """Whether a heading ends as `event_timestamp` does, and unlike `age_class`."""
    return bool(re.search("(time|timestamp|date|ts)$", folded(survey.heading(column))))


def _possible_states(survey: Survey) -> list[int]:
    """Return the columns that hold a few names, which change within an id."""
    most = max(_FEW_STATES, len(survey.table.rows) // 2)

    def is_possible(at: int) -> bool:
        heading = survey.heading(at)
        if role_of(heading) in ("id", "count", "duration") or is_clock_heading(heading):
            return False
        if survey.is_numeric(at) and survey.hints(at) & {"measure", "time"}:
            return False
        is_index = survey.table.header is not None and not heading
        return survey.is_names(at) and not is_index and survey.distinct(at) <= most

    columns = list(filter(is_possible, survey.free))
    varying = [at for at in columns if _varies(survey, at)]
    return varying or [at for at in columns if "trait" not in survey.hints(at)]


def _is_outcome(survey: Survey, column: int) -> bool:
    """Whether a column says yes or no. Unlike an outcome, `paid` may do so month after month."""
    if not survey.is_flag(column):
        return False
    if survey.hinted("touch") or "conv" in folded(survey.heading(column)):
        return True
    return not _varies(survey, column) or _most_yeses(survey, column) <= 1


def _yeses(survey: Survey, column: int) -> np.ndarray:
    coded = survey.table.coded(column)
    return coded.each([bool(truth_of(text)) for text in coded.texts])


def _most_yeses(survey: Survey, column: int) -> int:
    owner = survey.keys(*survey.roles.get("id", []))
    return int(np.bincount(owner[_yeses(survey, column)]).max(initial=0))


def _is_tally(survey: Survey, column: int) -> bool:
    is_other = survey.hints(column) & {"measure", "time", "id"}
    return not is_other and mostly_numbers(survey.values(column))


def warn_of_an_unused_outcome(survey: Survey) -> None:
    """Warn of a column such as `revenue` or `conversion_date`, if no other says who converted."""
    if not survey.is_open("outcome", "conversions"):
        return
    for at in (survey.hinted("conversions") + survey.hinted("revenue"))[:1]:
        doubt, hints = f"{survey.quoted(at)} is ignored, so no path converts.", survey.hints(at)
        if "state" in survey.roles and survey.is_numeric(at) and not hints & {"time", "id", "rate"}:
            survey.doubt(doubt, {"a number above 0 marks a conversion": {"conversions": [at]}})
        else:
            survey.doubt(doubt, {}, "To say which do, add a column that counts the `conversions`.")


def _find_ending(survey: Survey, is_events: bool) -> None:
    """Find an outcome in words, and notice a column of 0 and 1 that may be an outcome."""
    table, owner = survey.table, survey.keys(*survey.roles.get("id", []))
    for at in survey.hinted("ending"):
        said = ~table.missing(at)
        endings = np.unique(owner[said] * len(owner) + table.keys(at)[said])
        if survey.is_names(at) and len(endings) == len(np.unique(owner[said])):
            survey.give("outcome", [at])
    state = survey.roles["state"][0]
    for at in survey.free if survey.is_open("outcome") else ():
        if not survey.is_flag(at) or survey.distinct(state, at) == survey.distinct(state):
            continue
        is_first = np.append(True, np.diff(np.maximum.accumulate(owner)) > 0)
        is_once = _most_yeses(survey, at) == 1
        if not is_once or not _varies(survey, at) or is_first[_yeses(survey, at)].all():
            continue
        if is_events:
            doubt = f"{survey.quoted(at)} may say whether a path converted."
            raise survey.undecided(doubt, {"it does": {"outcome": [at]}, "not": {"ignore": [at]}})
        survey.doubt(
            f"{survey.quoted(at)} is ignored, but may say how a path ended.",
            {"each path is over, and it says which converted": {"outcome": [at]}},
            "If it marks an event such as death, give that a row and a state of its own.",
        )


def _find_count(survey: Survey) -> None:
    """A path's count is headed so, and is the same in all the rows of its id."""
    for at in survey.headed("count", "weight"):
        if at in survey.headed("count") and not _varies(survey, at) and survey.is_open("count"):
            survey.give("count", [at])
        else:
            warn(
                f"{survey.table.grid.file.path}: {survey.quoted(at)} is ignored. A path's weight "
                "is headed `count`, and is the same in all the rows of its id."
            )
