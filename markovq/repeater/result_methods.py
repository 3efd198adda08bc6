"""A plugin's results as methods of a repeater, each with its own help and signature."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Callable, Iterable
from typing import Any

from markovq.repeater.plugins.declarations import Option, Result
from markovq.repeater.plugins.loading import Plugin


def method_for(result: Result) -> Callable[..., Any]:
    """Return the function ``name(repeater, ...)``, which takes the options in their order too."""
    names = [option.name for option in result.options]

    def method(self: Any, /, *values: Any, **options: Any) -> Any:
        if len(values) > len(names) or options.keys() & names[: len(values)]:
            raise TypeError(f"{result.name} takes {', '.join(names) or 'no argument'}, once each.")
        return self.result(result.name, **dict(zip(names, values, strict=False)), **options)

    own = inspect.getdoc(result.compute) if inspect.isroutine(result.compute) else None
    method.__name__, method.__qualname__ = result.name, f"Repeater.{result.name}"
    method.__doc__ = own or f"{result.help}\n\n{_listed('Parameters', result.options)}".strip()
    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    parameters = [inspect.Parameter(x.name, kind, default=x.default) for x in result.options]
    itself = inspect.Parameter("_self" if "self" in names else "self", kind.POSITIONAL_ONLY)
    method.__signature__ = inspect.Signature([itself, *parameters])  # type: ignore[attr-defined]
    return method


def add_plugins(kind: type, plugins: Iterable[Plugin]) -> None:
    """Give a class the plugins' results as methods, and list their options in its docstring."""
    options: list[Option] = []
    for plugin in plugins:
        options += plugin.options
        for result in plugin.results:
            setattr(kind, result.name, method_for(result))
    before, heading, after = inspect.cleandoc(kind.__doc__ or "").partition("Raises\n")
    kind.__doc__ = f"{before}{_listed('Other Parameters', options)}\n{heading}{after}"


def _listed(heading: str, options: Iterable[Option]) -> str:
    entries = []
    for option in options:
        words = f"{{{', '.join(map(repr, option.choices))}}}, " if option.choices else ""
        text = textwrap.indent(textwrap.fill(option.help, 92), "    ")
        entries.append(f"{option.name} : {words}default {option.default!r}\n{text}\n")
    return f"{heading}\n{'-' * len(heading)}\n{''.join(entries)}" if entries else ""
