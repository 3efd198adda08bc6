"""The figures of merit of the delivered link."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import islice
from typing import Any

import markovq as mq
from markovq_plugins.quality.decay import Decay

_PROBES = 256


@dataclass(frozen=True)
class LinkQuality:
    """The quality of the delivered link."""

    werner: float
    """Its mean Werner parameter, w."""
    fidelity: float
    """(1 + 3 w) / 4."""
    secret_key_rate: float
    """The BB84 secret bits per step: max(0, 1 - 2 h((1 - w) / 2)) / mean waiting time."""


def link_quality(repeater: mq.Repeater) -> LinkQuality:
    """Return the quality of the link that a repeater delivers, in floats."""
    return quality_of(*mean_and_werner(repeater))


def quality_of(mean: float, werner: float) -> LinkQuality:
    """Return the figures that follow from the mean waiting time and Werner parameter."""
    error = (1 - werner) / 2
    entropy = -sum(x * math.log2(x) for x in (error, 1 - error) if x > 0)
    return LinkQuality(werner, (1 + 3 * werner) / 4, max(0.0, 1 - 2 * entropy) / mean)


def mean_and_werner(repeater: mq.Repeater, cache: Any = None) -> tuple[float, float]:
    """Return the mean waiting time and Werner parameter. `cache` is the tree engine's."""
    if repeater.model.kind == "symbolic":
        raise mq.MarkovqError("Link quality needs numbers, and this repeater has symbols.")
    protocol, decay = repeater.protocol, Decay(repeater.model)
    for rule in protocol.rules:
        if type(rule).act is not mq.Rule.act or _sets_quality(rule, repeater.model):
            raise mq.MarkovqError(
                f"Link quality is not defined here: {protocol.describe(rule)} acts on links in a "
                "way of its own. That plugin has to give its own result for their quality."
            )
    try:
        tree = protocol.replace(rules=[*protocol.rules, decay]).subtree()
    except mq.NoShortcut:
        from markovq_plugins.quality.survivors import mean_decay

        mean = float(repeater.waiting_time().mean())
        return mean, decay.undecayed * (1 if decay.is_absent else mean_decay(protocol, decay.rate))
    return mq.engine.mean_and_werner(tree, cache)


def _sets_quality(rule: mq.Rule, model: mq.Model) -> bool:
    """Whether the rule changes quality in a shortcut, of which a chain would know nothing."""
    forks = model.tree.forks() if model.tree else [mq.Fork(0, 1, 2, 1)][: model.segments - 1]
    leaf, join = mq.Leaf(0.5, werner=0.5), mq.Join(0.5, decay=(1, 1))
    joins = [rule.join(fork, join) or join for fork in islice(forks, _PROBES)]
    leaves = [rule.leaf(segment, leaf) for segment in range(min(model.segments, _PROBES))]
    return any(x.decay != join.decay for x in joins) or any(x.werner != leaf.werner for x in leaves)
