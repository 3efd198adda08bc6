"""From a repeater's arguments and the plugins at hand to its checked protocol."""

from __future__ import annotations

import math
from typing import Any

from markovq.errors import MarkovqError, warn
from markovq.numeric.kinds import is_symbolic
from markovq.repeater.model import checks, trees
from markovq.repeater.model.parameters import Model
from markovq.repeater.model.route import Route
from markovq.repeater.model.rules import Rule
from markovq.repeater.model.schemes import Scheme, TreeScheme
from markovq.repeater.plugins.declarations import Option, parse_options
from markovq.repeater.plugins.idle_options import given_by_user
from markovq.repeater.plugins.loading import blamed_on
from markovq.repeater.plugins.mistakes import may_read_ages, refuse_slips
from markovq.repeater.plugins.registry import (
    CORE_KEYWORDS,
    FIBER_KEYWORDS,
    ROUTE_KEYWORDS,
    Registry,
)
from markovq.repeater.plugins.unasked_ages import UnaskedAgeError
from markovq.repeater.protocol import Protocol

_MOST_TRIED = 64


def assemble(
    registry: Registry,
    step_seconds: float | None,
    route: Route | None,
    /,
    segments: Any,
    p: Any,
    a: Any,
    scheme: Any,
    **options: Any,
) -> Protocol:
    """Check everything, and return the protocol. Its scheme is not yet prepared."""
    segments = checks.checked("segments", segments, checks.whole(1))
    for name in options.keys() - registry.options.keys():
        registry.refuse_if_disabled("keyword", name)
        if name in FIBER_KEYWORDS:
            raise MarkovqError(f"{name} describes a fibre, so give it to `Repeater.from_fiber`.")
        if name in ROUTE_KEYWORDS:
            raise MarkovqError(f"{name} describes a route, so give it to `Repeater.from_route`.")
    values = parse_options(registry.options, options, CORE_KEYWORDS, registry.failures())
    for option in registry.options.values():
        if option.seconds_of and values[option.name] is not None:
            values |= _in_steps(registry, option, values, step_seconds)
    name, tree, chosen = _scheme(registry, scheme, segments)
    bare = [p.source for p in registry.working if isinstance(p.source, Rule | Scheme)]
    if name == "doubling" and (idle := [x.name for x in bare if isinstance(x, Scheme)]):
        warn(f"The scheme {idle[0]!r} in `plugins` is not used. To use it, give it as `scheme`.")
    parameters = [*values.values(), *(value for part in bare for value in vars(part).values())]
    model = Model(segments, p, a, name, tree, values, _has_symbol(parameters), registry.taken)
    model.step_seconds, model.route = step_seconds, route

    given = {k: v for k, v in values.items() if registry.options[k].is_set(v)}
    owners = {} if tree else {id(chosen): registry.owner(chosen)}
    rules: list[Rule] = []
    asked = [plugin for plugin in registry.working if plugin.is_asked_for(model, given)]
    for plugin in asked:
        model.noise = plugin.noise(model)
    for plugin in asked:
        for rule in plugin.rules(model):
            owners[id(rule)] = plugin.name
            rules.append(rule)
    parts: list[Scheme | Rule] = [chosen, *rules]
    for part in parts:
        refuse_slips(part, owners.get(id(part), "markovq"))
        with blamed_on(owners.get(id(part), "markovq"), f"{type(part).__name__}.check"):
            part.check(model)
    protocol = Protocol(model, rules, chosen, owners)
    if segments <= _MOST_TRIED and any(map(may_read_ages, parts)):
        _try_first_step(protocol)
    return protocol


def _in_steps(
    registry: Registry, option: Option, values: dict[str, Any], step: float | None
) -> dict[str, Any]:
    """Return the value of the option that `option` gives in seconds."""
    name, twin = option.name, str(option.seconds_of)
    if twin in registry.taken:
        raise MarkovqError(f"{name} stands for {twin}, which is another plugin's option here.")
    if values[twin] is not None:
        raise MarkovqError(f"{name} takes the place of {twin}, which is in steps. Give only one.")
    if step is None:
        raise MarkovqError(
            f"{name} needs a fibre (`Repeater.from_route`, `from_fiber`, --spans-km or "
            f"--length-km). Without one, give {twin}, which is in steps."
        )

    def steps(seconds: Any) -> int | None:
        if seconds is None or seconds == math.inf:
            return None
        if not 0 <= float(checks.number(seconds)) < math.inf:
            raise ValueError("give a time in seconds, 0 or more")
        whole = math.floor(seconds / step * (1 + 1e-12))
        if whole * step < 0.995 * seconds and given_by_user([name]):
            warn(f"{name} is rounded down from {seconds:g} s to {whole:,} steps of {step:g} s.")
        return whole

    counts = checks.checked(name, values[name], checks.each(steps))
    try:
        return {twin: registry.options[twin].parse(counts)}
    except MarkovqError as error:
        raise MarkovqError(f"With {name} in steps of {step:g} s, {error}") from None


def _try_first_step(protocol: Protocol) -> None:
    """Refuse at once a rule that reads ages unasked in the first step. Later ones are watched."""
    links = tuple(map(protocol.new_link, range(protocol.model.segments)))
    try:
        for made in (links, links[:1]):
            state = protocol.made(protocol.start, made)
            if state.phase == "swap":
                protocol.outcomes(state)
    except UnaskedAgeError:
        raise
    except MarkovqError:  # these states need not be possible
        pass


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


def _has_symbol(value: Any) -> bool:
    return any(map(_has_symbol, value)) if isinstance(value, list | tuple) else is_symbolic(value)
