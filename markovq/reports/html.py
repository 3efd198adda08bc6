"""Sections as HTML. Every cell is escaped, so users' text stays text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from markovq.reports.sections import Part, Section
from markovq.reports.values import text_of

# Without these classes, a notebook would typeset whatever stands between two dollar signs.
_OPENING = '<div class="markovq tex2jax_ignore mathjax_ignore">'


def fragment(parts: Iterable[Part], after: str = "") -> str:
    """Return lines of text and tables as one block. `after` is HTML to end it with."""
    body = (f"<p>{literal(x)}</p>" if isinstance(x, str) else _table(x) for x in parts)
    return "\n".join([_OPENING, *body, f"{after}</div>"])


def table(section: Section) -> str:
    """Return one table as a block."""
    return fragment([section])


def literal(value: Any) -> str:
    """Return a value as text that is safe in an element and in a quoted attribute."""
    return escape(text_of(value))


def _table(section: Section) -> str:
    rows, header, title = section
    lines = [f"<h3>{literal(title)}</h3>"] if title else []
    lines.append("<table>")
    if header:
        lines.append(f"<thead>{_row(header, 'th')}</thead>")
    return "\n".join([*lines, "<tbody>", *(_row(row, "td") for row in rows), "</tbody></table>"])


def _row(cells: Sequence[Any], tag: str) -> str:
    inner = "".join(f'<{tag} style="text-align:left">{literal(cell)}</{tag}>' for cell in cells)
    return f"<tr>{inner}</tr>"
