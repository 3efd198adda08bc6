"""Observed paths, end to end, on their way to a chain. Every layout of observations ends here."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, replace

import numpy as np

from markovq.chain.build.observations import Counts
from markovq.chain.chain import Chain
from markovq.chain.row_sums import approximately
from markovq.errors import warn
from markovq.formats.draft import Draft
from markovq.formats.files.file import quoted
from markovq.formats.files.read_options import Options, spelled
from markovq.formats.tables.building.states import GAP, warn_of_odd_names
from markovq.formats.tables.building.weights import located
from markovq.formats.tables.cells.columns import Columns
from markovq.formats.tables.cells.typed_names import MISSING, clean, name_text, truth_of
from markovq.formats.tables.cells.typed_numbers import values_of
from markovq.formats.tables.hints import hints_of
from markovq.numeric.arrays import mask, run_starts, sums
from markovq.numeric.sorting import numbered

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
    rewards: dict[str, np.ndarray] = field(default_factory=dict)
    """What each visit earns."""

    @property
    def last(self) -> np.ndarray:
        """The last visit of each path."""
        return np.append(run_starts(self.path)[1:], len(self.path)) - 1

    def index(self, name: Hashable) -> int:
        """Return the index of a state, which is added if it is new."""
        if name not in self.states:
            self.states.append(name)
        return self.states.index(name)

    def end_in(self, endings: np.ndarray, times: np.ndarray | None = None) -> None:
        """Add a last visit to each path: the state `endings[path]`, unless that is `GAP`."""
        last = self.last
        ending = endings[self.path[last]]
        is_new = (ending != GAP) & ((ending != self.state[last]) | (times is not None))
        last, ending = last[is_new], ending[is_new]
        if self.times is not None:
            until = self.times[last] if times is None else times[self.path[last]]
            self.times = np.insert(self.times, last + 1, until)
        self.state = np.insert(self.state, last + 1, ending)
        self.path = np.insert(self.path, last + 1, self.path[last])
        self.rewards = {name: np.insert(paid, last + 1, 0) for name, paid in self.rewards.items()}

    def outcomes(self, column: int) -> np.ndarray:
        """Return the state in which each row's outcome ends a path, or `GAP` if it has none."""
        coded = self.table.coded(column)
        unknown = [clean(text) in MISSING - {"", "-"} for text in coded.texts]
        truths = [truth_of(text) for text in coded.texts]
        if all(gap or truth is not None for gap, truth in zip(unknown, truths, strict=True)):
            negated = {"nulls", "outcome"} <= hints_of(self.table.name(column))  # `not_converted`
            yes, no = self.index(CONVERTED), self.index(NOT_CONVERTED)
            return coded.each([yes if bool(truth) != negated else no for truth in truths], np.intp)
        names = [name_text(text) for text in coded.texts]
        return coded.each([GAP if name in MISSING else self.index(name) for name in names], np.intp)

    def chain(self, options: Options, censored: int = 0) -> Chain:
        """Check the paths, of which so many end in a mark of censoring, and estimate the chain."""
        table, file = self.table, self.table.grid.file
        within, known = np.diff(self.path) == 0, self.state != GAP
        is_seen = within & known[:-1] & known[1:]
        if not (is_seen.any() or (known.any() and options.exit is not None)):
            raise table.grid.error(
                "No path from here on has two states in a row, so there is no step to count.", 0
            )
        if (dropped := int(within.sum() - is_seen.sum()) - censored) > 0:
            warn(
                f"{file.path}: a blank or a mark such as NA is read as a gap, and each move that "
                f"touches one is dropped ({dropped:,} in all). If NA is a state, put an apostrophe "
                "before it."
            )
        warn_of_odd_names(file, self.states)
        return self.estimated(options)

    def estimated(self, options: Options) -> Chain:
        grid = self.table.grid
        if options.exit is not None:
            name = next((x for x in self.states if str(x) == str(options.exit)), options.exit)
            self.end_in(np.full(self.path[-1] + 1, self.index(name)))
        with located(grid.file, grid.place(self.table.header or 0)):
            chain = Chain._from_paths(
                self.states,
                self.state,
                np.bincount(self.path, minlength=0 if self.counts is None else len(self.counts)),
                counts=self.counts,
                times=self.times,
                order=options.order,
                exact=options.exact,
            )
        return self._with_rewards(chain, options) if self.rewards else chain

    def _with_rewards(self, plain: Chain, options: Options) -> Chain:
        """Return the chain in which each visit's reward is earned by the move that ends it.

        An absorbing state has no such move, so its rewards go with the move into it. Moves with
        different rewards are separate edges, which keeps the spread of the totals.
        """
        file, size, path = self.table.grid.file, len(self.states), self.path
        if options.order > 1:
            raise file.error("A log with rewards cannot have an order above 1. Leave that out.")
        is_left = mask(plain.edges.source, size + 1)[self.state]  # A gap takes the last place.
        moved = np.flatnonzero((np.diff(path) == 0) & is_left[:-1] & (self.state[1:] != GAP))
        is_final, rewards = ~is_left & (self.state != GAP), {}
        for name, paid in self.rewards.items():
            at_the_end = sums(path[is_final], paid[is_final], path[-1] + 1)
            rewards[name] = paid[moved] + at_the_end[path[moved]] * is_final[moved + 1]
            if lost := np.count_nonzero(np.delete(paid * is_left, moved)):
                warn(
                    f"{file.path}: {quoted(name)} is left out of each row whose next state was not "
                    f"seen ({lost:,} in all). If the paths end there, use {spelled('exit', 'END')}."
                )
        source, target = self.state[moved], self.state[moved + 1]
        edge = numbered(source, target, *rewards.values())
        first = np.unique(edge, return_index=True)[1]
        seen = values_of(self.table.grid, options).full(len(moved), 1)
        seen = seen if self.counts is None else self.counts[path[moved]]
        weight, totals = sums(edge, seen, len(first)), sums(source, seen, size)
        draft = Draft(file, self.states, source[first], target[first], weight, lambda _: 1)
        draft.rewards = {name: paid[first] for name, paid in rewards.items()}
        draft.start = dict(plain._start)
        if self.times is not None:
            spent = sums(source, seen * np.diff(self.times)[moved], size)
            draft.duration = spent[draft.source] / totals[draft.source]
            draft.holding = "exponential"
        chain = draft.chain(replace(options, normalize=True))
        chain._observed = Counts(approximately(totals))
        return chain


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


def numbers_where(table: Columns, column: int, is_read: np.ndarray, options: Options) -> np.ndarray:
    """Return a column's numbers in some rows, and zero in the others."""
    numbers = values_of(table.grid, options).full(len(is_read), 0)
    numbers[is_read] = table.where(is_read).numbers([column], options)[0]
    return numbers


def are_marked(table: Columns, column: int) -> np.ndarray:
    """Return which rows have a yes: 1, TRUE or, for the events of a process, `complete`."""
    coded = table.coded(column)
    words = [text.lower() for text in coded.trimmed()]
    if "complete" in words:
        return coded.each([word == "complete" for word in words])
    truths = list(map(truth_of, words))
    is_clear = coded.each([truth is not None for truth in truths])
    table.require(is_clear, "This should say yes or no, as 1 or 0 does.", column)
    return coded.each(truths)
