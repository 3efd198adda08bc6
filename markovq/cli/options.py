"""Options that several commands share."""

from __future__ import annotations

from dataclasses import fields

import click

from markovq.cli.values import parse_assignment, parse_value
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
