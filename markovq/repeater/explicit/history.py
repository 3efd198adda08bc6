"""Refuse link quality where a rule's effect on it is unknown."""

from __future__ import annotations

from itertools import islice

from markovq.errors import MarkovqError
from markovq.repeater.model.joins import Join, Leaf
from markovq.repeater.model.parameters import Model
from markovq.repeater.model.rules import Rule, bound, defines
from markovq.repeater.model.trees import Fork
from markovq.repeater.protocol import Protocol

_PROBES = 256


def refuse_unknown_quality(protocol: Protocol) -> None:
    """Raise `MarkovqError` if a rule acts on links in a way of its own. Every method calls it."""
    for rule in protocol.rules:
        if defines(rule, "act") or _sets_quality(rule, protocol.model):
            raise MarkovqError(
                f"Link quality is not defined here: {protocol.describe(rule)} acts on links in a "
                "way of its own. That plugin has to give its own result for their quality."
            )


def _sets_quality(rule: Rule, model: Model) -> bool:
    """Whether the rule changes quality in a shortcut, of which a chain would know nothing."""
    forks = model.tree.forks() if model.tree else [Fork(0, 1, 2, 1)][: model.segments - 1]
    leaf, join = Leaf(0.5, werner=0.5), Join(0.5, decay=(1, 1))
    joins = [bound(rule, "join", model)(fork, join) or join for fork in islice(forks, _PROBES)]
    leaves = [bound(rule, "leaf", model)(i, leaf) for i in range(min(model.segments, _PROBES))]
    return any(x.decay != join.decay for x in joins) or any(x.werner != leaf.werner for x in leaves)
