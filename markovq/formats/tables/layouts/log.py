"""A log: one state in each row, with whose it is and when. Spells and trajectories are logs too."""

from __future__ import annotations

import re

from markovq.formats.files.read_options import spelled
from markovq.formats.tables.cells.typed_names import folded
from markovq.formats.tables.headings import (
    WEIGHTS,
    is_censoring,
    is_clock_heading,
    role_of,
    standard_role,
)
from markovq.formats.tables.layouts.fit import Fit
from markovq.formats.tables.plan import TablePlan
from markovq.formats.tables.readings import Reading
from markovq.formats.tables.roles.clocks import countdowns, find_clocks, spell_bounds
from markovq.formats.tables.roles.header import series_in
from markovq.formats.tables.roles.ids import (
    give_ids_of_a_log,
    id_of_long_paths,
    likely_clocks,
    recurring_id,
)
from markovq.formats.tables.roles.outcomes import give_outcome_of_a_log, outcome_flags
from markovq.formats.tables.roles.survey import Evidence, Survey
from markovq.formats.tables.roles.weights import give_rewards

_FEW_STATES = 20


def fit(survey: Survey) -> Fit | None:
    for at in survey.free:
        if role := standard_role(survey.heading(at)):
            survey.give(role, [at])
    if not (evidence := _evidence(survey)):
        return None
    reading = Reading("each row holds one state of a path", {"layout": "log"})
    return Fit("log", evidence, reading, _complete, survey)


def _evidence(survey: Survey) -> Evidence | None:
    if survey.roles.get("state"):
        return Evidence.STATED if survey.is_stated("state") else Evidence.STANDARD
    used, ids, headed = survey.table.used, recurring_id(survey), survey.headed("state")
    if len(used) == 1 and survey.is_names(used[0]):
        is_trajectory = survey.is_numeric(used[0]) and survey.recurs(used[0])
        return Evidence.CELLS if is_trajectory or headed else Evidence.GUESS
    clocks = likely_clocks(survey)
    if ids and any(survey.varies(at, ids) for at in headed):
        has_waves = any(len(group) > 2 for group in series_in(survey.table.headings))
        return Evidence.HINTS if has_waves and not id_of_long_paths(survey) else Evidence.HEADINGS
    if headed and (survey.headed("id") or survey.ids):
        return Evidence.CELLS
    named = list(filter(survey.is_names, survey.hinted("state")))
    worded = [at for at in survey.free if survey.is_worded(at) and survey.recurs(at)]
    has_edges = len(used) > 1 and all(map(survey.is_worded, used[:2]))
    has_edges = has_edges and not set(survey.values(used[0])).isdisjoint(survey.values(used[1]))
    if ids and not has_edges and (clocks or named or worded):
        single = [at for at in named if not re.search("[0-9]", survey.heading(at))]
        return Evidence.HINTS if any(survey.varies(at, ids) for at in single) else Evidence.CELLS
    if clocks and not has_edges and (named or worded or any(map(survey.time_kind, clocks))):
        if survey.headed("id") or survey.hinted("id"):
            return Evidence.SHAPE  # Each row has an id of its own, as in a wide panel.
        return Evidence.HINTS if headed and not survey.recurs(*clocks) else Evidence.CELLS
    if survey.options.layout == "log":
        return Evidence.GUESS
    is_whole = sum(not survey.is_names(at) for at in used) <= (
        len(survey.table.rows) > 2 * len(used)
    )
    is_narrow = len(used) < min(len(survey.table.rows), 5 if survey.table.header is None else 50)
    return Evidence.GUESS if is_whole and is_narrow and not survey.headed(*WEIGHTS) else None


def _complete(survey: Survey) -> TablePlan:
    if not survey.table.rows:
        raise survey.table.error("There are no rows below this header.")
    give_ids_of_a_log(survey)
    flags = outcome_flags(survey)
    if flags and (survey.roles.get("state") or set(_possible_states(survey)) - set(flags)):
        survey.give_one("outcome", flags, "says whether a path converted")
    named = _named_states(survey)
    survey.give_one("state", named, "holds the states")
    find_clocks(survey, by_content=not named and len(survey.table.used) > 1)
    if not named:
        survey.give_one("state", _possible_states(survey), "holds the states")
    state, clocks = _checked_state(survey), survey.roles.get("time", [])
    give_outcome_of_a_log(survey)
    survey.give("count", [at for at in survey.headed("count") if not survey.varies(at)][:1])
    if survey.options.continuous and survey.is_open("time"):
        survey.give("duration", survey.headed("duration")[:1])
    give_rewards(survey, only_headed=True)
    plan = survey.plan("log")
    plan.is_events = "touch" in survey.hints(state) or bool(
        plan.roles.keys() & {"outcome", "conversions"}
    )
    plan.countdowns = countdowns(survey)
    plan.is_clock_guessed = not survey.is_stated("time") and any(
        survey.heading(at) and survey.time_kind(at) and not survey.hints(at) & {"time", "start"}
        for at in clocks[:1]
    )
    return plan


def _checked_state(survey: Survey) -> int:
    """Return the column of states, or refuse a log that lacks it or lacks its ids."""
    state, table = survey.column("state"), survey.table
    is_ownerless = survey.is_open("id") and not survey.options.columns and len(table.used) > 1
    if state is None or (is_ownerless and survey.recurs(*survey.roles.get("time", ()))):
        lacking = "holds the states" if state is None else "says whose each row is"
        raise table.error(
            f"This looks like a log, but no column {lacking}. Name its columns, as in "
            "`--columns id=HEADING,time=HEADING,state=HEADING`."
        )
    if "end" in survey.roles and "status" in survey.hints(state) and not survey.is_stated("state"):
        names = survey.values(state)
        if set(names) <= {"0", "1"} or any(map(is_censoring, names)):
            raise table.error(
                f"{survey.quoted(state)} seems to say how each stay ended, and no column says in "
                "which state it was. Add a column `from`, and head this one `to`. If it does hold "
                f"the state, use {spelled('columns', {'state': table.name(state)})}."
            )
    return state


def _named_states(survey: Survey) -> list[int]:
    """Return the columns whose headings make them the likeliest to hold the states."""
    if not survey.is_open("state"):
        return survey.roles["state"]
    headed = survey.headed("state")
    hinted = [at for at in survey.hinted("state") if survey.is_names(at)]
    hinted = [at for at in hinted if "id" not in survey.hints(at) or survey.recurs(at)]
    hinted = [at for at in hinted if not (survey.is_numeric(at) and _is_stamp(survey, at))]
    # A column that is the same in all the rows of an id describes it, as a home state does.
    states = list(filter(survey.varies, headed)) or list(filter(survey.varies, hinted)) or headed
    plain = [at for at in states if folded(survey.heading(at)) in ("state", "states")]
    channels = [at for at in states if "channel" in folded(survey.heading(at))]
    if plain or (channels and not survey.is_open("outcome")):
        return (plain or channels)[:1]
    if states and all(survey.distinct(*states) == survey.distinct(at) for at in states):
        return states[:1]  # a code, and its name
    states.sort(key=lambda at: ("activity" not in survey.hints(at), "status" in survey.hints(at)))
    return [at for at in states if not survey.is_flag(at)] or states


def _is_stamp(survey: Survey, column: int) -> bool:
    """Whether a heading ends as `event_timestamp` does, and unlike `age_class`."""
    return bool(re.search("(time|timestamp|date|ts)$", folded(survey.heading(column))))


def _possible_states(survey: Survey) -> list[int]:
    """Return the columns that hold a few names, which change within an id. Words come first."""
    most, bounds = max(_FEW_STATES, len(survey.table.rows) // 2), spell_bounds(survey)

    def is_possible(at: int) -> bool:
        heading = survey.heading(at)
        if role_of(heading) in ("id", "count", "duration") or is_clock_heading(heading):
            return False
        if survey.is_numeric(at) and (survey.hints(at) & {"measure", "time"} or at in bounds):
            return False
        is_index = survey.table.header is not None and not heading
        is_few = len(survey.table.used) == 1 or survey.distinct(at) <= most
        return survey.is_names(at) and not is_index and is_few

    columns = sorted(
        filter(is_possible, survey.free),
        key=lambda at: ("trait" in survey.hints(at), survey.is_numeric(at)),
    )
    varying = list(filter(survey.varies, columns))
    return varying or [at for at in columns if "trait" not in survey.hints(at)]
