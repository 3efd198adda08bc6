"""The values that a sweep tries for one flag.

    values = entry ("," entry)*
    entry  = item | 1..10 | lin:FIRST:LAST:COUNT | log:FIRST:LAST:COUNT

An item is as in `markovq.cli.flags.typed_values`, so a list or a tree in brackets is one value.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from markovq.cli.flags.typed_values import parse_count, parse_items, parse_word
from markovq.errors import MarkovqError
from markovq.size_limits import check_limit

_FORMS = "1..10, lin:FIRST:LAST:COUNT or log:FIRST:LAST:COUNT"


class _Range(NamedTuple):
    values: Sequence[Any]


def parse_values(text: str, flag: str, whole: bool = False) -> list[Any]:
    """Return the values that `text` lists. For a flag of `whole` numbers, ranges are rounded."""
    values: list[Any] = []
    for entry in parse_items(text, flag, lambda word: _entry(word, flag)):
        if isinstance(entry, _Range):
            values.extend(dict.fromkeys(map(round, entry.values)) if whole else entry.values)
        else:
            _refuse_ranges_in(entry, flag)
            values.append(entry)
    return values


def _entry(word: str, flag: str) -> Any:
    if re.match(r"[\d^]+\s*\.\.", word):
        first, last = (parse_count(end, f"An end of {flag}", 0) for end in word.split("..", 1))
        _check_count(abs(last - first) + 1, flag)
        return _Range(range(first, last + 1) if first <= last else range(first, last - 1, -1))
    if re.fullmatch(r"(lin|log)(:[^:]+){3}", word):
        return _Range(_spaced(word, flag))
    if re.match(r"(lin|log):|[-+.\d].*(:|\.\.)", word):
        raise MarkovqError(f"Cannot read the range {flag} {word}. Write it as {_FORMS}.")
    return parse_word(word, flag)


def _spaced(word: str, flag: str) -> list[float]:
    """Return evenly spaced values, both ends included."""
    scale, *ends, typed_count = word.split(":")
    first, last = (_end(end.strip(), flag) for end in ends)
    count = parse_count(typed_count, f"The count in {flag}", 2)
    _check_count(count, flag)
    shares = [Fraction(i, count - 1) for i in range(count)]
    if scale == "lin":
        return [_tidied(float(first + (last - first) * share)) for share in shares]
    if min(first, last) <= 0:
        raise MarkovqError(f"{flag} is {word}; both ends of a logarithmic range must be above 0.")
    return [
        _tidied(float(first) ** float(1 - share) * float(last) ** float(share)) for share in shares
    ]


def _end(word: str, flag: str) -> Fraction:
    value = parse_word(word, flag)
    if type(value) not in (int, float) or not abs(value) < 1e308:
        raise MarkovqError(f"An end of the range in {flag} is {word!r}; give a finite number.")
    return Fraction(parse_word(word, flag, exact=True))


def _tidied(value: float) -> float:
    """Round off the noise of a power, so that log:2:8:3 is 2, 4, 8 and can count segments."""
    short = float(f"{value:.12g}")
    value = short if math.isclose(short, value, rel_tol=1e-14) else value
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def _check_count(count: int, flag: str) -> None:
    check_limit("sweep_points", count, f"{flag} would have {{}} values", "Use fewer values.")


def _refuse_ranges_in(item: Any, flag: str) -> None:
    items = [item]
    for inner in items:
        if isinstance(inner, _Range):
            raise MarkovqError(
                f"{flag} has a range in brackets, which make one value. "
                "List each value, as in '[0.1,0.2],[0.1,0.3]'."
            )
        if isinstance(inner, list | tuple):
            items.extend(inner)
