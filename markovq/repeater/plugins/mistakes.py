"""Slips in a rule or scheme that would raise nothing later, and only give a wrong number."""

from __future__ import annotations

import difflib
import inspect
from collections.abc import Iterator, Mapping
from numbers import Real
from types import CodeType, FunctionType
from typing import Any

from markovq.errors import PluginError, suggestion, warn
from markovq.repeater.model import checks
from markovq.repeater.model.rules import NEWER_METHODS, STEP_METHODS, Rule, defines
from markovq.repeater.model.schemes import Scheme

_METHODS = [name for name, x in vars(Rule).items() if callable(x) and name[0] != "_"]
_RESERVED = [name for name in _METHODS if name not in NEWER_METHODS]
_ATTRIBUTES: dict[str, Any] = {"data": Mapping, "tags": Mapping, "max_age": int, "order": Real}


def refuse_slips(part: Rule | Scheme, plugin: str) -> None:
    """Raise `PluginError` for the first slip found, and warn of what may be one."""
    if not isinstance(part, Rule):
        return
    title, own = f"{type(part).__name__} of the plugin {plugin!r}", _members(part)
    used = {name for value in own.values() for name in _names_in(value)}
    for name in NEWER_METHODS:  # not refused, since a released rule may mean something else by it
        if callable(own.get(name)) and name not in used and not defines(part, name):
            wanted = ", ".join(inspect.signature(getattr(Rule, name)).parameters)
            warn(
                f"{title} has `{name}`, which markovq calls only if its parameters are named as "
                f"in `{name}({wanted})`. Rename them, or rename the method."
            )
    for slip in _of_a_rule(part, own, used):
        raise PluginError(f"{title} {slip}")


def asks_for_ages(part: object) -> bool:
    """Whether a rule or scheme sets `max_age`."""
    return "max_age" in _members(part)


def may_read_ages(part: object) -> bool:
    """Whether it has no `max_age` and speaks of some `age`. That gets all its calls watched."""
    own = _members(part)
    return "max_age" not in own and any("age" in _names_in(value) for value in own.values())


def _members(part: object) -> dict[str, Any]:
    own: dict[str, Any] = {}
    for holder in (*reversed(type(part).__mro__[:-1]), part):
        own |= {} if holder is Rule or holder is Scheme else vars(holder)
    return own


def _of_a_rule(rule: Rule, own: dict[str, Any], used: set[str]) -> Iterator[str]:
    for name in _RESERVED:
        if not callable(getattr(rule, name)):
            yield f"sets `{name}`, which is the name of one of Rule's methods; rename it."
    for name, kinds in _ATTRIBUTES.items():
        if not isinstance(getattr(rule, name), kinds):
            example = "a dict of names and first values" if kinds is Mapping else "a whole number"
            yield f"has {name} = {checks.shown(getattr(rule, name))}; give {example}."
    if rule.tags and "age" in rule.tags:
        yield "has the tag 'age', which every link has already. Set `max_age`, or rename the tag."

    defined = {name for name in _METHODS if defines(rule, name)}
    used = used | {*_METHODS}
    unused = [n for n, value in own.items() if callable(value) and n[0] != "_" and n not in used]
    if not defined and not rule.max_age:
        hint = "".join([suggestion(name, _METHODS) for name in unused][:1])
        yield f"defines none of Rule's methods, so it does nothing.{hint}"
    for name in unused:
        for meant in difflib.get_close_matches(name, set(_RESERVED) - defined, 1, 0.84):
            yield f"has `{name}`, which nothing calls. Did you mean {meant!r}? If not, rename it."
    if "leaf" in defined and "join" not in defined:
        yield "defines `leaf`, which is used only along with `join`. Add that too."
    steps = sorted(defined & {*STEP_METHODS})
    for name in sorted(defined & {"distillation_rounds", "swap_operation"}):
        if steps and not defined >= {"act", "join"}:
            yield (
                f"has both `{name}` and `{steps[0]}`, so its steps would have to carry out the "
                f"operation too, in `act`, and it would need `join`. Move `{name}` to a rule of "
                "its own."
            )
    if not steps and ("leaf" in defined or defined == {"join"}):
        yield (
            "acts only in `leaf` or `join`, which the explicit chain never calls. They restate "
            "what a rule does in a step, so define that too, such as `chance` or `swap_chance`."
        )


def _names_in(function: object) -> set[str]:
    """Return the attributes and globals that a function names, with its own module's helpers."""
    if not isinstance(function, FunctionType):
        return set()
    names: set[str] = set()
    waiting = [function.__code__]
    while waiting:
        code = waiting.pop()
        helpers = [function.__globals__.get(name) for name in {*code.co_names} - names]
        names |= {*code.co_names}
        names |= {"age"} if "age" in (*code.co_varnames, *code.co_consts) else set()
        waiting += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
        waiting += [
            helper.__code__
            for helper in helpers
            if isinstance(helper, FunctionType) and helper.__module__ == function.__module__
        ]
    return names
