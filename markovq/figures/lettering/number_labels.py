"""Numbers as labels: fractions as they are, and floats rounded, but never to 0 or 1."""

from __future__ import annotations

import math
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction
from numbers import Rational

from markovq.figures.lettering.text import Line, Run, joined
from markovq.numeric.kinds import Number

MINUS = "−"


def math_run(text: str, level: int = 0, *, italic: bool = False) -> Run:
    return Run(text, level, italic=italic, math=True)


def number_line(value: Number, digits: int = 3) -> Line:
    """Return a float or a fraction as one line of text."""
    if isinstance(value, Rational):
        return _fraction_line(Fraction(int(value.numerator), int(value.denominator)))
    return _float_line(float(value), digits)


def probability_line(value: float, rest: Number, digits: int) -> Line:
    """Return a probability. `rest` is the sum of its state's other ones, which 1 - value loses."""
    if rest == 0 or _rounded(value, digits) < 1:
        return number_line(value, digits)
    if rest >= 1e-5:
        places = -math.floor(math.log10(rest)) + 1
        return (math_run(f"{value:.{places}f}".rstrip("0")),)
    return joined([math_run(f"1 {MINUS} "), *_float_line(rest, digits)])


def _rounded(value: float, digits: int) -> float:
    """Round the decimal as a person would: 0.15 to 0.2, although its float is a little less."""
    return float(Context(digits, ROUND_HALF_UP).create_decimal(repr(float(value))))


def _fraction_line(value: Fraction) -> Line:
    # Decimal prints whole numbers of any length, where str() stops at 4,300 digits.
    parts = [value.numerator] if value.denominator == 1 else [value.numerator, value.denominator]
    return (math_run("/".join(str(Decimal(part)) for part in parts).replace("-", MINUS)),)


def _float_line(value: float, digits: int) -> Line:
    if math.isinf(value):
        return (math_run("∞" if value > 0 else f"{MINUS}∞"),)
    if value == 0 or 1e-4 <= abs(value) < 1e6:
        rounded = round(value) if abs(value) >= 10**digits else _rounded(value, digits)
        if abs(rounded) == 1 and abs(abs(value) - 1) > 1e-12:
            return _float_line(value, digits + 1)
        return (math_run(f"{rounded:.15g}".replace("-", MINUS)),)
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    factor = f"{float(mantissa):.15g}".replace("-", MINUS)
    return (
        math_run("10" if factor == "1" else f"{factor}×10"),
        math_run(str(int(exponent)).replace("-", MINUS), 1),
    )
