"""Choose the sampler for a protocol."""

from __future__ import annotations

from typing import Any

import numpy as np

from markovq.errors import MarkovqError
from markovq.repeater.model import checks
from markovq.repeater.protocol import Protocol
from markovq.repeater.shortcuts import NoShortcut, kind_of_tree
from markovq.repeater.simulate import step_by_step, tree_sampler
from markovq.size_limits import check_limit


def simulate(protocol: Protocol, runs: int, seed: Any) -> np.ndarray:
    """Return sampled waiting times."""
    check_limit("edges", runs, "The simulation would keep {} waiting times", "Ask for fewer runs.")
    rng = checks.checked("rng", seed, _generator)
    try:
        tree = protocol.subtree()
    except NoShortcut:
        tree = None
    if protocol.model.kind == "symbolic" or (tree and kind_of_tree(tree) == "symbolic"):
        raise MarkovqError("A simulation needs numbers, and this repeater has symbols.")
    if tree is None:
        return step_by_step.simulate(protocol, runs, rng)
    if (seconds := tree_sampler.sampling_cost(tree, runs)) > step_by_step.LONG_SECONDS:
        step_by_step.warn_of_length(seconds)
    return tree_sampler.sample(tree, runs, rng)


def _generator(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ValueError("give a whole number from 0 up, or a NumPy Generator") from None
