"""The states that cells name."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable

import numpy as np

from markovq.errors import warn
from markovq.formats.files.file import File, quoted
from markovq.formats.files.read_options import Options, spelled
from markovq.formats.tables.cells.columns import Coded
from markovq.formats.tables.cells.typed_names import (
    MISSING,
    WHOLE,
    clean,
    folded,
    look_alikes,
    names_of,
)
from markovq.formats.tables.headings import is_censoring
from markovq.formats.tables.plan import TablePlan

GAP = -1
"""Stands for the index of a state that was not observed."""

TWINS_SHOWN = 10
_SCIENTIFIC = re.compile(r"-?[0-9]\.[0-9]{2,20}[eE]\+0[0-9]")  # as numpy.savetxt writes any number
_NO_STATE = re.compile(r"#[A-Z/0]+[!?]|\?|\\N|null|(?i:missing|lost to follow.?up|ltfu|n[./]?a\.?)")


def indexed(cells: Coded, gaps: Collection[str] = ()) -> tuple[list[Hashable], np.ndarray]:
    """Return the states in order of appearance, and the index of each cell's state."""
    known = [at for at, text in enumerate(cells.texts) if clean(text) not in gaps]
    texts = [cells.texts[at] for at in known]
    if any(map(_SCIENTIFIC.fullmatch, texts[:100])):
        wholes = [
            repr(float(x)).removesuffix(".0") if _SCIENTIFIC.fullmatch(x) else x for x in texts
        ]
        texts = wholes if all(map(WHOLE.fullmatch, wholes)) else texts
    names = names_of([_unescaped(text) for text in texts] if "NA" in gaps else texts)
    position: dict[Hashable, int] = {}
    index = np.full(len(cells.texts), GAP)
    index[known] = [position.setdefault(name, len(position)) for name in names]
    return list(position), index[cells.codes]


def _unescaped(text: str) -> str:
    """An apostrophe makes a state of a word such as NA."""
    return text[1:] if text[:1] == "'" and text[1:] in MISSING - {"", "-"} else text


def gap_marks(plan: TablePlan, cells: Coded, options: Options) -> frozenset[str]:
    """Return the cells that mean "not observed", and note in the plan those that mark censoring.

    Beside a plus, a minus is a state.
    """
    texts = list(dict.fromkeys(cells.trimmed()))
    if options.censored is None:
        plan.censored = list(filter(is_censoring, texts))
    elif options.censored:
        plan.censored = [text for text in texts if folded(text) == folded(options.censored)]
        if not plan.censored:
            warn(f"{plan.table.grid.file.path}: no state has the mark {quoted(options.censored)}.")
    return (MISSING - {"-"} if "+" in texts else MISSING).union(plan.censored)


def ends_of(
    plan: TablePlan, options: Options, gaps: bool = False
) -> tuple[list[Hashable], np.ndarray, np.ndarray]:
    """Return the states, with the sources first, and each row's source and target."""
    table, columns = plan.table, [plan.roles["from"][0], plan.roles["to"][0]]
    columns = columns[::-1] if options.transpose else columns
    cells = Coded.joined(list(map(table.coded, columns)))
    states, index = indexed(cells, gap_marks(plan, cells, options) if gaps else [""])
    source, target = index.reshape(2, -1)
    for column, end in () if gaps else zip(columns, (source, target), strict=True):
        table.require(end != GAP, "This edge lacks a state. Fill it in, or delete the row.", column)
    return states, source, target


def warn_of_odd_names(file: File, states: list[Hashable]) -> None:
    """Warn of observed states that may be misspelt, or be codes for a missing value."""
    odd = [state for state in states if isinstance(state, str) and _NO_STATE.fullmatch(state)]
    odd = [state for state in odd if state not in MISSING]  # Those have been escaped.
    numbers = [state for state in states if isinstance(state, int)]
    codes = [number for number in numbers if re.fullmatch("-9+|99+", str(number))]
    largest = max((abs(number) for number in numbers if number not in codes), default=np.inf)
    for state in [*odd, *(code for code in codes if abs(code) > 1.5 * largest)][:1]:
        stopped = f" If observation stopped there, use {spelled('censored', state)}."
        cure = "If it marks a missing value, write NA." + stopped * (
            state in codes or str(state)[0] in "lL"
        )
        warn(f"{file.path}: {quoted(state)} is read as a state. {cure}")
    warn_of_twins(file, list(look_alikes(states)))


def warn_of_twins(file: File, pairs: list[tuple[Hashable, Hashable]]) -> None:
    """Warn of each pair of states that may be one, and of many only how many there are."""
    for twin, state in pairs[:TWINS_SHOWN]:
        warn(
            f"{file.path}: {quoted(twin)} and {quoted(state)} are read as two states. "
            "If they are one, spell them alike."
        )
    if len(pairs) > TWINS_SHOWN:
        warn(f"{file.path}: {len(pairs):,} pairs of states in all are spelled nearly alike.")
