"""Tell from a rule's code whether it uses `Degrade` or `Draw.operating`, before it has run.

A fast method never runs the rule, so it has no other way to know. The protocol also notes every
such change that it meets, which covers code that reaches them in some roundabout way.
"""

from __future__ import annotations

import dis
import inspect
import sys
from collections.abc import Iterable, Iterator
from functools import lru_cache, partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from markovq.repeater.model.draws import DEGRADES, OPERATES, Degrade, Draw
from markovq.repeater.model.rules import Rule

_LIBRARIES = {"markovq", "numpy", "scipy", "sympy", "networkx", *sys.stdlib_module_names}
_DEEPEST = 4
"""Helpers of helpers are read down to here."""


def changes_named_by(rule: Rule) -> frozenset[str]:
    """Return which of `DEGRADES` and `OPERATES` the rule's methods, attributes and helpers name."""
    kind: type = type(rule)
    return _in_class(kind) | _among(vars(rule).values(), _DEEPEST)


@lru_cache(256)
def _in_class(kind: type) -> frozenset[str]:
    members: dict[str, Any] = {}
    for holder in reversed(kind.__mro__):
        members |= {} if holder in (Rule, object) else vars(holder)
    return _among(members.values(), _DEEPEST)


def _among(values: Iterable[Any], depth: int) -> frozenset[str]:
    found: set[str] = set()
    for value in values:
        while isinstance(value, partial | staticmethod | classmethod | MethodType):
            value = value.func if isinstance(value, partial) else value.__func__
        if value is Degrade or isinstance(value, Degrade):
            found.add(DEGRADES)
        elif value is vars(Draw)["operating"].__func__:
            found.add(OPERATES)
        elif isinstance(value, FunctionType) and depth and not _is_library(value):
            found |= _in_function(value, depth - 1)
    return frozenset(found)


def _is_library(function: FunctionType) -> bool:
    return (function.__module__ or "").partition(".")[0] in _LIBRARIES


@lru_cache(1024)
def _in_function(function: FunctionType, depth: int) -> frozenset[str]:
    try:
        known = function.__globals__ | dict(inspect.getclosurevars(function).nonlocals)
    except ValueError:  # one of its variables has no value yet
        known = function.__globals__
    return _among(_loaded(function.__code__, known), depth)


def _loaded(code: CodeType, known: dict[str, Any]) -> Iterator[Any]:
    """Yield the objects that some code reaches by names such as ``mq.Draw.operating``."""
    value = None
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
            yield (value := known.get(step.argval))
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and isinstance(value, ModuleType | type):
            is_lazy = value.__name__ == "markovq" and step.argval in ("Degrade", "Draw")
            read = getattr if is_lazy else inspect.getattr_static
            yield (value := read(value, step.argval, None))
        elif step.opname != "EXTENDED_ARG":
            value = None
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _loaded(inner, known)
