"""The periods of a list of edges that has a matrix for each age, year or cycle."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from markovq.errors import warn
from markovq.formats.files.file import quoted
from markovq.formats.files.read_options import Options
from markovq.formats.tables.building.states import indexed
from markovq.formats.tables.cells.typed_names import clean, folded
from markovq.formats.tables.cells.typed_numbers import is_number
from markovq.formats.tables.cells.typed_times import column_times, text_times
from markovq.formats.tables.plan import TablePlan


class Periods(NamedTuple):
    names: list[Hashable]
    """In the order of time."""
    of_edge: np.ndarray


def _run_into_the_next_year(ticks: np.ndarray, heading: str) -> bool:
    """Whether months or quarters are listed one after another, as 11, 12, 1 are."""
    in_a_year = 4 if heading == "quarter" else 12
    is_in_a_year = ticks.min() >= 1 and ticks.max() <= in_a_year
    return bool(is_in_a_year and (np.diff(ticks) % in_a_year == 1).all())


def periods_of(plan: TablePlan, options: Options) -> Periods | None:
    """Return the periods: sorted if they are numbers or dates, and else as they are listed."""
    table, column = plan.table, plan.column("period")
    if column is None:
        return None
    if plan.continuous:
        raise table.error("Rates cannot change from period to period. Give probabilities.")
    table.require(~table.missing(column), "This edge has no period. Fill it in.", column)
    coded = table.coded(column)
    names, index = indexed(coded)
    texts = list(map(clean, coded.texts))
    ticks, is_counted = np.arange(len(names), dtype=float), False
    if all(map(is_number, texts)) or text_times(texts):
        times = column_times(table, column, options)[0]
        ticks[index], is_counted = times.ticks, times.kind in ("number", "part of a year")
        if is_counted and _run_into_the_next_year(ticks, folded(table.headings.get(column, ""))):
            ticks = np.arange(len(names), dtype=float)
    order = np.argsort(ticks, kind="stable")
    steps = np.diff(ticks[order])
    is_band = not is_counted and any(char.isdigit() for char in texts[0]) and not text_times(texts)
    if is_band or (is_counted and (steps != 1).any()):
        at = int(np.argmax(steps != 1))
        first, second = (quoted(names[order[min(at + k, len(names) - 1)]]) for k in (0, 1))
        warn(
            f"{table.grid.file.path}: each period lasts one step, so {second} comes one step "
            f"after {first}. If a matrix holds for several steps, repeat its rows for each."
        )
    return Periods([names[at] for at in order], np.argsort(order)[index])
