"""Values typed on the command line: numbers, words, and lists of them nested to any depth.

    value  = item ("," item)*
    item   = number | word | "(" value ")" | "[" value "]"
    number = 12 | 0.3 | 1e-6 | 3/10 | 2^20 | inf

Nothing typed is evaluated.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from markovq.errors import MarkovqError
from markovq.numeric.decimals import NUMBER, BadValueError, ratio

_WHOLE = re.compile(r"[+-]?\d+(?:e\+?\d+)?", re.IGNORECASE)
_POWER = re.compile(r"(\d{1,4})(?:\^|\*\*)(\d{1,3})")
_WORDS = {"true": True, "false": False, "none": None}
_WORDS_OF_FLOATS = {"inf", "+inf", "-inf", "infinity", "nan"}
_CLOSING = {"(": ")", "[": "]"}


def flag_of(name: str) -> str:
    """Return the flag of a keyword: ``-p`` for p, ``--length-km`` for length_km."""
    return f"-{name}" if name in ("p", "a") else f"--{name.replace('_', '-')}"


def parse_value(text: str, flag: str, *, exact: bool = False, symbols: bool = False) -> Any:
    """Return what `text` stands for; `flag` names it in an error.

    Whole numbers are ints, and other numbers floats or, if `exact`, fractions. Round brackets make
    a tuple; square ones, or commas alone, make a list. ``true``, ``false`` and ``none`` are
    Python's. Any other word stays text or, with `symbols`, names a SymPy symbol.
    """
    if text.strip() == "[]":  # as JSON and tables show a result without rounds or values
        return []
    items = parse_items(text, flag, lambda word: parse_word(word, flag, exact, symbols))
    return items[0] if len(items) == 1 else items


def parse_items(text: str, flag: str, read: Callable[[str], Any]) -> list[Any]:
    """Split `text` at its outermost commas, and `read` whatever is not a bracket or a comma."""

    def refuse(reason: str) -> MarkovqError:
        shown = text if len(text) <= 80 else text[:77] + "..."
        return MarkovqError(
            f"Cannot read {flag} {shown!r}: {reason}. "
            "Write a list as 0.1,0.2 and a tree, in quotes, as '((0,1),2)'."
        )

    # No recursion: a sequential tree is as deep as it is wide.
    stack: list[tuple[str, list[Any]]] = [("", [])]
    wants_item = True
    for token in filter(None, map(str.strip, re.split(r"([()\[\],])", text))):
        closing, items = stack[-1]
        if token in (",", ")", "]"):
            if wants_item:
                raise refuse(f"a value is missing before {token!r}")
            if token == closing:
                stack.pop()
                stack[-1][1].append(tuple(items) if token == ")" else items)
            elif token != ",":
                raise refuse(f"{token!r} closes no bracket of its kind")
        elif not wants_item:
            raise refuse(f"a comma is missing before {token!r}")
        elif token in _CLOSING:
            stack.append((_CLOSING[token], []))
        else:
            items.append(read(token))
        wants_item = token in (",", "(", "[")
    if len(stack) > 1:
        raise refuse(f"a {stack[-1][0]!r} is missing")
    if wants_item:
        raise refuse("a value is missing")
    return stack[0][1]


def parse_word(word: str, flag: str, exact: bool = False, symbols: bool = False) -> Any:
    """Return the number, constant, symbol or text that one word stands for."""
    if power := _POWER.fullmatch(word):
        return int(power[1]) ** int(power[2])
    if NUMBER.fullmatch(word):
        try:
            number = ratio(word)
        except BadValueError as error:
            raise MarkovqError(f"{flag}: {error} Give another number.") from None
        if _WHOLE.fullmatch(word) and (exact or abs(number) <= 2**53 or "e" not in word.lower()):
            return int(number)
        return number if exact else _rounded(number, word, flag)
    if word.lower() in _WORDS:
        return _WORDS[word.lower()]
    if word.lower() in _WORDS_OF_FLOATS:
        return float(word)
    return symbol(word, flag) if symbols else word


def symbol(name: str, flag: str) -> Any:
    """Return the SymPy symbol called `name`."""
    if not name.isidentifier():
        raise MarkovqError(
            f"{flag} is {name!r}; give a number, or a name such as q or p1 for a symbol."
        )
    import sympy

    return sympy.Symbol(name)


def parse_count(text: str, flag: str, least: int = 1) -> int:
    """Return the whole number in `text`, which may be written as ``1e6`` or ``2^20``."""
    value = parse_word(text.strip(), flag, exact=True)
    if type(value) not in (int, Fraction) or value.denominator != 1 or value < least:
        raise MarkovqError(f"{flag} is {text!r}; give a whole number, {least} or more.")
    return int(value)


def parse_assignment(text: str, flag: str) -> tuple[str, str]:
    """Split ``some-name=value`` into the keyword ``some_name`` and the value's text."""
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise MarkovqError(f"{flag} is {text!r}; write it as NAME=VALUE.")
    return name.strip().replace("-", "_"), value


def _rounded(number: Fraction, word: str, flag: str) -> float:
    try:
        rounded = float(number)
    except OverflowError:
        rounded = math.inf
    if math.isinf(rounded) or (number and not rounded):
        raise MarkovqError(
            f"{flag} is {word}, which is beyond floats. Give a number from 1e-308 to 1e308."
        )
    return rounded
