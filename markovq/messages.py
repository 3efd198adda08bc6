"""Users' values as a message shows them: short, whatever their size."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

_SHOWN = 5

_brief = reprlib.Repr()
_brief.maxstring = _brief.maxother = 80


def shown(value: Any) -> str:
    """Return a short `repr` for a message."""
    return _brief.repr(value.item() if isinstance(value, np.generic) else value)


def as_text(value: Any) -> str:
    """Return a number as a message shows it."""
    try:
        text = f"{value:.12g}" if isinstance(value, float) else str(value)
    except ValueError:  # Python refuses to print a huge integer
        return "a number of thousands of digits"
    return text if len(text) <= 80 else text[:77] + "..."


def listing(items: Sequence[Any], show: Callable[[Any], str] = shown) -> str:
    """Return the first few items for a message, and how many more there are."""
    more = f" and {len(items) - _SHOWN:,} more" if len(items) > _SHOWN else ""
    return ", ".join(map(show, items[:_SHOWN])) + more
