"""Which two columns hold the state before and the state after, in edges and observed moves."""

from __future__ import annotations

import re
from itertools import combinations, permutations

import numpy as np

from markovq.formats.tables.cells.coded import Coded
from markovq.formats.tables.cells.typed_names import WHOLE, folded, is_total
from markovq.formats.tables.cells.typed_numbers import is_number, mostly_numbers
from markovq.formats.tables.cells.typed_visits import visit_of
from markovq.formats.tables.headings import WEIGHTS, is_censoring, role_of
from markovq.formats.tables.plan import all_near
from markovq.formats.tables.readings import Doubt, Reading
from markovq.formats.tables.roles.clocks import are_in_order, in_time, spell_bounds
from markovq.formats.tables.roles.header import heads_a_matrix, heads_ends
from markovq.formats.tables.roles.ids import id_of_long_paths, likely_clocks, recurring_id
from markovq.formats.tables.roles.survey import Evidence, Survey

Ends = tuple[int, int]
_MOST_COMPARED = 12


def find_ends(survey: Survey) -> Evidence | None:
    """Give the roles "from" and "to", and return what speaks for them."""
    if survey.is_stated("from", "to"):
        for role in ("from", "to"):
            others = survey.headed(role) or survey.hinted(role) or survey.headed("state")
            survey.give(role, (others or survey.free)[:1])
        if not (survey.roles.get("from") and survey.roles.get("to")):
            return None
        evidence = Evidence.STATED
    else:
        ways = (_headed, _hinted, _following, _sharing, _by_position)
        if not (found := next(filter(None, (find(survey) for find in ways)), None)):
            return None
        (source, target), evidence = found
        survey.roles |= {"from": [source], "to": [target]}
    _drop_margins(survey)
    return evidence


def _drop_margins(survey: Survey) -> None:
    """Drop the rows of units and of totals. They lack a state."""
    table, grid = survey.table, survey.table.grid
    is_kept = ~(table.missing(survey.ends[0]) | table.missing(survey.ends[1]))
    for at in np.flatnonzero(~is_kept).tolist():
        cells = grid.filled(table.rows[at])
        is_units = at == 0 and not (
            cells.keys() & survey.ends or any(map(is_number, cells.values()))
        )
        is_kept[at] = not (is_units or any(map(is_total, cells.values())))
    if not is_kept.all():
        survey.table = table.where(is_kept)


def ends_reading(survey: Survey, source: int, target: int) -> Reading:
    meaning = f"each row leads from {survey.quoted(source)} to {survey.quoted(target)}"
    return survey.reading(meaning, {"from": [source], "to": [target]})


def _headed(survey: Survey) -> tuple[Ends, Evidence] | None:
    """Find headings such as `from` and `to`, or `state` and `next state`."""
    table = survey.table
    if table.header is None or not heads_ends(table.grid, table.header):
        return None
    bounds = spell_bounds(survey)
    sources, targets = survey.headed("from"), survey.headed("to")
    if bounds and set(bounds).isdisjoint(targets):  # `start` goes with `stop`.
        sources = [at for at in sources if folded(survey.heading(at)) != "start"]
    if not sources:
        sources = sorted(survey.headed("state"), key=survey.is_flag)[:1]
        targets = [at for at in targets if at not in bounds]
        if sources and recurring_id(survey):  # Beside a log, `end` and `target` mean other things.
            words = {at: folded(survey.heading(at)) for at in targets}
            plain = [at for at in targets if re.search("^to|next|stat", words[at])]
            shared = [at for at in targets if survey.share_names(at, sources[0])]
            targets = plain or [at for at in shared if words[at] != "end"]
    pairs = [(u, v) for u in sources for v in targets]

    def unlikeliness(ends: Ends) -> tuple[bool, bool, int, bool]:
        are_names = all(map(survey.is_names, ends))
        are_shared = are_names and survey.share_names(*ends)
        times = sum(folded(survey.heading(at)) in ("start", "end") for at in ends)
        return not are_names, not (are_shared and survey.is_worded(ends[0])), times, not are_shared

    if not pairs:
        return None
    ends = min(pairs, key=unlikeliness) if len(pairs) > 1 else pairs[0]
    return None if _are_times(survey, ends) else (ends, Evidence.CONFIRMED)


def _are_times(survey: Survey, ends: Ends) -> bool:
    """Whether two columns can only say when a spell began and ended."""
    if survey.headed("probability", "percent", "rate"):
        return False
    if any(map(survey.time_kind, ends)):
        return not survey.headed(*WEIGHTS) or bool(survey.headed("state"))
    states = [folded(survey.heading(at)) for at in survey.headed("state") if at not in ends]
    if [folded(survey.heading(at)) for at in ends] == ["start", "end"] and survey.headed("id"):
        return bool(states) and survey.is_numeric(ends[0]) and not survey.headed(*WEIGHTS)
    plain = [at for at in survey.free if folded(survey.heading(at)) in ("state", "states")]
    plain = [at for at in plain if at not in ends and survey.is_worded(at)]
    if not plain or not are_in_order(survey, *ends):
        return False
    return not survey.headed("duration", "order") and survey.varies(plain[0], recurring_id(survey))


def _hinted(survey: Survey) -> tuple[Ends, Evidence] | None:
    """Find headings such as `rating_before` and `rating_after`, or `stage` and `fate`."""
    sources, targets, lasts, presents = (
        [at for at in survey.hinted(end) if survey.is_names(at) and "time" not in survey.hints(at)]
        for end in ("from", "to", "last", "present")
    )
    # The last state follows the first one, but comes before the current or the new one.
    (targets if sources else sources).extend(lasts)
    if not (sources or targets) or heads_a_matrix(survey.table.grid, survey.table.header or 0):
        return None
    plain = [at for at in presents + survey.hinted("state") if at not in sources + targets]
    plain.sort(key=survey.is_flag)
    bounds = spell_bounds(survey)
    pairs = [(u, v) for u in sources for v in targets]
    pairs += [(u, v) for u in sources for v in plain] + [(u, v) for u in plain for v in targets]
    pairs = [(u, v) for u, v in pairs if u != v and (u in bounds) == (v in bounds)]
    ends = next((pair for pair in pairs if survey.share_names(*pair)), None)
    if ends is None or _are_times(survey, ends) or _has_a_third(survey, ends):
        return None
    ids, is_plain = recurring_id(survey), not set(plain).isdisjoint(ends)
    others = [at for at in survey.headed("state") if at not in ends and not survey.is_flag(at)]
    if ids and survey.headed("id") and any(survey.varies(at, ids) for at in others):
        return ends, Evidence.HEADINGS if _share_in_time(
            survey, ids, ends
        ) > 0.9 else Evidence.HINTS
    has_marks = any(map(is_censoring, survey.values(ends[1])))
    if has_marks or (not is_plain and survey.is_worded(ends[0])):
        return ends, Evidence.CONFIRMED
    if not ids:
        return ends, Evidence.STRUCTURE
    if _share_in_time(survey, ids, ends) < 0.9:
        return ends, Evidence.HINTS
    # A log may repeat its states in a column `previous`, which adds no move of its own.
    source, target = _coded_ends(survey, ends)
    is_idle = survey.table.missing(ends[0]) | survey.table.missing(ends[1])
    is_idle |= (source == target) & (ends[0] in sources)
    is_log = is_plain and is_idle.sum() >= survey.distinct(*ids)
    return ends, Evidence.STRUCTURE if is_log else Evidence.CONFIRMED


def _has_a_third(survey: Survey, ends: Ends) -> bool:
    """Whether another column has the same states, as in a panel."""
    visits = [visit_of(survey.heading(at)) for at in ends]
    stems = [visit.stem for visit in visits if visit and not visit.is_baseline]

    def is_alike(at: int) -> bool:
        visit = visit_of(survey.heading(at))
        return survey.is_worded(at) or (visit is not None and visit.stem in stems)

    copies = list(map(survey.values, ends))
    others = [at for at in survey.free if is_alike(at) and survey.values(at) not in copies]
    return any(survey.share_names(at, end) for at in others for end in ends)


def _following(survey: Survey) -> tuple[Ends, Evidence] | None:
    """Find two columns, whatever their headings, in which each id's moves follow on."""
    if survey.headed("state") or not (ids := id_of_long_paths(survey)):
        return None
    names = [at for at in survey.free if at not in ids and survey.is_names(at)]
    names = [at for at in names if not survey.hints(at) & {"time", "start", "end"}]
    for ends in permutations(names[:_MOST_COMPARED], 2):
        is_shared = not set(survey.values(ends[0])).isdisjoint(survey.values(ends[1]))
        is_shared = is_shared and survey.share_names(*ends) and not are_in_order(survey, *ends)
        if is_shared and _share_in_time(survey, ids, ends) == 1:
            return ends, Evidence.HINTS
    return None


def _sharing(survey: Survey) -> tuple[Ends, Evidence] | None:
    """Find the only two columns of words that have names in common."""
    worded = list(filter(survey.is_worded, survey.free[:_MOST_COMPARED]))
    names = {at: set(survey.values(at)) for at in worded}
    pairs = [(u, v) for u, v in combinations(worded, 2) if names[u] & names[v]]
    pairs = [pair for pair in pairs if survey.share_names(*pair)]
    return (pairs[0], Evidence.CELLS) if len(pairs) == 1 and survey.table.headings else None


def _coded_ends(survey: Survey, ends: Ends) -> np.ndarray:
    return Coded.joined(list(map(survey.table.coded, ends))).keys().reshape(2, -1)


def _share_in_time(survey: Survey, ids: list[int], ends: Ends) -> float:
    """Return the share of the moves that follow on, without those that were only at risk."""
    survey = survey.first_paths(ids)
    order = in_time(survey, ids, [at for at in likely_clocks(survey) if at not in ends])
    flags = [at for at in survey.free if at not in ends and survey.is_flag(at)]
    least = survey.distinct(*ids) + 3  # Fewer moves may follow on by chance.
    flags = [at for at in flags if "status" in survey.hints(at) or survey.yeses(at).sum() >= least]
    orders = [order, *(order[survey.yeses(at)[order]] for at in flags)]
    return max(share_following(survey, ids, ends, rows) for rows in orders)


def share_following(survey: Survey, ids: list[int], ends: Ends, order: np.ndarray) -> float:
    """Return the share of rows that start where their id's last row ended, in this order."""
    source, target = _coded_ends(survey, ends)[:, order]
    within = np.diff(survey.keys(*ids)[order]) == 0
    return float((source[1:] == target[:-1])[within].sum() / max(within.sum(), 1))


def _by_position(survey: Survey) -> tuple[Ends, Evidence] | None:
    """Take the first two columns, if numbers follow them or the caller has stated the layout."""
    options, free = survey.options, survey.free
    if len(free) < 2:
        return None
    if free[:2] == survey.table.used[:2] and _are_bare_edges(survey):
        return (free[0], free[1]), Evidence.SHAPE
    is_stated = options.layout in ("edges", "moves") or survey.is_stated(*WEIGHTS, "wait", "period")
    return ((free[0], free[1]), Evidence.GUESS) if is_stated else None


def _are_bare_edges(survey: Survey) -> bool:
    table, symbols = survey.table, survey.table.grid.symbols
    if len(table.used) < 3:
        return False
    sources, targets, weights = map(table.sample, table.used[:3])
    roles = [role_of(survey.heading(at)) for at in table.used[:3]]
    if roles[0] in WEIGHTS or roles[1] in WEIGHTS or roles[2] in ("id", "order"):
        return False
    is_mixed = survey.time_kind(table.used[0]) != survey.time_kind(table.used[1])
    if is_mixed or (sources == targets and survey.recurs(table.used[0])):
        return False
    is_filled = 2 * min(len(sources), len(targets)) > len(weights)
    if not is_filled or not mostly_numbers(weights, symbols):
        return False
    if not mostly_numbers(targets, symbols):
        return True
    if len(table.used) > 4 or not all(map(WHOLE.fullmatch, sources + targets)):
        return False
    if len(table.rows) > len(table.used) + 1:
        return True
    # A few rows of numbers could be a small matrix too. They are edges if they add up as such.
    sizes = survey.sizes(table.used[2]) if all(map(is_number, weights)) else None
    keys = survey.keys(table.used[0])
    return sizes is not None and bool(sizes.all()) and all_near(np.bincount(keys, sizes), 1)


def check_direction(survey: Survey) -> None:
    """Refuse or warn where the headings do not say which of the two columns comes first."""
    source, target = survey.roles["from"][0], survey.roles["to"][0]
    if survey.is_stated("from", "to") or survey.table.header is None:
        return
    hints = survey.hints(source) | survey.hints(target)
    if role_of(survey.heading(source)) == "from" or hints & {"from", "to", "present"}:
        return
    readings = [ends_reading(survey, source, target), ends_reading(survey, target, source)]
    names = f"{survey.quoted(source)} comes before {survey.quoted(target)}"
    if "last" in hints:
        raise survey.refusal(Doubt(f"It is not clear whether {names}.", readings))
    if not (survey.roles.keys() & {"probability", "percent"} or recurring_id(survey)):
        survey.warn(Doubt(f"It is assumed that {names}.", readings))
