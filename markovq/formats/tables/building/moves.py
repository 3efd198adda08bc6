"""The chain of a table in which each row is one observed move."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from markovq.chain.chain import Chain
from markovq.chain.row_sums import approximately
from markovq.errors import warn
from markovq.formats.files.read_options import Options
from markovq.formats.tables.building.edge_list import edge_chain
from markovq.formats.tables.building.states import CENSORED, GAP, ends_of, warn_of_odd_names
from markovq.formats.tables.building.timeline import Timeline, elapsed, spell_ends, timeline
from markovq.formats.tables.building.visits import Visits, counts_in
from markovq.formats.tables.building.weights import located
from markovq.formats.tables.plan import Plan


def moves_chain(plan: Plan, options: Options) -> Chain:
    table, file = plan.table, plan.table.grid.file
    states, source, target = ends_of(plan, options, gaps=True)
    known = (source != GAP) & (target != GAP)
    if not known.any():
        raise table.error("No row has both of its states, so there is no move to count.")
    if not known.all():
        first = table.grid.place(table.rows[int(np.argmin(known))])
        warn(
            f"{file.at(first)}: a blank or a mark such as NA is read as a gap, and each move that "
            "touches one is dropped. If NA is a state, put an apostrophe before it."
            + f" {CENSORED}"
            * plan.continuous
        )
    has_amounts = plan.roles.keys() & {"duration", "reward"}
    is_timed = (
        plan.continuous and "reward" not in plan.roles and not (has_amounts and options.normalize)
    )
    is_joined = "id" in plan.roles and "count" not in plan.roles and (is_timed or not has_amounts)
    if options.order > 1 and not is_joined:
        raise table.error(
            "A higher order needs whole paths: moves with an id, and without counts, durations or "
            "rewards. Leave out the option `order`."
        )
    if has_amounts and not is_timed:
        if plan.continuous and "duration" not in plan.roles:
            raise table.error("Rewards in continuous time need a column `duration`.")
        return edge_chain(replace(plan, table=table.where(known)), options)

    line = timeline(plan, options) if plan.roles.keys() & {"id", "end"} else None
    spent = None
    if is_timed:
        spent, has_wait = _waits(plan, line, source, options)
        source, known = np.where(has_wait, source, GAP), known & has_wait
        if line and "count" in plan.roles:
            spent = _once_per_spell(line, source, target, spent)
    warn_of_odd_names(file, states)
    if line and is_joined:
        return _joined(Visits(table, states, source, line.path), target, line, spent).estimated(
            options
        )
    counted = plan.column("count")
    counts = None if counted is None else counts_in(table, [counted], options)[0][known]
    with located(file, table.grid.place(table.header or 0)):
        return Chain._from_moves(
            states,
            source[known],
            target[known],
            counts=counts,
            spent=None if spent is None else spent[known],
            exact=options.exact,
        )


def _waits(
    plan: Plan, line: Timeline | None, source: np.ndarray, options: Options
) -> tuple[np.ndarray, np.ndarray]:
    """Return the time spent before each move, and whether it is known."""
    table, known = plan.table, np.ones(len(source), bool)
    if (duration := plan.column("duration")) is not None:
        spent = table.numbers([duration], options)[0]
        holds = (approximately(spent) >= 0) & ~table.missing(duration)
        table.require(holds, "A duration should be 0 or more.", duration)
        return spent, known
    if line is None:
        raise table.error(
            "Rates need the time before each move: a column `duration`, or an `id` and a `time`."
        )
    times, is_first = elapsed(plan, line, options), np.append(True, np.diff(line.path) != 0)
    spent = np.empty_like(times)
    if (end := plan.column("end")) is not None:
        spent[line.order] = spell_ends(plan, line, times, options) - times
        table.require(~table.missing(end), "This spell has no end. Fill it in.", end)
        return spent, known
    spent[line.order] = np.where(is_first, times, np.diff(times, prepend=times[:1]))
    ticks = line.readings[0].ticks
    if line.readings[0].kind == "number" and 0 <= ticks.min() <= ticks.max() / 2:
        warn(f"{table.grid.file.path}: each id is taken to enter its first state at time 0.")
        return spent, known
    known[line.order[is_first]] = False
    cure = "Add a column `duration`, or a first row for each id that leads from a state to itself."
    if set(source[known].tolist()) != set(source.tolist()):
        raise table.error(f"The time before each id's first move is unknown. {cure}")
    warn(f"{table.grid.file.path}: each id's first move is dropped, as its wait is unknown. {cure}")
    return np.where(known, spent, 0), known


def _once_per_spell(
    line: Timeline, source: np.ndarray, target: np.ndarray, spent: np.ndarray
) -> np.ndarray:
    """A spell may have a row for each move that could have ended it. Its time counts once."""
    before, rows = line.order[:-1], line.order[1:]
    is_alike = (source[rows] == source[before]) & (spent[rows] == spent[before])
    again = rows[(np.diff(line.path) == 0) & is_alike & (target[rows] != target[before])]
    spent = spent.copy()
    spent[again] *= 0
    return spent


def _joined(moves: Visits, target: np.ndarray, line: Timeline, spent: np.ndarray | None) -> Visits:
    """Join each id's moves into one path, with a gap where one does not follow on from the last."""
    source, target = moves.state[line.order], target[line.order]
    is_first = np.append(True, np.diff(line.path) != 0)
    is_apart = ~is_first & (source != np.roll(target, 1))
    kept = np.column_stack([is_apart, is_first | is_apart, np.ones_like(is_first)])
    state = np.column_stack([np.full_like(source, GAP), source, target])[kept]
    visits = replace(moves, state=state, path=line.path.repeat(kept.sum(axis=1)))
    if spent is not None:
        after = np.cumsum(spent[line.order])
        before = np.append(0 * after[:1], after[:-1])
        visits.times = np.column_stack([before, before, after])[kept]
    return visits
