"""The one grammar of numbers as text, for files, formulas and the command line.

    decimal = 12 | 0.25 | .5 | 5. | 1e-6
    number  = ["+" | "-"] decimal ["/" decimal]

It needs only the standard library, so that the command line can use it before it loads NumPy.
"""

from __future__ import annotations

import re
from decimal import Decimal
from fractions import Fraction

DECIMAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
NUMBER = re.compile(rf"([-+]?{DECIMAL})(?:\s*/\s*({DECIMAL}))?")
MOST_DIGITS = 100_000


class BadValueError(ValueError):
    """Text that is no number. Whoever catches it adds where the text stood."""


def ratio(text: str) -> Fraction:
    """Return the exact value of a number, such as 0.25 or 1/4."""
    match = NUMBER.fullmatch(text.strip())
    if match is None:
        raise BadValueError(f"{_quoted(text)} is not a number, such as 0.25 or 1/4.")
    denominator = fraction(match[2] or "1")
    if not denominator:
        raise BadValueError(f"{_quoted(text)} divides by zero.")
    return fraction(match[1]) / denominator


def fraction(text: str) -> Fraction:
    """Return the exact value of a decimal.

    Programs print the float 0.7 in full as 0.69999999999999996; that is taken to mean 7/10.
    """
    exponent = text.lower().partition("e")[2].lstrip("+-0")
    if len(text) > MOST_DIGITS or len(exponent) > 4:
        raise BadValueError(f"{_quoted(text)} has too many digits to work with.")
    value = Decimal(text)  # unlike int, it reads any number of digits
    if not text.lstrip("+-").isdigit() and len(text) > 16:
        nearest = float(text)
        if value in (Decimal(f"{nearest:.17g}"), Decimal(f"{nearest:.18e}")):
            value = Decimal(repr(nearest))
    return Fraction(value)


def _quoted(text: str) -> str:
    return repr(text if len(text) <= 58 else f"{text[:55]}...")
