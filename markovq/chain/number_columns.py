"""Turn the numbers that a user gives into checked columns of one kind."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import islice
from numbers import Rational, Real
from typing import Any

import numpy as np

from markovq.chain.arithmetic import map_distinct, objects
from markovq.chain.states import is_collection
from markovq.errors import MarkovqError
from markovq.messages import as_text, shown
from markovq.numeric.arrays import distinct_objects
from markovq.numeric.kinds import Kind, Number, is_symbolic, kind_of

Describe = Callable[[int], str]
"""Names a row for a message, such as ``"The probability of 'a' -> 'b'"``."""


def as_column(values: Any, count: int, what: str) -> np.ndarray:
    """Return a new array of `count` floats, or of objects where floats would lose something."""
    if hasattr(values, "__array__") and np.ndim(values) == 1:
        array = np.asarray(values)
        column = array.astype(float if array.dtype.kind in "biuf" else object)
    elif is_collection(values):
        column = objects(values)
    else:
        column = objects([values]).repeat(count)
    if len(column) != count:
        raise MarkovqError(
            f"There are {count:,} edges but {len(column):,} values for {what}. Give one per edge."
        )
    return column


def is_whole(values: Any) -> bool:
    """Whether `values` is an array of integers, which go along with any kind of number."""
    return getattr(getattr(values, "dtype", None), "kind", "O") in "biu"


def samples(column: np.ndarray) -> list[Number]:
    """Return a few values that decide the kind of the whole column."""
    if column.dtype != object:
        return column[:1].tolist()
    values = column.tolist()
    by_type = list(dict(zip(map(type, values), values, strict=True)).values())
    if any(map(_is_sympy, by_type)):  # One SymPy type holds constants and formulas alike.
        by_type.extend(islice(filter(is_symbolic, distinct_objects(column)[0]), 1))
    return by_type


def common_kind(columns: Iterable[np.ndarray]) -> Kind:
    """Return the kind in which to compute with all of `columns`."""
    return kind_of(value for column in columns for value in samples(column))


def converted(column: np.ndarray, kind: Kind, describe: Describe) -> np.ndarray:
    """Return `column` as finite numbers of `kind`, or raise an error that names the bad one."""
    if column.dtype == object:
        foreign = {type(value) for value in samples(column) if not _is_number(value)}
        if foreign:
            raise _bad_number(column, describe, lambda value: type(value) in foreign)
    try:
        if kind == "exact":
            return map_distinct(as_fraction, column.astype(object))
        if kind == "symbolic":
            return map_distinct(as_formula, column.astype(object))
        floats = column.astype(float, copy=False)
        zero = floats == 0
        if np.isfinite(floats).all() and (
            floats is column or all(_fits(v, kind) for v in set(column[zero]))
        ):
            return floats
    except (TypeError, ValueError, OverflowError):
        pass
    raise _bad_number(column, describe, lambda value: not _fits(value, kind))


def check_not_negative(column: np.ndarray, describe: Describe) -> None:
    """Raise an error that names the first value known to be negative."""
    if len(column) and _is_sympy(column[0]):
        negative = map_distinct(_is_negative, column).astype(bool)
    else:
        negative = column < 0
    if negative.any():
        row = int(negative.argmax())
        raise MarkovqError(f"{describe(row)} is {as_text(column[row])}; it must be 0 or more.")


def _is_negative(formula: Any) -> bool:
    """SymPy is slow to find that it cannot tell, as it never can with a symbol of unknown kind."""
    return all(x.is_extended_real for x in formula.free_symbols) and bool(formula.is_negative)


def _is_sympy(value: object) -> bool:
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(value, sympy.Basic)


def _is_number(value: object) -> bool:
    return isinstance(value, sys.modules["sympy"].Expr if _is_sympy(value) else Real | Decimal)


def as_fraction(value: Number) -> Fraction:
    """Return a number as a fraction. The float 0.1 means 1/10, not the binary number nearest it."""
    if type(value) is Fraction:
        return value
    if hasattr(value, "denominator"):
        return Fraction(int(value.numerator), int(value.denominator))
    return Fraction(repr(float(value)))


def as_formula(value: Number) -> Number:
    """Return a number or formula as a SymPy expression without floats."""
    import sympy

    if not _is_sympy(value):
        return sympy.Rational(*as_fraction(value).as_integer_ratio())
    if _is_plain(value):
        return value
    if not _is_finite(value):
        raise ValueError(value)
    floats = value.atoms(sympy.Float)
    return value.xreplace({x: as_formula(float(x)) for x in floats}) if floats else value


@lru_cache(maxsize=10_000)
def _is_plain(formula: Any) -> bool:
    """Whether it has only symbols and fractions. Long formulas share most of their parts."""
    if formula.is_Add or formula.is_Mul or formula.is_Pow:
        return all(map(_is_plain, formula.args))
    return bool(formula.is_Symbol or formula.is_Rational)


def _fits(value: Number, kind: Kind) -> bool:
    """Whether `value` is finite, and does not underflow to zero where it becomes a float."""
    if kind != "float":
        return isinstance(value, Rational) or _is_finite(value)
    return _is_finite(value) and (
        float(value) != 0 or not isinstance(value, Rational) or value == 0
    )


def _is_finite(value: Number) -> bool:
    if is_symbolic(value):
        import sympy

        return not value.has(sympy.nan, sympy.oo, -sympy.oo, sympy.zoo, sympy.I)
    try:
        return math.isfinite(value)
    except (TypeError, ValueError, OverflowError):
        return False


def _bad_number(column: np.ndarray, describe: Describe, is_bad: Callable[..., bool]) -> Exception:
    row, value = next((row, v) for row, v in enumerate(column.tolist()) if is_bad(v))
    if isinstance(value, str):
        cure = "that is text. Give a float, a Fraction or a SymPy expression"
    elif isinstance(value, Rational):
        cure = "that is beyond the range of floats. Give every number as a Fraction"
    else:
        cure = "it must be a finite real number"
    return MarkovqError(f"{describe(row)} is {shown(value)}; {cure}.")
