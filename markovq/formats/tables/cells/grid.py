"""A table as rows of text, whether it came from a text file or a worksheet."""

from __future__ import annotations

import re
from abc import abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from operator import itemgetter
from typing import Any

import numpy as np

from markovq.errors import warn
from markovq.formats.files.file import File, FileError
from markovq.formats.tables.cells.coded import Coded
from markovq.formats.tables.cells.typed_names import clean

_SYMBOLS = re.compile(r"#?\s*symbols\s*:(.*)", re.IGNORECASE | re.DOTALL)
_RULE = re.compile(r"(:?-{3,}:?)+|```\w*")  # Markdown's


WIDEST = 20_000
"""The most columns that are examined one by one for their roles."""


class StoredRows(Sequence[Sequence[str]]):
    """The rows of a long table, held in arrays. A row is made only when it is asked for."""

    lengths: np.ndarray
    """The number of cells in each row."""
    _latest: tuple[int | None, Sequence[str]] = None, ()

    @abstractmethod
    def row(self, at: int) -> Sequence[str]: ...

    @abstractmethod
    def coded(self, column: int, rows: Sequence[int]) -> Coded: ...

    @abstractmethod
    def like(self, cells: Sequence[str]) -> np.ndarray:
        """Return the rows that have these cells."""

    def __len__(self) -> int:
        return len(self.lengths)

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice):
            return list(map(self.row, range(len(self))[at]))
        if at != self._latest[0]:  # A row is often asked for once for each of its cells.
            self._latest = at, self.row(at)
        return self._latest[1]


def check_width(file: File, columns: int, place: str | None = None) -> None:
    if columns > WIDEST:
        raise file.error(
            f"There are {columns:,} columns, and a table may have {WIDEST:,}. Put each edge in a "
            "row of its own, as `from,to,probability`, or each visit, as `id,state`.",
            place,
        )


def positions(rows: Sequence[int]) -> np.ndarray:
    if isinstance(rows, range):
        return np.arange(rows.start, rows.stop, rows.step)
    return np.asarray(rows, np.intp)


@dataclass
class Grid:
    """The rows that are neither empty nor comments. Rows may differ in length."""

    file: File
    separator: str | None = None
    sheet: str | None = None
    rows: list[Sequence[str]] | StoredRows = field(default_factory=list)
    numbers: list[int] | np.ndarray = field(default_factory=list)
    """The line, or the row of the worksheet, that each row came from."""
    symbols: list[str] = field(default_factory=list)
    fault: FileError | None = None
    """What is wrong with a worksheet. It matters only if that sheet is the one to read."""
    doubt: str | None = None
    """Likewise, a warning."""
    _filled: dict[int, dict[int, str]] = field(default_factory=dict, init=False)

    def add(self, number: int, cells: Sequence[str]) -> None:
        """Append a row, unless it is empty, a comment, or the line that declares symbols."""
        assert isinstance(self.rows, list) and isinstance(self.numbers, list)
        if not self.rows and (declared := _SYMBOLS.fullmatch(" ".join(cells).strip())):
            self.symbols = re.findall(r"[^\s,;]+", declared[1])
        elif not is_decoration(cells, self.separator):
            self.rows.append(cells)
            self.numbers.append(number)

    @cached_property
    def lengths(self) -> np.ndarray:
        """The number of cells in each row."""
        if isinstance(self.rows, StoredRows):
            return self.rows.lengths
        return np.fromiter(map(len, self.rows), np.intp, len(self.rows))

    @cached_property
    def width(self) -> int:
        return int(self.lengths.max(initial=0))

    def copies_of(self, row: int) -> np.ndarray:
        """Return the rows that equal this one, itself included."""
        cells = self.rows[row]
        if isinstance(self.rows, StoredRows):
            return self.rows.like(cells)
        return np.flatnonzero([other == cells for other in self.rows])

    def raw(self, row: int, column: int) -> str:
        cells = self.rows[row]
        return cells[column] if column < len(cells) else ""

    def cell(self, row: int, column: int) -> str:
        return clean(self.raw(row, column))

    def filled(self, row: int) -> dict[int, str]:
        """Return the cells of a row that are not blank, by column."""
        if (cells := self._filled.get(row)) is None:
            texts = enumerate(self.rows[row])
            cells = {at: text for at, raw in texts if raw and (text := clean(raw))}
            if 0 <= row < 100:  # The search for a header returns to these again and again.
                self._filled[row] = cells
        return dict(cells)

    def coded(self, column: int, rows: Sequence[int]) -> Coded:
        if isinstance(self.rows, StoredRows):
            return self.rows.coded(column, rows)
        return Coded.of(self.column(column, rows))

    def column(self, column: int, rows: Sequence[int]) -> list[str]:
        if isinstance(self.rows, StoredRows):
            coded = self.rows.coded(column, rows)
            return list(map(coded.texts.__getitem__, coded.codes.tolist()))
        with suppress(IndexError):  # Only rows that are too short need the slower way.
            return list(map(itemgetter(column), map(self.rows.__getitem__, rows)))
        return [self.raw(row, column) for row in rows]

    def chosen(self) -> Grid:
        """Return this sheet as the one to read, which is when its fault and its doubt count."""
        if self.fault:
            raise self.fault
        if self.doubt:
            warn(self.doubt)
        return self

    def refuse_a_cut(self, rows: Sequence[int], last_column: int) -> None:
        """Refuse a text that breaks off before a column which every other row reaches."""
        if self.sheet is not None or len(rows) < 2 or rows[-1] != len(self.rows) - 1:
            return
        if len(self.rows[-1]) > last_column:
            return
        is_alone = np.count_nonzero(self.lengths[positions(rows)] <= last_column) == 1
        if is_alone and not self.file.encoded.rstrip(b" ").endswith((b"\n", b"\r")):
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


def is_decoration(cells: Sequence[str], separator: str | None) -> bool:
    """Whether a row is empty, a comment, or a rule."""
    if cells and cells[0][:1].isalnum():
        return False
    if not (whole := "".join(cells).strip()):
        return True
    if whole[0] != "#":
        return whole[0] in "-:`" and bool(_RULE.fullmatch(whole.replace(" ", "")))
    first, *others = filter(None, map(str.strip, cells))
    if first == "#" and separator == " ":
        return True
    return not others or (first[:2] == "# " and not any(cell[0].isdigit() for cell in others))


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
