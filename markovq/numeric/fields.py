"""Formulas as quotients of FLINT polynomials, a thousand times faster than SymPy's own.

A `Field` is Q(x_1, ..., x_m), where the x_i are the symbols in some SymPy expressions, and any of
their parts that are not rational functions, such as exp(-1/t). Its elements are always cancelled,
so equal formulas compare and hash as equal. They mix with whole numbers and fractions, and work in
NumPy object arrays. Importing this module loads SymPy and FLINT.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cmp_to_key, lru_cache
from numbers import Rational, Real
from typing import Any

import sympy
from sympy.core.exprtools import decompose_power

from markovq.errors import MarkovqError
from markovq.numeric.flint_library import flint
from markovq.numeric.kinds import Number
from markovq.numeric.polynomial_division import divided
from markovq.numeric.rational_functions import Polynomial, RationalFunction
from markovq.size_limits import check_limit

_MOST_TERMS_TO_SPLIT = 20_000
_MOST_TERMS_TO_FACTOR = 100
_TERMS_PER_STATE = 50
_MOST_REMEMBERED = 2_000
_SYMPY_ORDER = cmp_to_key(sympy.Basic.compare)


class Field:
    """The rational functions in which all the given `values` can be written."""

    def __init__(self, values: Iterable[Number]) -> None:
        found: dict[Any, bool] = {}
        for value in {value for value in values if isinstance(value, sympy.Basic)}:
            _collect_generators(value, found)
        bases = sorted(found, key=sympy.default_sort_key)
        # With exp(-t) alone, 1 - exp(-t) should not come back as (exp(t) - 1) / exp(t).
        turned = [isinstance(base, sympy.exp) and not found[base] for base in bases]
        self.generators = [1 / x if turn else x for x, turn in zip(bases, turned, strict=True)]
        self.ring = flint.fmpz_mpoly_ctx.get(("x", max(len(found), 1)), "lex")
        self.unit: Polynomial = self.ring.constant(1)
        self.zero = RationalFunction(self, self.ring.constant(0), self.unit)
        self.one = RationalFunction(self, self.unit, self.unit)
        self._converted = {
            base: RationalFunction(self, variable, self.unit) ** (-1 if turn else 1)
            for base, turn, variable in zip(bases, turned, self.ring.gens(), strict=False)
        }
        self._formulas = _formulas_in(tuple(self.generators))
        if len(self._formulas) > _MOST_REMEMBERED:
            self._formulas.clear()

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

    def quotient(self, numerator: Polynomial, denominator: Polynomial) -> RationalFunction:
        """Return the element numerator / denominator, cancelled."""
        if denominator.is_zero():
            raise ZeroDivisionError("division by a formula that is zero")
        if not denominator.is_one():
            common = numerator.gcd(denominator)
            if denominator.leading_coefficient() < 0:
                common = -common
            numerator, denominator = divided(numerator, common), divided(denominator, common)
        return RationalFunction(self, numerator, denominator)

    def over_one_denominator(self, values: Iterable[Number]) -> tuple[list[Polynomial], Polynomial]:
        """Return the numerators of `values` over their least common denominator, and that."""
        elements, common = [self.convert(value) for value in values], self.unit
        for denominator in sorted((x.denominator for x in elements), key=len, reverse=True):
            if denominator != common and divided(common, denominator) is None:
                common = common * divided(denominator, denominator.gcd(common))
        return [x.numerator * divided(common, x.denominator) for x in elements], common

    def dot(self, weights: Iterable[Number], values: Iterable[Number]) -> RationalFunction:
        """Return the sum of the products, cancelling only once."""
        (left, below), (right, under) = map(self.over_one_denominator, (weights, values))
        above = sum((a * b for a, b in zip(left, right, strict=True)), self.zero.numerator)
        return self.quotient(above, below * under)

    def to_sympy(self, value: Number, powers_of: Sequence[Any] = ()) -> Any:
        """Return an element as a cancelled and factored SymPy expression.

        Each factor is expanded, or collected in the powers of the symbols `powers_of`.
        """
        value = self.convert(value)
        main = tuple(i for i, x in enumerate(self.generators) if x in powers_of)
        check_limit(
            "symbolic_states",
            (len(value.numerator) + len(value.denominator)) / _TERMS_PER_STATE,
            "The formula is so long that it counts as the work of {} states",
            "Give numbers in place of some symbols, or use a smaller model.",
        )
        if (formula := self._formulas.get((value, main))) is None:
            top, above = self._factors(value.numerator, main)
            bottom, below = self._factors(value.denominator, main)
            self._formulas[value, main] = formula = sympy.Mul(
                sympy.Rational(top, bottom), *above, *(factor**-1 for factor in below)
            )
        return formula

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

    def _factors(self, polynomial: Polynomial, main: tuple[int, ...]) -> tuple[int, list[Any]]:
        """Split into a whole number and powers, each written like 1 - p rather than p - 1."""
        if len(polynomial) > _MOST_TERMS_TO_SPLIT:
            monomial = polynomial.term_content()
            content, factors = monomial.factor()
            factors.append((polynomial / monomial, 1))
        else:
            content, factors = self._factored(polynomial)
        content, powers = int(content), []
        for factor, exponent in factors:
            if factor.coefficient(len(factor) - 1) < 0:
                factor, content = -factor, content * (-1) ** int(exponent)
            formula = self._collected(factor, main) if main else self._expanded(factor)
            powers.append(formula ** int(exponent))
        return content, powers

    def _factored(self, polynomial: Polynomial) -> tuple[Any, list[tuple[Polynomial, int]]]:
        """Factor over the rationals: over the integers, python-flint 0.9 overflows at 2^31.

        A long part without repeated factors stays whole, since factoring it can take minutes.
        """
        content, parts = flint.fmpq_mpoly(polynomial).factor_squarefree()
        factors = []
        for part, power in parts:
            scale, found = part.factor() if len(part) <= _MOST_TERMS_TO_FACTOR else (1, [(part, 1)])
            content *= scale**power
            factors += [(factor, exponent * power) for factor, exponent in found]
        whole = []
        for factor, exponent in factors:
            terms = {powers: value.numerator for powers, value in factor.terms()}
            whole.append((self.ring.from_dict(terms), exponent))
        return content, whole

    def _collected(self, polynomial: Polynomial, main: tuple[int, ...]) -> Any:
        groups: dict[tuple[int, ...], dict[Any, Any]] = {}
        for exponents, coefficient in polynomial.terms():
            groups.setdefault(tuple(int(exponents[i]) for i in main), {})[exponents] = coefficient
        return sympy.Add(
            *(
                self.to_sympy(self.quotient(self.ring.from_dict(terms), self.unit))
                for terms in groups.values()
            )
        )

    def _expanded(self, polynomial: Polynomial) -> Any:
        # Powers of distinct symbols cannot simplify, and SymPy takes long to find that out.
        plain = all(x.is_Symbol for x in self.generators)
        terms = []
        for exponents, coefficient in polynomial.terms():
            factors = [x ** int(e) for x, e in zip(self.generators, exponents, strict=False) if e]
            factors.sort(key=_SYMPY_ORDER)
            if coefficient != 1:
                factors.insert(0, sympy.Integer(int(coefficient)))
            terms.append(sympy.Mul(*factors, evaluate=not plain))
        terms.sort(key=_SYMPY_ORDER)
        terms.sort(key=lambda term: not term.is_Number)
        return sympy.Add(*terms, evaluate=not plain)


@lru_cache(maxsize=4)
def _formulas_in(generators: tuple[Any, ...]) -> dict[Any, Any]:
    """What `to_sympy` has written so far. Each stage of a solution meets the same formulas."""
    return {}


def _collect_generators(formula: Any, found: dict[Any, bool]) -> None:
    """Note each part that is no rational function, and whether it has a positive power."""
    if formula.is_Add or formula.is_Mul:
        for part in formula.args:
            _collect_generators(part, found)
    elif formula.is_Number or formula is sympy.zoo:
        if not formula.is_finite:
            raise MarkovqError(f"A formula contains {formula}; give finite values.")
    else:
        base, exponent = decompose_power(formula)
        if base == formula or (isinstance(base, sympy.exp) and decompose_power(base)[0] == base):
            found[base] = found.get(base, False) or exponent > 0
        else:
            _collect_generators(base, found)
