"""Refuse link quality where a rule's effect on it is unknown.

A chain or a simulation that follows the links notices such a rule by itself. The tree engine and a
model without decay follow none. So the rules are first watched here for a while.
"""

from __future__ import annotations

import random

from markovq.errors import MarkovqError, is_ours
from markovq.repeater.methods.explicit.ancestry.recorder import EffectTracer
from markovq.repeater.methods.explicit.ancestry.transitions import Traced
from markovq.repeater.model.draws import DEGRADES
from markovq.repeater.model.rules import Rule, defines
from markovq.repeater.protocol import Protocol
from markovq.repeater.protocol.as_tree import sets_quality
from markovq.repeater.protocol.parts import STATE_METHODS

_CHANGE_LINKS = (*STATE_METHODS, "act", "merged", "end")
_EFFORT = 40_000
"""The transitions watched, times the number of segments."""


def refuse_unknown_quality(protocol: Protocol) -> None:
    """Raise `MarkovqError` if a rule acts on links in a way of its own. Every method calls it."""
    watched = []
    for rule in protocol.rules:
        if rule in protocol._structure.operating:
            _require_tree(protocol, rule)
        elif sets_quality(rule, protocol.model) and not _degrades(protocol, rule):
            raise MarkovqError(
                f"Link quality is not defined here: {protocol.describe(rule)} acts on links in a "
                "way of its own, which only its `leaf` or `join` states. Let its step do the same, "
                "with `Degrade`."
            )
        else:
            watched.append(rule)
    outsiders = [rule for rule in watched if not is_ours(type(rule).__module__)]
    if changing := [r for r in outsiders if any(defines(r, method) for method in _CHANGE_LINKS)]:
        # With decay, most methods go on to follow the links themselves.
        follows = protocol.model.noise.decays or protocol.changes_quality
        is_brief = follows or all(map(protocol.outline_of, changing))
        effort = _EFFORT // (10 if is_brief else 1) // protocol.model.segments
        plain = protocol.replace(rules=watched)
        if effort and not _searched(plain, effort):
            _wander(plain, effort)


def _degrades(protocol: Protocol, rule: Rule) -> bool:
    return DEGRADES in protocol._guard.quality_changes(rule)


def _require_tree(protocol: Protocol, rule: Rule) -> None:
    if reason := protocol._structure.until_deadline.why_no_tree():
        raise MarkovqError(
            f"Link quality is not defined here: {protocol.describe(rule)} says what it does to "
            f"quality only in a tree of independent swaps, but {reason}. Leave one of them out."
        )


def _searched(protocol: Protocol, effort: float) -> bool:
    """Follow every transition near the start, and return whether that was all of them."""
    tracer = EffectTracer(protocol)
    nodes, seen = [tracer.start], {tracer.start}
    for node in nodes:  # the list grows while it is walked
        if protocol.fan_out(node.state) > effort or len(node.state.links) > 10:
            return False
        for _, after, _ in tracer.outcomes(node):
            effort -= 1
            if after not in seen:
                seen.add(after)
                nodes.append(after)
    return True


def _wander(protocol: Protocol, effort: int) -> None:
    """Follow random runs in which rare outcomes are common, some with many links and some few."""
    tracer, rng = EffectTracer(protocol), random.Random(0)
    node: Traced = tracer.start
    done = 0
    while (done := done + 1 + len(node.state.links) ** 2 // 32) < effort:
        if node.state.phase == "end":
            node = tracer.sample_end(node, rng.choice)[0]
        elif node.state.phase == "swap":
            node = rng.choice(tracer.outcomes(node))[1]
        elif node.state.phase == "generate":
            chance = 0.5 ** (1 + 5 * done // effort)
            slots = [(i, p) for i, count, p in protocol.free(node.state) for _ in range(count)]
            made = [protocol.new_link(i) for i, p in slots if p == 1 or rng.random() < chance]
            node = tracer.made(node, tuple(made))[0]
        else:
            node = tracer.start
