"""Shade states by a number. The shades darken steadily, so that they also read in greyscale."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from markovq.errors import MarkovqError
from markovq.figures.diagrams.diagram import WHITE, Scale
from markovq.figures.lettering.labels import value_line
from markovq.figures.lettering.text import plain
from markovq.numeric.kinds import Number

if TYPE_CHECKING:
    from markovq.chain.chain import Chain

_LIGHTEST, _DARKEST = (
    np.array([240, 246, 252]),
    np.array([88, 156, 210]),
)  # black text stays legible
_OFF_THE_SCALE = "#a8a8a8"
_WIDEST_LINEAR_RANGE = 100


def shading(
    chain: Chain, states: list[Hashable], shade: str | Mapping[Hashable, Number]
) -> tuple[list[str], Scale | None]:
    """Return a fill for each of `states`, and the key."""
    title, table = _table(chain, shade)
    values = [_value(state, table[state]) if state in table else math.nan for state in states]
    finite = [value for value in values if math.isfinite(value)]
    low, high = min(finite, default=0), max(finite, default=0)
    logarithmic = low > 0 and high > _WIDEST_LINEAR_RANGE * low
    measure = math.log if logarithmic else float
    level = high - low <= 1e-9 * abs(high)

    def fill(value: float) -> str:
        if not math.isfinite(value):
            return WHITE if math.isnan(value) else _OFF_THE_SCALE
        if level:
            return _colour(0.5)
        return _colour((measure(value) - measure(low)) / (measure(high) - measure(low)))

    remarks = ["log scale"] * logarithmic + ["grey: infinite"] * any(map(math.isinf, values))
    scale = Scale(
        plain(f"{title} ({', '.join(remarks)})" if remarks else title, wrap=False),
        (value_line(low),),
        (value_line(high),),
        tuple(map(_colour, [0.5] if level else np.linspace(0, 1, 8))),
    )
    return [fill(value) for value in values], scale


def _table(
    chain: Chain, shade: str | Mapping[Hashable, Number]
) -> tuple[str, Mapping[Hashable, Number]]:
    if isinstance(shade, Mapping):
        for state in shade:
            chain.index(state)
        return "Value", shade
    if shade == "visits":
        return "Expected visits", chain.expected_visits()
    durations = chain.edges.duration
    in_steps = chain.holding == "fixed" and ((durations == 0) | (durations == 1)).all()
    return f"Mean {'steps' if in_steps else 'time'} to absorption", chain.mean_absorption_times()


def _value(state: Hashable, value: Number) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf
    except (TypeError, ValueError):
        raise MarkovqError(f"The shade of {state!r} is {value!r}; give a number.") from None


def _colour(share: float) -> str:
    red, green, blue = np.rint(_LIGHTEST + share * (_DARKEST - _LIGHTEST)).astype(int)
    return f"#{red:02x}{green:02x}{blue:02x}"
