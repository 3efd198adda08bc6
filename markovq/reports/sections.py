"""The parts of a report, and the layout of any plugin's result as such parts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from markovq.reports.values import as_data, record_of, text_of, with_decimal

_WORDS = {"runners_up": "runners-up", "error_x": "error rate in X", "error_z": "error rate in Z"}


class Section(NamedTuple):
    """One table. Its cells are text, or values that `text_of` can show. Rows may be short."""

    rows: Sequence[Sequence[Any]]
    header: Sequence[str] | None = None
    title: str | None = None


Part = str | Section
"""A line of text, or a table."""


def result_sections(name: str, result: Any) -> list[Section]:
    """Lay out a result: a record as a line for each field, and a list of records as a table.

    A field that is itself such a result gets a section of its own. A field ``intervals``, with a
    pair for some of the other fields, stands beside those.
    """
    title = title_of(name)
    if _is_table(result) or (isinstance(result, list) and not result):
        return [table_of([record_of(row) or {} for row in result], title)]
    fields = dict(record_of(result) or {"value": result})
    intervals = fields.pop("intervals") if _are_intervals(fields) else {}
    lines, nested = [], []
    for field, value in fields.items():
        data = value if field in intervals else _shown(value)
        if _is_table(data) or isinstance(data, Mapping):
            nested += result_sections(f"{title}: {_words(field)}" if title else field, data)
        elif field in intervals:
            low, high = (text_of(end, 6) for end in intervals[field])
            lines.append([title_of(field), text_of(value, 6), f"{low} to {high}"])
        else:
            lines.append([title_of(field), with_decimal(data)])
    header = ["", "Estimate", "Interval"] if intervals else None
    return [Section(lines, header, title), *nested] if lines else nested


def table_of(records: Sequence[Mapping[Any, Any]], title: str | None = None) -> Section:
    """Return a table with a column for each field, unless that is empty in every row."""
    rows = [{field: _shown(value) for field, value in record.items()} for record in records]
    fields = dict.fromkeys(field for row in rows for field in row)
    header = [field for field in fields if any(row.get(field) is not None for row in rows)]
    cells = [[row.get(field, "") for field in header] for row in rows]
    return Section(cells, [title_of(field) for field in header], title)


def title_of(name: object) -> str:
    """Return a field's name as words: ``Secret key rate``."""
    words = _words(name)
    return words[:1].upper() + words[1:] if len(words) > 1 else words


def _words(name: object) -> str:
    return _WORDS.get(str(name), str(name).replace("_", " "))


def _shown(value: Any) -> Any:
    data = as_data(value)
    return None if isinstance(data, list | tuple) and not data else data


def _is_table(value: Any) -> bool:
    is_list = isinstance(value, list | tuple) and record_of(value) is None
    return is_list and bool(value) and all(record_of(row) is not None for row in value)


def _are_intervals(fields: Mapping[Any, Any]) -> bool:
    intervals = fields.get("intervals")
    return isinstance(intervals, Mapping) and all(
        name in fields and isinstance(ends, list | tuple) and len(ends) == 2
        for name, ends in intervals.items()
    )
