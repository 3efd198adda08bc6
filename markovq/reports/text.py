"""Sections as plain text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from markovq.reports.sections import Part
from markovq.reports.values import inert, text_of


def aligned(rows: Iterable[Sequence[Any]]) -> list[str]:
    """Return rows as lines with aligned columns. No cell is cut or wrapped."""
    from rich.cells import cell_len

    lines = [[text_of(cell) for cell in row] for row in rows]
    widths = [
        max((cell_len(line[column]) for line in lines if column < len(line) - 1), default=0)
        for column in range(max(map(len, lines), default=0))
    ]
    return [
        "  ".join(
            cell + " " * (widths[at] - cell_len(cell)) for at, cell in enumerate(line)
        ).rstrip()
        for line in lines
    ]


def plain_text(parts: Iterable[Part]) -> str:
    """Return lines and tables as a terminal shows them, without its styles."""
    lines = []
    for part in parts:
        if isinstance(part, str):
            lines.append(inert(part))
            continue
        rows, header, title = part
        table = aligned([header, *rows] if header else rows)
        lines += table if title is None else ["", inert(title), *(f"  {line}" for line in table)]
    return "\n".join(lines)
