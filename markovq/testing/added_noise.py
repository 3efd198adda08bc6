"""Noise for a model that has none, since on perfect links most operations do nothing."""

from __future__ import annotations

import copy
import math

from markovq.repeater.model.noise import Noise
from markovq.repeater.protocol import Protocol


def added_noise(protocol: Protocol, in_tree: bool = False) -> dict[str, float]:
    """Return it as keywords of `Repeater`. Dephasing would slow a chain down, but not a tree."""
    if protocol.model.noise != Noise() or not (in_tree or protocol.model.kind == "float"):
        return {}
    keywords = {"werner": 0.9, "swap_werner": 0.99, "coherence_time": 100}
    return keywords | {"dephasing_time": 50} if in_tree else keywords


def noisy(protocol: Protocol, in_tree: bool = False) -> Protocol:
    """Return the protocol with its `added_noise`."""
    model = copy.copy(protocol.model)
    if added := added_noise(protocol, in_tree):
        rates = 1 / added["coherence_time"], 1 / added.get("dephasing_time", math.inf)
        model.noise = Noise(added["werner"], added["swap_werner"], *rates)
    return protocol.replace(model=model)
