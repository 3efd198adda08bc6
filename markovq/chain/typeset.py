"""State names that are plain text everywhere, and typeset in a diagram."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, NamedTuple


class Span(NamedTuple):
    """A stretch of literal text in one style.

    Attributes
    ----------
    text
        The characters, none of which is markup.
    style
        `"plain"`, `"overline"`, `"superscript"` or `"subscript"`.

    Examples
    --------
    >>> from markovq.chain import Span
    >>> Span("2", "subscript")
    Span(text='2', style='subscript')
    """

    text: str
    style: Literal["plain", "overline", "superscript", "subscript"] = "plain"


class TypesetName(str):
    """A string that also says how to typeset it. It equals, and hashes as, its plain text.

    Parameters
    ----------
    text
        The name in tables, files and messages.
    spans
        Its parts in a diagram. By default, the text itself.

    Examples
    --------
    >>> from markovq.chain import Span, TypesetName
    >>> name = TypesetName("x_2", [Span("x"), Span("2", "subscript")])
    >>> mq.Chain.from_edges([(name, "end", 1)]).index("x_2")
    0
    """

    spans: tuple[Span, ...]

    def __new__(cls, text: str, spans: Iterable[Span] = ()) -> TypesetName:
        name = super().__new__(cls, text)
        name.spans = tuple(spans) or (Span(text),)
        return name
