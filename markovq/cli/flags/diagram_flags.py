"""The flags of a diagram that name states and edges, turned into the options of `draw`."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product
from typing import TYPE_CHECKING, Any

from markovq.cli.flags.file_flags import typed_states
from markovq.cli.flags.typed_values import flag_of
from markovq.errors import MarkovqError

if TYPE_CHECKING:
    from markovq.chain.chain import Chain


def diagram_options(typed: dict[str, Any], chain: Chain) -> dict[str, Any]:
    """Return the options of `draw`, with typed names turned into states."""
    from markovq.figures import Math

    options = dict(typed)
    for name in options.keys() & {"highlight", "around", "stubs"}:
        options[name] = typed_states(chain, options[name])
    for whole, parts in ("members", {"label", "math_label"}), ("blocks", {"block", "math_block"}):
        if whole in typed and (clash := parts & typed.keys()):
            raise MarkovqError(f"Give {flag_of(min(clash))} or {flag_of(whole)}, but not both.")
    if options.pop("members", False):
        options["labels"] = "members"

    def collect(flag: str, option: str, entries: Callable[..., Any], kind: Any = str) -> None:
        for each in options.pop(flag, ()):
            if options.setdefault(option, {}) is False:
                raise MarkovqError(f"Give {flag_of(flag)} or --no-edge-labels, but not both.")
            earlier = {} if options[option] is True else options[option]
            options[option] = earlier | entries(chain, flag, each, kind)

    collect("label", "labels", _by_state)
    collect("math_label", "labels", _by_state, Math)
    collect("color", "colors", _by_state)
    collect("block", "blocks", _by_title)
    collect("math_block", "blocks", _by_title, Math)
    collect("edge_label", "edge_labels", _by_edge)
    collect("math_edge_label", "edge_labels", _by_edge, Math)
    collect("edge_color", "edge_colors", _by_edge)
    collect("bend", "bends", _by_edge, float)
    return options


def _by_state(chain: Chain, flag: str, text: str, kind: Any) -> dict[Any, Any]:
    form = "NAME=COLOR" if flag == "color" else "STATE=TEXT"
    states, value = _split(chain, flag, form, _sides(text)[::-1], text)
    return dict.fromkeys(states, kind(value))


def _by_title(chain: Chain, flag: str, text: str, kind: Any) -> dict[Any, Any]:
    sides = [(right, left) for left, right in _sides(text)]
    states, title = _split(chain, flag, "TITLE=STATES", sides, text)
    return {kind(title): states}


def _by_edge(chain: Chain, _: str, words: tuple[str, str, Any], kind: Any) -> dict[Any, Any]:
    ends = (typed_states(chain, [name]) for name in words[:2])
    return dict.fromkeys(product(*ends), kind(words[2]))


def _sides(text: str) -> list[tuple[str, str]]:
    return [(text[:at], text[at + 1 :]) for at, char in enumerate(text) if char == "="]


def _split(
    chain: Chain, flag: str, form: str, sides: list[tuple[str, str]], text: str
) -> tuple[list[Any], str]:
    """Take the first pair that begins with states. A state and a formula may both hold an =."""
    error = MarkovqError(f"{flag_of(flag)} is {text!r}; write it as {form}.")
    for names, value in sides:
        try:
            return typed_states(chain, [names]), value
        except MarkovqError as unknown:
            error = unknown
    raise error
