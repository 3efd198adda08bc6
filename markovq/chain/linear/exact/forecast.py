"""A forecast of the work of eliminating polynomials, most of which comes in the last few steps.

The elimination is first run modulo a prime, once for each symbol, with numbers in place of the
others. That is quick, and tells every entry's degree in each symbol. Those bound the entry's
terms, and the steps done so far tell what share of that bound is met.
"""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from markovq.chain.linear.exact.effort import check_work
from markovq.chain.linear.exact.sparse_rows import Row
from markovq.numeric.flint_library import flint
from markovq.numeric.rational_functions import Polynomial
from markovq.progress import shown_by

_PRIME = 2**25 - 39
_HIGHEST_DEGREE = 10_000
_MOST_SYMBOLS = 8
"""With more, the bound says little, and the terms multiply so fast that `Effort` is in time."""
_WORTH_A_FORECAST = 60_000_000
_PER_ENTRY = 5_000
"""The weight of a changed entry, however short: many of them foretell long ones."""
_WITH_WRITING = 1.5
"""The whole work, over that of the elimination."""


class PivotStep(NamedTuple):
    """The elimination of one state."""

    state: int
    pivot: Polynomial
    row: Row
    column: Row


class WorkForecast:
    """Watches an elimination, and refuses it early if `times` its work would pass the limit."""

    def __init__(
        self, equations: list[Row], steps: Callable[[list[Row]], Iterator[PivotStep]], times: float
    ) -> None:
        self._equations, self._steps, self._times = equations, steps, times
        self._count = self._pairs = self._entries = 0
        self._ring = equations[0][0].context()
        self._due = self._ring.nvars() <= _MOST_SYMBOLS

    def note(self, step: PivotStep) -> None:
        """Count a step that is about to be done."""
        self._count += 1
        self._pairs += _pairs([step])
        self._entries += len(step.row) * len(step.column)
        if self._due and self._pairs * self._times + _PER_ENTRY * self._entries > _WORTH_A_FORECAST:
            self._due = False
            with shown_by(None):
                self._run_modulo_a_prime()

    def _run_modulo_a_prime(self) -> None:
        entries = (w for row in self._equations for w in row.values())
        if max(w.total_degree() for w in entries) > _HIGHEST_DEGREE:
            return
        runs = (self._steps(self._image(i)) for i in range(self._ring.nvars()))
        bound, share = 0, 0.0
        for count, images in enumerate(zip(*runs, strict=True), 1):
            bound += (pairs := _pairs(images))
            if count == self._count:
                share = self._pairs / max(bound, 1)
            to_come = pairs * len(images[0].column) / 3  # as in `Effort.spend`
            check_work("symbolic", (bound + to_come) * share * self._times * _WITH_WRITING)

    def _image(self, symbol: int) -> list[Row]:
        """Return the equations in one symbol."""
        point = random.Random(0).sample(range(2, 2**20), self._ring.nvars())
        others = {i: value for i, value in enumerate(point) if i != symbol}

        def image(polynomial: Polynomial) -> flint.nmod_poly:
            result = flint.nmod_poly([], _PRIME)
            for powers, value in polynomial.subs(others).terms():
                result[int(powers[symbol])] = value % _PRIME
            return result

        return [{v: image(w) for v, w in row.items()} for row in self._equations]


def _pairs(images: Sequence[PivotStep]) -> int:
    """Count the products of two terms in a step, or bound them from its images."""

    def terms(entries: Iterable[Iterable[Polynomial]]) -> int:
        return sum(math.prod(map(len, entry)) for entry in zip(*entries, strict=True))

    pivot = terms([step.pivot] for step in images)
    row = terms(step.row.values() for step in images)
    column = terms(step.column.values() for step in images)
    return (pivot * len(images[0].column) + column) * (pivot + row)
