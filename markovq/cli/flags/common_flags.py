"""Options that several commands share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import click

from markovq.cli.flags.typed_values import flag_of, parse_assignment, parse_value
from markovq.errors import MarkovqError
from markovq.size_limits import Limits, limits


def _apply_limits(context: click.Context, _: click.Parameter, texts: tuple[str, ...]) -> None:
    for text in texts:
        name, value = parse_assignment(text, "--limit")
        context.with_resource(limits(**{name: parse_value(value, f"--limit {name}")}))


limit_option = click.option(
    "--limit",
    metavar="NAME=N",
    multiple=True,
    expose_value=False,
    callback=_apply_limits,
    help=f"Change a limit on size: {', '.join(field.name for field in fields(Limits))}.",
)

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object in place of the table."
)

exact_option = click.option(
    "--exact", is_flag=True, help="Compute with fractions: 0.3 and 3/10 both mean 3/10."
)

method_option = click.option(
    "--method",
    metavar="auto|tree|sure_swaps|rescaled|ages|chain",
    help="Force one of the methods that `markovq methods` lists.  [default: auto]",
)


def size_options(command: Any) -> Any:
    """Add the flags that fit a picture to a page."""
    width = click.option("--width", type=float, metavar="IN", help="The picture's width in inches.")
    size = click.option("--font-size", type=float, metavar="PT", help="Its type's size in points.")
    return width(size(command))


def duration_options(command: Any) -> Any:
    """Add the two durations of T = steps * step_time + failed swaps * failure_time."""
    lost = "Time lost to each failed swap, in which links do not decay. It needs the full chain."
    length = "Duration of a step. Over a fibre both are in seconds, and this one governs decay too."
    failure = click.option("--failure-time", metavar="T", help=lost)
    step = click.option("--step-time", metavar="T", help=length)
    return step(failure(command))


def parse_timing(typed: Mapping[str, str | None], **kind: bool) -> dict[str, Any]:
    """Return the keywords of `Repeater.waiting_time` that were given."""
    return {
        name: text if name == "method" else parse_value(text, flag_of(name), **kind)
        for name, text in typed.items()
        if text is not None
    }


def quantiles_option(default: str | None) -> Any:
    """Return the option that gives the command a list of `levels`, or None if left out."""
    return click.option(
        "--quantiles",
        "levels",
        metavar="Q,...",
        default=default,
        show_default=True,
        callback=lambda context, parameter, text: None if text is None else _levels(text),
        help="The levels of the quantiles, or none.",
    )


def _levels(text: str) -> list[float]:
    value = parse_value(text, "--quantiles")
    levels = [] if value is None else value if isinstance(value, list | tuple) else [value]
    if not all(type(level) in (int, float) and 0 <= level <= 1 for level in levels):
        raise MarkovqError(f"--quantiles is {text!r}; give levels from 0 to 1, as in 0.5,0.99.")
    return sorted(set(map(float, levels)))
