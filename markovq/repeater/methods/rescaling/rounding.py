"""Notice the counts of steps that a rule's `rescaled` has to round.

A limit of 970 steps beside a cutoff of 1000 rounds to the cutoff on every coarse clock. All clocks
then agree, and on another repeater. So the rules' own numbers are compared between clocks, and only
clocks are used on which each count lies on one straight line. By how much that line misses the true
count goes into the error.
"""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import cache, partial
from itertools import pairwise
from numbers import Real
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from markovq.errors import NoShortcut
from markovq.repeater.methods.rescaling.clocks import only_expires
from markovq.repeater.model.state import State
from markovq.repeater.protocol import Protocol

_WIDEST, _CLOCKS = 12, 6
_DEPTH, _SHAPES = 6, 300


class Rounding:
    """The clocks that a protocol's rules allow. Raises `NoShortcut` if there are too few."""

    def __init__(self, protocol: Protocol) -> None:
        self._protocol, self._period = protocol, protocol._structure.period
        true = self._numbers(protocol)
        coarse = [self._numbers_on(steps) for steps in (2, 3, 7)] if true else []
        self._counts = {
            place: x
            for place, x in true.items()
            if all(y.get(place, 0.5) % 1 == 0 for y in (true, *coarse)) and coarse[0][place] < x
        }
        self.stride, self.missed = 1, 0.0
        """The clocks' steps are multiples of `stride`. No count is off by more than `missed`."""
        if self._counts:
            self.missed, self.stride = min((self._missed(x), x) for x in range(1, _WIDEST + 1))
        if self.missed == math.inf:
            raise self._refusal(next(iter(self._counts))[0], "that no coarse clocks fit")
        for index, rule in enumerate(protocol.rules):
            if rule.max_age and not only_expires(protocol, rule):
                for age in _ages_that_matter(protocol):
                    if not any(abs(age - x) <= 2 for x in self._counts.values()):
                        raise self._refusal(index, f"({age:,}) that `rescaled` does not restate")
                break

    def fits(self, steps: int, stride: int | None = None) -> bool:
        """Whether the counts on the clock with so many steps lie on the line of the first ones."""
        if not self._counts:
            return True
        return bool((self._on(steps) == self._line(steps, stride or self.stride)).all())

    def _missed(self, stride: int) -> float:
        clocks = [stride * k for k in range(4, _CLOCKS + 1)]
        if not all(self.fits(steps, stride) for steps in clocks):
            return math.inf
        true = np.array([*self._counts.values()])
        return round((abs(self._line(self._period, stride) - true) / (abs(true) + 1)).max(), 12)

    def _line(self, steps: int, stride: int) -> np.ndarray:
        second, third = self._on(2 * stride), self._on(3 * stride)
        return second + (third - second) * (steps / stride - 2)

    def _on(self, steps: int) -> np.ndarray:
        numbers = self._numbers_on(steps)
        return np.array([numbers.get(place, math.nan) for place in self._counts])

    def _numbers_on(self, steps: int) -> dict[Any, float]:
        return self._numbers(self._protocol.rescaled(self._period / steps))

    def _numbers(self, protocol: Protocol) -> dict[Any, float]:
        """Return the numbers in the rules, by their place. A plain cutoff is checked elsewhere."""
        places = [
            i for i, x in enumerate(self._protocol.rules) if not only_expires(self._protocol, x)
        ]
        return dict(pair for i in places for pair in _numbers_in(protocol.rules[i], (i,)))

    def _refusal(self, index: int, which: str) -> NoShortcut:
        return NoShortcut(
            f"{self._protocol.describe(self._protocol.rules[index])} has a count of steps {which}"
        )


def _numbers_in(thing: Any, place: tuple[Hashable, ...]) -> Iterator[tuple[Any, float]]:
    """Yield the numbers in an object's attributes, items and closures, each with its place."""
    if isinstance(thing, Real):
        yield place, float(thing)
    elif len(place) < _DEPTH and not isinstance(thing, str | type | ModuleType):
        for name, part in _parts(thing):
            yield from _numbers_in(part, (*place, name))


def _parts(thing: Any) -> Iterator[tuple[Hashable, Any]]:
    if isinstance(thing, Mapping):
        return iter(thing.items())
    if isinstance(thing, list | tuple | np.ndarray):
        return enumerate(thing.flat if isinstance(thing, np.ndarray) else thing)
    if isinstance(thing, FunctionType):
        cells = [cell.cell_contents for cell in thing.__closure__ or ()]
        return enumerate([*cells, *(thing.__defaults__ or ())])
    slots = [x for kind in type(thing).__mro__ for x in vars(kind).get("__slots__", ())]
    return ((x, getattr(thing, x, None)) for x in (*getattr(thing, "__dict__", ()), *slots))


def _ages_that_matter(protocol: Protocol) -> set[int]:
    """Return the ages below the cutoff at which a step's outcomes jump.

    This finds a limit that a rule rounds only as it runs. Each link of the first states is aged
    alone, and then all together.
    """
    ages, oldest = set[int](), protocol._structure.period - 2
    for shape in _first_shapes(protocol):
        places = range(len(shape.links))
        for aged in {*[(place,) for place in places], tuple(places)} - {()}:
            outcomes = cache(partial(_outcomes, protocol, shape, aged))
            for low, high in pairwise([1, *sorted(ages), oldest + 1]):
                ages.update(_jumps(outcomes, low, high - 1))
    return ages


def _first_shapes(protocol: Protocol) -> Iterator[State]:
    queue, seen = deque([protocol.start]), {protocol.start}
    while queue:
        yield (shape := queue.popleft())
        for after in _outcomes(protocol, shape, (), 0) if len(seen) < _SHAPES else ():
            if after not in seen and len(seen) < _SHAPES:
                seen.add(after)
                queue.append(after)


def _outcomes(protocol: Protocol, shape: State, aged: tuple[int, ...], age: int) -> Counter[State]:
    """Return the chance of each next shape, if the links at the places `aged` have this age."""
    links = [x.set("age", age if place in aged else 1) for place, x in enumerate(shape.links)]
    chances: Any = Counter()
    for chance, after in protocol.outcomes(shape._replace(links=tuple(links))):
        chances[after._replace(links=tuple([x.set("age", 0) for x in after.links]))] += chance
    return chances


def _jumps(outcomes: Callable[[int], Counter[State]], low: int, high: int) -> list[int]:
    """Follow the largest change down to one step, and see whether the step beside is like it."""

    def change(one: int, other: int) -> float:
        return (outcomes(one) - outcomes(other)).total()

    if high <= low or change(low, high) < 1e-14:
        return []
    before, after = low, high
    while after - before > 1:
        middle = (before + after) // 2
        is_early = change(before, middle) > change(middle, after)
        before, after = (before, middle) if is_early else (middle, after)
    if change(before, after) < 10 * change(before - 1, before) + 1e-14:
        return []
    return [*_jumps(outcomes, low, before), after, *_jumps(outcomes, after, high)]
