"""Refuse link quality where a rule's effect on it is unknown.

A chain or a simulation that follows the links notices such a rule by itself. The tree engine and a
model without decay follow none. So the rules are first watched here for a while.
"""

from __future__ import annotations

import random
from dataclasses import replace
from itertools import islice

from markovq.errors import MarkovqError
from markovq.repeater.methods.explicit.ancestry.follower import STATE_METHODS
from markovq.repeater.methods.explicit.ancestry.transitions import Traced, Tracer
from markovq.repeater.model.joins import Join, Leaf
from markovq.repeater.model.parameters import Model
from markovq.repeater.model.rules import Rule, bound, defines
from markovq.repeater.model.trees import Fork
from markovq.repeater.protocol import Protocol

_PROBES = 256
_ODD = 0.6180339887
"""A value that no rule sets by chance."""
_CHANGE_LINKS = (*STATE_METHODS, "act", "merged", "end")
_EFFORT = 40_000
"""The transitions watched, times the number of segments."""


def refuse_unknown_quality(protocol: Protocol) -> None:
    """Raise `MarkovqError` if a rule acts on links in a way of its own. Every method calls it."""
    watched = []
    for rule in protocol.rules:
        if rule in protocol._structure.operating:
            _require_tree(protocol, rule)
        elif _sets_quality(rule, protocol.model):
            raise MarkovqError(
                f"Link quality is not defined here: {protocol.describe(rule)} acts on links in a "
                "way of its own. That plugin has to give its own result for their quality."
            )
        else:
            watched.append(rule)
    unknown = [rule for rule in watched if protocol.outline_of(rule) is None]
    if any(defines(rule, method) for rule in unknown for method in _CHANGE_LINKS):
        # With decay, most methods go on to follow the links themselves.
        effort = _EFFORT // (10 if protocol.model.noise.decays else 1) // protocol.model.segments
        plain = protocol.replace(rules=watched)
        if effort and not _searched(plain, effort):
            _wander(plain, effort)


def _require_tree(protocol: Protocol, rule: Rule) -> None:
    if reason := protocol._structure.until_deadline.why_no_tree():
        raise MarkovqError(
            f"Link quality is not defined here: {protocol.describe(rule)} says what it does to "
            f"quality only in a tree of independent swaps, but {reason}. Leave one of them out."
        )


def _searched(protocol: Protocol, effort: float) -> bool:
    """Follow every transition near the start, and return whether that was all of them."""
    tracer = Tracer(protocol)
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
    tracer, rng = Tracer(protocol), random.Random(0)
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


def _sets_quality(rule: Rule, model: Model) -> bool:
    """Whether the rule changes quality in a shortcut, of which a chain would know nothing."""
    forks = model.tree.forks() if model.tree else [Fork(0, 1, 2, 1)][: model.segments - 1]
    # A rule that builds a new `Join` may leave out the fields for noise that this model lacks.
    leaf = Leaf(0.5, werner=_ODD)
    join = Join(
        0.5,
        decay=(_ODD, _ODD),
        dephasing=(_ODD, _ODD) if model.noise.dephases else (0.0, 0.0),
        werner=1.0 if model.noise.swap_values == 1 else _ODD,
    )
    joins = [bound(rule, "join", model)(fork, join) or join for fork in islice(forks, _PROBES)]
    leaves = [bound(rule, "leaf", model)(i, leaf) for i in range(min(model.segments, _PROBES))]
    qualities = [replace(x, a=join.a, pause=0, window=None, news=0) for x in joins]
    return any(x != join for x in qualities) or any(x.factors != leaf.factors for x in leaves)
