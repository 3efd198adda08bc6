"""A table whose columns are being given their roles, and what can be asked of their cells."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from enum import IntEnum, auto
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from markovq.errors import MarkovqError, suggestion, warn
from markovq.formats.files.file import quoted
from markovq.formats.files.read_options import Options
from markovq.formats.tables.cells.columns import Columns
from markovq.formats.tables.cells.typed_names import MISSING, clean, folded, truth_of
from markovq.formats.tables.cells.typed_numbers import is_number
from markovq.formats.tables.cells.typed_times import Kind, kind_of_time
from markovq.formats.tables.headings import role_of
from markovq.formats.tables.hints import hints_of
from markovq.formats.tables.plan import TablePlan
from markovq.formats.tables.readings import Doubt, Reading, UnclearError

_WHOLE = re.compile(r"-?[0-9]+([.,]0+)?|[0-9]\.[0-9]{0,5}0{12,}e\+0[0-5]|[0-9]\.0+[eE]\+00")
_HEAD = 2000
"""In a long table, this many rows usually show that something recurs or varies."""


class Evidence(IntEnum):
    """What speaks for a layout, from the weakest to the strongest."""

    GUESS = auto()
    """Nothing, but nothing rules it out."""
    SHAPE = auto()
    """Words and numbers stand where the layout has them."""
    CELLS = auto()
    """The cells recur or run in order as they would, whatever their headings."""
    HINTS = auto()
    """Words within the headings suggest it."""
    STRUCTURE = auto()
    """The cells have what only this layout has, such as arrows, or rows that sum to one."""
    HEADINGS = auto()
    """Whole headings name the roles."""
    CONFIRMED = auto()
    """Headings name the columns of states, and their cells bear that out."""
    STANDARD = auto()
    """The headings are those of XES; or the same names head the rows and the columns."""
    STATED = auto()
    """The caller has named the columns of states."""


class _Contents(NamedTuple):
    is_numeric: bool
    is_names: bool
    time_kind: Kind | None


@lru_cache(2**7)  # Every layout asks about the same columns.
def _contents(*sample: str) -> _Contents:
    texts = [text for text in sample if text not in MISSING]
    if (kind := next(map(kind_of_time, texts), None)) or not texts:
        return _Contents(False, False, kind)
    numbers = list(filter(is_number, texts))
    fractions = sum(not _WHOLE.fullmatch(text) for text in numbers)
    return _Contents(len(numbers) == len(texts), 4 * fractions < len(texts), None)


class Survey:
    """The roles so far. Those that the caller stated come first, and are never changed."""

    def __init__(self, table: Columns, options: Options) -> None:
        self.table, self.options = table, options
        self.roles = {
            role: list(dict.fromkeys(at for name in names for at in self._find(name)))
            for role, names in options.columns.items()
        }
        stated = [at for columns in self.roles.values() for at in columns]
        for at in {at for at in stated if stated.count(at) > 1}:
            raise table.error(f"The column {self.quoted(at)} is given two roles. Give it one.")

    def _find(self, name: str) -> list[int]:
        """Return the column with a heading or a number, or the columns from `first..last`."""
        table = self.table
        for spelling in (clean, folded):
            for at, heading in table.headings.items():
                if spelling(heading) == spelling(name):
                    return [at]
        if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= table.grid.width:
            return [int(name) - 1]
        if name.count("..") == 1 and all(ends := name.split("..")):
            first, last = (self._find(end)[0] for end in ends)
            return list(range(first, last + 1) or range(first, last - 1, -1))
        names = [table.name(at) for at in table.used[:30]]
        raise table.error(
            f"There is no column {quoted(name)}.{suggestion(name, names)} "
            f"The columns are {', '.join(map(quoted, names))}."
        )

    # Roles

    @property
    def free(self) -> list[int]:
        taken = {at for columns in self.roles.values() for at in columns}
        return [at for at in self.table.used if at not in taken]

    @property
    def ids(self) -> list[int]:
        return self.roles.get("id", [])

    @property
    def ends(self) -> tuple[int, int]:
        """The column of the states that are left, and that of those that are entered."""
        source, target = self.roles["from"][0], self.roles["to"][0]
        return (target, source) if self.options.transpose else (source, target)

    def is_open(self, *roles: str) -> bool:
        return not any(role in self.roles for role in roles)

    def is_stated(self, *roles: str) -> bool:
        return any(self.options.columns.get(role) for role in roles)

    def column(self, role: str) -> int | None:
        return next(iter(self.roles.get(role, ())), None)

    def give(self, role: str, columns: Iterable[int]) -> None:
        """Give a role to some columns, unless it is settled."""
        if columns := list(columns):
            self.roles.setdefault(role, columns)

    def give_one(self, role: str, columns: list[int], does: str) -> None:
        """Give a role to the only column that could have it, or refuse to choose among several."""
        if len(columns) > 1 and self.is_open(role):
            readings = [self.reading(f"it is {self.quoted(at)}", {role: [at]}) for at in columns]
            raise self.refusal(Doubt(f"It is not clear which column {does}.", readings[:6]))
        self.give(role, columns)

    def plan(self, layout: str) -> TablePlan:
        roles = {role: at for role, at in self.roles.items() if at and role != "ignore"}
        return TablePlan(layout, self.table, roles, bool(self.options.continuous))

    # Doubts

    def reading(self, meaning: str, roles: Mapping[str, Sequence[int]]) -> Reading:
        return Reading(meaning, {"columns": {role: self._names(at) for role, at in roles.items()}})

    def _names(self, columns: Sequence[int]) -> list[str]:
        headings = list(self.table.headings.values())
        names = [
            self.heading(at) if headings.count(self.heading(at)) == 1 else str(at + 1)
            for at in columns
        ]
        is_run = len(names) > 6 and (np.diff(columns) == 1).all()
        return [run] if is_run and (run := f"{names[0]}..{names[-1]}").count("..") == 1 else names

    def refusal(self, doubt: Doubt) -> UnclearError:
        grid = self.table.grid
        return doubt.error(grid.file.at(grid.place(self.table.header or 0)), self.options)

    def warn(self, doubt: Doubt) -> None:
        """Warn of readings that are less likely than the one that is taken."""
        warn(f"{self.table.grid.file.path}: {doubt.worded(self.options)}")

    # Headings

    def heading(self, column: int) -> str:
        return self.table.headings.get(column, "")

    def quoted(self, column: int) -> str:
        return quoted(self.heading(column)) if self.heading(column) else f"column {column + 1}"

    def headed(self, *roles: str) -> list[int]:
        """Return the free columns whose whole heading names one of these roles."""
        return [at for at in self.free if role_of(self.heading(at)) in roles]

    def hints(self, column: int) -> frozenset[str]:
        return hints_of(self.heading(column))

    def hinted(self, hint: str) -> list[int]:
        return [at for at in self.free if hint in self.hints(at)]

    # Cells

    def values(self, column: int) -> list[str]:
        """Return the first cells of a column that are not missing."""
        return [text for text in self.table.sample(column) if text not in MISSING]

    def is_numeric(self, column: int) -> bool:
        return _contents(*self.table.sample(column)).is_numeric

    def is_names(self, column: int) -> bool:
        """Whether the cells could be states or ids: words or whole numbers."""
        return _contents(*self.table.sample(column)).is_names

    def is_worded(self, column: int) -> bool:
        return self.is_names(column) and not self.is_numeric(column)

    def is_flag(self, column: int) -> bool:
        """Whether every cell says yes or no."""
        if any(truth_of(text) is None for text in self.values(column)[:20]):
            return False
        texts = set(self.table.coded(column).trimmed()) - MISSING
        return bool(texts) and all(truth_of(text) is not None for text in texts)

    def may_be_a_step(self, column: int) -> bool:
        """Whether a column has words, and is not headed as an id, a trait or an outcome."""
        hints = self.hints(column)
        if hints & {"id", "ending", "trait"} and "state" not in hints:
            return False
        return self.is_worded(column) and not ("outcome" in hints and self.is_flag(column))

    def yeses(self, column: int) -> np.ndarray:
        coded = self.table.coded(column)
        return coded.each([bool(truth_of(text)) for text in coded.texts])

    def time_kind(self, column: int) -> Kind | None:
        return _contents(*self.table.sample(column)).time_kind

    def keys(self, *columns: int) -> np.ndarray:
        return self.table.joint_keys(columns)

    def distinct(self, *columns: int) -> int:
        """Return how many different rows these columns have."""
        return int(self.keys(*columns).max(initial=-1)) + 1

    @property
    def _head_then_all(self) -> list[Columns]:
        table = self.table
        head = Columns(table.grid, table.header, table.rows[:_HEAD])
        return [head, table] if len(table.rows) > _HEAD else [table]

    def first_paths(self, ids: list[int]) -> Survey:
        """Return the survey of a long table's first ids, with all their rows."""
        if len(self.table.rows) <= 5 * _HEAD:
            return self
        enough = max(20, 5 * _HEAD * self.distinct(*ids) // len(self.table.rows))
        part = copy(self)
        part.table = self.table.where(self.keys(*ids) < enough)
        return part

    def recurs(self, *columns: int) -> bool:
        return any(
            table.joint_keys(columns).max(initial=-1) + 1 < len(table.rows)
            for table in self._head_then_all
        )

    def varies(self, column: int, within: Sequence[int] | None = None) -> bool:
        """Whether a column differs among the rows that share an id, or share other columns."""
        for table in self._head_then_all:
            group, keys = (
                table.joint_keys(self.ids if within is None else within),
                table.keys(column),
            )
            last = np.empty_like(keys)
            last[group] = keys
            if (last[group] != keys).any():
                return True
        return False

    def share_names(self, column: int, other: int) -> bool:
        """Whether two columns have a name in common, and neither is a mere copy."""
        if not (self.values(column) and self.values(other)):
            return False
        these, those = (self.table.coded(at) for at in (column, other))
        if these.texts == those.texts and (these.codes == those.codes).all():
            return False
        return bool((set(these.trimmed()) & set(those.trimmed())) - MISSING)

    def sizes(self, column: int) -> np.ndarray | None:
        """Return a column as floats, or None if it has anything but numbers and blanks."""
        try:
            numbers = self.table.numbers([column], replace(self.options, exact=False))
            return numbers[0].astype(float, copy=False)
        except (MarkovqError, TypeError):  # A formula is no float.
            return None
