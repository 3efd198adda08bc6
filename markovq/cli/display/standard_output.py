"""Standard output: readable tables, or one JSON object."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import Context
from numbers import Integral, Rational, Real
from typing import Any

import click

from markovq.cli.display.terminal import inert

DIGITS = 10


def text_of(value: Any, digits: int = DIGITS) -> str:
    """Return a value as tables show it: floats to `digits` digits, fractions whole, text inert."""
    value = _from_numpy(value)
    if value is None:
        return "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    if isinstance(value, list):
        return ", ".join(
            f"[{text_of(item, digits)}]" if isinstance(item, list) else text_of(item, digits)
            for item in value
        )
    return inert(value)


def with_decimal(value: Any, digits: int = DIGITS) -> str:
    """Like `text_of`, but a fraction is followed by its decimal value: ``8/3 = 2.666666667``."""
    if not isinstance(value, Rational) or value.denominator == 1:
        return text_of(value, digits)
    rounded = Context(prec=digits).divide(int(value.numerator), int(value.denominator))
    return f"{value} = {rounded:g}"


def print_table(
    rows: Iterable[Sequence[Any]], header: Sequence[str] | None = None, title: str | None = None
) -> None:
    """Print rows in aligned columns. A `title` comes after an empty line, and indents them.

    No cell is cut or wrapped, so every figure can be copied.
    """
    from rich.cells import cell_len

    lines = [[text_of(cell) for cell in row] for row in ([header, *rows] if header else rows)]
    widths = [
        max((cell_len(line[column]) for line in lines if column < len(line) - 1), default=0)
        for column in range(max(map(len, lines), default=0))
    ]
    if title is not None:
        click.echo()
        click.secho(inert(title), bold=True)
    for number, line in enumerate(lines):
        cells = [cell + " " * (widths[i] - cell_len(cell)) for i, cell in enumerate(line)]
        text = "  ".join(cells).rstrip()
        if header and number == 0:
            text = click.style(text, underline=True)
        click.echo(text if title is None else f"  {text}")


def print_json(report: Mapping[str, Any]) -> None:
    """Print one strict JSON object. Infinity is ``"inf"``, and a fraction text, as ``"8/3"``."""
    click.echo(json.dumps(_plain(report), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    value = _from_numpy(value)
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


def _from_numpy(value: Any) -> Any:
    return value.tolist() if type(value).__module__ == "numpy" else value
