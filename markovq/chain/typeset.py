"""State names that are plain text everywhere, and typeset in a diagram."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, NamedTuple


class Span(NamedTuple):
    """A stretch of literal text in one style."""

    text: str
    style: Literal["plain", "overline", "superscript", "subscript"] = "plain"


class TypesetName(str):
    """A string that also says how to typeset it. It equals, and hashes as, its plain text."""

    spans: tuple[Span, ...]

    def __new__(cls, text: str, spans: Iterable[Span] = ()) -> TypesetName:
        name = super().__new__(cls, text)
        name.spans = tuple(spans) or (Span(text),)
        return name
