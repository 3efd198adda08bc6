"""From the text of the flags to a `Repeater`."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from markovq.cli.flags.ranges import parse_values
from markovq.cli.flags.typed_values import flag_of, parse_value, symbol
from markovq.errors import MarkovqError
from markovq.repeater.plugins.declarations import Option
from markovq.repeater.plugins.registry import installed
from markovq.repeater.repeater import Repeater
from markovq.repeater.summary import take_results

FIBER = {
    "length_km": "Total length. It sets p, and gives times in seconds.",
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

    def check_complete(self, *, symbols: bool = False) -> None:
        """Refuse flags that describe no repeater, or two."""
        fiber = [flag_of(name) for name in FIBER if name in self.typed]
        if "segments" not in self.typed:
            raise MarkovqError("The number of segments is missing. Give it as in --segments 4.")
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
        return {name: _values(name, text) for name, text in self.typed.items()}

    def build(self, *, exact: bool = False, symbols: bool = False) -> Repeater:
        """Return the repeater. With `symbols`, names are symbols, and so is a left-out p or a."""
        self.check_complete(symbols=symbols)
        keywords = {name: _value(name, text, exact, symbols) for name, text in self.typed.items()}
        if symbols:
            keywords.setdefault("a", symbol("a", "-a"))
        if "length_km" in keywords:
            if exact:
                raise MarkovqError(
                    "A fibre's p is an exponential, so no exact result follows. "
                    "Give -p in place of --length-km."
                )
            return Repeater.from_fiber(**keywords)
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
