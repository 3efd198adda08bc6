"""Which columns say whose each row is."""

from __future__ import annotations

import re

import numpy as np

from markovq.formats.tables.cells.typed_names import folded
from markovq.formats.tables.readings import Doubt
from markovq.formats.tables.roles.clocks import spell_bounds
from markovq.formats.tables.roles.survey import Survey

_WHOSE = "says whose each row is"
_CASE = re.compile(r"(case|trace) ?id")


def find_id(survey: Survey) -> list[int]:
    """Return the column whose heading says whose each row is, if there is one."""
    return survey.roles["id"] if "id" in survey.roles else _headed_ids(survey)[:1]


def recurring_id(survey: Survey) -> list[int]:
    """Likewise, if some id has several rows."""
    return ids if (ids := find_id(survey)) and survey.recurs(*ids) else []


def id_of_long_paths(survey: Survey) -> list[int]:
    """Likewise, if most rows share their id with others, unlike the households of a survey."""
    ids = recurring_id(survey)
    return ids if ids and len(survey.table.rows) >= 1.5 * survey.distinct(*ids) + 1 else []


def _headed_ids(survey: Survey) -> list[int]:
    """Return the likeliest columns of ids. There are several only if none names an owner."""
    headed = survey.headed("id")
    hinted = [at for at in survey.hinted("id") if at not in headed and _may_be_an_id(survey, at)]
    ids = [at for at in headed + hinted if not survey.hints(at) & {"state", "outcome"}]
    recurring = list(filter(survey.recurs, ids))  # The others number the rows, not the paths.
    plain = [at for at in recurring if folded(survey.heading(at)) in ("id", "uid")]
    cases = [at for at in recurring if _CASE.fullmatch(folded(survey.heading(at))) and not plain]
    owners = cases or [at for at in recurring if at in plain or "entity" in survey.hints(at)]
    return owners[:1] or recurring or (headed + hinted)[:1]


def _may_be_an_id(survey: Survey, column: int) -> bool:
    """Whether a heading is like `customer_no`, and not like `customer_age` or `customers`."""
    hints = survey.hints(column)
    is_tally = "count" in hints and survey.heading(column).lower().endswith("s")
    is_tally = is_tally and survey.is_numeric(column)
    is_trait = hints & {"state", "time", "measure", "outcome", "trait"}
    return not (is_tally or is_trait) and survey.is_names(column)


def give_ids_of_a_log(survey: Survey) -> None:
    if not survey.is_open("id"):
        return
    ids = _headed_ids(survey)
    if len(ids) > 1 and len(set(map(survey.distinct, ids))) > 1:
        survey.give_one("id", ids, _WHOSE)
    is_found = ids and survey.recurs(ids[0])
    survey.give("id", _whole_id(survey, ids[0]) if is_found else _id_by_content(survey) or ids)


def _whole_id(survey: Survey, column: int) -> list[int]:
    """Return the columns that tell the paths apart, where patients are numbered within each site.

    Or where households hold persons: in both cases one id has several rows at one time.
    """
    part, timed = survey.first_paths([column]), likely_clocks(survey)
    clocks = [at for at in timed if "measure" not in survey.hints(at)] or timed
    others = [at for at in survey.free if at != column and survey.hints(at) & {"id", "site"}]
    others = [at for at in others if _may_be_an_id(survey, at) and survey.varies(at, [column])]
    has_ties = others and clocks and part.distinct(column, *clocks) <= 0.8 * len(part.table.rows)
    rows = len(survey.table.rows)
    for other in (at for at in others if has_ties or {"entity", "key"} <= survey.hints(at)):
        pairs = survey.distinct(column, other)
        if 3 * pairs > 2 * rows:
            continue
        is_nested = pairs == survey.distinct(other)
        if has_ties and survey.distinct(column, other, *clocks) == rows:
            return [other] if is_nested else sorted([column, other])
        if not is_nested and {"entity", "key"} <= survey.hints(other):
            readings = [
                survey.reading(f"{survey.quoted(other)} does", {"id": [other]}),
                survey.reading("both do", {"id": [column, other]}),
            ]
            survey.warn(
                Doubt(f"{survey.quoted(column)} is taken to say whose each row is.", readings)
            )
    return [column]


def likely_clocks(survey: Survey) -> list[int]:
    timed = [at for at in survey.hinted("time") if re.search("[0-9]", "".join(survey.values(at)))]
    timed = [at for at in survey.free if at in timed or survey.time_kind(at)]
    timed = [at for at in timed if "trait" not in survey.hints(at)]
    return survey.roles.get("time") or timed or spell_bounds(survey)[:1]


def _id_by_content(survey: Survey) -> list[int]:
    """Return the column of names that recur, but never twice at one time."""
    clocks, bounds = likely_clocks(survey), spell_bounds(survey)
    ids = [at for at in survey.free if at not in clocks + bounds and survey.is_names(at)]
    ids = [at for at in ids if not survey.hints(at) & {"state", "outcome", "measure"}]
    ids = list(filter(survey.recurs, ids))
    if len(ids) < 2 and not (survey.roles.get("state") or survey.hinted("state")):
        return []  # One series, such as the weather on each day.
    rows = len(survey.table.rows)
    in_blocks = [at for at in ids if (np.diff(survey.keys(at)) >= 0).all()]
    if clocks:
        ids = [at for at in ids if survey.distinct(at, *clocks) >= 0.95 * rows]
    ids = sorted([at for at in ids if at in in_blocks] or ids * bool(clocks), key=survey.distinct)
    if len(ids) > 1 and survey.distinct(ids[-1]) >= 3 * survey.distinct(ids[-2]):
        return ids[-1:]
    if len(ids) == 1 and clocks and not in_blocks and not survey.recurs(*clocks):
        readings = [
            survey.reading("it does", {"id": ids}),
            survey.reading("all the rows are one path", {"id": []}),
        ]
        doubt = f"It is not clear whether {survey.quoted(ids[0])} {_WHOSE}."
        raise survey.refusal(Doubt(doubt, readings))
    survey.give_one("id", ids[::-1], _WHOSE)
    return ids
