"""From a repeater's arguments and the plugins at hand to its checked protocol."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from types import CodeType
from typing import Any

from markovq.errors import PluginError, suggestion
from markovq.repeater import checks, trees
from markovq.repeater.model import Model
from markovq.repeater.options import parse_options
from markovq.repeater.plugin import blamed_on
from markovq.repeater.protocol import Protocol
from markovq.repeater.registry import CORE_KEYWORDS, Registry
from markovq.repeater.rules import Rule, defines
from markovq.repeater.schemes import Scheme, TreeScheme

_RULE_METHODS = [name for name, x in vars(Rule).items() if callable(x) and name[0] != "_"]
_RULE_ATTRIBUTES: dict[str, Any] = {"data": Mapping, "tags": Mapping, "max_age": int, "order": Real}


def assemble(
    registry: Registry, /, segments: Any, p: Any, a: Any, scheme: Any, **options: Any
) -> Protocol:
    """Check everything, and return the protocol. Its scheme is not yet prepared."""
    segments = checks.checked("segments", segments, checks.whole(1))
    for name in options.keys() - registry.options.keys():
        registry.refuse_if_disabled("keyword", name)
    values = parse_options(registry.options, options, CORE_KEYWORDS, registry.failures())
    name, tree, chosen = _scheme(registry, scheme, segments)
    model = Model(segments, p, a, name, tree, values)

    given = {k: v for k, v in values.items() if _differs(v, registry.options[k].default)}
    owners = {} if tree else {id(chosen): registry.owner(chosen)}
    rules: list[Rule] = []
    for plugin in registry.working:
        if plugin.is_asked_for(model, given):
            for rule in plugin.rules(model):
                _check_declarations(rule, plugin.name)
                owners[id(rule)] = plugin.name
                rules.append(rule)
    parts: list[Scheme | Rule] = [chosen, *rules]
    for part in parts:
        _check_ages(part, owners.get(id(part), "markovq"))
        with blamed_on(owners.get(id(part), "markovq"), f"{type(part).__name__}.check"):
            part.check(model)
    return Protocol(model, rules, chosen, owners)


def _scheme(
    registry: Registry, scheme: Any, segments: int
) -> tuple[str, trees.SwapTree | None, Scheme]:
    if isinstance(scheme, Scheme):
        return scheme.name, None, scheme
    if not isinstance(scheme, str):
        name, tree = "tree", trees.from_nested(scheme, segments)
    elif scheme in trees.NAMED_TREES:
        name, tree = scheme, trees.NAMED_TREES[scheme][0](segments)
    else:
        return scheme, None, registry.scheme(scheme)
    return name, tree, TreeScheme(tree)


def _differs(value: Any, default: Any) -> bool:
    same = value is default or value == default
    return same is not True  # an array's answer is an array


def _check_declarations(rule: Rule, plugin: str) -> None:
    who = f"{type(rule).__name__} of the plugin {plugin!r}"
    for name in _RULE_METHODS:
        if not callable(getattr(rule, name)):
            raise PluginError(
                f"{who} sets `{name}`, which is the name of one of Rule's methods; rename it."
            )
    for name, kinds in _RULE_ATTRIBUTES.items():
        if not isinstance(getattr(rule, name), kinds):
            example = "a dict of names and first values" if kinds is Mapping else "a whole number"
            raise PluginError(f"{who} has {name} = {getattr(rule, name)!r:.60}; give {example}.")
    if not any(defines(rule, name) for name in _RULE_METHODS) and not rule.max_age:
        own = [name for name in vars(type(rule)) if name[0] != "_"]
        hint = "".join([suggestion(name, _RULE_METHODS) for name in own][:1])
        raise PluginError(f"{who} defines none of Rule's methods, so it does nothing.{hint}")


def _check_ages(part: Rule | Scheme, plugin: str) -> None:
    """Links age only if someone asks, so whoever reads ages unasked would silently see zeros."""
    own = [vars(holder) for holder in (part, *type(part).__mro__) if holder not in (Rule, Scheme)]
    if any("max_age" in names for names in own):
        return
    for name, value in (item for names in own for item in names.items()):
        if _reads_age(getattr(value, "__code__", None)):
            raise PluginError(
                f"{type(part).__name__} of the plugin {plugin!r} reads `age` in `{name}`, but "
                "links do not age unless it sets `max_age`: the highest age that it tells apart."
            )


def _reads_age(code: object) -> bool:
    if not isinstance(code, CodeType):
        return False
    return "age" in code.co_names or any(map(_reads_age, code.co_consts))
