"""Check a repeater whose operations on two links leave it no chain to compare with."""

from __future__ import annotations

import copy
import math

import numpy as np

from markovq.errors import PluginError
from markovq.repeater.methods import tree as engine
from markovq.repeater.methods.simulation import tree_sampler
from markovq.repeater.model.joins import Subtree
from markovq.repeater.model.rules import defines
from markovq.repeater.protocol import Protocol
from markovq.repeater.protocol.as_tree import why_no_steps
from markovq.testing.added_noise import noisy
from markovq.testing.agreement import STANDARD_ERRORS, suspects

_RUNS = 2_000
_MOST_SECONDS = 1


def has_no_chain(protocol: Protocol) -> bool:
    """Whether only the tree engine knows its operations, or their chances depend on decay."""
    if why_no_steps(protocol.rules, protocol._guard):
        return True
    distils = any(
        defines(rule, "distillation_rounds") and not protocol._guard.quality_changes(rule)
        for rule in protocol.rules
    )
    return distils and protocol.model.noise.decays


def check_operations(protocol: Protocol) -> None:
    """Raise `PluginError` unless the tree is well defined, and the sampler agrees with the engine.

    Raise `NoShortcut` if the protocol is no tree of joins.
    """
    protocol = noisy(protocol._structure.until_deadline.protocol, in_tree=True)
    tree = protocol.subtree(noisy=True)
    rules = [copy.copy(rule) for rule in protocol.rules]
    for rule in rules:
        rule.uniform = False
    right = _means(protocol.replace(rules=rules).subtree(noisy=True))
    if not np.allclose(right, _means(tree), rtol=1e-8):
        raise PluginError(
            f"The operations of {suspects(protocol)} differ when each link of the tree is asked "
            "for anew. They must be pure, and `uniform` only if they ignore where a link lies."
        )
    if tree_sampler.sampling_cost(tree, _RUNS) > _MOST_SECONDS:
        return
    times, links = tree_sampler.sample_links(tree, _RUNS, np.random.default_rng(0))
    for name, exact, samples in zip(("mean", *"xyz"), right, (times, *links.T), strict=True):
        if abs(samples.mean() - exact) > STANDARD_ERRORS * samples.std() / math.sqrt(_RUNS) + 1e-3:
            raise PluginError(
                f"Simulation disagrees with the tree engine under {suspects(protocol)}: it gives "
                f"the {name} {samples.mean():.4g} instead of {exact:.4g}."
            )


def _means(tree: Subtree) -> tuple[float, ...]:
    mean, link = engine.mean_and_correlations(tree)
    return mean, *link
