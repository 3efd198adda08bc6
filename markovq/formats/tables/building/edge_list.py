"""The chain of a table with an edge in each row: its weight, and perhaps a duration and rewards."""

from __future__ import annotations

from itertools import islice

import numpy as np

from markovq.chain.chain import Chain
from markovq.chain.row_sums import approximately
from markovq.errors import warn
from markovq.formats.draft import RATE_OF_A_TIME, Draft, check_claimed_size
from markovq.formats.files.file import quoted
from markovq.formats.files.read_options import Options, spelled
from markovq.formats.tables.building.misspellings import look_alike_hint, warn_of_a_split_source
from markovq.formats.tables.building.periods import periods_of
from markovq.formats.tables.building.states import ends_of
from markovq.formats.tables.building.visits import numbers_where
from markovq.formats.tables.building.weights import weighed_chain
from markovq.formats.tables.cells.typed_names import folded, is_total, name_text
from markovq.formats.tables.cells.typed_numbers import is_blank, values_of
from markovq.formats.tables.headings import (
    ACCRUED_PREFIX,
    ACCRUING_PREFIX,
    ANY_UNIT,
    MEAN_TIME,
    WEIGHTS,
    accrues_per,
    is_complement,
    reward_name,
    role_of,
    time_unit,
)
from markovq.formats.tables.plan import TablePlan
from markovq.formats.tables.readings import Reading, UnclearError


def edge_chain(plan: TablePlan, options: Options) -> Chain:
    draft = edge_draft(plan, options)
    table, hint = plan.table, look_alike_hint(draft)
    if options.normalize or plan.meaning in ("count", "rate"):  # No sum would give a fault away.
        warn_of_a_split_source(draft)
        names = (text for end in ("from", "to") for text in table.coded(plan.roles[end][0]).texts)
        for name in islice(filter(is_total, names), 1):
            warn(
                f"{draft.file.path}: {quoted(name)} is read as a state. If its rows hold totals, "
                "delete them; if not, put an apostrophe before the name."
            )
    more = []
    if table.header is None and not (approximately(draft.weight) % 1).any():
        more = [Reading("each row holds one state of a path", {"layout": "log"})]
    try:
        return weighed_chain(draft, plan.meaning, options, periods_of(plan, options), _rests(plan))
    except UnclearError as error:
        _, readings, advice = doubt = error.doubt
        doubt = doubt._replace(readings=[*readings, *more], advice=(advice + hint).strip())
        raise doubt.error(error.place, options) from None


def _rests(plan: TablePlan) -> np.ndarray:
    """Return which edges take what the others out of their state lack of one."""
    weight = _weight_column(plan)
    if weight is None or plan.meaning not in ("probability", "percent"):
        return np.zeros(len(plan.table.rows), bool)
    coded, symbols = plan.table.coded(weight), plan.table.grid.symbols
    return coded.each([is_complement(text) and text.strip() not in symbols for text in coded.texts])


def edge_draft(plan: TablePlan, options: Options) -> Draft:
    """Return the edges. Without a column of weights, each weighs 1."""
    table, grid = plan.table, plan.table.grid
    values = values_of(grid, options)
    states, source, target = ends_of(plan, options)
    check_claimed_size(grid.file, len(states), len(source), values)
    weight, duration, rewards = _weight_column(plan), _duration_column(plan), reward_columns(plan)
    _refuse_mean_times(plan, weight)
    numeric = [at for at in (weight, duration, *rewards.values()) if at is not None]
    table.refuse_overflow()
    grid.refuse_a_cut(table.rows, max(numeric, default=0))
    numbers = {}
    if weight is not None and (rests := _rests(plan)).any():
        numbers[numeric.pop(0)] = numbers_where(table, weight, ~rests, options)
    if duration is not None and ":" in "".join(table.sample(duration)):  # hours and minutes
        numeric.remove(duration)
        numbers[duration] = table.numbers([duration], options)[0]
    numbers.update(zip(numeric, table.numbers(numeric, options) if numeric else (), strict=True))

    is_idle = (source == target) & (np.bincount(source)[source] == 1)
    for column, needed in ((weight, plan.meaning), (duration, "duration")):
        if column is not None:
            coded = table.coded(column)
            is_filled = ~coded.each(list(map(is_blank, coded.texts)))
            table.require(is_filled | is_idle, f"This edge has no {needed}. Fill it in.", column)

    weights = values.full(len(source), 1) if weight is None else numbers[weight]
    if weight is not None and (plan.meaning == "percent" or "percent" in plan.roles):
        coded = table.coded(weight)
        weights = np.where(
            coded.each(["%" in text for text in coded.texts]), weights, weights / 100
        )
    draft = Draft(grid.file, states, source, target, weights, lambda e: grid.place(table.rows[e]))
    draft.rewards = {name: numbers[column] for name, column in rewards.items()}
    draft.duration = None if duration is None else numbers[duration]
    _choose_time(plan, draft, options)
    _accrue(plan, draft, _without_accrued(draft, rewards))
    return draft


def _weight_column(plan: TablePlan) -> int | None:
    return next((plan.column(role) for role in WEIGHTS if role in plan.roles), None)


def _duration_column(plan: TablePlan) -> int | None:
    return plan.column("wait" if "wait" in plan.roles else "duration")


def reward_columns(plan: TablePlan) -> dict[str, int]:
    table, rewards = plan.table, dict[str, int]()
    for at in plan.roles.get("reward", ()):
        heading = f"column {at + 1}" if table.header is None else table.grid.raw(table.header, at)
        if rewards.setdefault(name := reward_name(heading), at) != at:
            raise table.error(f"Two columns are called {quoted(name)}. Rename one.", None, at)
    return rewards


def _refuse_mean_times(plan: TablePlan, weight: int | None) -> None:
    """Never let mean times pass for probabilities or rates."""
    heading = plan.table.headings.get(-1 if weight is None else weight, "")
    if role_of(heading) in ("duration", "mean wait") or (
        role_of(heading) is None and MEAN_TIME.search(folded(heading))
    ):
        raise plan.table.error(
            f"{quoted(heading)} holds times, not probabilities or rates. {RATE_OF_A_TIME}, "
            "headed `rate`.",
            None,
            weight,
        )


def _choose_time(plan: TablePlan, draft: Draft, options: Options) -> None:
    if not plan.continuous:
        return
    if plan.meaning != "rate":
        draft.holding = "exponential"
    elif draft.duration is not None:
        raise plan.table.error(
            "Rates leave no room for durations. Remove one of the columns or, if these are "
            f"probabilities, use {spelled('continuous', False)}."
        )
    else:
        draft.rates = True
        if options.continuous is None and "rate" not in options.columns:
            draft.doubt_rates()


def _without_accrued(draft: Draft, rewards: dict[str, int]) -> dict[str, int]:
    """Set aside each column that only says what part of another one grows during the wait."""
    for heading in list(rewards) if draft.holding == "exponential" else ():
        name = name_text(heading.partition(":")[2].removeprefix(" "))
        if heading.lower().startswith(ACCRUED_PREFIX) and name in rewards:
            draft.accrued[name] = draft.rewards.pop(heading)
    return {name: column for name, column in rewards.items() if name in draft.rewards}


def _accrue(plan: TablePlan, draft: Draft, rewards: dict[str, int]) -> None:
    """Multiply each reward that is headed "per hour", or the like, by the time that it runs for."""
    grid, header = plan.table.grid, plan.table.header or 0
    clock = _weight_column(plan) if draft.rates else _duration_column(plan)
    draft.accruing = [
        name
        for name, column in rewards.items()
        if grid.cell(header, column).lower().startswith(ACCRUING_PREFIX)
    ]
    if clock is None:
        return
    units = {time_unit(grid.cell(header, clock)), ANY_UNIT} - {None}
    for name, column in rewards.items():
        if not (unit := accrues_per(grid.raw(header, column))):
            continue
        if unit not in units and len(units) > 1:
            raise grid.error(
                f"{quoted(name)} and {quoted(grid.cell(header, clock))} have different units of "
                "time. Convert one of them.",
                header,
                column,
            )
        if unit not in units:
            warn(f"{grid.file.path}: for {quoted(name)}, the unit of time is taken to be {unit}.")
        if not draft.rates:
            draft.rewards[name] = draft.rewards[name] * draft.duration
            if draft.holding == "exponential":
                draft.accruing.append(name)
            continue
        amounts = draft.rewards.pop(name)
        by_state = draft.state_rewards[name] = np.zeros_like(amounts, shape=len(draft.states))
        by_state[draft.source] = amounts
        if (differs := by_state[draft.source] != amounts).any():
            edge = int(np.argmax(differs))
            raise grid.file.error(
                f"{quoted(name)} accrues while in {quoted(draft.states[draft.source[edge]])}, so "
                "it must be the same in all the rows out of that state.",
                draft.place(edge),
            )
