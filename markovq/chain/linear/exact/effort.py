"""A guard on exact work, whose cost lies less in the states than in the size of the numbers.

The product of two numbers costs about the product of their sizes: terms of a polynomial, or words
of a fraction. The work is counted before it is done, and each state that the limit allows brings a
share of it, so one limit governs both.

Polynomials in few symbols fill their box of degrees, so their products stay short. With many
symbols nearly every pair of terms gives a new term, and storing and cancelling those costs most.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable

from markovq.numeric.kinds import Number
from markovq.numeric.rational_functions import Polynomial, RationalFunction
from markovq.size_limits import check_limit

_SHARE = {"exact": 500_000, "symbolic": 500_000}
_HANDLING = 15
"""Added to each size, for what even the smallest number costs."""
_PER_EXPONENT = 4
"""What a product's term costs, for each symbol, in products of two terms."""


def check_work(kind: str, products: float) -> None:
    """Refuse work that takes more products than the limit on states of this kind allows."""
    numbers, cure = (
        ("fractions", "Lump the chain first, or use floats.")
        if kind == "exact"
        else ("formulas", "Give numbers in place of some symbols, or use a smaller model.")
    )
    check_limit(
        f"{kind}_states",
        products / _SHARE[kind],
        f"The {numbers} grow so long that the work counts as that of {{}} states or more",
        cure,
    )


class Effort:
    """The work of one exact computation so far."""

    def __init__(self, kind: str) -> None:
        self._kind, self._spent = kind, 0.0

    def spend(self, column: Collection[Number], row: Collection[Number], states_left: int) -> None:
        """Count the products of a column and a row. The states in that column will cost as much."""
        cost = self._cost(column, row)
        self._add(cost, cost * min(len(column), states_left) / 3)

    def spend_in_pairs(
        self, left: Iterable[Number], right: Iterable[Number], repeats: float = 0
    ) -> None:
        """Count the products of pairs, which will be needed `repeats` more times."""
        cost = sum(self._cost([a], [b]) for a, b in zip(left, right, strict=True))
        self._add(cost, cost * repeats)

    def _cost(self, column: Collection[Number], row: Collection[Number]) -> float:
        products = sum(map(self._size, column)) * sum(map(self._size, row))
        if self._kind == "exact":
            return products
        left, right = _polynomials(column), _polynomials(row)
        box = [a + b + 1 for a, b in zip(_degrees(left), _degrees(right), strict=True)]
        pairs = sum(map(len, left)) * sum(map(len, right))
        terms = min(pairs, len(left) * len(right) * math.prod(box))
        return products + _PER_EXPONENT * len(box) * terms

    def _add(self, cost: float, to_come: float) -> None:
        self._spent += cost
        check_work(self._kind, self._spent + to_come)

    def _size(self, value: Number) -> int:
        if self._kind == "exact":
            return _HANDLING + value.height_bits() // 64
        return _HANDLING + sum(map(len, _polynomials([value])))


def _polynomials(values: Iterable[Number]) -> list[Polynomial]:
    """Return polynomials as they are, and quotients as their two parts."""
    parts = (
        (x.numerator, x.denominator) if isinstance(x, RationalFunction) else (x,) for x in values
    )
    return [polynomial for part in parts for polynomial in part]


def _degrees(polynomials: list[Polynomial]) -> list[int]:
    """Return the greatest degree in each symbol."""
    return [int(max(0, *d)) for d in zip(*(x.degrees() for x in polynomials), strict=True)]
