"""Results that a notebook shows as tables, and that are otherwise plain lists and dicts."""

from __future__ import annotations

import dataclasses
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

from markovq.reports import html
from markovq.reports.sections import Section, result_sections, table_of
from markovq.reports.values import record_of

K = TypeVar("K")
V = TypeVar("V")

MOST_ROWS = 60


class Rows(list[V]):
    """A list of records, which a notebook shows as a table."""

    def _repr_html_(self) -> str | None:
        records = [record_of(row) for row in ends_of(self)]
        if not records or None in records:
            return None
        return shortened(table_of([record or {} for record in records]), len(self))


class Fields(dict[K, V]):
    """A dict, which a notebook shows as a table. With a `header`, its keys are users' names."""

    header: Sequence[str] | None = None

    def __init__(
        self, items: Mapping[K, V] | Iterable[tuple[K, V]] = (), header: Sequence[str] | None = None
    ) -> None:
        super().__init__(items)
        self.header = header

    def _repr_html_(self) -> str:
        if self.header is None and len(self) <= MOST_ROWS:
            return result_html(self)
        rows = [(str(key), self[key]) for key in ends_of(list(self))]
        return shortened(Section(rows, self.header), len(self))


def tabular(result: Any) -> Any:
    """Return a result that equals this one, and that a notebook shows as a table."""
    if type(result) in (list, dict):
        return Rows(result) if type(result) is list else Fields(result)
    is_record = dataclasses.is_dataclass(result) or hasattr(result, "_asdict")
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if is_record and shell is not None and not hasattr(result, "_repr_html_"):
        # An instance of a subclass would not compare equal, so tell the notebook of this class.
        formatter = shell.display_formatter.formatters["text/html"]
        if type(result) not in formatter:
            formatter.for_type(type(result), result_html)
    return result


def result_html(result: Any) -> str:
    """Return a dataclass, a named tuple or a mapping as HTML, with a line for each field."""
    return html.block(result_sections("", result))


def ends_of(rows: Sequence[V]) -> Sequence[V]:
    """Return the rows to show: all, or of many the first and the last few."""
    half = MOST_ROWS // 4
    return rows if len(rows) <= MOST_ROWS else [*rows[:half], *rows[-half:]]


def shortened(section: Section, count: int) -> str:
    """Return as HTML the table of the `ends_of` this many rows."""
    rows = list(section.rows)
    if left_out := count - len(rows):
        rows.insert(len(rows) // 2, [f"({left_out:,} more)"])
    return html.table(section._replace(rows=rows))
