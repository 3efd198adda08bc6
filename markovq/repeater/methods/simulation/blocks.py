"""Cut a simulation into blocks, and share them among the cores.

Each block has a seed of its own, and the cut does not depend on the machine. So a seed gives the
same samples on any number of cores.
"""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from functools import partial
from typing import NamedTuple

import numpy as np

from markovq.errors import AccuracyError, warn
from markovq.progress import task
from markovq.repeater.methods.solver import Solver

LONG_SECONDS = 3600
"""A simulation expected to take longer than this says so."""

BLOCKS = 64
_RUNS_PER_BLOCK = 2**14
_REPORT_SECONDS = 0.1


class Sample(NamedTuple):
    """What a sampler returns."""

    times: np.ndarray
    """The steps before each delivery."""
    links: np.ndarray | None = None
    """The correlations x, y and z of each delivered link, as rows, if they were asked for."""


class BlockOfRuns(NamedTuple):
    """So many deliveries, and the seed for them."""

    size: int
    seed: np.random.SeedSequence

    def rng(self) -> np.random.Generator:
        """Return the block's random numbers, from their beginning."""
        return np.random.default_rng(self.seed)


Report = Callable[[float], None]
"""Called now and then with a block's deliveries so far. It raises if the work is to stop."""
Sampler = Callable[[BlockOfRuns, Report], Sample]


def cut(total: int, count: int, rng: np.random.Generator) -> list[BlockOfRuns]:
    """Return at most `count` blocks of nearly equal size."""
    count = min(count, total)
    seeds = np.random.SeedSequence(rng.integers(2**63, size=2).tolist()).spawn(count)
    return [BlockOfRuns((total + i) // count, seed) for i, seed in enumerate(seeds)]


class BlockSampler(Solver):
    """A sampler that makes one run at a time, and so needs only `sample_blocks`."""

    def sample(self, runs: int, rng: np.random.Generator, name: str, quality: bool) -> Sample:
        blocks = cut(runs, BLOCKS + runs // _RUNS_PER_BLOCK, rng)
        return joined(self.sample_blocks(blocks, name, quality))


def joined(samples: Sequence[Sample]) -> Sample:
    """Return several samples as one."""
    links = [sample.links for sample in samples if sample.links is not None]
    times = np.concatenate([sample.times for sample in samples])
    return Sample(times, np.concatenate(links) if links else None)


def cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_blocks(
    sampler: Sampler,
    blocks: Sequence[BlockOfRuns],
    name: str,
    *,
    parallel: bool,
    warned: bool = False,
) -> list[Sample]:
    """Return each block's sample. Threads help only a sampler that leaves the interpreter free."""
    done, stopped = [0.0] * len(blocks), False
    workers = min(cores(), len(blocks)) if parallel else 1

    def report(i: int, count: float) -> None:
        done[i] = count
        if stopped:
            raise CancelledError
        if workers == 1:
            glance(sum(done))

    def work(i: int) -> Sample:
        sample = sampler(blocks[i], partial(report, i))
        done[i] = blocks[i].size
        return sample

    with _paced(name, sum(block.size for block in blocks), workers, warned) as glance:
        if workers == 1:
            return [work(i) for i in range(len(blocks))]
        pool = ThreadPoolExecutor(workers)
        try:
            futures = [pool.submit(copy_context().run, work, i) for i in range(len(blocks))]
            waiting = set(futures)
            while waiting:
                finished, waiting = wait(waiting, _REPORT_SECONDS, FIRST_EXCEPTION)
                for future in finished:
                    future.result()
                glance(sum(done))
            return [future.result() for future in futures]
        finally:
            stopped = True
            pool.shutdown(cancel_futures=True)


@contextmanager
def _paced(name: str, total: int, workers: int, warned: bool) -> Iterator[Callable[[float], None]]:
    """Report progress, and warn once, as soon as it is clear that the work will take hours."""
    begun = time.perf_counter()

    def glance(done: float) -> None:
        nonlocal warned
        update(done, total)
        elapsed = time.perf_counter() - begun
        expected = elapsed * total / (done + workers)
        if elapsed > 1 and expected > LONG_SECONDS and not warned:
            warned = True
            warn_of_length(expected, at_least=done < 3 * workers)

    with task(name) as update:
        yield glance


def warn_of_length(seconds: float, at_least: bool = False) -> None:
    """Say that a simulation will take hours."""
    span = f"{seconds / 3600:.1f} hours" if seconds < 172_800 else f"{seconds / 86_400:,.0f} days"
    warn(
        f"This simulation will take {'more than' if at_least else 'about'} {span}. "
        "Ask for fewer runs or less precision, or solve the model if it is small or a tree."
    )


def too_long_for_integers() -> AccuracyError:
    """Return the error for a run of more than 2^63 steps."""
    return AccuracyError(
        "A run took over 9e18 steps, too many for an integer array. Take a larger p, "
        "or a swap tree, whose times can be floats."
    )
