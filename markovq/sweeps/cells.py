"""Values as the cells of a table, and back.

A cell is empty (None), ``True`` or ``False``, a number, a list or mapping in JSON, or text. Text
that a spreadsheet or this reader could take for anything else follows an apostrophe.
"""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

from markovq.numeric.decimals import DECIMAL

_NUMBER = re.compile(rf"[+-]?(?:{DECIMAL}|inf|nan)", re.IGNORECASE | re.ASCII)
_CONSTANTS = {"": None, "true": True, "false": False}


def plain(value: Any) -> Any:
    """Return `value` with Python's own numbers and lists in place of arrays and fractions."""
    if value is None or isinstance(value, bool | str):
        return value
    if type(value).__module__ == "numpy" and hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    return value


def cell_of(value: Any) -> str:
    """Return the cell of a `plain` value. It never holds a line break."""
    if value is None:
        return ""
    if isinstance(value, bool | int | float):
        return repr(value)
    if isinstance(value, list | dict):
        return json.dumps(value, default=str)
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in " ".join(str(value).split()))
    return text if text[:1].isalpha() and value_of(text) == text else f"'{text}"


def value_of(cell: str) -> Any:
    """Return the value that a cell holds."""
    cell = cell.strip()
    if cell.startswith("'"):
        return cell[1:]
    if cell.lower() in _CONSTANTS:
        return _CONSTANTS[cell.lower()]
    try:
        if _NUMBER.fullmatch(cell):
            return int(cell) if cell.lstrip("+-").isdigit() else float(cell)
        return json.loads(cell) if cell[0] in "[{" else cell
    except (ValueError, RecursionError):
        return cell
