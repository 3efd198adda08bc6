"""State names as JSON values, and as plain text.

Strings, whole numbers, floats, booleans and None stand for themselves, and a tuple is a list.
Anything else is an object that names its type, such as ``{"fraction": "1/2"}``.
"""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Hashable, Sequence
from fractions import Fraction
from numbers import Integral
from typing import Any

import numpy as np

from markovq.chain.typeset import Span, TypesetName
from markovq.errors import MarkovqError, warn
from markovq.formats.files.file import quoted, some
from markovq.formats.text.number_text import BadValueError, Values, number_text

_STYLES = ("plain", "overline", "superscript", "subscript")
_DEEPEST = 100


def encode_names(states: Sequence[Hashable]) -> list[Any]:
    """Return JSON values for the names. One of any other type becomes its text, with a warning."""
    foreign: list[Hashable] = []
    encoded = [_encode(state, foreign) for state in states]
    if foreign:
        require_distinct([json.dumps(name) for name in encoded])
        warn(
            f"A file cannot hold a name of type {type(foreign[0]).__name__}, so "
            f"{some(foreign)} will be read back as text."
        )
    return encoded


def _encode(name: Any, foreign: list[Hashable], depth: int = 0) -> Any:
    if depth >= _DEEPEST and isinstance(name, tuple | frozenset):
        raise MarkovqError(f"A file cannot hold a name nested {_DEEPEST} deep. Rename that state.")
    if isinstance(name, TypesetName):
        return {"text": str.__str__(name), "spans": [list(span) for span in name.spans]}
    if name is None or isinstance(name, str | bool):
        return name
    if isinstance(name, np.bool_):
        return bool(name)
    if isinstance(name, Integral):
        return int(name)
    if isinstance(name, float):
        return name if math.isfinite(name) else {"float": repr(float(name))}
    if isinstance(name, tuple):
        return [_encode(part, foreign, depth + 1) for part in name]
    if isinstance(name, frozenset):
        parts = (_encode(part, foreign, depth + 1) for part in name)
        return {"frozenset": sorted(parts, key=json.dumps)}
    if isinstance(name, Fraction):
        return {"fraction": number_text(name)}
    if isinstance(name, bytes):
        return {"bytes": name.hex()}
    foreign.append(name)
    return str(name)


def decode_names(values: list[Any]) -> Sequence[Hashable]:
    """Return the distinct names that the JSON values stand for."""
    names = [decode_name(value) for value in values]
    if len(set(names)) < len(names):
        raise BadValueError(f"Two states are named {quoted(Counter(names).most_common(1)[0][0])}.")
    return names


def decode_name(value: Any, depth: int = 0) -> Hashable:
    if not isinstance(value, list | dict):
        return value
    if depth >= _DEEPEST:
        raise BadValueError(f"A state's name is nested {_DEEPEST} deep or more. Rename it.")
    match value:
        case list():
            return tuple(decode_name(part, depth + 1) for part in value)
        case {"frozenset": list(parts)}:
            return frozenset(decode_name(part, depth + 1) for part in parts)
        case {"fraction": str(text)}:
            return Values(exact=True)(text)
        case {"float": "inf" | "-inf" | "nan" as text}:
            return float(text)
        case {"bytes": str(text)} if len(text) % 2 == 0 and not text.strip("0123456789abcdef"):
            return bytes.fromhex(text)
        case {"text": str(text), "spans": list(spans)} if all(map(_is_span, spans)):
            return TypesetName(text, [Span(*span) for span in spans])
    raise BadValueError(f"{quoted(value)} is not a state's name.")


def _is_span(value: Any) -> bool:
    match value:
        case [str(), str(style)]:
            return style in _STYLES
    return False


def are_indices(states: Sequence[Hashable]) -> bool:
    """Whether the states are 0, 1, 2 and so on, and need no names."""
    if isinstance(states, range):
        return states == range(len(states))
    return all(is_whole(state) and state == index for index, state in enumerate(states))


def is_whole(name: object) -> bool:
    return isinstance(name, Integral) and not isinstance(name, bool)


def require_distinct(texts: list[str]) -> None:
    if len(set(texts)) < len(texts):
        raise MarkovqError(
            f"Two states would both be written as {quoted(Counter(texts).most_common(1)[0][0])}. "
            "Rename one of them."
        )
