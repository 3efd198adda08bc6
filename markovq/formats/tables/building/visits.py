"""Observed paths, end to end, on their way to a chain. Every layout of observations ends here."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from markovq.chain.chain import Chain
from markovq.chain.row_sums import approximately
from markovq.errors import warn
from markovq.formats.files.read_options import Options
from markovq.formats.tables.building.states import GAP, warn_of_odd_names
from markovq.formats.tables.building.weights import located
from markovq.formats.tables.cells.columns import Columns
from markovq.formats.tables.cells.typed_names import MISSING, clean, name_text, truth_of
from markovq.numeric.arrays import run_starts

CONVERTED, NOT_CONVERTED = "converted", "not converted"


@dataclass
class Visits:
    table: Columns
    states: list[Hashable]
    state: np.ndarray
    """The index of the state at each visit, or `GAP`."""
    path: np.ndarray
    """The path that each visit is in. It never falls."""
    counts: np.ndarray | None = None
    """How often each path was seen."""
    times: np.ndarray | None = None
    """When each visit began, in continuous time."""

    def index(self, name: Hashable) -> int:
        """Return the index of a state, which is added if it is new."""
        if name not in self.states:
            self.states.append(name)
        return self.states.index(name)

    def end_in(self, endings: np.ndarray, times: np.ndarray | None = None) -> None:
        """Add a last visit to each path: the state `endings[path]`, unless that is `GAP`."""
        last = np.append(run_starts(self.path)[1:], len(self.path)) - 1
        ending = endings[self.path[last]]
        is_new = (ending != GAP) & ((ending != self.state[last]) | (times is not None))
        last, ending = last[is_new], ending[is_new]
        if self.times is not None:
            until = self.times[last] if times is None else times[self.path[last]]
            self.times = np.insert(self.times, last + 1, until)
        self.state = np.insert(self.state, last + 1, ending)
        self.path = np.insert(self.path, last + 1, self.path[last])

    def outcomes(self, column: int, negated: bool = False) -> np.ndarray:
        """Return the state in which each row's outcome ends a path, or `GAP` if it has none."""
        coded = self.table.coded(column)
        unknown = [clean(text) in MISSING - {"", "-"} for text in coded.texts]
        truths = [truth_of(text) for text in coded.texts]
        if all(
            is_unknown or truth is not None
            for is_unknown, truth in zip(unknown, truths, strict=True)
        ):
            yes, no = self.index(CONVERTED), self.index(NOT_CONVERTED)
            return coded.each([yes if bool(truth) != negated else no for truth in truths], np.intp)
        names = [name_text(text) for text in coded.texts]
        return coded.each([GAP if name in MISSING else self.index(name) for name in names], np.intp)

    def chain(self, options: Options) -> Chain:
        table, file = self.table, self.table.grid.file
        within, known = np.diff(self.path) == 0, self.state != GAP
        if not (within & known[:-1] & known[1:]).any():
            raise table.grid.error(
                "No path from here on has two states in a row, so there is no step to count.", 0
            )
        if dropped := int((within & ~(known[:-1] & known[1:])).sum()):
            warn(
                f"{file.path}: a blank or a mark such as NA is read as a gap, and each move that "
                f"touches one is dropped ({dropped:,} in all). If NA is a state, put an apostrophe "
                "before it."
            )
        warn_of_odd_names(file, self.states)
        return self.estimated(options)

    def estimated(self, options: Options) -> Chain:
        grid = self.table.grid
        with located(grid.file, grid.place(self.table.header or 0)):
            return Chain._from_paths(
                self.states,
                self.state,
                np.bincount(self.path, minlength=0 if self.counts is None else len(self.counts)),
                counts=self.counts,
                times=self.times,
                order=options.order,
                exact=options.exact,
            )


def counts_in(table: Columns, columns: list[int], options: Options) -> list[np.ndarray]:
    """Return the counts in each of these columns."""
    table.refuse_overflow()
    counts = table.numbers(columns, options)
    for column, numbers in zip(columns, counts, strict=True):
        coded = table.coded(column)
        is_filled = coded.each([bool(text.strip()) or len(columns) > 1 for text in coded.texts])
        holds = is_filled & (approximately(numbers) >= 0)
        table.require(holds, "A path's count should be 0 or more.", column)
    return counts
