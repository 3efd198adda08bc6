"""Formulas as text, parsed by recursive descent. No text ever reaches `eval` or `sympify`.

    sum     = product {("+" | "-") product}
    product = signed {("*" | "/") signed}
    signed  = {"+" | "-"} atom [("^" | "**") signed]
    atom    = number | symbol | ("exp" | "log" | "sqrt") "(" sum ")" | "(" sum ")"

A symbol whose name is not a word stands between backticks.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import sympy
from sympy.printing.str import StrPrinter

from markovq.errors import MarkovqError
from markovq.formats.files.file import quoted
from markovq.numeric.decimals import DECIMAL, MOST_DIGITS, BadValueError, fraction

WORD = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(rf"{DECIMAL}|{WORD.pattern}|`[^`]+`|\*\*|\S")
_FUNCTIONS = ("exp", "log", "sqrt")
_DEEPEST = 50
_HIGHEST_DEGREE = 1000
_MOST_TERMS = 100_000
_MOST_BITS_UNDER_A_ROOT = 2_000  # SymPy looks for the factors of such a number.


def symbols_named(names: Iterable[str]) -> dict[str, Any]:
    return {name: sympy.Symbol(name) for name in names}


def parse_formula(text: str, symbols: Mapping[str, Any]) -> Any:
    """Return the SymPy expression that `text` spells."""
    parser = _Parser(text, symbols)
    value = parser.sum(0)
    if parser.tokens:
        raise parser.error(f"{quoted(parser.tokens[-1])} is out of place")
    if value.has(sympy.zoo, sympy.nan, sympy.I):
        raise parser.error("it divides by zero or is not real")
    if _terms(value) > _MOST_TERMS:
        raise parser.error("multiplied out, it is too long to work with")
    return value


class _Parser:
    def __init__(self, text: str, symbols: Mapping[str, Any]) -> None:
        self.text, self.symbols = text, symbols
        self.tokens = _TOKEN.findall(text)[::-1]

    def error(self, reason: str) -> BadValueError:
        return BadValueError(f"The formula {quoted(self.text)} cannot be read: {reason}.")

    def take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else None

    def sum(self, depth: int) -> Any:
        terms = [self.product(depth)]
        while sign := self.take("+", "-"):
            terms.append(self.product(depth) if sign == "+" else -self.product(depth))
        return sympy.Add(*terms)

    def product(self, depth: int) -> Any:
        factors = [self.signed(depth)]
        while operator := self.take("*", "/"):
            factor = self.signed(depth)
            factors.append(factor if operator == "*" else self.real(factor**-1))
        return sympy.Mul(*factors)

    def signed(self, depth: int) -> Any:
        if depth > _DEEPEST:
            raise self.error(f"it is nested more than {_DEEPEST} deep")
        if sign := self.take("+", "-"):
            return self.signed(depth + 1) * (1 if sign == "+" else -1)
        base = self.atom(depth)
        if not self.take("^", "**"):
            return base
        return self.power(base, self.signed(depth + 1))

    def power(self, base: Any, exponent: Any) -> Any:
        if _explodes(base, exponent):
            raise self.error("a power in it is too large to work with")
        return self.real(base**exponent)

    def real(self, value: Any) -> Any:
        """Refuse a constant that is not real, before SymPy studies what is built on it."""
        try:
            if value.free_symbols or value.is_Rational or value.evalf(5).is_real:
                return value
        except ZeroDivisionError:  # by a number too small to tell from zero
            pass
        raise self.error("it divides by zero or is not real")

    def atom(self, depth: int) -> Any:
        if not self.tokens:
            raise self.error("it ends too early")
        token = self.tokens.pop()
        if token == "(":
            return self.bracketed(depth)
        if token in _FUNCTIONS and self.take("("):
            argument = self.bracketed(depth)
            if token == "log":
                return self.real(sympy.log(argument))
            return self.power(
                *((sympy.E, argument) if token == "exp" else (argument, sympy.S.Half))
            )
        if re.fullmatch(DECIMAL, token):
            return sympy.Rational(*fraction(token).as_integer_ratio())
        if token.strip("`") in self.symbols:
            return self.symbols[token.strip("`")]
        raise self.error(f"{quoted(token)} is not one of its symbols ({', '.join(self.symbols)})")

    def bracketed(self, depth: int) -> Any:
        value = self.sum(depth + 1)
        if not self.take(")"):
            raise self.error("a bracket is not closed")
        return value


def _explodes(base: Any, exponent: Any) -> bool:
    """Whether the power would have too many digits, or too high a degree."""
    rationals = exponent.atoms(sympy.Rational)
    power = max([*map(abs, rationals), *_sizes_of_constants(exponent)], default=1)
    bits = sum(n.p.bit_length() + n.q.bit_length() for n in base.atoms(sympy.Rational))
    if bits > _MOST_BITS_UNDER_A_ROOT and not exponent.is_Integer:
        return True
    bits += sum(abs(sympy.log(size)) for size in _sizes_of_constants(base) if size)
    return bool(power * max(1, _degree(base)) > _HIGHEST_DEGREE or power * bits > 3 * MOST_DIGITS)


def _sizes_of_constants(value: Any) -> list[Any]:
    """Return the size of each part like exp(3). Those parts were checked, so this is quick."""
    if value.is_Atom:
        return []
    if value.free_symbols:
        return [size for part in value.args for size in _sizes_of_constants(part)]
    try:
        return [abs(value.evalf(5))]
    except ZeroDivisionError:
        return [sympy.oo]


def _terms(value: Any) -> int:
    """Return a bound on the number of terms in `value` when it is multiplied out."""
    inner = [_terms(argument) for argument in value.args]
    if value.is_Pow and value.exp.is_Integer:
        bound = math.comb(inner[0] + abs(int(value.exp)) - 1, abs(int(value.exp)))
    else:
        bound = math.prod(inner) if value.is_Mul else max(sum(inner), 1)
    if bound <= _MOST_TERMS:
        return bound
    return min(bound, math.comb(_degree(value) + len(value.free_symbols), len(value.free_symbols)))


def _degree(value: Any) -> int:
    if value.is_Pow and value.exp.is_Rational:
        return math.ceil(abs(value.exp)) * _degree(value.base)
    inner = [_degree(argument) for argument in value.args]
    return sum(inner) if value.is_Mul else max(inner, default=int(value.is_Symbol))


class _Printer(StrPrinter):
    def _print_Symbol(self, symbol: Any) -> str:
        return symbol.name if WORD.fullmatch(symbol.name) else f"`{symbol.name}`"

    def _print_Float(self, number: Any) -> str:
        return repr(float(number))

    def _print_Exp1(self, _: Any) -> str:
        return "exp(1)"


def formula_text(value: Any) -> str:
    """Return text that `parse_formula` reads back as `value`."""
    known = (sympy.Add, sympy.Mul, sympy.Pow, sympy.Rational, sympy.Float, sympy.exp, sympy.log)
    for part in sympy.preorder_traversal(value):
        plain_symbol = type(part) is sympy.Symbol and part.name and "`" not in part.name
        if not (plain_symbol or isinstance(part, known) or part is sympy.E):
            raise MarkovqError(
                f"A file cannot hold {part}: its formulas have symbols, + - * / ^, exp, log and "
                "sqrt. Put a symbol in its place."
            )
    return str(_Printer().doprint(value)).replace("**", "^")


def polynomial_ratio_text(value: Any) -> str:
    """Return `value` as (polynomial)/(polynomial) with whole coefficients, as Storm reads it."""
    if not value.is_rational_function():
        raise MarkovqError(f"DRN holds only ratios of polynomials, not {value}. Write .json.")
    numerator, denominator = (formula_text(part) for part in sympy.cancel(value).as_numer_denom())
    # Storm takes a leading minus before the power, so that -p^2 would be (-p)^2.
    return re.sub(r"\(-(?=\D)", "(-1*", f"({numerator})/({denominator})").replace(" ", "")


def symbols_in(arrays: Iterable[np.ndarray | Iterable[Any]]) -> dict[str, Any]:
    """Return the symbols in these numbers, by name."""
    found = {s for array in arrays for v in set(array) for s in getattr(v, "free_symbols", ())}
    named = {symbol.name: symbol for symbol in sorted(found, key=str)}
    if len(named) < len(found):
        raise MarkovqError("Two different symbols share a name, so no file can tell them apart.")
    return named
