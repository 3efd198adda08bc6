"""Names and numbers as a report's cells show them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from markovq.chain.queries.analysis.request import Request
from markovq.reports.values import inert, text_of, with_decimal

_DIGITS = 7
_LONGEST_NAME = 40
_LONGEST_FRACTION = 24


def name_of(name: Any) -> str:
    """Return a name, with the middle left out of a long one."""
    text = inert(name)
    return text if len(text) <= _LONGEST_NAME else f"{text[:24]}...{text[-13:]}"


def some(names: Iterable[str]) -> str:
    """Return the first few names, and how many more there are."""
    names = list(names)
    more = f" and {len(names) - 4:,} more" if len(names) > 5 else ""
    return ", ".join(map(name_of, names[: 4 if more else 5])) + more


def in_full(value: Any) -> str:
    """Return a number that has a line to itself."""
    return "-" if value is None else with_decimal(value)


def in_brief(value: Any) -> str:
    """Return a number for a column: rounded, or a fraction if that is short."""
    if value is None:
        return "-"
    if isinstance(value, Fraction):
        exact, _, rounded = with_decimal(value, _DIGITS).partition(" = ")
        return exact if len(exact) <= _LONGEST_FRACTION or not rounded else f"~{rounded}"
    return text_of(value, _DIGITS)


def in_brackets(low: float, high: float) -> str:
    """Return an interval with the digits that show its width, or nothing if it has none."""
    if math.isclose(low, high, rel_tol=1e-12):
        return ""
    size = max(abs(low), abs(high))
    digits = 3 if size == math.inf else max(3, 2 + int(math.log10(size / (high - low))))
    digits = max(digits, len(f"{size:.0f}")) if size < 1e7 else digits  # 12345, not 1.23e+04
    return f" ({text_of(low, digits)} to {text_of(high, digits)})"


def percent(share: Any) -> str:
    return f"{float(100 * share):.14g}%"


def stopping_rule(request: Request) -> str:
    """Say that runs stop at the target, for the heading of a result that this changes."""
    target = name_of(request.words("target"))
    return "" if request.target is None else f", with runs stopped at {target}"


def counting_rule(request: Request) -> str:
    """Say up to when rewards count, and how they are discounted."""
    rules = [] if request.horizon is None else [f"up to time {text_of(request.horizon, 15)}"]
    if request.discount != 0:
        symbolic = getattr(request.discount, "free_symbols", None)
        rules.append(f"discounted at {request.discount if symbolic else percent(request.discount)}")
    correction = "with the half-cycle correction" * request.half_cycle
    return ", ".join(filter(None, [" and ".join(rules), correction]))
