"""Which column weighs the edges, if any does, and whether they come as a matrix for each period.

An id is never a weight. Nor is a column with an unknown heading, unless its numbers prove to be
probabilities by adding up to one for each state.
"""

from __future__ import annotations

import numpy as np

from markovq.errors import warn
from markovq.formats.draft import RATE_OF_A_TIME
from markovq.formats.files.read_options import spelled
from markovq.formats.tables.cells.typed_names import folded
from markovq.formats.tables.cells.typed_numbers import is_number
from markovq.formats.tables.deciding.log_roles import find_id, give_one
from markovq.formats.tables.deciding.survey import Reading, Survey
from markovq.formats.tables.deciding.timing import spell_bounds
from markovq.formats.tables.headings import MEAN_TIME, REWARD_PREFIXES, WEIGHTS, role_of
from markovq.formats.tables.plan import all_near

_RATES = f"{RATE_OF_A_TIME}, headed `rate`."


def find_weight(survey: Survey) -> str | None:
    """Find the column that weighs the edges and return its role; or None, for observed moves."""
    options = survey.options
    if options.layout == "moves" or survey.roles.get("id") or survey.roles.get("time"):
        return None
    if (count := survey.column("count")) is not None and survey.is_flag(count) and find_id(survey):
        return None  # It marks the moves that were made, among those that could have been.
    for role in WEIGHTS:
        if survey.roles.get(role):
            return role
    for role in WEIGHTS:
        if survey.is_open(role) and (headed := survey.headed(role)):
            if role in ("weight", "rate") and _is_logged(survey) and not _add_up(survey, headed[0]):
                raise _undecided_weight(survey, headed[0], role)
            survey.give(role, headed[:1])
            return role

    bounds = spell_bounds(survey)
    unknown = [at for at in survey.free if at not in bounds and _may_weigh(survey, at)]
    if proven := _probabilities(survey, unknown):
        give_one(survey, "probability", proven, "holds the probabilities")
        return "probability"
    if _is_logged(survey) and (find_id(survey) or not _may_count(survey, unknown)):
        return None
    for role in ("rate", "count"):
        hinted = [at for at in unknown if role in survey.hints(at)]
        hinted = [at for at in hinted if role == "rate" or "measure" not in survey.hints(at)]
        if len(hinted) == 1 and (role == "count" or options.continuous):
            survey.give(role, hinted)
            return role
    _require_moves(survey, unknown)
    return None


def _probabilities(survey: Survey, columns: list[int]) -> list[int]:
    """Return the columns that add up to one for each state, as those of two scenarios both do."""
    if find_id(survey):  # One move of each id may be marked with a 1.
        columns = [at for at in columns if not survey.is_flag(at)]
    if survey.table.grid.symbols:  # Any formula might add up.
        return [at for at in columns if _add_up(survey, at)][:1]
    periods = [[], *([at] for at in survey.hinted("time"))]
    proven = [at for at in columns if any(_add_up(survey, at, *by) for by in periods)]
    return proven[:1] + [at for at in proven[1:] if not survey.is_flag(at)]


def _may_count(survey: Survey, columns: list[int]) -> list[int]:
    """Return the columns that are not headed as costs, times or the like."""
    return [at for at in columns if not survey.hints(at) & {"measure", "time"}]


def _may_weigh(survey: Survey, column: int) -> bool:
    heading = survey.heading(column)
    if not heading or heading.lower().startswith(REWARD_PREFIXES):
        return False
    is_known = role_of(heading) in ("id", "duration", "mean wait", "order")
    is_id = "id" in survey.hints(column) and "count" not in survey.hints(column)
    return not (is_known or is_id) and is_reward(survey, column)


def _ends(survey: Survey) -> list[int]:
    ends = survey.roles["from"] + survey.roles["to"]
    return ends[::-1] if survey.options.transpose else ends


def _is_logged(survey: Survey) -> bool:
    """Whether the rows say who moved, and the same move is made more than once."""
    ids = find_id(survey)
    is_dated = any(map(survey.time_kind, survey.free))
    return bool(ids or is_dated) and survey.recurs(*_ends(survey))


def _require_moves(survey: Survey, unknown: list[int]) -> None:
    """Refuse a table without weights, unless its rows can only be observed moves."""
    table, options = survey.table, survey.options
    for at in unknown:
        if MEAN_TIME.search(folded(survey.heading(at))):
            message = f"{survey.quoted(at)} holds times, not probabilities or rates. {_RATES}"
            raise table.error(message, None, at)
    if survey.headed("mean wait"):
        raise table.error(f"A `mean wait` needs a column `probability` beside it. {_RATES}")
    repeats = survey.recurs(*_ends(survey))
    doubtful = _may_count(survey, unknown)
    if doubtful or (unknown and not repeats and not find_id(survey)):
        raise _undecided_weight(survey, (doubtful or unknown)[0], None)
    is_said = options.normalize or survey.roles.get("reward") or survey.roles.get("ignore")
    is_said = is_said or spell_bounds(survey)
    if not (repeats or is_said or find_id(survey) or any(map(survey.time_kind, survey.free))):
        raise table.error(
            "No column is headed `probability`, `count` or `rate`. Add one; or, if each row is "
            f"one observed move, use {spelled('layout', 'moves')}. {_RATES}"
        )


def _undecided_weight(survey: Survey, column: int, role: str | None) -> Exception:
    sizes, readings = survey.sizes(column), dict[str, Reading]()
    is_whole = sizes is not None and (sizes % 1 == 0).all()
    ends = (survey.table.grid.column(at, survey.table.rows) for at in _ends(survey))
    has_loops = any(u.strip() == v.strip() for u, v in zip(*ends, strict=True))
    if sizes is not None and not is_whole and (sizes <= 1).all():
        readings["it holds probabilities"] = {"probability": [column]}
    elif role != "rate":
        readings["it says how often each move was seen"] = {"count": [column]}
    if role == "rate" or not has_loops:
        readings["it holds rates in continuous time"] = {"rate": [column]}
    readings["each row is one observed move"] = {"ignore": [column]}
    doubt = f"It is not clear whether {survey.quoted(column)} weighs the edges."
    return survey.undecided(doubt, readings, _RATES if "time" in survey.hints(column) else "")


def _totals(survey: Survey, weight: int, *by: int) -> np.ndarray:
    """Return each state's sum, or that for each value of some other columns too."""
    sizes = survey.sizes(weight)
    return np.zeros(0) if sizes is None else np.bincount(survey.keys(_ends(survey)[0], *by), sizes)


def _add_up(survey: Survey, weight: int, *by: int) -> bool:
    if weight in by:
        return False
    if survey.table.grid.symbols and survey.sizes(weight) is None:
        return True  # Formulas are checked when the chain is built.
    totals = _totals(survey, weight, *by)
    return all_near(totals, 1) or all_near(totals, 100)


def is_percent(survey: Survey, weight: int) -> bool:
    """Whether each state's numbers add up to 100, or would with the share that `exit` takes."""
    totals = _totals(survey, weight, *survey.roles.get("period", ()))
    return all_near(totals, 100, or_below=survey.options.exit is not None)


def find_period(survey: Survey, role: str) -> None:
    """Find the column, such as `age`, for each of whose values the table has a whole matrix."""
    weight, ends = survey.roles[role][0], _ends(survey)
    if not survey.is_open("period") or not survey.free or not survey.recurs(*ends):
        return
    if role != "count" and _add_up(survey, weight):
        return
    keys = [at for at in survey.free if survey.recurs(at) or "time" in survey.hints(at)]
    keys = [at for at in keys if not survey.recurs(at, *ends)]
    keys = [at for at in keys if not survey.heading(at).lower().startswith(REWARD_PREFIXES)]
    timed = [at for at in keys if "time" in survey.hints(at) or survey.time_kind(at)]
    proven = [at for at in keys if role != "rate" and _add_up(survey, weight, at)]
    likely = [at for at in timed if role_of(survey.heading(at)) != "duration"]
    is_share = role in ("probability", "percent")
    for at in (at for at in keys if "horizon" in survey.hints(at) and role != "rate"):
        raise survey.table.error(
            f"There is a matrix for each value of {survey.quoted(at)}. Those over longer horizons "
            "follow from that over one step, so keep only its rows."
        )
    if sure := [at for at in proven if at in timed] or likely * is_share:
        survey.give("period", sure[:1])
    elif proven and role != "count":
        at = proven[0]
        readings = {"they follow one another, a step for each": {"period": [at]}}
        raise survey.undecided(
            f"There is a whole matrix for each value of {survey.quoted(at)}.",
            readings if survey.is_numeric(at) else {},
            "If they are separate groups, keep the rows of one.",
        )
    elif likely and not (role == "count" and survey.time_kind(likely[0])):
        at = likely[0]
        readings = {"each has a matrix of its own, for one step": {"period": [at]}}
        raise survey.undecided(
            f"The same edges are listed for several values of {survey.quoted(at)}.",
            {} if role == "rate" else readings | {"they are to be added up": {"ignore": [at]}},
            "Rates cannot change with time: keep the rows of one." * (role == "rate"),
        )
    elif role == "rate":
        for at in [at for at in keys if survey.is_worded(at) or "trait" in survey.hints(at)][:1]:
            warn(
                f"{survey.table.grid.file.path}: the rates for all values of {survey.quoted(at)} "
                "are added up. If those are separate groups, keep the rows of one."
            )


def is_reward(survey: Survey, column: int) -> bool:
    """Whether a column has numbers, not remarks. Units beside them do not make it remarks."""
    if survey.heading(column).lower().startswith(REWARD_PREFIXES):
        return True
    sample, symbols = survey.table.sample(column), survey.table.grid.symbols
    numeric = [cell for cell in sample if is_number(cell.split()[0], symbols)]
    numeric = numeric or [cell for cell in sample if is_number(cell, symbols)]
    return 2 * len(numeric) >= max(len(sample), 1) and not survey.time_kind(column)
