"""Numbers as text: decimals, fractions and, where a file declares symbols, formulas."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from markovq.formats.files.file import quoted
from markovq.formats.files.read_options import spelled
from markovq.numeric.kinds import Number, is_symbolic

DECIMAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
NUMBER = re.compile(rf"([-+]?{DECIMAL})(?:\s*/\s*({DECIMAL}))?")
MOST_DIGITS = 100_000


class BadValueError(ValueError):
    """Text that is no number. The reader that catches it adds the file and the place."""


@dataclass(frozen=True)
class Values:
    """Turns a file's text into numbers of one kind."""

    exact: bool = False
    symbols: Mapping[str, Any] = field(default_factory=dict)

    @property
    def floats(self) -> bool:
        return not (self.exact or self.symbols)

    def __call__(self, text: str) -> Number:
        match = NUMBER.fullmatch(text.strip())
        if match is None:
            if not self.symbols:
                raise BadValueError(f"{quoted(text)} is not a number, such as 0.25 or 1/4.")
            from markovq.formats.text.formula_text import parse_formula

            return parse_formula(text, self.symbols)
        if self.floats and not match[2] and 1e-300 < abs(value := float(match[1])) < math.inf:
            return value
        denominator = fraction(match[2] or "1")
        if not denominator:
            raise BadValueError(f"{quoted(text)} divides by zero.")
        ratio = fraction(match[1]) / denominator
        return _as_float(ratio, text) if self.floats else ratio

    def array(self, numbers: Sequence[Number]) -> np.ndarray:
        return np.array(numbers, dtype=float if self.floats else object)

    def full(self, size: int, whole: int) -> np.ndarray:
        return np.full(size, float(whole) if self.floats else Fraction(whole))


def fraction(text: str) -> Fraction:
    """Return the exact value of a decimal.

    Programs print the float 0.7 in full as 0.69999999999999996; that is taken to mean 7/10.
    """
    exponent = text.lower().partition("e")[2].lstrip("+-0")
    if len(text) > MOST_DIGITS or len(exponent) > 4:
        raise BadValueError(f"{quoted(text)} has too many digits to work with.")
    value = Decimal(text)  # unlike int, it reads any number of digits
    if not text.lstrip("+-").isdigit() and len(text) > 16:
        nearest = float(text)
        if value in (Decimal(f"{nearest:.17g}"), Decimal(f"{nearest:.18e}")):
            value = Decimal(repr(nearest))
    return Fraction(value)


def _as_float(ratio: Fraction, text: str) -> float:
    if ratio and not Fraction(5e-324) <= abs(ratio) < 2**1024 - 2**970:
        raise BadValueError(
            f"{quoted(text)} is beyond the range of floats. Use {spelled('exact')}."
        )
    return float(ratio)


def number_text(value: Number) -> str:
    """Return the shortest text that `Values` reads back as `value`."""
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    if is_symbolic(value) or not hasattr(value, "denominator"):
        from markovq.formats.text.formula_text import formula_text

        return formula_text(value)
    numerator, denominator = Decimal(int(value.numerator)), Decimal(int(value.denominator))
    return f"{numerator}" if denominator == 1 else f"{numerator}/{denominator}"


def number_texts(values: np.ndarray) -> list[str]:
    """Return `number_text` of each value, spelling each distinct one once."""
    numbers = values.tolist()
    texts = {value: number_text(value) for value in set(numbers)}
    return list(map(texts.__getitem__, numbers))
