"""Which column weighs the edges, if any does.

An id is never a weight. Nor is a column with an unknown heading, unless its numbers prove to be
probabilities by adding up to one for each state.
"""

from __future__ import annotations

import numpy as np

from markovq.formats.tables.cells.typed_names import folded
from markovq.formats.tables.cells.typed_numbers import is_number
from markovq.formats.tables.headings import (
    MEAN_TIME,
    REWARD_PREFIXES,
    WEIGHTS,
    is_censoring,
    is_complement,
    role_of,
)
from markovq.formats.tables.plan import all_near
from markovq.formats.tables.roles.clocks import are_in_order, spell_bounds
from markovq.formats.tables.roles.ids import find_id
from markovq.formats.tables.roles.survey import Survey

UNCLEAR = "unclear"


def find_weights(survey: Survey) -> tuple[str, list[int]] | None:
    """Return the role and the columns that may weigh the edges; or None, for observed moves.

    The role is `UNCLEAR` if the table could be either.
    """
    if survey.options.layout == "moves" or survey.is_stated(
        "id", "time", "end", "status", "censored"
    ):
        return None
    if (count := survey.column("count")) is not None and survey.is_flag(count) and find_id(survey):
        return None  # It marks the moves that were made, among those that could have been.
    for role in filter(survey.roles.get, WEIGHTS):
        return role, survey.roles[role]
    if survey.table.header is None and survey.free:
        return "probability", survey.free[:1]
    ids, repeats = find_id(survey), survey.recurs(*survey.ends)
    is_dated = any(map(survey.time_kind, survey.free))
    is_logged = repeats and bool(ids or is_dated)
    for role in filter(survey.is_open, WEIGHTS):
        for at in survey.headed(role):
            is_unclear = role in ("weight", "rate") and is_logged and not add_up(survey, at)
            return UNCLEAR if is_unclear else role, [at]

    bounds = spell_bounds(survey)
    unknown = [at for at in survey.free if at not in bounds and _may_weigh(survey, at)]
    if proven := _probabilities(survey, unknown):
        return "probability", proven
    doubtful = [at for at in unknown if not survey.hints(at) & {"measure", "time"}]
    if is_logged and (ids or not doubtful):
        return None
    rates = [at for at in unknown if "rate" in survey.hints(at) and survey.options.continuous]
    counts = [at for at in unknown if survey.hints(at) & {"count", "measure"} == {"count"}]
    for role, columns in (("rate", rates), ("count", counts)):
        if len(columns) == 1:
            return role, columns
    means = [at for at in unknown if MEAN_TIME.search(folded(survey.heading(at)))]
    if (
        columns := means
        or survey.headed("mean wait")
        or doubtful
        or unknown * (not (repeats or ids))
    ):
        return UNCLEAR, columns
    is_said = survey.options.normalize or survey.is_stated("reward", "ignore")
    is_said = is_said or any(map(is_censoring, survey.values(survey.ends[1])))
    return None if repeats or is_said or bounds or ids or is_dated else (UNCLEAR, [])


def _may_weigh(survey: Survey, column: int) -> bool:
    heading, hints = survey.heading(column), survey.hints(column)
    if not heading or heading.lower().startswith(REWARD_PREFIXES):
        return False
    is_known = role_of(heading) in ("id", "duration", "mean wait", "order")
    is_id = "id" in hints and "count" not in hints
    is_status = hints & {"status", "censored"} and survey.is_flag(column)
    is_state = role_of(heading) == "state" and are_in_order(survey, *survey.ends)  # of a spell
    return not (is_known or is_id or is_status or is_state) and has_amounts(survey, column)


def _probabilities(survey: Survey, columns: list[int]) -> list[int]:
    """Return the columns that add up to one for each state, as those of two scenarios both do."""
    # Ones and zeros may just mark some rows, such as one move of each id.
    has_others = find_id(survey) or spell_bounds(survey)
    marks = [at for at in columns if survey.is_flag(at)]
    if not has_others:
        marks = [
            at for at in marks if at != columns[0] or (len(columns) > 1 and survey.distinct(at) > 1)
        ]
    columns = [at for at in columns if at not in marks]
    if survey.table.grid.symbols:  # Any formula might add up.
        return [at for at in columns if add_up(survey, at)][:1]
    periods = [[], *([at] for at in survey.hinted("time"))]
    return [
        at
        for at in columns
        if any(map(is_complement, survey.values(at)))
        or any(add_up(survey, at, *by) for by in periods)
    ]


def totals_of(survey: Survey, weight: int, *by: int) -> np.ndarray:
    """Return each state's sum, or that for each value of some other columns too."""
    sizes = survey.sizes(weight)
    return np.zeros(0) if sizes is None else np.bincount(survey.keys(survey.ends[0], *by), sizes)


def add_up(survey: Survey, weight: int, *by: int) -> bool:
    if weight in by:
        return False
    if survey.table.grid.symbols and survey.sizes(weight) is None:
        return True  # Formulas are checked when the chain is built.
    totals = totals_of(survey, weight, *by)
    return all_near(totals, 1) or all_near(totals, 100)


def has_amounts(survey: Survey, column: int) -> bool:
    """Whether a column has numbers, not remarks. Units beside them do not make it remarks."""
    if survey.heading(column).lower().startswith(REWARD_PREFIXES):
        return True
    sample, symbols = survey.table.sample(column), survey.table.grid.symbols
    numeric = [cell for cell in sample if is_number(cell.split()[0], symbols)]
    numeric = numeric or [cell for cell in sample if is_number(cell, symbols)]
    return 2 * len(numeric) >= max(len(sample), 1) and not survey.time_kind(column)


def give_rewards(survey: Survey, only_headed: bool = False) -> None:
    """Every other column of numbers is a reward; or else only those headed `reward: NAME`."""
    others = [at for at in survey.free if survey.heading(at) and has_amounts(survey, at)]
    if only_headed:
        others = [at for at in others if survey.heading(at).lower().startswith(REWARD_PREFIXES)]
    survey.give(
        "reward", [at for at in others if role_of(survey.heading(at)) not in ("id", "count")]
    )


def elapsed_columns(survey: Survey) -> list[int]:
    """Return the columns headed as durations. One with dates says when, and not how long."""
    return [at for at in survey.headed("duration") if survey.time_kind(at) in (None, "time of day")]
