"""The states and edges that the shapes stand for under one cutoff m. They do not depend on p.

A shape with k links stands for up to m^k states, whose ages from 1 to m are the digits of a key.
After a step a link is one older than its oldest parent, so the keys that follow a whole group of
states are one matrix product. The search is breadth first, and numbers only what can be reached.
"""

from __future__ import annotations

from bisect import bisect
from functools import cache, cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from markovq.chain.build.explorer import check_size
from markovq.errors import NoShortcut
from markovq.progress import task
from markovq.repeater.methods.ages.numbering import Numbering
from markovq.repeater.methods.ages.shapes import Shapes, Step
from markovq.repeater.methods.explicit.counting import Forecast
from markovq.repeater.model.state import State


class Group(NamedTuple):
    """States in a row that have one shape and one pattern of ages."""

    shape: int
    pattern: int
    step: Step
    first: int
    ages: np.ndarray
    """A row for each state, and a column for each link."""


class Edges(NamedTuple):
    """Edges by source: those of state s are the entries from `first[s]` to `first[s + 1]`."""

    first: np.ndarray
    target: np.ndarray
    outcome: np.ndarray
    """The outcome of a step, by its number in `Shapes.weights`."""

    def chosen(self, mask: np.ndarray) -> Edges:
        """Return the edges for which `mask` is true."""
        counted = np.zeros(len(mask) + 1, self.first.dtype)
        np.cumsum(mask, out=counted[1:])
        return Edges(counted[self.first], self.target[mask], self.outcome[mask])


class AgeGraph:
    """The reachable states in layers, by the least number of steps to them, and their edges."""

    def __init__(self, shapes: Shapes, expiry: int, forecast: Forecast) -> None:
        self.shapes, self.expiry = shapes, expiry
        self.groups: list[Group] = []
        self.layers = [0]
        """The first state of each layer, and last the number of states."""
        self.pairs: Any = None
        """The graph for link quality, once `decays` has built it."""
        self._forecast, self._instead, self._edge_count = forecast, forecast.instead, 0
        self._stepped: set[int] = set()
        self._first_keys: dict[int, int] = {0: 0}
        self._bounds = [0, 1]
        self._recipe, self._links = cache(self._key_recipe), cache(self._count_links)
        numbering, targets = Numbering(), []
        with task(f"Finding the states of a cutoff of {expiry:,}") as update:
            groups = self._numbered(np.zeros(1, np.int64), numbering)
            while groups:
                update(len(numbering), None)
                keys = np.concatenate([self._following(group) for group in groups], dtype=np.int64)
                target = numbering.find(keys)
                unknown = np.flatnonzero(target < 0)
                keys = keys[unknown]
                groups = self._numbered(_distinct(keys), numbering) if len(keys) else []
                target[unknown] = numbering.find(keys)
                targets.append(target)
        del self._recipe, self._links, self._forecast
        self.size = len(numbering)
        self.edges = edges_of(
            [(len(g.ages), np.arange(len(g.step.results)) + g.step.first) for g in self.groups],
            np.concatenate(targets),
        )
        self.delivered = np.array([g.first for g in self.groups if not g.step.results], int)

    @cached_property
    def split(self) -> tuple[Edges, Edges]:
        """The edges into the next layer, and all the others."""
        next_layer = np.array(self.layers[1:], np.int32)
        onward = self.edges.target >= next_layer.repeat(np.diff(self.edges.first[self.layers]))
        return self.edges.chosen(onward), self.edges.chosen(~onward)

    def state(self, number: int) -> tuple[int, State]:
        """Return a state's shape, and the state with its ages."""
        group = self.groups[bisect(self.groups, number, key=lambda group: group.first) - 1]
        state, ages = self.shapes.state(group.shape), group.ages[number - group.first].tolist()
        links = [link.set("age", age) for link, age in zip(state.links, ages, strict=False)]
        return group.shape, state._replace(links=tuple(links)) if ages else state

    def _numbered(self, keys: np.ndarray, numbering: Numbering) -> list[Group]:
        """Make the next layer of some new keys, which are sorted."""
        check_size(len(numbering) + len(keys), self._edge_count, self._instead)
        groups, ordered, first = [], [], len(numbering)
        shapes, starts = list(self._first_keys), np.searchsorted(keys, self._bounds)
        places = np.flatnonzero(np.diff(starts)).tolist()
        # Shapes with many links come first, so that a chain too large shows early.
        for place in sorted(places, key=lambda place: -self._links(shapes[place])):
            shape, own = shapes[place], keys[starts[place] : starts[place + 1]]
            digits = np.arange(self._links(shape))
            ages = (own - self._bounds[place])[:, None] // self.expiry**digits % self.expiry + 1
            patterns, cuts = self.shapes.patterns(ages, self.expiry), [0, len(own)]
            if patterns.any():
                order = patterns.argsort(kind="stable")
                own, ages, patterns = own[order], ages[order], patterns[order]
                cuts[1:1] = (np.flatnonzero(np.diff(patterns)) + 1).tolist()
            for start, stop in pairwise(cuts):
                pattern = int(patterns[start])
                step = self.shapes.step(shape, pattern)
                if shape not in self._stepped and ages[start].max(initial=0) < self.expiry:
                    self._stepped.add(shape)
                    self._forecast.stepped(self.shapes.state(shape), len(step.results))
                groups.append(Group(shape, pattern, step, first + start, ages[start:stop]))
                self._edge_count += (stop - start) * len(step.results)
                check_size(0, self._edge_count, self._instead)
            ordered.append(own)
            first += len(own)
        numbering.add(np.concatenate(ordered))
        self.groups += groups
        self.layers.append(first)
        return groups

    def _following(self, group: Group) -> np.ndarray:
        """Return the key after each outcome, state by state."""
        members, strides, first_keys = self._recipe(group.shape, group.pattern)
        oldest = np.zeros((len(group.ages), members.shape[1]))
        for ages, member in zip(group.ages.T, members, strict=True):
            np.maximum(oldest, ages[:, None] * member, out=oldest)
        return (oldest @ strides + first_keys).astype(np.int64).ravel()

    def _key_recipe(self, shape: int, pattern: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the links in each set of parents, and each set's weight in each outcome's key."""
        results = self.shapes.step(shape, pattern).results
        first_keys = np.array([self._first_key(after) for after, _ in results], float)
        sets: dict[tuple[int, ...], int] = {}
        entries = [
            (sets.setdefault(own, len(sets)), outcome, digit)
            for outcome, (after, parents) in enumerate(results)
            if self._links(after)
            for digit, own in enumerate(parents)
            if own
        ]
        members = np.zeros((self._links(shape), len(sets)))
        for own, column in sets.items():
            members[list(own), column] = 1
        rows, columns, digits = np.array(entries, int).reshape(-1, 3).T
        strides = np.zeros((len(sets), len(results)))
        strides[rows, columns] = self.expiry**digits
        return members, strides, first_keys

    def _first_key(self, shape: int) -> int:
        if shape not in self._first_keys:
            self._forecast.found(self.shapes.state(shape))
            self._first_keys[shape] = self._bounds[-1]
            self._bounds.append(self._bounds[-1] + self.expiry ** self._links(shape))
            if self._bounds[-1] > 2**53:
                raise NoShortcut("the ages of so many links do not fit one number")
        return self._first_keys[shape]

    def _count_links(self, shape: int) -> int:
        state = self.shapes.state(shape)
        return 0 if state.phase == "delivered" else len(state.links)


def edges_of(groups: list[tuple[int, np.ndarray]], target: np.ndarray) -> Edges:
    """Return the edges of groups of states, from each group's size and its states' outcomes."""
    counts = np.repeat([len(outcomes) for _, outcomes in groups], [size for size, _ in groups])
    first = np.zeros(len(counts) + 1, np.int32 if len(target) < 2**31 else np.int64)
    np.cumsum(counts, out=first[1:])
    outcome, done = np.empty(len(target), np.int32), 0
    for size, outcomes in groups:
        outcome[done : (done := done + size * len(outcomes))].reshape(size, -1)[:] = outcomes
    return Edges(first, target, outcome)


def _distinct(keys: np.ndarray) -> np.ndarray:
    keys = np.sort(keys)  # several times faster than np.unique
    return keys[np.append(True, keys[1:] != keys[:-1])]
