"""A table whose columns are being given their roles, and what can be asked of their cells."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from markovq.errors import MarkovqError, suggestion, warn
from markovq.formats.files.file import FileError, quoted
from markovq.formats.files.read_options import ROLES, Options, spelled
from markovq.formats.tables.cells.columns import Columns
from markovq.formats.tables.cells.typed_names import MISSING, clean, folded, truth_of
from markovq.formats.tables.cells.typed_numbers import is_number
from markovq.formats.tables.cells.typed_times import Kind, kind_of_time
from markovq.formats.tables.headings import REWARD_PREFIXES, role_of
from markovq.formats.tables.hints import hints_of
from markovq.formats.tables.plan import Plan

_WHOLE = re.compile(r"-?[0-9]+([.,]0+)?")

Reading = Mapping[str, Sequence[int]]
"""Roles that would settle a doubt."""


class Survey:
    """The roles so far. Those that the caller stated come first, and are never changed."""

    def __init__(self, table: Columns, options: Options) -> None:
        self.table, self.options = table, options
        self.roles = {
            role: [self._find(name) for name in names] for role, names in options.columns.items()
        }
        stated = [at for columns in self.roles.values() for at in columns]
        for at in {at for at in stated if stated.count(at) > 1}:
            raise table.error(f"The column {self.quoted(at)} is given two roles. Give it one.")

    def _find(self, name: str) -> int:
        table = self.table
        for spelling in (clean, folded):
            for at, heading in table.headings.items():
                if spelling(heading) == spelling(name):
                    return at
        if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= table.grid.width:
            return int(name) - 1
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

    def is_open(self, *roles: str) -> bool:
        return not any(role in self.roles for role in roles)

    def column(self, role: str) -> int | None:
        return next(iter(self.roles.get(role, ())), None)

    def give(self, role: str, columns: Iterable[int]) -> None:
        """Give a role to some columns, unless it is settled."""
        if columns := list(columns):
            self.roles.setdefault(role, columns)

    def plan(self, layout: str) -> Plan:
        roles = {role: at for role, at in self.roles.items() if at and role != "ignore"}
        for role in roles.keys() - set(ROLES[layout]):
            raise self.table.error(
                f"This table has the layout {layout!r}, in which no column is the {role!r}. "
                f"Its roles are {', '.join(ROLES[layout])} and ignore."
            )
        return Plan(layout, self.table, roles, bool(self.options.continuous))

    def undecided(self, doubt: str, readings: Mapping[str, Reading], more: str = "") -> FileError:
        """Return the refusal that shows the flags for each reading, after its condition."""
        return self.table.error(self._with_flags(doubt, readings, more))

    def doubt(self, doubt: str, readings: Mapping[str, Reading], more: str = "") -> None:
        """Warn likewise, of readings that are less likely than the one that is taken."""
        warn(f"{self.table.grid.file.path}: {self._with_flags(doubt, readings, more)}")

    def _with_flags(self, doubt: str, readings: Mapping[str, Reading], more: str) -> str:
        cures = []
        for condition, roles in readings.items():
            stated = {role: list(names) for role, names in self.options.columns.items()}
            for role, columns in roles.items():
                stated.setdefault(role, []).extend(map(self.table.name, columns))
            cures.append(f"If {condition}, use {spelled('columns', stated)}.")
        return " ".join(filter(None, [doubt, *cures, more]))

    # Headings

    def heading(self, column: int) -> str:
        return self.table.headings.get(column, "")

    def quoted(self, column: int) -> str:
        return quoted(self.heading(column)) if self.heading(column) else f"column {column + 1}"

    def headed(self, *roles: str) -> list[int]:
        """Return the free columns whose whole heading names one of these roles."""
        return [at for at in self.free if role_of(self.heading(at)) in roles]

    def hints(self, column: int) -> frozenset[str]:
        heading = self.heading(column)
        return frozenset() if heading.lower().startswith(REWARD_PREFIXES) else hints_of(heading)

    def hinted(self, hint: str) -> list[int]:
        return [at for at in self.free if hint in self.hints(at)]

    # Cells

    def values(self, column: int) -> list[str]:
        """Return the first cells of a column that are not missing."""
        return [text for text in self.table.sample(column) if text not in MISSING]

    def is_numeric(self, column: int) -> bool:
        return bool(texts := self.values(column)) and all(map(is_number, texts))

    def is_names(self, column: int) -> bool:
        """Whether the cells could be states or ids: words or whole numbers."""
        texts = self.values(column)
        fractions = [text for text in texts if is_number(text) and not _WHOLE.fullmatch(text)]
        return 4 * len(fractions) < len(texts) and not self.time_kind(column)

    def is_worded(self, column: int) -> bool:
        return self.is_names(column) and not self.is_numeric(column)

    def is_flag(self, column: int) -> bool:
        """Whether every cell says yes or no."""
        if any(truth_of(text) is None for text in self.values(column)[:20]):
            return False
        texts = set(self.table.coded(column).trimmed()) - MISSING
        return bool(texts) and all(truth_of(text) is not None for text in texts)

    def time_kind(self, column: int) -> Kind | None:
        return next(map(kind_of_time, self.values(column)), None)

    def distinct(self, *columns: int) -> int:
        """Return how many different rows these columns have."""
        return int(self.keys(*columns).max(initial=-1)) + 1

    def recurs(self, *columns: int) -> bool:
        return self.distinct(*columns) < len(self.table.rows)

    def keys(self, *columns: int) -> np.ndarray:
        return self.table.joint_keys(columns)

    def share_names(self, column: int, other: int) -> bool:
        these, those = (set(self.table.coded(at).trimmed()) for at in (column, other))
        return bool((these & those) - MISSING)

    def sizes(self, column: int) -> np.ndarray | None:
        """Return a column as floats, or None if it has anything but numbers and blanks."""
        try:
            numbers = self.table.numbers([column], replace(self.options, exact=False))
            return numbers[0].astype(float, copy=False)
        except (MarkovqError, TypeError):  # A formula is no float.
            return None
