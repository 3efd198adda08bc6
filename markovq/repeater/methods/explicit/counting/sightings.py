"""Forecast the size of any protocol's chain from how fast random walks keep finding new states.

No formula counts the states of an outsider's rule. But if f1 states were seen by one walk and f2 by
two, then about f1^2 / (2 f2) more are still unseen, or more if they are unequally likely (Chao's
estimator). The walks make rare outcomes common, and none counts a state twice, so that this bound
is not far too low. It is no proof, so each f2 is taken at the top of its range.
"""

from __future__ import annotations

import math
import random
from collections import Counter
from collections.abc import Callable, Generator, Hashable, Iterable, Sequence
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

from markovq.chain.build.explorer import explore
from markovq.errors import TooLargeError
from markovq.numeric.kinds import is_symbolic
from markovq.progress import shown_by, task
from markovq.repeater.methods.explicit.counting.least import Size
from markovq.repeater.model.state import Link, State
from markovq.repeater.protocol import Outcome, Protocol
from markovq.repeater.protocol.possible import Possible
from markovq.size_limits import current_limits, limits

_ROUNDS = (25_000, 4), (100_000, 2), (300_000, 1), (700_000, 1)
"""The effort, and how many kinds of walk get it. A step counts its segments, states and links."""
_GAIN, _HOPELESS = 300, 0.1
"""By how much an estimate may yet grow if every state is new, and the promise at which to stop."""
_WALKS, _GIVING_UP = 8, 0.2
_PROBED, _MOST_LISTED = 3, 1_500
"""The states whose edges are counted each time, and the most successors that are listed."""
_MARGIN = 1.3
_LONGEST_STEP = 1_000


class Stored(NamedTuple):
    """What a kind of chain keeps of a protocol's states."""

    zero_time: bool = False
    """Whether it has the states that take no time."""
    copies: Callable[[State], float] = lambda state: 1
    """Into how many states it divides each."""
    all_pairs: bool = False
    """Whether an edge joins each copy of its source to each copy of its target."""


def forecasts(protocol: Protocol, stored: Stored) -> Generator[Size, None, None]:
    """Yield low estimates of the size from ever longer walks, until it clearly fits the limits."""
    twin = Possible(protocol)
    # The states with the most edges have few links. And links grow old only where few others come.
    chances = {0.5, 0.2, min(0.2, 1 / (protocol._max_age + 1))}
    kinds = [_Walks(twin, stored, chance, 0) for chance in sorted(chances, reverse=True)]
    kinds.insert(0, _Walks(twin, stored, 0.4, 0.7))
    with task("Forecasting the size of the chain") as update:
        for done, (effort, kept) in enumerate(_ROUNDS):
            kinds = sorted(kinds, key=lambda walks: -walks.promise)[:kept]
            for walks in kinds:
                update(done, len(_ROUNDS))
                yield walks.lengthened(effort)
            if max([walks.promise for walks in kinds]) < _HOPELESS:
                return


def _unseen_per_single(sightings: Iterable[int | None], together: float = 1) -> float:
    """Return how many unseen states there are for each that was seen once.

    Two walks that meet go on `together` for some steps, so their sightings come in such clumps.
    """
    tally = Counter(sightings)
    return tally[1] / (2 * (tally[2] + 2 * math.sqrt(together * tally[2]) + 3 * together))


class _Walk:
    """The states that one walk has passed, and the way back through those that had a choice."""

    def __init__(self, start: State) -> None:
        self.place, self.passed, self.way_back = start, {start}, list[State]()


class _Walks:
    """Walks in which a free slot makes a link with this `chance`, and which sometimes restart."""

    def __init__(self, protocol: Protocol, stored: Stored, chance: float, restart: float) -> None:
        self._protocol, self._stored, self._rng = protocol, stored, random.Random(0)
        self._chance, self._restart, self._effort = chance, restart, 0
        self._seen, self._fan_outs = Counter[State](), dict[State, float]()
        self._after_new_links, self._ratios = Counter[State](), list[float]()
        self._walks = [_Walk(protocol.start) for _ in range(_WALKS)]
        self.promise = 0.0
        """The share of the limits that longer walks may well reach."""

    def lengthened(self, effort: int) -> Size:
        """Walk on until that has cost so much in all, and return the estimate."""
        self._seen.clear()  # at first, all walks are close together
        self._after_new_links.clear()
        while self._effort < effort:
            for walk in self._walks:
                self._advance(walk)
        size, most = self._size(), current_limits()
        new = [*self._seen.values()].count(1) / max(self._seen.total(), 1)
        self.promise = max(size.states / most.states, size.edges / most.edges) * _GAIN**new
        return size

    def _advance(self, walk: _Walk) -> None:
        """Step to a state that is new to this walk, or else go back, so as to reach rare ones."""
        made, path = self._step(walk.place)
        if self._protocol.fan_out(walk.place) > 1 or len(path) > 1:
            walk.way_back += [walk.place] * (walk.way_back[-1:] != [walk.place])
        state, start = path[-1], self._protocol.start
        if state.phase != "generate" or state in walk.passed:
            if walk.way_back and self._rng.random() < _GIVING_UP:
                walk.way_back.pop()
            onward = state if state.phase == "generate" else start
            walk.place = walk.way_back[-1] if walk.way_back else onward
            return
        new = [x for x in path if x not in walk.passed] if self._stored.zero_time else [state]
        walk.passed.update(new)
        self._seen.update(new)
        self._after_new_links.update(new if made else ())
        self._fan_outs[state] = self._protocol.fan_out(state)
        walk.place = start if self._rng.random() < self._restart * made else state

    def _weighted(self, kind: Callable[[State], Hashable]) -> dict[State, float]:
        """Return for how many states each one stands, judging by the others of its kind."""
        groups: dict[Hashable, list[State]] = {}
        for state in self._seen:
            groups.setdefault(kind(state), []).append(state)
        weights: dict[State, float] = {}
        for group in groups.values():
            singles = [state for state in group if self._seen[state] == 1]
            partings = 1 + sum([self._after_new_links[state] for state in singles])
            more = _unseen_per_single(map(self._seen.get, group), max(1, len(singles) / partings))
            weights |= {
                x: (1 + more * (self._seen[x] == 1)) * self._stored.copies(x) for x in group
            }
        return weights

    def _size(self) -> Size:
        # Small groups are more alike, and large ones have more sightings. Both give low estimates.
        ways = [self._weighted(lambda state: state.phase), self._weighted(lambda x: len(x.links))]
        states = max([sum(weights.values()) for weights in ways])
        by_way = [{x: w * self._fan_outs.get(x, 1) for x, w in way.items()} for way in ways]
        edges = max(by_way, key=lambda edges: sum(edges.values()))
        if self._stored.zero_time or not edges:
            return Size(states, sum(edges.values()))
        probed = self._rng.choices([*edges], [*edges.values()], k=_PROBED)
        self._ratios += map(self._edges_per_outcome, probed)
        ratios = sorted(self._ratios)[:-1]  # one may be far from typical
        return Size(states, sum(edges.values()) * sum(ratios) / len(ratios) / _MARGIN)

    def _edges_per_outcome(self, state: State) -> float:
        """Return the edges that a state has, once its swaps are made, for each of its `fan_out`.

        They are listed for two free segments at a time, and the factors multiplied.
        """
        protocol, free = self._protocol, self._protocol.free(state)
        sure = tuple([protocol.new_link(i) for i, count, p in free if p == 1 for _ in range(count)])
        ways = [
            [(protocol.new_link(i),) * made for made in range(min(count, 2) + 1)]
            for i, count, p in free
            if p != 1
        ]

        def edges(trying: list[list[tuple[Link, ...]]]) -> float:
            made = {protocol.made(state, sum(new, sure)) for new in product(*trying)}
            ends = [x for x in explore(made, onward).states if x.phase not in ("swap", "end")]
            total = sum(map(self._stored.copies, ends)) if self._stored.all_pairs else len(ends)
            return total / math.prod(map(len, trying))

        def onward(after: State) -> Iterable[Outcome]:
            return protocol.outcomes(after) if after.phase in ("swap", "end") else ()

        ratio = 1.0
        with limits(states=_MOST_LISTED), shown_by(None), suppress(TooLargeError):
            ratio = alone = edges([]) or 1
            factors = [edges(ways[i : i + 2]) / alone for i in range(0, len(ways), 2)]
            ratio *= math.prod(factors)
            # Failures in different places may lead to one state. Two of the pairs show how often.
            overlap = edges(ways[:4]) / (alone * math.prod(factors[:2])) if len(ways) > 2 else 1
            ratio *= min(overlap, 1) ** (len(factors) - 1)
        return ratio

    def _step(self, state: State) -> tuple[bool, list[State]]:
        """Return whether a random step made links, and the settled states on its way."""
        protocol, rng, chance = self._protocol, self._rng, self._chance

        def pick(outcomes: Sequence[Any]) -> Any:
            if rng.random() < 2 * chance or any(is_symbolic(x[0]) for x in outcomes):
                return rng.choice(outcomes)
            return max(outcomes, key=lambda outcome: outcome[0])

        slots = [(i, p) for i, count, p in protocol.free(state) for _ in range(count)]
        made = [protocol.new_link(i) for i, p in slots if p == 1 or rng.random() < chance]
        path = [protocol.made(state, tuple(made))]
        while (state := path[-1]).phase in ("swap", "end") and len(path) < _LONGEST_STEP:
            if state.phase == "end":
                path.append(protocol.sample_end(state, pick))
            else:
                path.append(pick([*protocol.outcomes(state)])[1])
        self._effort += 4 + protocol.model.segments + sum([1 + len(x.links) for x in path])
        return bool(made), path
