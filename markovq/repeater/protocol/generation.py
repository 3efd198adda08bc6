"""The first phase of a step, and the only one that takes time: free segments try to make links."""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache

from markovq.numeric.kinds import Number
from markovq.repeater.model.state import Link, State, state_of
from markovq.repeater.protocol.as_tree import refuse_stepless, refuse_unseen_pauses
from markovq.repeater.protocol.parts import Outcome
from markovq.repeater.protocol.swapping import Swapping
from markovq.size_limits import check_limit


class Generation(Swapping):
    """All three phases of a step."""

    _busy: Callable[[State], list[tuple[int, int, Number]]]
    _held: Callable[[Link], Sequence[int]]
    _fresh: Callable[[int], Link]

    def free(self, state: State) -> list[tuple[int, int, Number]]:
        """Return the segments that can make a link now.

        Parameters
        ----------
        state
            A state in the phase ``"generate"``.

        Returns
        -------
        list of tuple
            For each such segment: its number, its free slots, and the chance of each slot.

        Raises
        ------
        TooLargeError
            If there are too many segments to list.

        Examples
        --------
        >>> protocol = mq.Repeater(2, [0.5, 0.25], memories=3).protocol
        >>> protocol.free(protocol.start)
        [(0, 3, 0.5), (1, 3, 0.25)]
        """
        free = [*self._busy(state)]
        for ending in self._calls["attempts_ending"]:
            free = [(i, k, p) for i, count, p in free if (k := min(ending(state, i, count), count))]
        return free

    def _attempting(self, state: State) -> list[tuple[int, int, Number]]:
        """Return the same for all attempts, also those that end in a later step."""
        counts = self._slots.copy()
        for link in state.links:
            for segment in self._held(link):
                counts[segment] -= 1
        free = [(i, count, self._chances[i]) for i, count in enumerate(counts) if count > 0]
        for chance in self._calls["chance"]:
            free = [(i, count, chance(state, i, p)) for i, count, p in free]
        return [entry for entry in free if entry[2] != 0]

    def fan_out(self, state: State) -> float:
        """Return how many outcomes generation has in a state, without listing them.

        Parameters
        ----------
        state
            Any state. The answer is 0 unless its phase is ``"generate"``.

        Returns
        -------
        float
            The number, for the `fan_out` of `explore`.

        Examples
        --------
        >>> protocol = mq.Repeater(10, 0.5).protocol
        >>> protocol.fan_out(protocol.start)
        1024.0
        """
        if state.phase != "generate":
            return 0
        return math.prod([count + 1.0 for _, count, p in self.free(state) if p != 1])

    def new_link(self, segment: int) -> Link:
        """Return the link that a segment makes.

        Parameters
        ----------
        segment
            From 0 to n - 1.

        Returns
        -------
        Link
            It has the age 0, and the rules' tags as on every new link.

        Examples
        --------
        >>> mq.Repeater(3, 0.5).protocol.new_link(2)
        Link(left=2, right=3, age=0, tags=())
        """
        return self._fresh(segment)

    def made(self, state: State, links: tuple[Link, ...]) -> State:
        """Return one outcome of generation, without listing the others.

        Parameters
        ----------
        state
            A state in the phase ``"generate"``.
        links
            The links that its free slots make, each from `new_link`. There may be none.

        Returns
        -------
        State
            The settled state that follows.

        Examples
        --------
        >>> protocol = mq.Repeater(3, 0.5).protocol
        >>> protocol.name(protocol.made(protocol.start, (protocol.new_link(1),)))
        '010'
        """
        return self._generated(state, tuple(sorted(state.links + links)))

    @cached_property
    def _slots(self) -> list[int]:
        instead = "Only a swap tree whose rules all have a form as a join can be that long."
        refuse_stepless(self.rules, self._guard)
        refuse_unseen_pauses(self.model, self.rules, self._guard)
        check_limit("states", self.model.segments, "Each state has {} segments", instead)
        return [self._through("slots", 1, i) for i in range(self.model.segments)]

    @cached_property
    def _chances(self) -> list[Number]:
        return [*map(self.model.p, range(len(self._slots)))]

    def _generation(self, state: State) -> list[Outcome]:
        attempts, data, ahead = self._attempts(state), state.data, self._next
        if self._calls["generated"] or self._calls["attempted"] or self._calls["attempts_advanced"]:
            return [(w, self._generated(state, links)) for w, links in attempts]
        return [(w, ahead(state_of(("swap", links, data)))[0]) for w, links in attempts]

    def _generated(self, before: State, links: tuple[Link, ...]) -> State:
        state = state_of(("swap", links, before.data))
        for advanced in self._calls["attempts_advanced"]:
            state = advanced(
                state, tuple([i for i, count, _ in self._busy(before) for _ in range(count)])
            )
        for generated in self._calls["generated"]:
            state = generated(state)
        if self._calls["attempted"]:
            failed = self._failed(before, links)
            for attempted in self._calls["attempted"]:
                state = attempted(state, failed)
        return self._settle(state)

    def _failed(self, before: State, links: tuple[Link, ...]) -> tuple[int, ...]:
        """Return the segment of each free slot that made no link."""
        old, new = [link.left for link in before.links], [link.left for link in links]
        failed = []
        for segment, count, _ in self.free(before):
            failed += [segment] * (count - new.count(segment) + old.count(segment))
        return tuple(failed)

    def _attempts(self, state: State) -> list[tuple[Number, tuple[Link, ...]]]:
        """Return each outcome of generation: its chance, and all links in order, old and new."""
        attempts: list[tuple[Number, tuple[Link, ...]]] = [(1, ())]
        stored = state.links
        for segment, count, p in self.free(state):
            link = self._fresh(segment)
            place = bisect(stored, link)
            before, stored = stored[:place], stored[place:]
            binomial = [(weight, before + (link,) * k) for k, weight in _binomial(count, p)]
            attempts = [(v * w, left + more) for v, left in attempts for w, more in binomial]
        return [(weight, left + stored) for weight, left in attempts] if stored else attempts

    def _segments_held(self, link: Link) -> Sequence[int]:
        return self._through("holds", range(link.left, link.right), link)

    def _new_link(self, segment: int) -> Link:
        return Link(segment, segment + 1, 0, self._tags)


@lru_cache(1024, typed=True)
def _binomial(count: int, p: Number) -> list[tuple[int, Number]]:
    """Return the possible numbers of successes in `count` attempts, each with its probability."""
    if p == 1:
        return [(count, p)]
    if count > 100 and isinstance(p, float):  # the formula's factors would leave the floats
        from scipy.stats import binom

        return list(enumerate(binom.pmf(range(count + 1), count, p).tolist()))
    return [(k, math.comb(count, k) * p**k * (1 - p) ** (count - k)) for k in range(count + 1)]
