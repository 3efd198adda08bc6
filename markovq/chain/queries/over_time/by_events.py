"""Follow stays of fixed lengths from each moment at which some end to the next.

This takes any kind of number, and durations of any size. The work grows with the number of such
moments, unless every run has ended or the chain repeats itself exactly.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from markovq.chain.queries.over_time.stays import Stays
from markovq.numeric.arrays import offsets
from markovq.numeric.kinds import Number
from markovq.size_limits import check_limit

Masses = dict[int, Number]
"""The probability of each of some stays."""

_WORK_PER_PRODUCT = 8
"""In steps of the limit `horizon`, which thus allows a few seconds."""
_LONG = 10_000
"""From this many bits on, the further growth of the numbers is foreseen."""


class Earning(NamedTuple):
    """What a unit of probability earns in a stay, given the stay and the moment."""

    at_begin: Callable[[int, int], Number]
    at_end: Callable[[int, int], Number]
    steady_until: int
    """Up to this moment, they do not depend on the moment."""


class _Checkpoint(NamedTuple):
    moment: int
    begun: Masses
    running: dict[int, Masses]
    earned: Number


class Events:
    """A chain's stays under way, sorted by the moments at which they end."""

    def __init__(self, stays: Stays, steps: np.ndarray, earning: Earning | None = None) -> None:
        self._stays, self._steps, self._earning = stays, steps.tolist(), earning
        self._first = offsets(stays.onward.source, stays.ending).tolist()
        _, target, probability = stays.onward
        self._onward = list(zip(target.tolist(), probability.tolist(), strict=True))
        self._absorbed = stays.numbers.full(len(stays.state))
        self._running: dict[int, Masses] = {}
        self._moments: list[int] = []
        self._checkpoint: _Checkpoint | None = None
        self._count, self._work = 0, 0.0
        self.earned = stays.numbers.lifted(0)
        self._begin({at: p for at, p in enumerate(stays.start.tolist()) if p != 0}, 0)

    def masses(self) -> np.ndarray:
        """Return the probability of each stay."""
        masses = self._absorbed.copy()
        for ending in self._running.values():
            for stay, mass in ending.items():
                masses[stay] += mass
        return masses

    def run_to(self, last: int) -> Self:
        """Let everything happen that does so up to and at the moment `last`."""
        while self._moments and self._moments[0] <= last:
            moment = heapq.heappop(self._moments)
            ending, begun = self._running.pop(moment), Masses()
            self._check_work(ending, moment, last)
            for stay, mass in ending.items():
                if self._earning:
                    self.earned += mass * self._earning.at_end(stay, moment)
                for target, probability in self._onward[self._first[stay] : self._first[stay + 1]]:
                    begun[target] = begun.get(target, 0) + mass * probability
            self._begin(begun, moment)
            if self._stays.numbers.kind != "float":  # Equal floats may hide a slow leak.
                self._skip_repeats(begun, moment, last)
        return self

    def _begin(self, begun: Masses, moment: int) -> None:
        for stay, mass in begun.items():
            if stay >= self._stays.ending:
                self._absorbed[stay] += mass
            elif mass != 0:
                if (end := moment + self._steps[stay]) not in self._running:
                    heapq.heappush(self._moments, end)
                self._running.setdefault(end, {})[stay] = mass
                if self._earning:
                    self.earned += mass * self._earning.at_begin(stay, moment)

    def _skip_repeats(self, begun: Masses, moment: int, last: int) -> None:
        """Compare with a checkpoint that is renewed after 1, 2, 4, ... events (Brent)."""
        old, self._count = self._checkpoint, self._count + 1
        if old and old.begun == begun and old.running == self._shifted(-moment):
            until = min(last, self._earning.steady_until) if self._earning else last
            repeats = max(until - moment, 0) // (moment - old.moment)
            if repeats:
                self.earned += (self.earned - old.earned) * repeats
                self._running = self._shifted(repeats * (moment - old.moment))
                self._moments, self._checkpoint, self._count = sorted(self._running), None, 0
        elif self._count.bit_count() == 1:
            self._checkpoint = _Checkpoint(moment, begun, self._shifted(-moment), self.earned)

    def _shifted(self, by: int) -> dict[int, Masses]:
        return {end + by: dict(masses) for end, masses in self._running.items()}

    def _check_work(self, ending: Masses, moment: int, last: int) -> None:
        bits = max(map(_bits, [self.earned, *ending.values()]))
        products = 2 + sum(self._first[stay + 1] - self._first[stay] for stay in ending)
        work = _WORK_PER_PRODUCT * products * (1 + (bits / 500) ** 1.3)
        self._work += work
        ahead = work * min(last // moment, 10**9) if bits > _LONG else 0
        check_limit(
            "horizon",
            self._work + ahead,
            "Following the chain to that time takes the work of at least {} steps",
            "Ask for an earlier time or for the long run, or use floats, with durations that are "
            "small multiples of one step.",
        )


def _bits(value: Number) -> int:
    """Return about the size of a number. A formula's term counts as 50 bits."""
    if isinstance(value, float | int):
        return 0
    if hasattr(value, "height_bits"):
        return value.height_bits()
    return 50 * (len(value.numerator) + len(value.denominator))
