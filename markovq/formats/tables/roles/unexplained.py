"""Columns without a role that would change the chain if they had one.

Each check looks at one such column, and returns a doubt or None. Where the other reading is at
least as likely as ignoring the column, the table is refused. Otherwise there is a warning.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

import numpy as np

from markovq.formats.files.file import quoted
from markovq.formats.tables.cells.typed_names import folded
from markovq.formats.tables.cells.typed_numbers import has_figures, is_blank, is_number
from markovq.formats.tables.headings import role_of
from markovq.formats.tables.readings import Doubt, Reading
from markovq.formats.tables.roles.clocks import are_in_order, in_time
from markovq.formats.tables.roles.ends import ends_reading, share_following
from markovq.formats.tables.roles.header import series_in
from markovq.formats.tables.roles.outcomes import most_yeses, tallies
from markovq.formats.tables.roles.survey import Survey

Check = Callable[[Survey, int], Doubt | None]
_CONVERTED = "each path is over, and it says which converted"


def check_unexplained(survey: Survey, layout: str) -> None:
    def doubts(checks: dict[str, list[Check]]) -> Iterator[Doubt]:
        for check in checks.get(layout, ()):
            if doubt := next(filter(None, (check(survey, at) for at in survey.free)), None):
                yield doubt

    for doubt in doubts(_REFUSALS):
        raise survey.refusal(doubt)
    for doubt in doubts(_WARNINGS):
        survey.warn(doubt)


def _either(survey: Survey, at: int, may: str, *readings: Reading) -> Doubt:
    ignored = survey.reading("it is to be ignored", {"ignore": [at]})
    return Doubt(f"{survey.quoted(at)} may {may}.", [*readings, ignored])


def _ignored(survey: Survey, at: int, so: str, meaning: str, role: str, advice: str = "") -> Doubt:
    return Doubt(
        f"{survey.quoted(at)} is ignored{so}.", [survey.reading(meaning, {role: [at]})], advice
    )


# Beside `from` and `to`


def _state_of_a_spell(survey: Survey, at: int) -> Doubt | None:
    """Numbers under `from` and `to` may be times, and another column the state between them."""
    is_named = "state" in survey.hints(at)
    if survey.is_stated("from", "to") or survey.roles.keys() & {"probability", "percent", "rate"}:
        return None
    if not (survey.is_worded(at) or (is_named and survey.is_names(at))):
        return None
    if not (are_in_order(survey, *survey.ends) and survey.varies(at)):
        return None
    numbers = {text for end in survey.ends for text in survey.values(end)}
    are_codes = numbers <= set(map(str, range(min(len(numbers), 20) + 1)))
    clocks = survey.roles.get("time", []) + survey.roles.get("duration", [])
    is_timed = any(
        survey.time_kind(k) or survey.hints(k) & {"time", "start", "measure"} for k in clocks
    )
    if is_timed or (
        are_codes and (survey.is_flag(at) or not is_named or not survey.varies(at, survey.ends))
    ):
        return None
    start, end = survey.ends
    meaning = f"it does, from {survey.quoted(start)} until {survey.quoted(end)}"
    spells = survey.reading(meaning, {"state": [at], "time": [start], "end": [end]})
    readings = [spells, ends_reading(survey, start, end)]
    return Doubt(f"{survey.quoted(at)} may hold the state during each spell.", readings)


def _status(survey: Survey, at: int) -> Doubt | None:
    hints = survey.hints(at)
    is_named = hints & {"status", "censored"} or role_of(survey.heading(at)) == "state"
    if not (is_named and survey.is_open("status", "censored", "count") and survey.is_flag(at)):
        return None
    readings = [survey.reading("only the rows with a 1 or a yes are moves", {"status": [at]})]
    if "censored" in hints:  # Under `cens`, many studies write 1 for an event.
        censored = survey.reading("those rows were censored", {"censored": [at]})
        readings.insert("censored" not in folded(survey.heading(at)), censored)
    return _either(survey, at, "say whether each move was made", *readings)


def _figures(survey: Survey, at: int) -> Doubt | None:
    cells, heading = survey.table.sample(at), survey.heading(at)
    if not heading or role_of(heading) in ("id", "count") or survey.time_kind(at):
        return None
    odd = [cell for cell in cells if not (is_blank(cell) or is_number(cell))]
    if not (odd and has_figures(cells)) or not survey.is_open("id", "time"):
        return None
    doubt = f"the column {quoted(heading)} is skipped, since {quoted(odd[0])} is not a number."
    return Doubt(doubt, (), "If it is a reward, write plain numbers, with the unit in the heading.")


# Beside a log's states


def _second_state(survey: Survey, at: int) -> Doubt | None:
    """A column with the state before or after each row's may hold a move of its own."""
    state, table = survey.roles["state"][0], survey.table
    if survey.is_stated("state") or set(survey.values(at)).isdisjoint(survey.values(state)):
        return None
    if not (survey.is_names(at) and survey.share_names(at, state) and survey.varies(at)):
        return None
    order = in_time(survey, survey.ids, survey.roles.get("time", []))
    is_next = re.search("fate|next", folded(survey.heading(at))) and "time" not in survey.hints(at)
    is_new = np.diff(survey.keys(*survey.ids)[order]) != 0
    own, other = (table.coded(k).each(table.coded(k).trimmed(), object) for k in (state, at))
    is_move = ((other != own) & ~table.missing(at))[order]
    for ends, is_named, is_outer in (
        ((state, at), is_next, np.append(is_new, True)),
        ((at, state), False, np.append(True, is_new)),
    ):
        follows = share_following(survey, survey.ids, ends, order) > 0.9 and not survey.is_flag(at)
        if (follows or is_named) and is_move[is_outer].any():
            return _either(survey, at, "hold a second state", ends_reading(survey, *ends))
    return None


def _marks_one_row(survey: Survey, at: int) -> bool:
    """Whether a column has a yes in at most one row of each id, and not just in the first."""
    if not (survey.is_open("outcome", "conversions") and survey.is_flag(at)):
        return False
    is_first = np.append(True, np.diff(np.maximum.accumulate(survey.keys(*survey.ids))) > 0)
    is_once = most_yeses(survey, at) == 1 and not is_first[survey.yeses(at)].all()
    return is_once and survey.varies(at) and survey.varies(at, survey.roles["state"])


def _is_events(survey: Survey) -> bool:
    return any("touch" in survey.hints(at) for at in survey.roles.get("state", ()))


def _conversion(survey: Survey, at: int) -> Doubt | None:
    if not (_is_events(survey) and _marks_one_row(survey, at)):
        return None
    return _either(
        survey, at, "say whether a path converted", survey.reading("it does", {"outcome": [at]})
    )


def _order(survey: Survey, at: int) -> Doubt | None:
    if not (survey.is_open("time") and survey.hints(at) & {"time", "term"}):
        return None
    doubt = f"The rows cannot be sorted by {survey.quoted(at)}, so they keep their order."
    readings = [survey.reading("that is right", {"ignore": [at]})]
    advice = "If not, write numbers or dates in that column."
    return Doubt(doubt, readings, advice) if survey.is_worded(at) and survey.varies(at) else None


def _lifecycle(survey: Survey, at: int) -> Doubt | None:
    """An activity may have one row for its start and one for its end."""
    words = set(map(folded, survey.values(at)))
    if not {"start", "complete"} <= words or not survey.is_open("status"):
        return None
    return _ignored(
        survey, at, ", so each row is a step", "only completed activities are", "status"
    )


def _weight_of_a_log(survey: Survey, at: int) -> Doubt | None:
    advice = "A path's weight is headed `count`, and is the same in all the rows of its id."
    is_weight = role_of(survey.heading(at)) in ("count", "weight")
    return Doubt(f"{survey.quoted(at)} is ignored.", (), advice) if is_weight else None


# Beside paths


def _fate(survey: Survey, at: int) -> Doubt | None:
    """A column of yes and no, with one answer for each path, may be its outcome."""
    hints, is_log = survey.hints(at), "state" in survey.roles
    if not (survey.is_open("outcome", "conversions") and survey.heading(at) and survey.is_flag(at)):
        return None
    is_likely = "fate" in hints or (
        _is_events(survey) and not hints & {"trait", "id", "conversions"}
    )
    is_steady = survey.distinct(at) > 1 and not (is_log and survey.varies(at))
    if not ((is_likely and is_steady) or (is_log and _marks_one_row(survey, at))):
        return None
    advice = "If it marks an event such as death, make that the path's last state."
    return _ignored(survey, at, ", but may say how a path ended", _CONVERTED, "outcome", advice)


def _revenue(survey: Survey, at: int) -> Doubt | None:
    hints = survey.hints(at)
    is_idle = survey.is_open("outcome", "conversions") and hints & {"conversions", "revenue"}
    if not (is_idle and (_is_events(survey) or "path" in survey.roles)):
        return None
    so = ", so no path converts"
    if "state" in survey.roles and survey.is_numeric(at) and not hints & {"time", "id", "rate"}:
        return _ignored(survey, at, so, "a number above 0 marks a conversion", "conversions")
    advice = "To say which do, add a column that counts the `conversions`."
    return Doubt(f"{survey.quoted(at)} is ignored{so}.", (), advice)


def _last_state(survey: Survey, at: int) -> Doubt | None:
    hints = survey.hints(at)
    is_named = hints & {"state", "to", "last"} and "touch" not in hints and survey.is_worded(at)
    if not (is_named and "path" in survey.roles and survey.is_open("outcome", "conversions")):
        return None
    return _ignored(survey, at, "", "it says how each path ended", "outcome")


def _step(survey: Survey, at: int) -> Doubt | None:
    """Beside steps without numbers, a column whose states no other has may be a step too."""
    steps = survey.roles.get("step", [])
    if not steps or survey.is_stated("step") or at not in (min(steps) - 1, max(steps) + 1):
        return None
    is_id = at == survey.table.used[0] and not (survey.recurs(at) or survey.ids)
    if is_id or not survey.may_be_a_step(at) or series_in({k: survey.heading(k) for k in steps}):
        return None
    more = survey.reading(
        "it holds a step too", {"step": [at, *steps] if at < min(steps) else [*steps, at]}
    )
    return Doubt(
        f"{survey.quoted(at)} is ignored.",
        [more, survey.reading("that is right", {"ignore": [at]})],
    )


def _count(survey: Survey, at: int) -> Doubt | None:
    """A column such as `accounts` or `n_trips` may say how often a move or a path was seen."""
    hints = survey.hints(at)
    if not hints & {"count", "amount"} or hints & {"measure", "time", "key", "conversions"}:
        return None
    is_whole = survey.is_numeric(at) and survey.is_names(at) and not survey.is_flag(at)
    if not (is_whole and survey.is_open("count", "nulls")):
        return None
    return _ignored(
        survey, at, ", so each row counts once", "it says how often each was seen", "count"
    )


def _plain_count(survey: Survey, at: int) -> Doubt | None:
    """One whose whole heading is such a word is more likely to than not, except in a survey."""
    if not (survey.heading(at).isalpha() and survey.is_open("step") and _count(survey, at)):
        return None
    return _either(
        survey, at, "say how often each row was seen", survey.reading("it does", {"count": [at]})
    )


def _is_uncounted(survey: Survey, at: int) -> bool:
    """Whether a column has numbers, where nothing says whose each path is or how often seen."""
    is_index = survey.table.header is not None and not survey.heading(at)
    is_open = survey.is_open("count", "nulls") and not survey.ids
    return is_open and survey.is_numeric(at) and not is_index


def _unnamed_count(survey: Survey, at: int) -> Doubt | None:
    numbers = tallies(survey)
    if not (_is_uncounted(survey, at) and at in numbers and survey.is_names(at)):
        return None
    if survey.hints(at) & {"trait", "time"}:
        return None
    readings = [survey.reading("it does", {"count": [at]})]
    if survey.is_flag(at):
        readings.append(survey.reading("it says which converted", {"outcome": [at]}))
    if len(numbers) == 2 and survey.is_open("conversions", "outcome"):
        first, second = map(survey.quoted, numbers)
        meaning = f"{first} counts the conversions and {second} the other paths"
        readings.append(survey.reading(meaning, {"conversions": numbers[:1], "nulls": numbers[1:]}))
    # A table of counts lists each path once, and has few other columns.
    states = survey.roles.get("step") or survey.roles["path"]
    is_survey = survey.recurs(*states) or (len(states) > 1 and len(survey.free) > 2)
    readings.insert(0 if is_survey else 1, survey.reading("each was seen once", {"count": []}))
    return Doubt(
        f"It is not clear whether {survey.quoted(at)} says how often each path was seen.", readings
    )


def _weight_of_a_path(survey: Survey, at: int) -> Doubt | None:
    if not _is_uncounted(survey, at) or survey.hints(at) & {"conversions", "revenue"}:
        return None
    return Doubt(f"{survey.quoted(at)} is ignored.", (), "Head a path's weight `count`.")


_REFUSALS: dict[str, list[Check]] = {
    "edges": [_state_of_a_spell],
    "moves": [_state_of_a_spell, _status, _plain_count],
    "log": [_second_state, _conversion],
    "paths": [_unnamed_count, _plain_count],
}
_WARNINGS: dict[str, list[Check]] = {
    "edges": [_figures],
    "moves": [_count, _figures],
    "log": [_fate, _revenue, _order, _lifecycle, _weight_of_a_log],
    "paths": [_count, _fate, _revenue, _last_state, _step, _weight_of_a_path],
}
