"""The points of a sweep: every combination of the varied values, each with the fixed ones."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterable, Mapping, Sized
from fractions import Fraction
from typing import Any, NamedTuple

from markovq.errors import MarkovqError
from markovq.numeric.kinds import is_symbolic
from markovq.repeater.model import checks
from markovq.reports.values import as_data
from markovq.size_limits import check_limit, current_limits
from markovq.sweeps.cells import plain
from markovq.sweeps.columns import point_name
from markovq.sweeps.describing import described

_FIRST = ("segments", "p", "length_km", "spans_km", "a", "scheme")


class Point(NamedTuple):
    """One combination of values."""

    keywords: dict[str, Any]
    """The values to compute with."""
    shown: dict[str, Any]
    """The same as plain data, for the table."""


class Points:
    """The points by their names, in the order of nested loops over the varied parameters."""

    def __init__(
        self,
        varied: Mapping[str, Iterable[Any]],
        fixed: Mapping[str, Any],
        as_lists: Collection[str] = (),
    ) -> None:
        """For the parameters `as_lists`, ``{(l, r): x}`` is the point of ``[[l, r, x]]``."""
        if not isinstance(varied, Mapping) or not all(isinstance(name, str) for name in varied):
            raise MarkovqError(
                f"The grid is {varied!r}; give the values by name, as in {{'p': [0.1, 0.2]}}."
            )
        if both := [name for name in varied if name in fixed]:
            raise MarkovqError(f"{both[0]} is in the grid and a keyword too. Give it once.")
        axes = {name: _values(name, values) for name, values in varied.items()}
        check_size(math.prod(map(len, axes.values())))
        axes.update({name: [value] for name, value in fixed.items()})
        axes.update({name: list(map(as_data, axes[name])) for name in as_lists if name in axes})

        self.axes = {name: [_usable(name, value) for value in axes[name]] for name in axes}
        for name, values in self.axes.items():
            _refuse_lookalikes(name, values)
        self.names = sorted(axes, key=lambda n: _FIRST.index(n) if n in _FIRST else len(_FIRST))
        self.varied = [name for name in axes if len(axes[name]) > 1]
        self.points: dict[str, Point] = {}
        for chosen in itertools.product(*self.axes.values()):
            keywords = {name: value for name, (value, _) in zip(axes, chosen, strict=True)}
            shown = {name: value for name, (_, value) in zip(axes, chosen, strict=True)}
            self.points.setdefault(point_name(shown), Point(keywords, shown))


def check_size(points: int) -> None:
    """Refuse a sweep of more points than the limit."""
    check_limit("sweep_points", points, "The sweep would have {} points", "Use fewer values.")


def _values(name: str, values: Any) -> list[Any]:
    if isinstance(values, tuple):  # refuses one, such as `Correlations`, that is a single value
        checks.checked(name, values, checks.each(lambda value: value))
    is_one = isinstance(values, str | Mapping) or getattr(values, "ndim", 1) == 0
    if is_one or not isinstance(values, Iterable):
        return [values]
    if isinstance(values, Sized):
        check_size(len(values))
    listed = list(itertools.islice(values, current_limits().sweep_points + 1))  # it may be endless
    if not listed:
        raise MarkovqError(f"The grid has no value for {name}. Give one at least.")
    return listed


def _refuse_lookalikes(name: str, values: list[tuple[Any, Any]]) -> None:
    """Equal values are one point. Objects that only look equal in the table must not be."""
    seen: dict[str, Any] = {}
    for value, shown in values:
        first = seen.setdefault(repr(shown), value)
        if first is not value and first != value and described(first) != plain(first):
            raise MarkovqError(
                f"Two values of {name} would both stand in the table as {shown}. Drop one, or "
                "keep what sets them apart in an attribute."
            )


def _usable(name: str, value: Any) -> tuple[Any, Any]:
    try:
        value = _in_floats(name, value)
        return value, described(value)
    except RecursionError:
        raise MarkovqError(
            f"{name} is nested too deeply for a table. Give a scheme by its name, if it has one."
        ) from None


def _in_floats(name: str, value: Any) -> Any:
    if is_symbolic(value):
        raise MarkovqError(f"{name} is the symbol {value}; a sweep needs numbers.")
    if type(value).__module__ == "numpy":
        return _in_floats(name, value.tolist()) if hasattr(value, "tolist") else value
    if type(value) in (list, tuple):
        return type(value)(_in_floats(name, item) for item in value)
    return float(value) if isinstance(value, Fraction) else value
