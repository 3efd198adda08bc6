"""Observed moves: `from` and `to`, with one move in each row, or one move that was possible."""

from __future__ import annotations

import numpy as np

from markovq.formats.tables.cells.typed_names import folded
from markovq.formats.tables.headings import is_censoring, is_clock_heading
from markovq.formats.tables.layouts.fit import Fit
from markovq.formats.tables.plan import TablePlan
from markovq.formats.tables.readings import Doubt
from markovq.formats.tables.roles.clocks import countdowns, find_clocks, spell_bounds
from markovq.formats.tables.roles.ends import (
    check_direction,
    ends_reading,
    find_ends,
    share_following,
)
from markovq.formats.tables.roles.ids import find_id
from markovq.formats.tables.roles.survey import Survey
from markovq.formats.tables.roles.weights import elapsed_columns, find_weights, give_rewards
from markovq.numeric.sorting import stable_order


def fit(survey: Survey) -> Fit | None:
    if not (evidence := find_ends(survey)) or find_weights(survey):
        return None
    return Fit("moves", evidence, ends_reading(survey, *survey.ends), _complete, survey)


def _complete(survey: Survey) -> TablePlan:
    options = survey.options
    if not survey.table.rows:
        raise survey.table.error("There are no moves below this header.")
    survey.give("id", find_id(survey))
    check_direction(survey)
    _find_status(survey)
    _find_times(survey)
    if options.layout == "moves" or not survey.is_open("id", "time"):
        survey.give("count", survey.headed("count")[:1])
    # `normalize` asks for a list of edges in which each row weighs 1, whoever made the move.
    is_pooled = options.normalize and options.order == 1 and not options.continuous
    if is_pooled and "id" not in options.columns:
        survey.roles["ignore"] = survey.roles.get("ignore", []) + survey.roles.pop("id", [])
    is_edges = options.normalize or survey.is_open("id", "time")
    give_rewards(survey, only_headed=not is_edges or _has_censoring(survey))
    plan = survey.plan("moves")
    plan.countdowns = countdowns(survey)
    return plan


def _has_censoring(survey: Survey) -> bool:
    flags = filter(survey.is_flag, survey.hinted("status") + survey.hinted("censored"))
    marks = filter(is_censoring, survey.values(survey.ends[1]))
    return bool(
        survey.options.censored or survey.is_stated("status", "censored") or [*flags, *marks]
    )


def _find_status(survey: Survey) -> None:
    """Find the column that marks which of the moves at risk ended a stay, as in R's mstate.

    There a stay has a row for each move that could have ended it, and at most one is marked.
    """
    if survey.ids and (count := survey.column("count")) is not None and survey.is_flag(count):
        survey.give("status", survey.roles.pop("count"))
    if not (survey.ids and survey.is_open("status", "censored")):
        return
    flags = [at for at in survey.free if survey.is_flag(at)]
    times = survey.roles.get("time") or spell_bounds(survey) or survey.headed("duration", "order")
    if not (flags and times):
        return
    stay = survey.keys(*survey.ids, survey.ends[0], *times)
    has_several = np.bincount(stay) > 1
    if 4 * has_several.sum() < len(has_several):
        return
    marks = {at: np.bincount(stay, survey.yeses(at))[has_several] for at in flags}
    flags = [at for at in flags if marks[at].max() == 1 and survey.varies(at, [survey.ends[1]])]
    named = [at for at in flags if "status" in survey.hints(at)]
    survey.give_one("status", named or flags, "says which moves were made")


def _find_times(survey: Survey) -> None:
    """Tell when each move was made from how long it took. A heading `time` may mean either."""
    timed = elapsed_columns(survey)
    unclear = [at for at in timed if is_clock_heading(folded(survey.heading(at)))]
    bounds = spell_bounds(survey)
    if survey.options.continuous or survey.is_open("status"):
        survey.give("duration", [at for at in timed if at not in unclear][:1])
    if bounds and survey.is_open("duration") and (survey.ids or survey.options.continuous):
        survey.give("time", bounds[:1])
        survey.give("end", bounds[1:2])
    unclear = [at for at in unclear if not (survey.ids and survey.time_kind(at))]
    if unclear and survey.is_open("time", "duration"):
        at = unclear[0]
        is_dated = "date" in map(survey.time_kind, survey.free)
        is_clock = not is_dated and _is_clock(survey, at)
        if is_clock is None:
            readings = [
                survey.reading("it says how long each move took", {"duration": [at]}),
                survey.reading("it says when each was made", {"time": [at]}),
            ]
            raise survey.refusal(Doubt(f"{survey.quoted(at)} has two readings.", readings))
        survey.give("time" if is_clock else "duration", [at])
    if survey.ids:
        find_clocks(survey)


def _is_clock(survey: Survey, column: int) -> bool | None:
    """Whether each id's moves follow on from one another when they are sorted by this column."""
    ticks, ids = survey.sizes(column), survey.ids
    if ticks is None:
        return False
    if not ids or not survey.recurs(*ids):
        return False if survey.options.normalize or survey.options.continuous else None
    status = survey.column("status")
    made = np.arange(len(ticks)) if status is None else np.flatnonzero(survey.yeses(status))
    owner = survey.keys(*ids)[made]
    by_time, as_listed = (
        share_following(survey, ids, survey.ends, made[stable_order(owner, *keys)])
        for keys in ([ticks[made]], [])
    )
    return by_time >= as_listed
