"""A table as rows of text, whether it came from a text file or a worksheet."""

from __future__ import annotations

import re
from array import array
from collections.abc import MutableSequence, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from operator import itemgetter

from markovq.formats.files.file import File, FileError
from markovq.formats.tables.cells.typed_names import clean

_SYMBOLS = re.compile(r"#?\s*symbols\s*:(.*)", re.IGNORECASE | re.DOTALL)
_RULE = re.compile(r"(:?-{3,}:?)+|```\w*")  # Markdown's


@dataclass
class Grid:
    """The rows that are neither empty nor comments. Rows may differ in length."""

    file: File
    separator: str | None = None
    sheet: str | None = None
    rows: list[Sequence[str]] = field(default_factory=list)
    numbers: MutableSequence[int] = field(default_factory=lambda: array("q"))
    """The line, or the row of the worksheet, that each row came from."""
    symbols: list[str] = field(default_factory=list)
    fault: FileError | None = None
    """What is wrong with a worksheet. It matters only if that sheet is the one to read."""
    doubt: str | None = None
    """Likewise, a warning."""

    def add(self, number: int, cells: Sequence[str]) -> None:
        whole = "".join(cells).strip()
        if not whole:
            return
        if not self.rows and (declared := _SYMBOLS.fullmatch(" ".join(cells).strip())):
            self.symbols = re.findall(r"[^\s,;]+", declared[1])
        elif whole[0] not in "#-:`" or not _is_decoration(whole, cells, self.separator):
            self.rows.append(cells)
            self.numbers.append(number)

    @cached_property
    def width(self) -> int:
        return max(map(len, self.rows), default=0)

    def raw(self, row: int, column: int) -> str:
        cells = self.rows[row]
        return cells[column] if column < len(cells) else ""

    def cell(self, row: int, column: int) -> str:
        return clean(self.raw(row, column))

    def filled(self, row: int) -> dict[int, str]:
        """Return the cells of a row that are not blank, by column."""
        return {at: text for at, raw in enumerate(self.rows[row]) if raw and (text := clean(raw))}

    def column(self, column: int, rows: Sequence[int]) -> list[str]:
        with suppress(IndexError):  # Only rows that are too short need the slower way.
            return list(map(itemgetter(column), map(self.rows.__getitem__, rows)))
        return [self.raw(row, column) for row in rows]

    def refuse_a_cut(self, rows: Sequence[int], last_column: int) -> None:
        """Refuse a text that breaks off before a column which every other row reaches."""
        if self.sheet is not None or len(rows) < 2 or rows[-1] != len(self.rows) - 1:
            return
        if len(self.rows[-1]) > last_column:
            return
        short = [row for row in rows if len(self.rows[row]) <= last_column]
        if short == [rows[-1]] and not self.file.text.rstrip(" ").endswith(("\n", "\r")):
            raise self.error(
                "The file ends in the middle of this row, so it may be cut short. "
                "If the row is whole, end it with a line break.",
                rows[-1],
            )

    def place(self, row: int, column: int | None = None) -> str:
        number = self.numbers[row]
        cell = None if column is None else f"cell {_letters(column)}{number}"
        if self.sheet is not None:
            return f"sheet {self.sheet!r}, {cell or f'row {number}'}"
        return f"line {number}" + (f" ({cell})" if cell else "")

    def error(self, message: str, row: int, column: int | None = None) -> FileError:
        return self.file.error(message, self.place(row, column))


def _is_decoration(whole: str, cells: Sequence[str], separator: str | None) -> bool:
    if whole[0] != "#":
        return bool(_RULE.fullmatch(whole.replace(" ", "")))
    first, *others = filter(None, map(str.strip, cells))
    if first == "#" and separator == " ":
        return True
    return not others or (first[:2] == "# " and not any(cell[0].isdigit() for cell in others))


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
