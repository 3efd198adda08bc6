"""Sections as HTML. Every cell is escaped, so users' text stays text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from typing import Any

from markovq.reports.sections import Part, Section
from markovq.reports.values import text_of

# Without these classes, a notebook would typeset whatever stands between two dollar signs.
_OPENING = '<div class="markovq tex2jax_ignore mathjax_ignore">'
_PAGE_WIDTH, _GAP = 90, 3
"""In characters, on paper. In a wider table a browser would break the numbers across lines."""
_NEVER_SPLIT = 4


def fragment(parts: Iterable[Part], after: str = "") -> str:
    """Return lines of text and tables as one block that fits a page. `after` is HTML to end it."""
    pieces = ([part] if isinstance(part, str) else _within_a_page(part) for part in parts)
    return block([piece for part in pieces for piece in part], after)


def block(parts: Iterable[Part], after: str = "") -> str:
    """Return the same with each table in one piece, however wide."""
    body = (f"<p>{literal(x)}</p>" if isinstance(x, str) else _table(x) for x in parts)
    return "\n".join([_OPENING, *body, f"{after}</div>"])


def table(section: Section) -> str:
    """Return one table as a block."""
    return block([section])


def literal(value: Any) -> str:
    """Return a value as text that is safe in an element and in a quoted attribute."""
    return escape(text_of(value))


def _within_a_page(section: Section) -> Iterator[Section]:
    """Split a wide table into narrower ones, each of which repeats the first column."""
    rows, header, title = section
    if header is None or len(header) <= _NEVER_SPLIT:
        yield section
        return
    widths = [
        _GAP + max(len(text_of(row[at])) for row in (header, *rows) if at < len(row))
        for at in range(len(header))
    ]
    cuts = [1]
    for at in range(2, len(header)):
        if widths[0] + sum(widths[cuts[-1] : at + 1]) > _PAGE_WIDTH:
            cuts.append(at)
    for begin, end in zip(cuts, [*cuts[1:], None], strict=True):
        heading, *cells = ([*row[:1], *row[begin:end]] for row in (header, *rows))
        yield Section(cells, heading, title if begin == 1 or not title else f"{title}, continued")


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
