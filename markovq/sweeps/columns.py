"""The layout of a stored table. Later releases may add columns, but never change these.

A row holds the parameters, the results, what went wrong, and last the point's name: the format
version and a digest of the parameters. Rows are recognised by that name alone, since a spreadsheet
rounds numbers, and a row that ends in a whole name was written whole.
"""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Mapping
from typing import Any

VERSION = 1
POINT = "point"
POINT_NAME = re.compile(r"v(\d+)-[0-9a-f]{16}")

RESULTS = ("mean", "std", "rate", "relative_error", "method_used")
ON_FIBER = ("mean_seconds", "std_seconds", "pairs_per_second")
MESSAGES = ("warning", "error")
QUANTILE = "quantile_"


def holds_numbers(column: str) -> bool:
    """Whether a sweep fills this column with numbers of its own."""
    return column != "method_used" and (column in RESULTS + ON_FIBER or column.startswith(QUANTILE))


def holds_a_result(column: str) -> bool:
    """Whether a sweep fills this column with a result. A plugin's are named ``result.field``."""
    return column in RESULTS or holds_numbers(column) or "." in column


def point_name(parameters: Mapping[str, Any]) -> str:
    """Return the name of the point with these plain values, whatever their order."""
    text = json.dumps(sorted([name, _canonical(value)] for name, value in parameters.items()))
    return f"v{VERSION}-{hashlib.sha256(text.encode()).hexdigest()[:16]}"


def _canonical(value: Any) -> Any:
    """Make 1 and 1.0 the same, and 0.3 and 0.1 + 0.2: ranges differ so from library to library."""
    if isinstance(value, list):
        return [_canonical(item) for item in value]
    if isinstance(value, dict):
        return {key: _canonical(value[key]) for key in sorted(value)}
    if isinstance(value, float):
        rounded = float(f"{value:.15g}")
        return int(rounded) if rounded.is_integer() else rounded
    return value
