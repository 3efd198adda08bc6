"""A list of edges: `from`, `to` and what weighs each, perhaps with a matrix for each period."""

from __future__ import annotations

from typing import cast

from markovq.formats.draft import RATE_OF_A_TIME
from markovq.formats.tables.cells.typed_names import folded
from markovq.formats.tables.headings import MEAN_TIME, REWARD_PREFIXES, role_of
from markovq.formats.tables.layouts.fit import Fit
from markovq.formats.tables.plan import Meaning, TablePlan, all_near
from markovq.formats.tables.readings import Doubt, Reading
from markovq.formats.tables.roles.ends import check_direction, ends_reading, find_ends
from markovq.formats.tables.roles.ids import find_id
from markovq.formats.tables.roles.survey import Survey
from markovq.formats.tables.roles.weights import (
    UNCLEAR,
    add_up,
    elapsed_columns,
    find_weights,
    give_rewards,
    has_amounts,
    totals_of,
)

_RATES = f"{RATE_OF_A_TIME}, headed `rate`."


def fit(survey: Survey) -> Fit | None:
    if not (evidence := find_ends(survey)) or not find_weights(survey):
        return None
    return Fit("edges", evidence, ends_reading(survey, *survey.ends), _complete, survey)


def _complete(survey: Survey) -> TablePlan:
    options = survey.options
    if not survey.table.rows:
        raise survey.table.error("There are no edges below this header.")
    role, columns = find_weights(survey) or (UNCLEAR, [])
    if role == UNCLEAR:
        raise _without_weights(survey, columns)
    survey.give_one(role, columns, "holds the probabilities")
    if survey.table.header is None and not survey.is_stated(role):
        _give_bare_durations(survey)
    check_direction(survey)
    _find_period(survey, role)
    if survey.is_open("wait", "duration"):
        survey.give("wait", survey.headed("mean wait")[:1])
    if survey.is_open("wait"):
        survey.give("duration", elapsed_columns(survey)[:1])
    give_rewards(survey)
    plan = survey.plan("edges")
    if options.continuous is None:
        plan.continuous = role == "rate" or "wait" in plan.roles
    plan.meaning = cast(Meaning, role)
    if plan.continuous and (role == "rate" or not plan.roles.keys() & {"wait", "duration"}):
        plan.meaning = "rate"
    elif role not in ("count", "percent"):
        totals = totals_of(survey, columns[0], *survey.roles.get("period", ()))
        is_percent = all_near(totals, 100, or_below=options.exit is not None)
        plan.meaning = "percent" if is_percent else "weight" if options.normalize else "probability"
    return plan


def _give_bare_durations(survey: Survey) -> None:
    more = [at for at in survey.free if has_amounts(survey, at)]
    if len(more) > 1:
        message = "Rewards need a header row, such as `from,to,probability,duration,cost`."
        raise survey.table.error(message, 0, more[1])
    survey.give("duration", more)


def _without_weights(survey: Survey, columns: list[int]) -> Exception:
    """Return the refusal of a table in which no column surely weighs the edges."""
    if not columns:
        moves = Reading("each row is one observed move", {"layout": "moves"})
        doubt = "No column is headed `probability`, `count` or `rate`."
        return survey.refusal(Doubt(doubt, [moves], f"If not, add one. {_RATES}"))
    at, heading = columns[0], survey.heading(columns[0])
    if MEAN_TIME.search(folded(heading)) or role_of(heading) == "mean wait":
        message = f"{survey.quoted(at)} holds times, and needs a column `probability` beside it."
        return survey.table.error(f"{message} {_RATES}", None, at)
    sizes = survey.sizes(at)
    roles = {}
    if sizes is not None and (sizes % 1).any() and (sizes <= 1).all():
        roles["probability"] = "it holds probabilities"
    elif role_of(heading) != "rate":
        roles["count"] = "it says how often each move was seen"
    sources, targets = map(survey.values, survey.ends)
    if role_of(heading) == "rate" or not any(map(str.__eq__, sources, targets)):
        roles["rate"] = "it holds rates in continuous time"
    readings = [survey.reading(meaning, {role: [at]}) for role, meaning in roles.items()]
    is_observed = survey.recurs(*survey.ends) or find_id(survey)
    moves = survey.reading("each row is one observed move", {"ignore": columns})
    readings.insert(0 if is_observed else len(readings), moves)
    if not any(survey.hints(end) & {"from", "to"} for end in survey.ends):
        readings.append(Reading("each row holds one state of a path", {"layout": "log"}))
    doubt = f"It is not clear whether {survey.quoted(at)} weighs the edges."
    return survey.refusal(Doubt(doubt, readings, _RATES * ("time" in survey.hints(at))))


def _find_period(survey: Survey, role: str) -> None:
    """Find the column, such as `age`, for each of whose values the table has a whole matrix."""
    weight, ends = survey.roles[role][0], survey.ends
    if not survey.is_open("period") or not survey.free or not survey.recurs(*ends):
        return
    if role != "count" and add_up(survey, weight):
        return
    keys = [at for at in survey.free if survey.recurs(at) or "time" in survey.hints(at)]
    keys = [at for at in keys if not survey.recurs(at, *ends)]
    keys = [at for at in keys if not survey.heading(at).lower().startswith(REWARD_PREFIXES)]
    timed = [at for at in keys if "time" in survey.hints(at) or survey.time_kind(at)]
    proven = [at for at in keys if role != "rate" and add_up(survey, weight, at)]
    likely = [at for at in timed if role_of(survey.heading(at)) != "duration"]
    for at in (at for at in keys if "horizon" in survey.hints(at) and role != "rate"):
        raise survey.table.error(
            f"There is a matrix for each value of {survey.quoted(at)}. Those over longer horizons "
            "follow from that over one step, so keep only its rows."
        )
    groups = "If they are separate groups, keep the rows of one."
    if sure := [at for at in proven if at in timed] or likely * (
        role in ("probability", "percent")
    ):
        survey.give("period", sure[:1])
    elif proven and role != "count":
        steps = survey.reading("they follow one another, a step for each", {"period": proven[:1]})
        doubt = f"There is a whole matrix for each value of {survey.quoted(proven[0])}."
        raise survey.refusal(Doubt(doubt, [steps] * survey.is_numeric(proven[0]), groups))
    elif likely and not (role == "count" and survey.time_kind(likely[0])):
        doubt = f"The same edges are listed for several values of {survey.quoted(likely[0])}."
        if role == "rate":
            raise survey.table.error(
                f"{doubt} Rates cannot change with time: keep the rows of one."
            )
        readings = [
            survey.reading("each has a matrix of its own, for one step", {"period": likely[:1]}),
            survey.reading("they are to be added up", {"ignore": likely[:1]}),
        ]
        raise survey.refusal(Doubt(doubt, readings))
    elif role == "rate":
        for at in [at for at in keys if survey.is_worded(at) or "trait" in survey.hints(at)][:1]:
            survey.warn(
                Doubt(f"the rates for all values of {survey.quoted(at)} are added up.", (), groups)
            )
