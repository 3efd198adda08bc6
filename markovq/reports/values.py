"""One value as text, and a result as plain data."""

from __future__ import annotations

import dataclasses
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from decimal import Context
from numbers import Rational
from typing import Any

DIGITS = 10


def inert(text: object) -> str:
    """Return `text` with every character that could steer a terminal spelt out, as in ``\\x1b``."""
    return "".join(
        c if c.isprintable() or unicodedata.category(c) == "Zs" else ascii(c)[1:-1]
        for c in str(text)
    )


def counted(count: int, thing: str) -> str:
    """Return ``1 state`` or ``1,024 states``."""
    return f"{count:,} {thing}{'s' * (count != 1)}"


def text_of(value: Any, digits: int = DIGITS) -> str:
    """Return a value as tables show it: floats to `digits` digits, fractions whole, text inert.

    A list or a tree is written as a flag takes it.
    """
    value = from_numpy(value)
    if value is None:
        return "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    if type(value) is list and value and not any(type(item) in (list, tuple) for item in value):
        return ", ".join(text_of(item, digits) for item in value)
    return _bracketed(value, digits) if type(value) in (list, tuple) else inert(value)


def _bracketed(value: Any, digits: int) -> str:
    """Without recursion, since a sequential tree is as deep as it is wide."""
    pieces, waiting = [], [(value, "")]
    while waiting:
        item, after = waiting.pop()
        if type(item) not in (list, tuple):
            pieces.append(text_of(item, digits) + after)
            continue
        opening, closing = "[]" if type(item) is list else "()"
        pieces.append(opening if item else opening + closing + after)
        waiting += [(x, ", " if at else closing + after) for at, x in enumerate(reversed(item))]
    return "".join(pieces)


def with_decimal(value: Any, digits: int = DIGITS) -> str:
    """Like `text_of`, but a fraction is followed by its decimal value: ``8/3 = 2.666666667``."""
    if not isinstance(value, Rational) or value.denominator == 1:
        return text_of(value, digits)
    rounded = Context(prec=digits).divide(int(value.numerator), int(value.denominator))
    return f"{value} = {rounded:g}"


def from_numpy(value: Any) -> Any:
    """Return NumPy's numbers and arrays as Python's."""
    is_numpy = type(value).__module__ == "numpy" and hasattr(value, "tolist")
    return value.tolist() if is_numpy else value


def record_of(value: Any) -> Mapping[Any, Any] | None:
    """Return the fields of a dataclass, a named tuple or a mapping, and None for anything else."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return value._asdict()
    return value if isinstance(value, Mapping) else None


def as_data(value: Any) -> Any:
    """Return a value in the forms that flags, JSON and cells can hold.

    A record becomes a dict, and a mapping ``{(l, r): x}`` the sorted list of all ``[l, r, x]``.
    """
    record = record_of(value)
    if record is None:
        holds_records = isinstance(value, list | tuple) and any(map(record_of, value))
        return [as_data(item) for item in value] if holds_records else value
    if all(isinstance(key, tuple) for key in record):
        with suppress(TypeError):  # keys that have no order
            return [[*key, record[key]] for key in sorted(record)]
    # Intervals are keyed by fields' names, also when there are none.
    return {key: item if key == "intervals" else as_data(item) for key, item in record.items()}
