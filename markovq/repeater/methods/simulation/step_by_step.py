"""Sample any protocol by running its own rules in plain Python, one run at a time."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from markovq.chain.build.explorer import explore
from markovq.errors import TooLargeError
from markovq.progress import shown_by
from markovq.repeater.methods.simulation.blocks import (
    BlockOfRuns,
    BlockSampler,
    Report,
    Sample,
    cut,
    run_blocks,
    too_long_for_integers,
)
from markovq.repeater.methods.simulation.walker import Walker, stuck
from markovq.repeater.methods.solver import Question
from markovq.repeater.model.state import State
from markovq.repeater.protocol import Protocol
from markovq.repeater.protocol.as_tree import why_no_steps
from markovq.repeater.protocol.parts import UnknownChance
from markovq.repeater.protocol.possible import Possible
from markovq.repeater.protocol.structure import Structure
from markovq.size_limits import limits

_STEPS_PER_REPORT = 256
_PATIENCE = 20_000


def why_not(structure: Structure, question: Question) -> str | None:
    """It serves whatever has a step."""
    if structure.model.kind == "symbolic":
        return "a simulation needs numbers, and these are symbols"
    protocol = structure.protocol
    if reason := why_no_steps(protocol.rules, protocol._guard):
        return reason
    if structure.operating:  # such a rule refuses here if it cannot play its rounds step by step
        protocol.free(protocol.start)
    return None


class _StepSampler(BlockSampler):
    def sample_blocks(
        self, blocks: Sequence[BlockOfRuns], name: str, quality: bool
    ) -> list[Sample]:
        return sample_steps(self.protocol, blocks, name, quality)


prepare = _StepSampler


def simulate(protocol: Protocol, runs: int, rng: np.random.Generator) -> np.ndarray:
    """Return the waiting times of independent runs, by this sampler even if a faster one serves."""
    return sample_steps(protocol, cut(runs, 1, rng), f"Simulating {runs:,} runs", False)[0].times


def sample_steps(
    protocol: Protocol, blocks: Sequence[BlockOfRuns], name: str, quality: bool
) -> list[Sample]:
    """Return the deliveries of each block. They are independent unless the protocol is running."""
    plain, time_limit = protocol._structure.until_deadline.protocol, protocol._structure.time_limit
    while True:  # a rule may reveal only in a run that it changes quality
        walker = Walker(plain, time_limit, quality)
        with suppress(UnknownChance):
            samples = _sampled(protocol, walker, blocks, name, quality)
            if walker.knows_the_rules:
                return samples


def _sampled(
    protocol: Protocol, walker: Walker, blocks: Sequence[BlockOfRuns], name: str, quality: bool
) -> list[Sample]:
    def sampler(block: BlockOfRuns, report: Report) -> Sample:
        walker.begin(int(block.rng().integers(2**63)))
        times, links = np.zeros(block.size, np.int64), np.zeros((block.size, 3))
        done = waited = eventful = begun = 0
        patience = _PATIENCE
        while done < block.size:
            steps, delivered = walker.step()
            waited, eventful = waited + steps, eventful + 1
            if waited >= 2**63:
                raise too_long_for_integers()
            if delivered:
                delivered = delivered[: block.size - done]
                times[done], links[done : done + len(delivered)] = waited, delivered
                done, waited, begun, patience = done + len(delivered), 0, eventful, _PATIENCE
            if eventful % _STEPS_PER_REPORT == 0:
                report(done)
            if eventful - begun >= patience:
                state = protocol.start if walker.time_limit else walker.node.state
                _refuse_if_stuck(protocol, state, patience)
                patience *= 2
        return Sample(times, links if quality else None)

    return run_blocks(sampler, blocks, name, parallel=False)


def _refuse_if_stuck(protocol: Protocol, state: State, steps: int) -> None:
    """Look ahead of a long run, with a share of the effort that its steps have cost already."""
    try:
        with limits(states=min(steps // 10, 200_000), edges=steps // 2), shown_by(None):
            ahead = explore([state], Possible(protocol).outcomes, fan_out=protocol.fan_out).states
    except TooLargeError:
        return
    if not any(other.phase == "delivered" for other in ahead):
        raise stuck(protocol, state)
