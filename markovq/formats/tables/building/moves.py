"""The chain of a table in which each row is one observed move."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from markovq.chain.chain import Chain
from markovq.chain.row_sums import approximately
from markovq.errors import warn
from markovq.formats.files.read_options import Options, spelled
from markovq.formats.tables.building.edge_list import edge_chain
from markovq.formats.tables.building.states import GAP, ends_of, warn_of_odd_names
from markovq.formats.tables.building.timeline import Timeline, elapsed, spell_ends, timeline
from markovq.formats.tables.building.visits import Visits, are_marked, counts_in
from markovq.formats.tables.building.weights import located
from markovq.formats.tables.plan import TablePlan
from markovq.numeric.arrays import run_starts
from markovq.numeric.sorting import numbered, stable_order


def moves_chain(plan: TablePlan, options: Options) -> Chain:
    is_made = _one_row_for_each_stay(plan)
    table, file = plan.table, plan.table.grid.file
    states, source, target = ends_of(plan, options, gaps=True)
    entered = table.coded(plan.roles["from" if options.transpose else "to"][0])
    is_made &= ~entered.each([text in plan.censored for text in entered.trimmed()])
    is_gap = (source == GAP) | ((target == GAP) & is_made)
    if is_gap.any():
        place = file.at(table.grid.place(table.rows[int(np.argmax(is_gap))]))
        effect = "each move that touches one is dropped"
        if plan.continuous:
            effect = "a stay that ends in one adds its time, but no move"
            is_made &= target != GAP
        warn(
            f"{place}: a blank or a mark such as NA is read as a gap, and {effect}. If NA is a "
            "state, put an apostrophe before it."
        )
    if (
        plan.continuous
        and options.censored is None
        and is_made.all()
        and 0 in states[source.max() + 1 :]
    ):
        stopped = spelled("censored", 0)
        warn(f"{file.path}: 0 is read as an absorbing state. If it marks censoring, use {stopped}.")
    # A stay that ended without a move adds its time, as a move to its own state does.
    target = np.where(is_made, target, source if plan.continuous else GAP)
    known = (source != GAP) & (target != GAP)
    if not known.any():
        raise table.error("No row has both of its states, so there is no move to count.")
    has_amounts = plan.roles.keys() & {"duration", "reward"}
    is_timed = (
        plan.continuous and "reward" not in plan.roles and not (has_amounts and options.normalize)
    )
    is_joined = "id" in plan.roles and "count" not in plan.roles and (is_timed or not has_amounts)
    if (options.order > 1 or options.exit is not None) and not is_joined:
        raise table.error(
            "The options `order` and `exit` need whole paths: moves with an id, and without "
            "counts, durations or rewards."
        )
    if has_amounts and not is_timed:
        if plan.continuous and "duration" not in plan.roles:
            raise table.error("Rewards in continuous time need a column `duration`.")
        if plan.continuous and not is_made.all():
            raise table.error("Censored moves cannot have rewards. Leave out the role `reward`.")
        return edge_chain(replace(plan, table=table.where(known)), options)

    line = timeline(plan, options) if plan.roles.keys() & {"id", "end"} else None
    spent, is_survival = None, "end" in plan.roles or not is_made.all()
    if is_timed:
        spent, has_wait = _waits(plan, line, source, options)
        source, known = np.where(has_wait, source, GAP), known & has_wait
    elif options.continuous is None and "time" in plan.roles and is_survival:
        warn(
            f"{file.path}: each move counts as one step, however long it took. For rates over the "
            f"time spent, use {spelled('continuous')}."
        )
    warn_of_odd_names(file, states)
    if line and is_joined:
        moves = Visits(table, states, source, line.path)
        return _joined(moves, target, line, spent).estimated(options)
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


def _one_row_for_each_stay(plan: TablePlan) -> np.ndarray:
    """Return which rows are moves that were made, after dropping the other moves at risk.

    A stay may have a row for each move that could have ended it. One that none did keeps its first.
    """
    table, status = plan.table, plan.column("status")
    is_made = np.ones(len(table.rows), bool) if status is None else are_marked(table, status)
    if (censored := plan.column("censored")) is not None:
        is_made &= ~are_marked(table, censored)
    if status is None:
        return is_made
    shared = ("id", "from", "time", "end", "duration")
    group = table.joint_keys([at for role in shared for at in plan.roles.get(role, ())])
    source, target = (table.keys(plan.roles[end][0]) for end in ("from", "to"))
    alike = numbered(group, target)
    stays = np.zeros(group.max() + 1, np.intp)  # Several stays may look alike.
    np.maximum.at(stays, group, np.bincount(alike)[alike])
    at_risk = np.bincount(source[np.unique(numbered(source, target), return_index=True)[1]])
    if (
        "id" not in plan.roles
        and (np.bincount(group)[group] != stays[group] * at_risk[source]).any()
    ):
        return is_made  # Each row is a stay of its own.
    order, turn = stable_order(group, 1 - is_made), np.empty_like(group)
    turn[order] = np.arange(len(order)) - run_starts(group[order])[group[order]]
    is_kept = is_made | (turn < stays[group])
    plan.table = table.where(is_kept)
    return np.asarray(is_made[is_kept])


def _waits(
    plan: TablePlan, line: Timeline | None, source: np.ndarray, options: Options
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
