"""Standard output: readable tables, or one JSON object."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Rational, Real
from typing import Any

import click

from markovq.reports.sections import Part
from markovq.reports.text import aligned
from markovq.reports.values import from_numpy, inert, text_of, with_decimal

__all__ = ["print_json", "print_sections", "print_table", "text_of", "with_decimal"]


def print_sections(parts: Iterable[Part]) -> None:
    """Print a report's lines of text and its tables."""
    for part in parts:
        if isinstance(part, str):
            click.echo(inert(part))
        else:
            print_table(*part)


def print_table(
    rows: Iterable[Sequence[Any]], header: Sequence[str] | None = None, title: str | None = None
) -> None:
    """Print rows in aligned columns. A `title` comes after an empty line, and indents them.

    No cell is cut or wrapped, so every number can be copied.
    """
    if title is not None:
        click.echo()
        click.secho(inert(title), bold=True)
    for number, text in enumerate(aligned([header, *rows] if header else rows)):
        if header and number == 0:
            text = click.style(text, underline=True)
        click.echo(text if title is None else f"  {text}")


def print_json(report: Mapping[str, Any]) -> None:
    """Print one strict JSON object. Infinity is ``"inf"``, and a fraction text, as ``"8/3"``."""
    click.echo(json.dumps(_plain(report), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    value = from_numpy(value)
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real) and not isinstance(value, Rational):
        return float(value) if math.isfinite(value) else str(float(value))
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        return [_plain(item) for item in sorted(value, key=str)]
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return str(value)
