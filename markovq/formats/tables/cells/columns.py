"""The rows below a header, seen column by column."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from markovq.formats.files.file import FileError
from markovq.formats.files.read_options import Options
from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.cells.typed_names import MISSING, clean
from markovq.formats.tables.cells.typed_numbers import is_number, parse_cells, values_of

_SAMPLE = 200
_FULL_WIDTH = str.maketrans("０１２３４５６７８９", "0123456789")


class Coded(NamedTuple):
    """Cells as their distinct texts, in order of appearance, and which of those each one is."""

    texts: list[str]
    codes: np.ndarray

    @classmethod
    def of(cls, cells: Sequence[str]) -> Coded:
        seen: dict[str, int] = {}
        first = np.fromiter(map(seen.setdefault, cells, count()), np.intp, len(cells))
        return cls(list(seen), (np.cumsum(first == np.arange(len(cells))) - 1)[first])

    def trimmed(self) -> list[str]:
        return list(map(str.strip if "".join(self.texts).isascii() else clean, self.texts))

    def each(self, values: Sequence[object], dtype: type | np.dtype = bool) -> np.ndarray:
        """Return for each cell the value that goes with its text."""
        return np.array(values, dtype=dtype)[self.codes]


@dataclass
class Columns:
    """The rows of data in a grid, and the row that heads them, if one does."""

    grid: Grid
    header: int | None
    rows: Sequence[int]
    _coded: dict[int, Coded] = field(default_factory=dict, init=False)
    _keys: dict[int, np.ndarray] = field(default_factory=dict, init=False)
    _numbers: dict[Hashable, list[np.ndarray]] = field(default_factory=dict, init=False)

    @cached_property
    def headings(self) -> dict[int, str]:
        return {} if self.header is None else self.grid.filled(self.header)

    @cached_property
    def used(self) -> list[int]:
        """The columns that have a heading or a cell."""
        every = range(self.grid.width)
        return [at for at in every if at in self.headings or self.sample(at)]

    def where(self, chosen: np.ndarray) -> Columns:
        """Return the table of the rows that are flagged."""
        return Columns(self.grid, self.header, np.asarray(self.rows)[chosen].tolist())

    def name(self, column: int) -> str:
        """Return what `columns=` calls a column: its heading, or else its number from 1."""
        return self.headings.get(column, str(column + 1))

    def coded(self, column: int) -> Coded:
        if column not in self._coded:
            self._coded[column] = Coded.of(self.grid.column(column, self.rows))
        return self._coded[column]

    def keys(self, column: int) -> np.ndarray:
        """Return a number for each row that is the same for equal cells, such as 7 and 7.0."""
        if column not in self._keys:
            coded = self.coded(column)
            plain = [text.removesuffix(".0") for text in coded.trimmed()]
            if not "".join(plain).isascii():
                plain = [text.translate(_FULL_WIDTH) for text in plain]
            is_plain = plain == coded.texts
            self._keys[column] = coded.codes if is_plain else Coded.of(plain).codes[coded.codes]
        return self._keys[column]

    def joint_keys(self, columns: Sequence[int]) -> np.ndarray:
        """Likewise for several columns. With none, all the rows are alike."""
        if not columns:
            return np.zeros(len(self.rows), np.intp)
        keys = self.keys(columns[0])
        for column in columns[1:]:
            keys = np.unique(keys * len(keys) + self.keys(column), return_inverse=True)[1]
        return keys

    def sample(self, column: int) -> list[str]:
        """Return the first cells of a column that are not blank, trimmed."""
        cells = self.grid.column(column, self.rows[:_SAMPLE])
        if len(self.rows) > _SAMPLE and not any(map(str.strip, cells)):
            cells = self.coded(column).texts[:_SAMPLE]
        return [text for cell in cells if (text := clean(cell))]

    def missing(self, column: int) -> np.ndarray:
        """Return which rows have a blank, or a mark such as NA."""
        coded = self.coded(column)
        return coded.each(list(map(MISSING.__contains__, coded.trimmed())))

    def numbers(self, columns: Sequence[int], options: Options) -> list[np.ndarray]:
        """Return the numbers in each column. They are read together, to share a decimal mark."""
        request = (*columns, options.exact, options.decimal)
        if request not in self._numbers:
            every = list(map(self.coded, columns))
            texts = dict.fromkeys(chain.from_iterable(coded.texts for coded in every))
            parsed = parse_cells(self.grid, self.rows, columns, options, texts)
            array = values_of(self.grid, options).array
            self._numbers[request] = [
                array(list(map(parsed.__getitem__, coded.texts)))[coded.codes] for coded in every
            ]
        return self._numbers[request]

    def refuse_overflow(self) -> None:
        """Refuse a number to the right of the last heading: the 200 of an unquoted 1,200."""
        grid, width = self.grid, max(self.headings, default=self.grid.width) + 1
        for row in self.rows if grid.width > width else ():
            for column in range(width, len(grid.rows[row])):
                if is_number(grid.raw(row, column)):
                    advice = " or, if a comma has split a number, put that in quotes"
                    raise grid.error(
                        "This number has no heading. Give its column one"
                        f"{advice if grid.separator == ',' else ''}.",
                        row,
                        column,
                    )

    def error(self, message: str, at: int | None = None, column: int | None = None) -> FileError:
        """Return an error about the row of data at this position, or else about the header."""
        return self.grid.error(message, self.header or 0 if at is None else self.rows[at], column)

    def require(self, holds: np.ndarray, message: str, column: int) -> None:
        """Raise an error at the first row where something does not hold."""
        if not holds.all():
            raise self.error(message, int(np.argmin(holds)), column)
