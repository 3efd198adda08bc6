"""The entries of a report: their names as text, their order, and those that cannot be had."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from markovq.errors import AccuracyError, TooLargeError, warn
from markovq.numeric.arrays import by_size
from markovq.numeric.kinds import Number, is_symbolic


def largest(values: Mapping[Any, Number], count: int) -> dict[Any, Number]:
    """Return the largest entries that are not zero. Formulas keep their order, as do ties."""
    keys, sizes = list(values), np.array(list(values.values()))
    kept = np.flatnonzero(sizes != 0)
    has_symbols = sizes.dtype == object and any(map(is_symbolic, sizes))
    chosen = (kept if has_symbols else kept[by_size(sizes[kept])])[:count]
    return {keys[at]: values[keys[at]] for at in chosen.tolist()}


def texts(states: Iterable[Any]) -> list[str]:
    """Return distinct texts for states, even for 1 and "1"."""
    states = list(states)
    plain = [str(state) for state in states]
    return plain if len(set(plain)) == len(plain) else [repr(state) for state in states]


def by_text(values: Mapping[Any, Any]) -> dict[str, Any]:
    return dict(zip(texts(values), values.values(), strict=True))


def attempt(value: Callable[[], Any], expected: Any = (AccuracyError, TooLargeError)) -> Any:
    """One value that cannot be had should not cost the rest of the report."""
    try:
        return value()
    except expected as error:
        warn(f"A value is left out. {error}")
        return None
