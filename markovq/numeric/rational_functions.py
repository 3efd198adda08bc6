"""The elements of a `Field` of formulas, and their arithmetic."""

from __future__ import annotations

from fractions import Fraction
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from markovq.numeric.fields import Field

Polynomial = Any
"""A `flint.fmpz_mpoly`."""


class RationalFunction:
    """An element of a `Field`: coprime polynomials, the denominator's leading term positive."""

    __slots__ = ("_hash", "denominator", "field", "numerator")

    def __init__(self, field: Field, numerator: Polynomial, denominator: Polynomial) -> None:
        self.field, self.numerator, self.denominator = field, numerator, denominator
        self._hash: int | None = None

    def as_fraction(self) -> Fraction | None:
        """Return the value if it is a constant."""
        if not self:
            return Fraction(0)
        if self.numerator.is_constant() and self.denominator.is_constant():
            return Fraction(
                int(self.numerator.leading_coefficient()),
                int(self.denominator.leading_coefficient()),
            )
        return None

    def __add__(self, other: Any) -> RationalFunction:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        other = self.field.convert(other)
        if not (self and other):
            return self or other
        if self.denominator == other.denominator:
            return self.field.quotient(self.numerator + other.numerator, self.denominator)
        # Only a factor of both denominators can cancel (Henrici).
        common = self.denominator.gcd(other.denominator)
        left, right = self.denominator / common, other.denominator / common
        part = self.field.quotient(self.numerator * right + other.numerator * left, common)
        return RationalFunction(self.field, part.numerator, part.denominator * left * right)

    def __mul__(self, other: Any) -> RationalFunction:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        other = self.field.convert(other)
        first = self.field.quotient(self.numerator, other.denominator)
        second = self.field.quotient(other.numerator, self.denominator)
        return RationalFunction(
            self.field, first.numerator * second.numerator, first.denominator * second.denominator
        )

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> RationalFunction:
        return RationalFunction(self.field, -self.numerator, self.denominator)

    def __sub__(self, other: Any) -> RationalFunction:
        return self + -other

    def __rsub__(self, other: Any) -> RationalFunction:
        return -self + other

    def __truediv__(self, other: Any) -> RationalFunction:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        return self * self.field.convert(other) ** -1

    def __rtruediv__(self, other: Any) -> RationalFunction:
        return self**-1 * other

    def __pow__(self, exponent: int) -> RationalFunction:
        top, bottom = self.numerator, self.denominator
        if exponent < 0:
            if not self:
                raise ZeroDivisionError("division by a formula that is zero")
            top, bottom = (bottom, top) if top.leading_coefficient() > 0 else (-bottom, -top)
        power = abs(int(exponent))
        return RationalFunction(self.field, top**power, bottom**power)

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    def __eq__(self, other: Any) -> bool:
        if isinstance(other, RationalFunction):
            return self.numerator == other.numerator and self.denominator == other.denominator
        if isinstance(other, Integral):
            return self.denominator.is_one() and self.numerator == int(other)
        return self.as_fraction() == other if isinstance(other, Real) else NotImplemented

    def __hash__(self) -> int:
        if self._hash is None:
            constant = self.as_fraction()
            self._hash = hash(repr(self) if constant is None else constant)
        return self._hash

    def __repr__(self) -> str:
        return f"({self.numerator})/({self.denominator})"


_OPERANDS = (RationalFunction, int, Real)
