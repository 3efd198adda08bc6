"""Whole steps between shapes, which are states without their ages.

A step depends on the ages only through their *pattern*: which stored links are due and, in some
models, which are older than which. So its outcomes are worked out once for a shape and a pattern,
each with the parents of the links that it leaves.
"""

from __future__ import annotations

from array import array
from functools import cache, lru_cache
from typing import Literal, NamedTuple

import numpy as np

from markovq.chain.build.explorer import spend
from markovq.errors import MarkovqError, NoShortcut, TooLargeError
from markovq.repeater.methods.explicit.ancestry.follower import Parents
from markovq.repeater.methods.explicit.ancestry.transitions import Traced, Tracer
from markovq.repeater.methods.explicit.without_ages import Ageless, AgesWatched
from markovq.repeater.model.state import State, state_of
from markovq.repeater.protocol import Protocol
from markovq.size_limits import check_limit

Reading = Literal["none", "order", "unknown"]
"""What the swaps and the other rules read of the ages. If that is unknown, they are watched."""
Result = tuple[int, Parents]
"""A state without ages, by its number, and the parents of its links."""


class Step(NamedTuple):
    """The outcomes of one step from one shape, with one pattern of ages."""

    first: int
    """The number of its first outcome among those of all steps."""
    results: list[Result]


class Shapes:
    """The shapes of a protocol, found as they are asked for. The start has the number 0.

    `protocol` comes without its cutoff, which discards `everything` or just the due links before
    any other rule ends a step.
    """

    def __init__(
        self, protocol: Protocol, everything: bool, reading: Reading, instead: str
    ) -> None:
        self._protocol, self._everything, self._instead = protocol, everything, instead
        self._tracer = Tracer(protocol, AgesWatched if reading == "unknown" else Ageless)
        self._ordered = reading == "order"
        self._numbers: dict[Traced, int] = {}
        self._found: list[Traced] = []
        self._entered: set[int] = set()
        self._number(self._tracer.start)
        self.step = cache(self._step)
        self._swapped = cache(self._after_swaps)
        self._ended = cache(self._after_end)
        self._generated = cache(self._after_generation)
        # The weights are linear in the chances of generation, so another p needs no new search.
        self._generating: list[State] = []
        self._chances = array("d")
        self._swaps, self._ends = _LinearMap(), _LinearMap()

    @property
    def outcomes(self) -> int:
        """The number of outcomes of all steps so far."""
        return self._ends.size

    def state(self, shape: int) -> State:
        """Return a shape as a state whose links have the age 0."""
        return self._found[shape].state

    def weights(self, protocol: Protocol) -> np.ndarray:
        """Return the chance of every outcome so far, in a protocol that may have another p."""
        chances = np.array(self._chances)
        if protocol.model is not self._protocol.model:
            chances = np.array(
                [w for s in self._generating for w, _ in protocol._attempts(s)], float
            )
        return self._ends(self._swaps(chances))

    def patterns(self, ages: np.ndarray, expiry: int) -> np.ndarray:
        """Return a number for each row of ages. Its lowest bits say which links are due."""
        count = ages.shape[1]
        digits = np.arange(count)
        due = (ages == expiry) @ (1 << digits)
        if not self._ordered:
            return due
        if count > 12:
            raise NoShortcut("the order of so many links does not fit one number")
        younger = sum([column[:, None] < ages for column in ages.T], np.zeros_like(ages))
        return due + (younger @ count**digits << count)

    def _step(self, shape: int, pattern: int) -> Step:
        state, ranks = self._found[shape]
        if state.phase == "delivered":
            return Step(0, [])
        count = len(state.links)
        order, due = divmod(pattern, 1 << count)
        if self._ordered:  # any ages in that order will do
            links = [x.set("age", 1 + order // count**i % count) for i, x in enumerate(state.links)]
            shape = self._number(Traced(state._replace(links=tuple(links)), ranks))
        is_due = cache(lambda own: any(due >> place & 1 for place in own))
        terms = [
            ((after, _composed(parents, kept)), number, weight)
            for (swapped, parents), number in self._generated(shape).items()
            for weight, after, kept in self._ended(
                swapped, tuple(map(is_due, parents)) if due else ()
            )
        ]
        spend(len(terms) // 2)
        return Step(self.outcomes, list(self._ends.extend(terms)))

    def _after_generation(self, shape: int) -> dict[Result, int]:
        """Return the results of generation and swaps, each with its number in `_swaps`."""
        fan_out = self._protocol.fan_out(self.state(shape))
        check_limit("states", fan_out, "The chain has {} states or more", self._instead)
        self._entered.clear()  # an earlier search may have been refused halfway
        outcomes = self._outcomes(shape)
        terms = [
            ((swapped, _composed(parents, merged)), number, weight)
            for number, (_, made, parents) in enumerate(outcomes, len(self._chances))
            for (swapped, merged), weight in self._swapped(made).items()
        ]
        self._generating.append(self.state(shape))
        self._chances.extend([chance for chance, _, _ in outcomes])
        return self._swaps.extend(terms)

    def _after_swaps(self, shape: int) -> dict[Result, float]:
        if self.state(shape).phase != "swap":
            return {(shape, _unchanged(self.state(shape))): 1.0}
        if shape in self._entered:
            raise NoShortcut("a rule's `act` can go round in circles")
        self._entered.add(shape)
        results: dict[Result, float] = {}
        for chance, after, parents in self._outcomes(shape):
            for (last, merged), weight in self._swapped(after).items():
                result = last, _composed(parents, merged)
                results[result] = results.get(result, 0) + chance * weight
        self._entered.remove(shape)
        return results

    def _after_end(self, shape: int, due: tuple[bool, ...]) -> list[tuple[float, int, Parents]]:
        state, ranks = self._found[shape]
        if state.phase == "delivered":
            return [(1.0, shape, _unchanged(state))]
        gone = [i for i, is_due in enumerate(due) if is_due]
        if not gone and not any(link.age for link in state.links):
            return self._outcomes(shape)
        left = () if gone and self._everything else range(len(state.links))
        kept = [i for i in left if i not in gone]
        links = tuple([state.links[i].set("age", 0) for i in kept])
        turns = tuple([(0, links[:i].count(link) + 1) for i, link in enumerate(links) if ranks])
        rest = Traced(state_of(("end", links, state.data)), turns)
        places = tuple([(i,) for i in kept])
        outcomes = self._ended(self._number(rest), ())
        return [(weight, after, _composed(places, parents)) for weight, after, parents in outcomes]

    def _outcomes(self, shape: int) -> list[tuple[float, int, Parents]]:
        try:
            outcomes = self._tracer.outcomes(self._found[shape])
            return [(float(w), self._number(after), parents) for w, after, parents in outcomes]
        except TooLargeError:
            raise
        except (MarkovqError, TypeError) as error:  # if a rule is at fault, the explorer says so
            raise NoShortcut(str(error)) from None

    def _number(self, traced: Traced) -> int:
        number = self._numbers.setdefault(traced, len(self._found))
        if number == len(self._found):
            self._found.append(traced)
            if number % 1024 == 0:
                check_limit("states", number, "The chain has {} states or more", self._instead)
        return number


class _LinearMap:
    """A sparse matrix that grows by a few rows at a time."""

    def __init__(self) -> None:
        self.size = 0
        self._rows, self._columns, self._factors = array("i"), array("i"), array("d")

    def extend(self, terms: list[tuple[Result, int, float]]) -> dict[Result, int]:
        """Add a row for each distinct result of some terms (result, column, factor)."""
        rows: dict[Result, int] = {}
        self._rows.extend([rows.setdefault(term[0], self.size + len(rows)) for term in terms])
        self._columns.extend([term[1] for term in terms])
        self._factors.extend([term[2] for term in terms])
        self.size += len(rows)
        return rows

    def __call__(self, x: np.ndarray) -> np.ndarray:
        products = np.array(self._factors) * x[np.array(self._columns)]
        return np.bincount(np.array(self._rows), products, self.size)


def _unchanged(state: State) -> Parents:
    return tuple([(place,) for place in range(len(state.links))])


@lru_cache(2**16)
def _composed(first: Parents, then: Parents) -> Parents:
    """Return the parents over two transitions in a row."""
    return tuple([tuple([i for place in own for i in first[place]]) for own in then])
