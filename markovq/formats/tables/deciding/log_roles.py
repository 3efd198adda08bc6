"""The roles in a log: who was in which state, when, and how it ended."""

from __future__ import annotations

import re

import numpy as np

from markovq.errors import warn
from markovq.formats.files.read_options import spelled
from markovq.formats.tables.cells.typed_names import folded, truth_of
from markovq.formats.tables.deciding.survey import Survey
from markovq.formats.tables.deciding.timing import find_clocks
from markovq.formats.tables.headings import is_clock_heading, role_of
from markovq.formats.tables.plan import Plan

_FEW_STATES = 20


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
        is_log = clocks or has_states or worded
    else:
        is_log = clocks and (has_states or worded or is_dated)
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
        survey.give("id", recurring or _id_by_content(survey) or ids)
    flags = [at for at in survey.hinted("outcome") if survey.is_flag(at)]
    if len(_possible_states(survey)) > len(flags) or not survey.is_open("state"):
        give_one(survey, "outcome", flags, "says whether a path converted")
    named = _named_states(survey)
    give_one(survey, "state", named, "holds the states")
    find_clocks(survey, by_content=not named)
    give_one(survey, "state", _possible_states(survey), "holds the states")
    state, clocks = survey.column("state"), survey.roles.get("time", [])
    is_ownerless = survey.is_open("id") and not survey.options.columns and survey.recurs(*clocks)
    if state is None or is_ownerless:
        lacking = "holds the states" if state is None else "says whose each row is"
        raise survey.table.error(
            f"This looks like a log, but no column {lacking}. Name its columns, as in "
            "`--columns id=HEADING,time=HEADING,state=HEADING`."
        )
    is_events = "touch" in survey.hints(state)
    _find_ending(survey, is_events)
    _find_count(survey)
    if survey.options.continuous and survey.is_open("time"):
        survey.give("duration", survey.headed("duration")[:1])
    plan = survey.plan("log")
    plan.is_events = is_events or "outcome" in plan.roles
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
    ids = survey.headed("id")
    ids += [at for at in survey.hinted("id") if at not in ids and _may_be_an_id(survey, at)]
    # An id that never recurs numbers the rows, not the paths.
    recurring = [at for at in ids if survey.recurs(at) and "state" not in survey.hints(at)]
    owners = [at for at in recurring if "entity" in survey.hints(at)]
    owners = sorted(owners + [at for at in recurring if folded(survey.heading(at)) == "id"])
    if not owners and len(set(map(survey.distinct, recurring))) > 1 and survey.is_open("from"):
        give_one(survey, "id", recurring, "says whose each row is")
    return (owners or recurring or ids)[:1]


def _may_be_an_id(survey: Survey, column: int) -> bool:
    """Whether a heading is like `customer_no`, and not like `customer_age` or `customers`."""
    hints = survey.hints(column)
    is_tally = "count" in hints and survey.heading(column).lower().endswith("s")
    is_trait = hints & {"state", "time", "measure", "outcome", "trait"}
    return not (is_tally or is_trait) and survey.is_names(column)


def _id_by_content(survey: Survey) -> list[int]:
    """Return the column of names that recur, but never twice at one time."""
    free = survey.free
    clocks = survey.roles.get("time") or [
        at for at in free if survey.time_kind(at) or "time" in survey.hints(at)
    ]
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
    return [at for at in columns if _varies(survey, at)] or columns


def _find_ending(survey: Survey, is_events: bool) -> None:
    """Find an outcome in words, and notice a column of 0 and 1 that may be an outcome."""
    table, owner = survey.table, survey.keys(*survey.roles.get("id", []))
    paths = int(owner.max()) + 1
    for at in survey.hinted("ending"):
        said = ~table.missing(at)
        endings = np.unique(owner[said] * len(owner) + table.keys(at)[said])
        if survey.is_names(at) and len(endings) == len(np.unique(owner[said])):
            survey.give("outcome", [at])
    state = survey.roles["state"][0]
    for at in survey.free if survey.is_open("outcome") else ():
        if not survey.is_flag(at) or survey.distinct(state, at) == survey.distinct(state):
            continue
        coded = table.coded(at)
        said = coded.each([bool(truth_of(text)) for text in coded.texts])
        is_first = np.append(True, np.diff(np.maximum.accumulate(owner)) > 0)
        is_once = np.bincount(owner[said], minlength=paths).max() == 1
        if not is_once or not _varies(survey, at) or is_first[said].all():
            continue
        doubt = f"{survey.quoted(at)} may say whether a path converted."
        if is_events:
            raise survey.undecided(doubt, {"it does": {"outcome": [at]}, "not": {"ignore": [at]}})
        flag = spelled("columns", {"outcome": [table.name(at)]})
        warn(f"{table.grid.file.path}: {doubt} It is ignored; if it does, use {flag}.")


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
