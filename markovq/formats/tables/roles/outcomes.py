"""Which columns say how a path ended, or how often it converted."""

from __future__ import annotations

import numpy as np

from markovq.formats.tables.cells.typed_names import folded
from markovq.formats.tables.cells.typed_numbers import mostly_numbers
from markovq.formats.tables.roles.survey import Survey


def outcome_flags(survey: Survey) -> list[int]:
    """Return a log's columns that say whether it converted. `paid` may say so month after month."""
    return [
        at
        for at in survey.hinted("outcome")
        if survey.is_open("conversions") and survey.is_flag(at)
        if survey.hinted("touch")
        or "conv" in folded(survey.heading(at))
        or not survey.varies(at)
        or most_yeses(survey, at) <= 1
    ]


def most_yeses(survey: Survey, column: int) -> int:
    """Return the most rows in which one id has a yes."""
    return int(np.bincount(survey.keys(*survey.ids)[survey.yeses(column)]).max(initial=0))


def give_outcome_of_a_log(survey: Survey) -> None:
    """Find a number of conversions in each row, or one outcome in words for each id."""
    if "touch" in survey.hints(survey.roles["state"][0]) and survey.is_open(
        "outcome", "conversions"
    ):
        counted = [at for at in survey.hinted("conversions") if mostly_numbers(survey.values(at))]
        counted = [at for at in counted if not survey.hints(at) & {"measure", "time", "id"}]
        survey.give_one("conversions", counted, "counts the conversions")
    for at in filter(survey.is_names, survey.hinted("ending") * survey.is_open("conversions")):
        said = Survey(survey.table.where(~survey.table.missing(at)), survey.options)
        if not said.varies(at, survey.ids):
            survey.give("outcome", [at])


def tallies(survey: Survey) -> list[int]:
    return [at for at in survey.free if survey.is_numeric(at) and "measure" not in survey.hints(at)]


def give_outcome_of_paths(survey: Survey) -> None:
    """Find how often each path converted and did not, or else how it ended."""
    numeric = tallies(survey)
    survey.give("nulls", [at for at in numeric if "nulls" in survey.hints(at)][:1])
    if survey.is_open("conversions", "outcome"):
        found = [at for at in tallies(survey) if "conversions" in survey.hints(at)]
        # Beside a count, `converted` says which paths did, and `conversions` says how many.
        is_plural = len(numeric) > 1 and any(survey.heading(at)[-1] in "sS" for at in found)
        if survey.roles.get("nulls") or is_plural or not all(map(survey.is_flag, found)):
            survey.give_one("conversions", found, "counts the conversions")
    if survey.is_open("conversions"):
        flags = [at for at in survey.hinted("outcome") if survey.is_flag(at)]
        words = [at for at in survey.hinted("ending") if survey.is_names(at)]
        survey.give_one("outcome", flags or words, "says how a path ended")
    if survey.roles.get("nulls") and survey.column("conversions") is None:
        raise survey.table.error("No column counts the conversions. Head one `conversions`.")
