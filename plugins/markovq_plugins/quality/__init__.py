"""Link quality: the Werner parameter, fidelity and secret key rate of the delivered link."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import markovq as mq
from markovq_plugins.quality.decay import Decay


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
    if repeater.model.kind == "symbolic":
        raise mq.MarkovqError("Link quality needs numbers, and this repeater has symbols.")
    mean = float(repeater.waiting_time().mean())
    werner = _mean_werner(repeater.protocol, Decay(repeater.model))
    return LinkQuality(werner, (1 + 3 * werner) / 4, max(0.0, secret_fraction(werner)) / mean)


def secret_fraction(werner: float) -> float:
    """Return 1 - 2 h((1 - w) / 2), which is negative where no key can be had."""
    error = (1 - werner) / 2
    return 1 + 2 * sum(x * math.log2(x) for x in (error, 1 - error) if x > 0)


def _mean_werner(protocol: mq.Protocol, decay: Decay) -> float:
    for rule in protocol.rules:
        if type(rule).act is not mq.Rule.act:
            raise mq.MarkovqError(
                f"Link quality is not defined here: {protocol.describe(rule)} acts on links in a "
                "way of its own. That plugin has to give its own result for their quality."
            )
    if decay.is_absent:
        return decay.undecayed
    try:
        tree = protocol.replace(rules=[*protocol.rules, decay]).subtree()
    except mq.NoShortcut:
        from markovq_plugins.quality.survivors import mean_decay

        return decay.undecayed * mean_decay(protocol, decay.rate)
    return mq.engine.mean_werner(tree)


def _werner(value: Any) -> float:
    return float(mq.checks.probability(value))


@mq.hookimpl
def markovq_options() -> list[mq.Option]:
    return [
        mq.Option(
            "werner",
            "A new link's Werner parameter: one value, or one per segment. 1 if left out.",
            check=mq.checks.each(_werner),
        ),
        mq.Option(
            "coherence_time",
            "The memories' coherence time in steps: one value, or one per node, ends included.",
            check=mq.checks.each(mq.checks.positive),
        ),
    ]


@mq.hookimpl
def markovq_rules(model: mq.Model) -> list[mq.Rule]:
    Decay(model)  # checks the lists' lengths; quality has no bearing on the waiting time
    return []


@mq.hookimpl
def markovq_results() -> list[mq.Result]:
    return [
        mq.Result(
            "link_quality",
            link_quality,
            "The delivered link's mean Werner parameter, fidelity and secret key rate per step.",
            automatic=lambda model: (
                model.options["werner"] is not None or model.options["coherence_time"] is not None
            ),
        )
    ]
