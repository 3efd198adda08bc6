"""Checks for the value of an `Option`.

A check takes the value and returns it, cleaned, or raises `ValueError` with the cure ("give ...").
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Set
from fractions import Fraction
from numbers import Integral, Rational, Real
from typing import Any, TypeVar

from markovq.errors import MarkovqError, is_ours
from markovq.numeric.kinds import Number, is_symbolic

__all__ = ["each", "float_probability", "number", "one_per", "positive", "probability", "whole"]

Check = Callable[[Any], Any]
T = TypeVar("T")


def number(value: Any) -> Number:
    """Accept a float, an int, a fraction or a SymPy expression, and keep its kind.

    Parameters
    ----------
    value
        What the user gave. NumPy's numbers become Python's.

    Returns
    -------
    number

    Raises
    ------
    ValueError
        For anything else, True and False included.

    Examples
    --------
    >>> mq.checks.number(0.3)
    0.3
    """
    if type(value) is float or is_symbolic(value):
        return value
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError("give a number, such as 0.3 or (in Python) Fraction(3, 10)")
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    return float(value)


def probability(value: Any) -> Number:
    """Accept a number from 0 to 1, or a SymPy expression.

    Parameters
    ----------
    value
        What the user gave.

    Returns
    -------
    number
        Of the same kind.

    Raises
    ------
    ValueError
        For anything else.

    Examples
    --------
    >>> mq.checks.probability(1.5)
    Traceback (most recent call last):
    ValueError: give a probability from 0 to 1
    """
    value = number(value)
    if not is_symbolic(value) and not 0 <= value <= 1:
        raise ValueError("give a probability from 0 to 1")
    return value


def float_probability(value: Any) -> float:
    """Accept a number from 0 to 1 for link quality, which is computed in floats.

    Parameters
    ----------
    value
        What the user gave.

    Returns
    -------
    float

    Raises
    ------
    ValueError
        For anything else, a formula included.

    Examples
    --------
    >>> mq.checks.float_probability(1)
    1.0
    """
    if getattr(value, "free_symbols", None):
        raise ValueError("give a number; link quality has no formulas")
    return float(probability(value))


def positive(value: Any) -> Number:
    """Accept a number above 0, infinity included, but no symbol.

    Parameters
    ----------
    value
        What the user gave.

    Returns
    -------
    number
        Of the same kind.

    Raises
    ------
    ValueError
        For anything else.

    Examples
    --------
    >>> mq.checks.positive(float("inf"))
    inf
    """
    value = number(value)
    if is_symbolic(value) or not value > 0:
        raise ValueError("give a number above 0")
    return value


def whole(least: int) -> Check:
    """Return the check that accepts a whole number.

    Parameters
    ----------
    least
        The smallest that it accepts.

    Returns
    -------
    callable
        It returns an int, or raises `ValueError`.

    Examples
    --------
    >>> mq.checks.whole(1)(1e3)
    1000
    """

    def check(value: Any) -> int:
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        is_in_range = is_number and least <= value < float("inf")
        # A quotient of floats, such as 0.35 / 0.00025, can miss by a rounding.
        slack = 4e-16 * abs(value) if isinstance(value, float) else 0
        if not is_in_range or abs(value - round(value)) > slack:
            raise ValueError(f"give a whole number, {least} or more")
        return int(round(value))  # noqa: RUF046 (SymPy rounds to its own integers)

    return check


def each(check: Check) -> Check:
    """Return the check that accepts one value, or a list of them.

    Parameters
    ----------
    check
        The check for one value.

    Returns
    -------
    callable
        It returns the checked value, or a tuple of them, or raises `ValueError`.

    Examples
    --------
    >>> mq.checks.each(mq.checks.probability)([0.1, 0.2])
    (0.1, 0.2)
    """

    def check_each(value: Any) -> Any:
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, tuple) and hasattr(value, "_fields") and is_ours(value.__module__):
            raise ValueError(
                f"give one value or a plain list, since the fields of a {type(value).__name__} "
                "do not stand for segments or nodes"
            )
        if not isinstance(value, Iterable) or isinstance(value, str | bytes | Mapping | Set):
            return check(value)
        checked = []
        for index, item in enumerate(value):
            try:
                checked.append(check(item))
            except ValueError as error:
                raise ValueError(f"item {index} is {shown(item)}: {error}") from None
        return tuple(checked)

    return check_each


def one_per(what: str, count: int, name: str, value: T | tuple[T, ...]) -> Callable[[int], T]:
    """Check the length of an option that is one value or a list, and return a way to index it.

    Parameters
    ----------
    what
        The thing that has one value each, such as ``"segment"``, for the error.
    count
        How many of those there are.
    name
        The option's name, for the error.
    value
        One value or a tuple, as `each` returns it.

    Returns
    -------
    callable
        From an index to its value.

    Raises
    ------
    MarkovqError
        If a tuple has another length.

    Examples
    --------
    >>> loss = mq.checks.one_per("segment", 3, "loss", 0.1)
    >>> loss(2)
    0.1
    """
    if not isinstance(value, tuple):
        return lambda index: value
    if len(value) != count:
        raise MarkovqError(
            f"{name} has {len(value)} value{'s' * (len(value) != 1)}; "
            f"give one number, or a list of {count}: one per {what}."
        )
    return value.__getitem__


def checked(name: str, value: Any, check: Check) -> Any:
    """Return `check(value)`, or raise the `MarkovqError` that names the value and the cure."""
    try:
        return check(value)
    except (ValueError, TypeError) as error:
        raise MarkovqError(f"{name} is {shown(value)}; {str(error).rstrip('.')}.") from None


def shown(value: Any, width: int = 60) -> str:
    """Return a value as a message shows it: briefly, and a number as it would be typed."""
    text = str(value) if isinstance(value, Real) else repr(_clipped(value))
    return text if len(text) <= width else text[: width - 4] + " ..."


def _clipped(value: Any, depth: int = 61) -> Any:
    """Cut off what lies deeper than a message can show, since `repr` would recurse into it."""
    if type(value) is dict:
        return {key: _clipped(item, depth - 1) for key, item in value.items()} if depth else ...
    if type(value) not in (list, tuple):
        return value
    return type(value)(_clipped(item, depth - 1) for item in value[:depth]) if depth else ...
