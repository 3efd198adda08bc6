"""Numbers as text: decimals, fractions and, where a file declares symbols, formulas."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from markovq.formats.files.file import quoted
from markovq.formats.files.read_options import spelled
from markovq.numeric.decimals import NUMBER, ratio
from markovq.numeric.decimals import BadValueError as BadValueError
from markovq.numeric.kinds import Number, is_symbolic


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
        if match is None and self.symbols:
            from markovq.formats.text.formula_text import parse_formula

            return parse_formula(text, self.symbols)
        is_decimal = match is not None and not match[2]
        if self.floats and is_decimal and 1e-300 < abs(value := float(text.strip())) < math.inf:
            return value
        return _as_float(ratio(text), text) if self.floats else ratio(text)

    def array(self, numbers: Sequence[Number]) -> np.ndarray:
        return np.array(numbers, dtype=float if self.floats else object)

    def full(self, size: int, whole: int) -> np.ndarray:
        return np.full(size, float(whole) if self.floats else Fraction(whole))


def _as_float(value: Fraction, text: str) -> float:
    if value and not Fraction(5e-324) <= abs(value) < 2**1024 - 2**970:
        raise BadValueError(
            f"{quoted(text)} is beyond the range of floats. Use {spelled('exact')}."
        )
    return float(value)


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
