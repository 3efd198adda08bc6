"""The rows below a header, seen column by column."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain

import numpy as np

from markovq.formats.files.file import FileError
from markovq.formats.files.read_options import Options
from markovq.formats.tables.cells.coded import Coded as Coded
from markovq.formats.tables.cells.grid import Grid, positions
from markovq.formats.tables.cells.times.clocks import DAY, clock_ticks
from markovq.formats.tables.cells.typed_names import clean
from markovq.formats.tables.cells.typed_numbers import is_blank, is_number, parse_cells, values_of
from markovq.formats.text.number_text import Values
from markovq.numeric.kinds import Number
from markovq.numeric.sorting import numbered

_SAMPLE = 200


@dataclass
class Columns:
    """The rows of data in a grid, and the row that heads them, if one does."""

    grid: Grid
    header: int | None
    rows: Sequence[int]
    _coded: dict[int, Coded] = field(default_factory=dict, init=False)
    _keys: dict[tuple[int, ...], np.ndarray] = field(default_factory=dict, init=False)
    _plain: dict[Hashable, np.ndarray | None] = field(default_factory=dict, init=False)
    _samples: dict[int, list[str]] = field(default_factory=dict, init=False)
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
        return Columns(self.grid, self.header, positions(self.rows)[chosen].tolist())

    def name(self, column: int) -> str:
        """Return what `columns=` calls a column: its heading, or else its number from 1."""
        return self.headings.get(column, str(column + 1))

    def coded(self, column: int) -> Coded:
        if column not in self._coded:
            self._coded[column] = self.grid.coded(column, self.rows)
        return self._coded[column]

    def keys(self, column: int) -> np.ndarray:
        """Return a number for each row that is the same for equal cells, such as 7 and 7.0."""
        return self.joint_keys([column])

    def joint_keys(self, columns: Sequence[int]) -> np.ndarray:
        """Likewise for several columns. With none, all the rows are alike."""
        if not columns:
            return np.zeros(len(self.rows), np.intp)
        if (request := tuple(columns)) not in self._keys:
            if len(columns) == 1:
                self._keys[request] = self.coded(columns[0]).keys()
            else:
                self._keys[request] = numbered(*map(self.keys, columns))
        return self._keys[request]

    def sample(self, column: int) -> list[str]:
        """Return the first cells of a column that are not blank, trimmed."""
        if column not in self._samples:
            cells = self.grid.column(column, self.rows[:_SAMPLE])
            if len(self.rows) > _SAMPLE and not any(map(str.strip, cells)):
                cells = self.coded(column).texts[:_SAMPLE]
            self._samples[column] = [text for cell in cells if (text := clean(cell))]
        return list(self._samples[column])

    def missing(self, column: int) -> np.ndarray:
        """Return which rows have a blank, or a mark such as NA."""
        return self.coded(column).missing()

    def numbers(self, columns: Sequence[int], options: Options) -> list[np.ndarray]:
        """Return the numbers in each column. They are read together, to share a decimal mark."""
        request = (*columns, options.exact, options.decimal)
        if request not in self._numbers:
            self._numbers[request] = self.plain_numbers(columns, options) or self._typed(
                columns, options
            )
        return self._numbers[request]

    def plain_numbers(self, columns: Sequence[int], options: Options) -> list[np.ndarray]:
        """Return the numbers of long columns at once, if none of them needs to be interpreted."""
        if options.decimal == "," or options.exact or self.grid.symbols:
            return []
        has_points = options.decimal == "." or self.grid.separator != ";"
        plain = []
        for column in columns:
            if (column, has_points) not in self._plain:
                self._plain[column, has_points] = self.coded(column).plain_numbers(has_points)
            if (numbers := self._plain[column, has_points]) is None:
                return []
            plain.append(numbers)
        return plain

    def _typed(self, columns: Sequence[int], options: Options) -> list[np.ndarray]:
        every = list(map(self.coded, columns))
        texts = dict.fromkeys(chain.from_iterable(coded.texts for coded in every))
        values = values_of(self.grid, options)
        parsed = _days(texts, values) or parse_cells(self.grid, self.rows, columns, options, texts)
        array = values.array
        return [array(list(map(parsed.__getitem__, coded.texts)))[coded.codes] for coded in every]

    def refuse_overflow(self) -> None:
        """Refuse a number to the right of the last heading: the 200 of an unquoted 1,200."""
        grid, width = self.grid, max(self.headings, default=self.grid.width) + 1
        rows = positions(self.rows)
        for row in rows[grid.lengths[rows] > width].tolist():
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


def _days(texts: Collection[str], values: Values) -> dict[str, Number]:
    """Return the days that cells such as 36:00 stand for, if all are so; and else nothing."""
    ticks = {}
    for text in texts:
        ticks[text] = 0 if is_blank(text) else clock_ticks(clean(text))
        if ticks[text] is None:
            return {}
    return {text: values(f"{tick}/{DAY}") for text, tick in ticks.items()}
