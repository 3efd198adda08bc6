"""The chain of a transition matrix, or of a generator."""

from __future__ import annotations

import difflib
import re
from collections import Counter
from collections.abc import Hashable

import numpy as np

from markovq.chain.chain import Chain
from markovq.chain.row_sums import ROUNDED, approximately
from markovq.errors import warn
from markovq.formats.draft import Draft
from markovq.formats.files.file import quoted, some
from markovq.formats.files.read_options import Options, spelled
from markovq.formats.tables.building.weights import (
    add_exits,
    leads_backwards,
    may_be_stages,
    weighed_chain,
)
from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.cells.typed_names import key, names_of
from markovq.formats.tables.plan import OTHER_LAYOUTS, MatrixFrame, MatrixPlan, Meaning
from markovq.formats.tables.readings import Doubt, Reading

_DEAD = re.compile("dead|death|died")


def matrix_chain(plan: MatrixPlan, options: Options) -> Chain:
    grid, frame = plan.grid, plan.frame
    rows, columns = list(frame.rows), list(frame.columns)
    states, row_state, column_state = _states(grid, frame)
    i, j = np.nonzero(plan.body != 0)
    source, target = row_state[i], column_state[j]
    if plan.transposed:
        source, target = target, source
    weight = plan.body[i, j]
    draft = Draft(grid.file, states, source, target, weight, lambda e: grid.place(rows[i[e]]))
    for name, amounts in plan.rewards.items():
        draft.state_rewards[name] = np.zeros_like(amounts, shape=len(states))
        draft.state_rewards[name][row_state] = amounts[: len(rows)]
    if (negative := (approximately(weight) < 0) & (source != target)).any():
        edge = int(np.argmax(negative))
        raise grid.error(
            "Only a generator's diagonal may be negative.", rows[i[edge]], columns[j[edge]]
        )
    return entries_chain(draft, plan.meaning, options)


def entries_chain(draft: Draft, meaning: Meaning, options: Options) -> Chain:
    """Return the chain of a matrix's entries other than zero, with those on the diagonal."""
    if meaning == "percent":
        draft.weight = draft.weight / 100
    elif meaning == "rate":
        _as_generator(draft, options)
    if options.exit is not None and meaning != "rate" and len(draft.weight):
        _check_stages(draft, options)
    return weighed_chain(draft, meaning, options)


def _check_stages(draft: Draft, options: Options) -> None:
    """In a stage matrix the columns hold the ways out, and nothing survives a column of zeros."""
    if (
        not (options.transpose or options.layout)
        and may_be_stages(draft)
        and leads_backwards(draft)
    ):
        readings = [
            Reading("the columns do, as in a stage matrix", {"transpose": True}),
            Reading("that is right", {"layout": "matrix"}),
        ]
        doubt = Doubt("each row is taken to hold the ways out of a state.", readings)
        warn(f"{draft.file.path}: {doubt.worded(options)}")
    if not options.transpose or any(_DEAD.fullmatch(key(str(name))) for name in draft.states):
        return
    spent = np.setdiff1d(np.arange(len(draft.states)), draft.source)
    if len(spent) and _DEAD.fullmatch(key(str(options.exit))):
        warn(
            f"{draft.file.path}: the column of {some(draft.states[at] for at in spent)} is all "
            f"zeros, so it leads to {quoted(options.exit)}. If it absorbs, put 1 on the diagonal."
        )
        like = np.zeros_like(spent)
        add_exits(draft, options.exit, like, 0 * draft.weight[like] + 1)
        draft.source[-len(spent) :] = spent


def _as_generator(draft: Draft, options: Options) -> None:
    """Check the diagonal against the other rates, and drop it."""
    size = len(draft.states)
    diagonal = np.flatnonzero(draft.source == draft.target)
    sizes = approximately(draft.weight)
    stated = np.bincount(draft.source[diagonal], sizes[diagonal], size)
    leaving = np.bincount(draft.source, np.where(draft.source == draft.target, 0, sizes), size)
    wrong = np.abs(stated + leaving) > ROUNDED * leaving
    if options.exit is not None:
        if not len(diagonal):
            raise draft.file.error("Rates without a diagonal leave nothing over for `exit`.")
        wrong &= stated + leaving > 0
    if len(diagonal) and wrong.any() and not options.normalize:
        state = int(np.argmax(wrong))
        readings, advice = [], f"Correct it, or use {spelled('normalize')} to ignore the diagonal."
        if np.abs(np.bincount(draft.target, sizes)).max() <= ROUNDED * np.abs(sizes).max():
            readings = [Reading("its columns do", {"transpose": True})] * (not options.transpose)
        elif (stated + leaving)[wrong].max() < 0:
            readings = [Reading("the rest leaves the chain", {"exit": "done"})]
        elif stated.min() >= 0:
            advice = "If these are probabilities, leave out the option `continuous`."
        text = (
            f"In a generator each row sums to 0, but {quoted(draft.states[state])} has "
            f"{stated[state]:g} on the diagonal and rates that sum to {leaving[state]:g}."
        )
        where = draft.file.at(draft.place(int(np.argmax(draft.source == state))))
        raise Doubt(text, readings, "" if readings else advice).error(where, options)
    if options.exit is not None:
        rest = -draft.totals()[draft.source[diagonal]]
        is_left = approximately(rest) > 1e-12 * np.abs(sizes[diagonal])
        add_exits(draft, options.exit, diagonal[is_left], rest[is_left])
    place, kept = draft.place, np.flatnonzero(draft.source != draft.target)
    draft.source, draft.target = draft.source[kept], draft.target[kept]
    draft.weight, draft.rates, draft.place = draft.weight[kept], True, lambda e: place(kept[e])


def _states(grid: Grid, frame: MatrixFrame) -> tuple[list[Hashable], np.ndarray, np.ndarray]:
    """Return the states, and which of them each row and each column is."""
    names = names_of([*frame.rows.values(), *frame.columns.values()])
    row_names, column_names = names[: len(frame.rows)], names[len(frame.rows) :]

    # A column takes the name of the one row that differs from it only in case or typography.
    named_columns, named_rows = set(column_names), set(row_names)
    spare = [(key(str(name)), name) for name in row_names if name not in named_columns]
    counts = Counter(spelling for spelling, _ in spare)
    twins = {spelling: name for spelling, name in spare if counts[spelling] == 1}
    column_names = [n if n in named_rows else twins.get(key(str(n)), n) for n in column_names]

    for side, places in (
        (row_names, [(row, frame.name_column) for row in frame.rows]),
        (column_names, [(frame.header or 0, column) for column in frame.columns]),
    ):
        first: dict[Hashable, int] = {}
        for at, name in enumerate(side):
            if first.setdefault(name, at) != at:
                raise grid.error(
                    f"The state {quoted(name)} is here a second time. A matrix names each once. "
                    + OTHER_LAYOUTS,
                    *places[at],
                )
    _check_unmatched(grid, frame, row_names, column_names)
    position = {name: at for at, name in enumerate(dict.fromkeys([*row_names, *column_names]))}
    by_row, by_column = (
        np.array([position[n] for n in side]) for side in (row_names, column_names)
    )
    return list(position), by_row, by_column


def _check_unmatched(
    grid: Grid, frame: MatrixFrame, row_names: list[Hashable], column_names: list[Hashable]
) -> None:
    """A row without a column beside a column without a row may be one state, misspelt."""
    named_columns, named_rows = set(column_names), set(row_names)
    only_rows = {n: r for n, r in zip(row_names, frame.rows, strict=True) if n not in named_columns}
    only_columns = [str(name) for name in column_names if name not in named_rows]
    if not (only_rows and only_columns):
        return
    for name, row in list(only_rows.items())[:100]:
        near = difflib.get_close_matches(str(name), only_columns[:100], n=1, cutoff=0.75)
        if near or (len(row_names) == len(column_names) == len(only_rows)):
            raise grid.error(
                f"The row {quoted(name)} has no column, and the column "
                f"{quoted((near or only_columns)[0])} has no row. If they are one state, spell "
                "them alike; if not, add a row or a column of zeros."
                + f" {OTHER_LAYOUTS}"
                * (not near),
                row,
                frame.name_column,
            )
    warn(
        f"{grid.file.path}: {some(only_rows)} has a row but no column, so it is never entered; "
        f"{some(only_columns)} has a column but no row, so it absorbs. If one is a misspelling of "
        "another, correct it."
    )
