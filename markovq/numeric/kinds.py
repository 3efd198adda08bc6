"""The three kinds of number: floats, exact fractions and SymPy formulas."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from numbers import Integral, Rational
from typing import Any, Literal

Number = Any
"""A float, an int, a `Fraction` or a SymPy expression. They share only their operators."""

Kind = Literal["float", "exact", "symbolic"]


def is_symbolic(value: object) -> bool:
    """Whether `value` is a SymPy expression with a symbol in it. Never imports SymPy."""
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(value, sympy.Basic) and bool(value.free_symbols)


def kind_of(values: Iterable[Number]) -> Kind:
    """Return the kind in which to compute: one symbol makes formulas, else one float floats.

    Whole numbers go along with the rest, and count as floats when they are alone.
    """
    fractions = floats = False
    for value in values:
        if isinstance(value, float):
            floats = True
        elif is_symbolic(value):
            return "symbolic"
        elif not isinstance(value, Rational):
            floats = True
        elif not isinstance(value, Integral):
            fractions = True
    return "exact" if fractions and not floats else "float"
