"""From the text of the flags to a `Repeater`."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from markovq.cli.flags.ranges import parse_values
from markovq.cli.flags.typed_values import flag_of, parse_value, symbol
from markovq.errors import MarkovqError
from markovq.repeater.model.route import with_table
from markovq.repeater.plugins.declarations import Option
from markovq.repeater.plugins.registry import installed
from markovq.repeater.repeater import Repeater
from markovq.repeater.summary import take_results

ROUTE = {
    "spans_km": ("L,...", "The length of each span. Light and gates then take their time."),
    "route": ("FILE", "The same from a CSV file or workbook with a row for each span."),
    "route_sheet": ("NAME", "The worksheet that holds the route."),
    "route_decimal": (".|,", "The decimal mark of the route's file, if it is in doubt."),
    "loss_db": ("DB,...", "The measured loss of each span; none for one that was not measured."),
    "attempt_seconds": ("T", "The period of the source: one, or one per span.  [default: 0]"),
    "gate_seconds": ("T", "The time that a swap or a distillation takes.  [default: 0]"),
}
"""A plugin that has one of these names keeps its flag."""
FIBER = {
    "length_km": "Total length of equal segments, where the news of a success takes no time.",
    "attenuation_km": "Attenuation length.  [default: 22]",
    "efficiency": "Chance of a link over no distance.  [default: 1]",
    "speed_km_per_s": "Speed of light in the fibre.  [default: 200000]",
}


@dataclass
class RepeaterFlags:
    """What was typed, as text by keyword. It is true if anything was."""

    typed: dict[str, str] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.typed)

    @property
    def _route(self) -> list[str]:
        return [name for name in ROUTE if name in self.typed and not installed().uses(name)]

    @property
    def has_fiber(self) -> bool:
        """Whether a fibre or a route sets p."""
        return "length_km" in self.typed or bool(self._route)

    def check_complete(self, *, symbols: bool = False) -> None:
        """Refuse flags that describe no repeater, or two."""
        if route := self._route:
            ways = [flag_of(name) for name in ("spans_km", "route") if name in route]
            if not ways:
                raise MarkovqError(
                    f"{flag_of(route[0])} describes a route, so give --spans-km or --route too."
                )
            ways += [flag_of(name) for name in ("p", "length_km") if name in self.typed]
            if len(ways) > 1:
                raise MarkovqError(f"{ways[0]} and {ways[1]} both set p. Give only one of them.")
            return
        fiber = [flag_of(name) for name in FIBER if name in self.typed]
        if "segments" not in self.typed:
            raise MarkovqError(
                "The number of segments is missing. Give it as in --segments 4, or give "
                "a route, as in --spans-km 42,67,31."
            )
        if fiber and "length_km" not in self.typed:
            raise MarkovqError(f"{fiber[0]} describes a fibre, so give its --length-km too.")
        if fiber and "p" in self.typed:
            raise MarkovqError("--length-km sets p, so give only one of -p and --length-km.")
        if not (fiber or symbols or "p" in self.typed):
            raise MarkovqError(
                "The chance of a link is missing. Give it as in -p 0.1, or give --length-km."
            )

    def take_results(self) -> dict[str, dict[str, Any]]:
        """Remove the flags that ask for plugins' results; return the options of each result."""
        names = _options().keys() - installed().options.keys() | installed().results.keys()
        values = {name: _value(name, self.typed.pop(name)) for name in names & self.typed.keys()}
        return take_results(installed(), values)

    def grid(self) -> dict[str, list[Any]]:
        """Return the values to sweep over."""
        self.check_complete()
        typed, table = self._with_route_read()
        grid = {name: _values(name, text) for name, text in typed.items()}
        for name in {"spans_km", "loss_db"}.intersection(self._route):
            # Without a number of segments, a bare list is the spans of one route.
            if "segments" not in typed and not re.search(r"[\[(:]|\.\.", typed[name]):
                grid[name] = [_value(name, typed[name])]
        return with_table(grid, {name: [value] for name, value in table.items()})

    def _with_route_read(self) -> tuple[dict[str, str], dict[str, Any]]:
        """Return what else was typed, and the keywords from the route's file."""
        typed = dict(self.typed)
        own = {name: typed.pop(name) for name in self._route if name.startswith("route")}
        if "route" not in own:
            if own:
                raise MarkovqError(f"{flag_of(min(own))} is for a route's file. Give --route too.")
            return typed, {}
        from markovq.formats.route_table import read_route

        sheet, decimal = own.get("route_sheet"), own.get("route_decimal")
        return typed, read_route(own["route"], sheet=sheet, decimal=decimal)

    def build(self, *, exact: bool = False, symbols: bool = False) -> Repeater:
        """Return the repeater. With `symbols`, names are symbols, and so is a left-out p or a."""
        self.check_complete(symbols=symbols)
        typed, table = self._with_route_read()
        keywords = {name: _value(name, text, exact, symbols) for name, text in typed.items()}
        if symbols:
            keywords.setdefault("a", symbol("a", "-a"))
        if self.has_fiber:
            if exact:
                raise MarkovqError(
                    "A fibre's p is an exponential, so no exact result follows. "
                    "Give -p in place of the lengths."
                )
            make = Repeater.from_route if self._route else Repeater.from_fiber
            return make(**with_table(keywords, table))
        p = keywords["p"] if "p" in keywords else symbol("p", "-p")
        if exact:  # whole numbers alone would count as floats
            p = [*map(_fraction, p)] if isinstance(p, list | tuple) else _fraction(p)
        return Repeater(**keywords | {"p": p})


def _value(name: str, text: str, exact: bool = False, symbols: bool = False) -> Any:
    if _is_text(name):
        return text
    numeric = name in ("p", "a", *_options())
    return parse_value(text, flag_of(name), exact=exact, symbols=symbols and numeric)


def _values(name: str, text: str) -> list[Any]:
    if _is_text(name):
        return text.split(",")
    whole = name == "segments" or [_accepts(name, x) for x in (2, 2.5, 3)] == [True, False, True]
    return parse_values(text, flag_of(name), whole)


def _accepts(name: str, value: float) -> bool:
    try:
        return name in _options() and _options()[name].parse(value) is not None
    except MarkovqError:
        return False


def _is_text(name: str) -> bool:
    """Whether an option takes words, so that a choice such as ``none`` or ``2`` stays a word."""
    option = _options().get(name)
    return option is not None and (bool(option.choices) or isinstance(option.default, str))


def _options() -> dict[str, Option]:
    of_results = installed().result_options.items()
    return installed().options | {name: option for name, (_, option) in of_results}


def _fraction(value: Any) -> Any:
    return Fraction(value) if type(value) is int else value
