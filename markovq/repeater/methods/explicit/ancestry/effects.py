"""What a transition does to the quality of the links: an expression for each link that it leaves.

An expression stands for the four numbers (c, c x, c y, c z), where c is the chance of the outcomes
of the operations within it. It is linear in each earlier link, and uses none of them twice.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from markovq.numeric.kinds import Number
from markovq.repeater.model.operations import Operation


class Product(NamedTuple):
    """Some links swapped together and then scaled. A new link has no parts."""

    parts: tuple[Expression, ...]
    xy: Number
    z: Number


class Operated(NamedTuple):
    """One outcome of an operation. A failure leaves no link, and only its chance counts."""

    operation: Operation
    first: Expression
    second: Expression
    succeeded: bool


Expression: TypeAlias = int | Product | Operated
"""A whole number is the link that had this place before the transition."""

OUTCOMES = 2
"""`Draw.operating` gives its outcomes equal weights, so their chances are multiplied by this."""


class Effect(NamedTuple):
    """What one transition does, or several in a row."""

    links: tuple[Expression, ...]
    spent: tuple[Operated, ...] = ()
    """The operations that are part of no link, since they failed or their link was lost."""

    @classmethod
    def none(cls, links: int) -> Effect:
        """Return the effect that leaves so many links as they are."""
        return cls(tuple(range(links)))

    def then(self, later: Effect) -> Effect:
        """Return the effect of this transition followed by another."""
        unused = dict(enumerate(self.links))

        def filled(x: Expression) -> Expression:
            if isinstance(x, int):
                return unused.pop(x)
            if isinstance(x, Product):
                return product(map(filled, x.parts), x.xy, x.z)
            return Operated(x.operation, filled(x.first), filled(x.second), x.succeeded)

        links, spent = tuple(map(filled, later.links)), [*map(filled, later.spent)]
        return Effect(links, (*self.spent, *operations_in([*spent, *unused.values()])))

    @property
    def operates(self) -> bool:
        """Whether its chance depends on the links."""
        return bool(self.spent) or any(operations_in(self.links))


def product(parts: Iterable[Expression], xy: Number = 1, z: Number = 1) -> Expression:
    """Return a `Product` with none nested in it, so that equal ones are mostly seen to be equal."""
    flat: list[Expression] = []
    for part in parts:
        if isinstance(part, Product):
            flat, xy, z = [*flat, *part.parts], xy * part.xy, z * part.z
        else:
            flat.append(part)
    return flat[0] if len(flat) == 1 and xy == z == 1 else Product(tuple(flat), xy, z)


def operations_in(expressions: Iterable[Expression]) -> Iterator[Operated]:
    """Yield the outermost operations."""
    for x in expressions:
        if isinstance(x, Operated):
            yield x
        elif isinstance(x, Product):
            yield from operations_in(x.parts)


Quality = tuple[float, float, float]


def applied(effect: Effect, links: Sequence[Quality]) -> tuple[float, list[Quality]]:
    """Return the factor on the transition's weight, and the x, y and z of the links after it."""
    factor = 1.0

    def value(of: Expression) -> Quality:
        nonlocal factor
        if isinstance(of, int):
            return links[of]
        if isinstance(of, Product):
            x, y, z = of.xy, of.xy, of.z
            for u, v, w in map(value, of.parts):
                x, y, z = x * u, y * v, z * w
            return x, y, z
        one, other, sums = (1, *value(of.first)), (1, *value(of.second)), [0.0] * 4
        for result, i, j, coefficient in of.operation.terms:
            sums[result] += coefficient.numerator / coefficient.denominator * one[i] * other[j]
        chance, x, y, z = sums
        factor *= OUTCOMES * max(chance if of.succeeded else 1 - chance, 0)
        return (x / chance, y / chance, z / chance) if chance > 0 else (0, 0, 0)

    after = [links[x] if type(x) is int else value(x) for x in effect.links]
    for operated in effect.spent:
        value(operated)
    return factor, after
