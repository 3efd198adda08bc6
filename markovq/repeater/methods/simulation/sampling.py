"""Choose the sampler for a protocol."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext, suppress
from functools import partial
from typing import Any

import numpy as np

from markovq.errors import MarkovqError
from markovq.progress import shown_by
from markovq.repeater.methods.deadline import without_deadline
from markovq.repeater.methods.simulation import tree_sampler
from markovq.repeater.methods.simulation.blocks import (
    LONG_SECONDS,
    Block,
    Report,
    Sample,
    cores,
    cut,
    joined,
    run_blocks,
    warn_of_length,
)
from markovq.repeater.methods.simulation.event_sampler import sample_events
from markovq.repeater.methods.simulation.event_state import Blueprint, can_run
from markovq.repeater.methods.simulation.step_by_step import sample_steps
from markovq.repeater.model import checks
from markovq.repeater.model.joins import Subtree
from markovq.repeater.model.rules import stated
from markovq.repeater.protocol import Protocol
from markovq.repeater.shortcuts import NoShortcut, kind_of_tree
from markovq.size_limits import check_limit

_BLOCKS = 64
_RUNS_PER_BLOCK = 2**14
_TREE_BLOCK_SECONDS = 0.1  # a smaller block would waste the arrays' speed
_SYMBOLS = "A simulation needs numbers, and this repeater has symbols."


def simulate(protocol: Protocol, runs: int, seed: Any) -> np.ndarray:
    """Return sampled waiting times."""
    return sample(protocol, runs, generator(seed), quality=False).times


def generator(seed: Any) -> np.random.Generator:
    """Return the random numbers that a user's `rng` stands for."""
    return checks.checked("rng", seed, _generator)


def sample(protocol: Protocol, runs: int, rng: np.random.Generator, quality: bool) -> Sample:
    """Return independent runs. The caller has checked that their `quality` is defined."""
    check_limit("edges", runs, "The simulation would keep {} waiting times", "Ask for fewer runs.")
    if quality and not quality_varies(protocol):
        fresh = protocol.model.noise.undecayed(protocol.model.segments)
        return Sample(sample(protocol, runs, rng, False).times, np.broadcast_to(fresh, (runs, 3)))
    name = f"Simulating {runs:,} runs of {protocol.model.segments:,} segments"
    plain, time_limit = without_deadline(protocol)
    # The event loop ends a round at its time limit, where a tree's arrays would finish it.
    if not (time_limit and _blueprint(protocol)):
        with suppress(NoShortcut):
            tree = plain.subtree(noisy=quality)
            tree = tree.with_deadline(time_limit) if time_limit else tree
            return _sample_tree(tree, runs, rng, name, quality)
    blocks = cut(runs, _BLOCKS + runs // _RUNS_PER_BLOCK, rng)
    return joined(sample_blocks(protocol, blocks, name, quality))


def sample_blocks(
    protocol: Protocol, blocks: Sequence[Block], name: str, quality: bool
) -> list[Sample]:
    """Return each block's deliveries, by events. This also serves a protocol that is running."""
    if blueprint := _blueprint(protocol):
        return sample_events(blueprint, blocks, name, quality)
    return sample_steps(protocol, blocks, name, quality)


def quality_varies(protocol: Protocol) -> bool:
    """Whether a delivered link may be any other than a product of fresh links."""
    hooks = ("distillation_rounds", "swap_operation")
    return protocol.model.noise.decays or any(stated(r, h) for r in protocol.rules for h in hooks)


def _blueprint(protocol: Protocol) -> Blueprint | None:
    if protocol.model.kind == "symbolic":
        raise MarkovqError(_SYMBOLS)
    with suppress(NoShortcut):
        if can_run(protocol.model, outline := protocol.outline()):
            return Blueprint(protocol.model, outline, protocol.running)
    return None


def _sample_tree(
    tree: Subtree, runs: int, rng: np.random.Generator, name: str, quality: bool
) -> Sample:
    if kind_of_tree(tree) == "symbolic":
        raise MarkovqError(_SYMBOLS)
    seconds = tree_sampler.sampling_cost(tree, runs)
    blocks = cut(runs, int(min(seconds / _TREE_BLOCK_SECONDS + 1, 4 * _BLOCKS)), rng)
    seconds /= min(cores(), len(blocks))
    if warned := seconds > LONG_SECONDS:
        warn_of_length(seconds)
    sampler = partial(_tree_block, tree, quality)
    return joined(run_blocks(sampler, blocks, name, parallel=True, warned=warned))


def _tree_block(tree: Subtree, quality: bool, block: Block, report: Report) -> Sample:
    with shown_by(lambda name: nullcontext(lambda done, total: report(done))):
        if quality:
            return Sample(*tree_sampler.sample_links(tree, block.size, block.rng()))
        return Sample(tree_sampler.sample(tree, block.size, block.rng()))


def _generator(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ValueError("give a whole number from 0 up, or a NumPy Generator") from None
