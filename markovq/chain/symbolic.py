"""Formulas as quotients of FLINT polynomials, a thousand times faster than SymPy's own.

A `Field` is Q(x_1, ..., x_m), where the x_i are the symbols in some SymPy expressions, and any of
their parts that are not rational functions, such as exp(-1/t). Its elements are always cancelled,
so equal formulas compare and hash as equal. They mix with whole numbers and fractions, and work in
NumPy object arrays. Importing this module loads SymPy and FLINT.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from numbers import Integral, Rational, Real
from typing import Any

import flint
import numpy as np
import sympy
from sympy.core.exprtools import decompose_power

from markovq.chain.numbers import Number
from markovq.errors import MarkovqError

Polynomial = Any
"""A `flint.fmpz_mpoly`."""


class Field:
    """The rational functions in which all the given `values` can be written."""

    def __init__(self, values: Iterable[Number]) -> None:
        found: set[Any] = set()
        for value in {value for value in values if isinstance(value, sympy.Basic)}:
            _collect_generators(value, found)
        self.generators = sorted(found, key=sympy.default_sort_key)
        self.ring = flint.fmpz_mpoly_ctx.get(("x", max(len(found), 1)), "lex")
        self.unit: Polynomial = self.ring.constant(1)
        self.zero = RationalFunction(self, self.ring.constant(0), self.unit)
        self.one = RationalFunction(self, self.unit, self.unit)
        self._converted = {
            generator: RationalFunction(self, variable, self.unit)
            for generator, variable in zip(self.generators, self.ring.gens(), strict=False)
        }
        self._formulas: dict[RationalFunction, Any] = {}

    def convert(self, value: Number) -> RationalFunction:
        """Return a number or formula as an element. A float counts as the decimal it prints as."""
        if isinstance(value, RationalFunction):
            return value
        if isinstance(value, sympy.Basic) and not (value.is_Rational or value.is_Float):
            if value not in self._converted:
                self._converted[value] = self._convert_formula(value)
            return self._converted[value]
        if not isinstance(value, Rational):
            if not isinstance(value, Real | sympy.Float) or not math.isfinite(value):
                raise MarkovqError(f"{value!r} cannot be part of a formula; give a real number.")
            value = Fraction(repr(float(value)))
        constant = self.ring.constant
        return RationalFunction(
            self, constant(int(value.numerator)), constant(int(value.denominator))
        )

    def array(self, values: Iterable[Number]) -> np.ndarray:
        """Return an object array of the converted `values`."""
        return np.fromiter(map(self.convert, values), dtype=object)

    def quotient(self, numerator: Polynomial, denominator: Polynomial) -> RationalFunction:
        """Return the element numerator / denominator, cancelled."""
        if denominator.is_zero():
            raise ZeroDivisionError("division by a formula that is zero")
        if not denominator.is_one():
            common = numerator.gcd(denominator)
            if denominator.leading_coefficient() < 0:
                common = -common
            numerator, denominator = numerator / common, denominator / common
        return RationalFunction(self, numerator, denominator)

    def to_sympy(self, value: Number) -> Any:
        """Return an element as a cancelled and factored SymPy expression."""
        value = self.convert(value)
        if value not in self._formulas:
            top, above = self._factors(value.numerator)
            bottom, below = self._factors(value.denominator)
            self._formulas[value] = sympy.Mul(
                sympy.Rational(top, bottom), *above, *(1 / factor for factor in below)
            )
        return self._formulas[value]

    def to_sympy_array(self, values: Iterable[Number]) -> np.ndarray:
        """Return an object array of the `values` as SymPy expressions."""
        return np.fromiter(map(self.to_sympy, values), dtype=object)

    def _convert_formula(self, formula: Any) -> RationalFunction:
        if formula.is_Add:
            return sum(map(self.convert, formula.args), self.zero)
        if formula.is_Mul:
            return math.prod(map(self.convert, formula.args), start=self.one)
        base, exponent = decompose_power(formula)
        if base == formula:
            raise MarkovqError(f"{formula} is not among the values that this field was made for.")
        try:
            return self.convert(base) ** exponent
        except ZeroDivisionError:
            raise MarkovqError(f"The formula {formula} divides by zero; correct it.") from None

    def _factors(self, polynomial: Polynomial) -> tuple[int, list[Any]]:
        """Split into a whole number and powers, each written like 1 - p rather than p - 1."""
        if len(polynomial) > _MOST_TERMS_TO_FACTOR:
            monomial = polynomial.term_content()
            content, factors = monomial.factor()
            factors.append((polynomial / monomial, 1))
        else:
            content, factors = polynomial.factor()
        content, powers = int(content), []
        for factor, exponent in factors:
            if factor.coefficient(len(factor) - 1) < 0:
                factor, content = -factor, content * (-1) ** int(exponent)
            powers.append(self._expanded(factor) ** int(exponent))
        return content, powers

    def _expanded(self, polynomial: Polynomial) -> Any:
        terms = []
        for exponents, coefficient in polynomial.terms():
            powers = [x ** int(e) for x, e in zip(self.generators, exponents, strict=True) if e]
            terms.append(sympy.Mul(sympy.Integer(int(coefficient)), *powers))
        return sympy.Add(*terms)


_MOST_TERMS_TO_FACTOR = 20_000


def _collect_generators(formula: Any, found: set[Any]) -> None:
    if formula.is_Add or formula.is_Mul:
        for part in formula.args:
            _collect_generators(part, found)
    elif formula.is_Number or formula is sympy.zoo:
        if not formula.is_finite:
            raise MarkovqError(f"A formula contains {formula}; give finite values.")
    else:
        base, _ = decompose_power(formula)
        if base == formula:
            found.add(formula)
        else:
            _collect_generators(base, found)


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
