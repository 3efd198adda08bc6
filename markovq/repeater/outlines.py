"""A protocol as one `Outline`, if its scheme and every rule can say what they do."""

from __future__ import annotations

import inspect
from collections.abc import Sequence
from typing import Any

from markovq.repeater.model.outline import Outline
from markovq.repeater.model.rules import Rule, stated
from markovq.repeater.model.schemes import Scheme
from markovq.repeater.plugins.guard import Guard
from markovq.repeater.shortcuts import NoShortcut

_BLANK = Outline()


def outline_of_part(part: Rule | Scheme, guard: Guard) -> Outline | None:
    """Return all that one rule or scheme does, or None if it does not say."""
    says = stated(part, "outlined") if isinstance(part, Rule) else _scheme_says(part)
    return guard.method(part, "outlined")(_BLANK) if says else None


def outline_of_protocol(scheme: Scheme, rules: Sequence[Rule], guard: Guard) -> Outline:
    """Return the outlines of all parts in one, or raise `NoShortcut`."""
    fields: dict[str, Any] = {}
    parts: list[Rule | Scheme] = [scheme, *rules]
    for part in parts:
        if (own := outline_of_part(part, guard)) is None:
            raise NoShortcut(f"{guard.title(part)} does not outline what it does")
        changed = {name: x for name, x in vars(own).items() if x != getattr(_BLANK, name)}
        if changed.keys() & fields.keys() or {"expiry", "windows"} <= {*changed, *fields}:
            raise NoShortcut(f"{guard.title(part)} does what another rule does too")
        fields |= changed
    return Outline(**fields)


def _scheme_says(scheme: Scheme) -> bool:
    """A subclass with `moves` of its own has to outline them again."""
    for holder in (scheme, *type(scheme).__mro__):
        if "outlined" in vars(holder):
            method = scheme.outlined
            return callable(method) and "outline" in inspect.signature(method).parameters
        if "moves" in vars(holder):
            break
    return False
