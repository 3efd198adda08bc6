"""Sample a tree's waiting time with arrays of random numbers, and none of the engine's tables.

A subtree's times are independent and alike, so each join turns a stream of its children's times
into a stream of rounds, and cuts that after every success. Rounds are drawn in bounded batches;
what a batch yields beyond the request is kept for the next one. Where quality is asked for, or
decides an operation, each time comes with its own link's x, y and z, as three more rows.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Mapping
from contextlib import nullcontext, suppress
from functools import partial
from typing import Any

import numpy as np

from markovq.errors import AccuracyError, TooLargeError
from markovq.progress import shown_by, task
from markovq.repeater.methods.simulation.blocks import (
    BLOCKS,
    LONG_SECONDS,
    BlockOfRuns,
    Report,
    Sample,
    cores,
    cut,
    joined,
    run_blocks,
    warn_of_length,
)
from markovq.repeater.methods.solver import Question, Solver
from markovq.repeater.methods.tree.bottom_up import numeric_subtrees, solved_wait
from markovq.repeater.methods.tree.rounds import beyond_floats
from markovq.repeater.model.joins import Join, Leaf, Subtree
from markovq.repeater.model.operations import SWAP
from markovq.repeater.protocol.as_tree import kind_of_tree
from markovq.repeater.protocol.structure import Structure

_LARGEST_BATCH = 2**15
_HELD = 2**23  # times held at once, in all the joins together
_DRAWS_PER_REPORT = 10**7
_REQUESTS_PER_REPORT = 64
_SECONDS_PER_DRAW = 1.2e-8

Request = Generator[tuple[Subtree, int], np.ndarray, np.ndarray]
"""Yields a child and the number of its links that it needs, and returns its own links."""


def sample(tree: Subtree, runs: int, rng: np.random.Generator) -> np.ndarray:
    """Return the waiting times of `runs` independent runs, as integers if 64 bits hold them."""
    return _sampled(tree, runs, rng, tree.has_operations)[0]


def sample_links(
    tree: Subtree, runs: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return the times as `sample` does, and the x, y and z of each run's link as a row."""
    return _sampled(tree, runs, rng, True)


def _sampled(
    tree: Subtree, runs: int, rng: np.random.Generator, quality: bool
) -> tuple[np.ndarray, np.ndarray]:
    sampler = _Sampler(tree, runs, rng, quality)
    links, done, count = np.empty((sampler.rows, runs)), 0, 1
    with task(f"Simulating {runs:,} runs") as update, np.errstate(over="ignore", invalid="ignore"):
        while done < runs:
            count = min(count, runs - done, _LARGEST_BATCH)
            links[:, done : done + count] = sampler.links(tree, count, partial(update, done, runs))
            done += count
            update(done, runs)
            count = max(1, min(8 * done, _DRAWS_PER_REPORT * done // sampler.draws))
    times = links[0]
    if not np.isfinite(times).all():
        raise beyond_floats()
    return times.astype(np.int64) if times.max(initial=0) < 2.0**63 else times, links[1:].T


def sampling_cost(tree: Subtree, runs: int) -> float:
    """Return a rough estimate of the seconds that `sample` takes; it may be infinite."""
    subtrees = numeric_subtrees(tree)
    chances: dict[Subtree, float] = {}
    windows = any(isinstance(s.spec, Join) and s.spec.window is not None for s in subtrees)
    if windows or tree.has_operations:
        try:
            with suppress(TooLargeError):  # the joins below the one refused still count
                solved_wait(tree, chances=chances)
        except AccuracyError:
            return math.inf
    seconds = _SECONDS_PER_DRAW * (4 if tree.has_operations else 1)
    return seconds * sum(_rounds_needed(subtrees, runs, chances).values())


def _rounds_needed(
    subtrees: list[Subtree], runs: int, chances: Mapping[Subtree, float]
) -> dict[Subtree, float]:
    """Return each subtree's mean number of rounds; without its chance, as if nothing expired."""
    needed = dict.fromkeys(subtrees, 0.0)
    needed[subtrees[-1]] = float(runs)
    for subtree in reversed(subtrees):
        if isinstance(subtree.spec, Join):
            needed[subtree] /= chances.get(subtree, float(subtree.spec.a))
            for child in subtree.children:
                needed[child] += needed[subtree]
    return needed


class _Sampler:
    def __init__(self, tree: Subtree, runs: int, rng: np.random.Generator, quality: bool) -> None:
        self.rng, self.draws, self.rows = rng, 0, 4 if quality else 1
        subtrees = numeric_subtrees(tree)
        most = min(_LARGEST_BATCH, _HELD // len(subtrees)) // self.rows + 1
        self.streams = {
            subtree: _Stream(subtree.children, spec, int(min(rounds / 16 + 1, most)), most)
            for subtree, rounds in _rounds_needed(subtrees, runs, {}).items()
            if isinstance(spec := subtree.spec, Join)
        }

    def links(self, subtree: Subtree, count: int, report: Callable[[], None]) -> np.ndarray:
        """Return fresh links of a subtree, a column for each. Trees can be too deep to recurse."""
        waiting: list[Request] = []
        requests = 0
        while True:
            answer, requests = None, requests + 1
            if not requests % _REQUESTS_PER_REPORT:  # one run can take hours, and must be stoppable
                report()
            if isinstance(subtree.spec, Leaf):
                answer = self._segments(subtree.spec, count)
            else:
                waiting.append(self.streams[subtree].take(count, self.rng))
            while True:
                if answer is not None and not waiting:
                    return answer
                try:
                    request = waiting[-1]
                    subtree, count = next(request) if answer is None else request.send(answer)
                    break
                except StopIteration as finished:
                    waiting.pop()
                    answer = finished.value

    def _segments(self, leaf: Leaf, count: int) -> np.ndarray:
        self.draws += count
        links = np.empty((self.rows, count))
        links[:] = np.array(leaf.factors)[: self.rows, None]
        if leaf.p != 1:
            links[0] += np.floor(self.rng.standard_exponential(count) / -math.log1p(-leaf.p))
        links[0] *= leaf.attempt_time
        return links


class _Stream:
    """The links of one join, sampled in batches of `least` to `most` rounds."""

    def __init__(self, children: tuple[Subtree, ...], join: Join, least: int, most: int) -> None:
        self.children, self.join, self.least, self.most = children, join, least, most
        self.ready: list[np.ndarray] = []
        self.spent = 0.0  # by the failed rounds since the last success
        self.rounds, self.successes = 1 / float(join.a), 1

    def take(self, count: int, rng: np.random.Generator) -> Request:
        parts = self.ready
        held = sum(part.shape[1] for part in parts)
        while held < count:
            wanted = (count - held) * self.rounds / self.successes
            batch = math.ceil(min(max(wanted, self.least), self.most))
            left = yield self.children[0], batch
            right = yield self.children[1], batch
            parts.append(self._completed(left, right, rng))
            held += parts[-1].shape[1]
        links = np.hstack(parts) if len(parts) > 1 else parts[0]
        self.ready = [links[:, count:]]
        return links[:, :count]

    def _completed(
        self, left: np.ndarray, right: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Play one round for each pair of links, and return the links that they complete."""
        join = self.join
        lengths = np.maximum(left[0], right[0])
        passing: Any = 1.0
        made = left[1:]
        if len(left) > 1:
            results = _operated(
                join, _waited(left, lengths, join, 0), _waited(right, lengths, join, 1)
            )
            passing, made = results[0], results[1:]
            made *= np.array(join.factors)[1:, None]
            made /= np.maximum(passing, 1e-300)
        if join.a == 1 and join.window is None and join.operation == SWAP:
            return np.vstack([lengths + float(join.news), made])
        success = rng.random(len(lengths)) < float(join.a) * passing
        expiry = None
        if join.window is not None:
            expiry = np.minimum(left[0], right[0]) + float(min(join.window, 10**308))
            expired = lengths > expiry
        if join.pause:
            lengths += float(join.pause) * ~success
        if expiry is not None:
            lengths = np.where(expired, expiry, lengths)
            success &= ~expired
        ends = np.flatnonzero(success)
        self.rounds, self.successes = self.rounds + len(lengths), self.successes + len(ends)
        sums = np.add.reduceat(np.append(lengths, 0), np.append(0, ends + 1))
        sums[0] += self.spent
        self.spent = sums[-1]
        sums += float(join.news)
        return np.vstack([sums[:-1], made[:, ends]]) if len(made) else sums[None, :-1]


def _waited(links: np.ndarray, until: np.ndarray, join: Join, side: int) -> list[Any]:
    """Return the 1, x, y and z of links that have been stored until the given steps."""
    rates = join.rates(side)[1:]
    kept = {rate: np.exp(min(rate, 1e3) * (links[0] - until)) for rate in set(rates) if rate}
    return [
        1.0,
        *(row * kept[rate] if rate else row for row, rate in zip(links[1:], rates, strict=True)),
    ]


def _operated(join: Join, one: list[Any], other: list[Any]) -> np.ndarray:
    """Return the operation's chance for each pair of links, and the new x, y and z times that."""
    results = np.zeros((4, len(one[1])))
    for result, i, j, factor in join.operation.terms:
        results[result] += float(factor) * one[i] * other[j]
    return results


def why_not(structure: Structure, question: Question) -> str | None:
    """A deadline is one more join."""
    if structure.protocol.running:
        return "it starts every run without links"
    if reason := structure.until_deadline.why_no_tree():
        return reason
    symbols = kind_of_tree(structure.until_deadline.tree()) == "symbolic"
    return "a simulation needs numbers, and these are symbols" if symbols else None


class _TreeSampler(Solver):
    def defers(self, question: Question) -> bool:
        """A sampler of events ends a round at its deadline, where arrays would finish it."""
        return self.structure.time_limit is not None and not self.structure.why_no_outline

    def sample(self, runs: int, rng: np.random.Generator, name: str, quality: bool) -> Sample:
        tree, steps = self.structure.until_deadline.tree(noisy=quality), self.structure.time_limit
        return _sample_tree(tree.with_deadline(steps) if steps else tree, runs, rng, name, quality)


prepare = _TreeSampler

_TREE_BLOCK_SECONDS = 0.1  # a smaller block would waste the arrays' speed


def _sample_tree(
    tree: Subtree, runs: int, rng: np.random.Generator, name: str, quality: bool
) -> Sample:
    seconds = sampling_cost(tree, runs)
    blocks = cut(runs, int(min(seconds / _TREE_BLOCK_SECONDS + 1, 4 * BLOCKS)), rng)
    seconds /= min(cores(), len(blocks))
    if warned := seconds > LONG_SECONDS:
        warn_of_length(seconds)
    sampler = partial(_tree_block, tree, quality)
    return joined(run_blocks(sampler, blocks, name, parallel=True, warned=warned))


def _tree_block(tree: Subtree, quality: bool, block: BlockOfRuns, report: Report) -> Sample:
    with shown_by(lambda name: nullcontext(lambda done, total: report(done))):
        if quality:
            return Sample(*sample_links(tree, block.size, block.rng()))
        return Sample(sample(tree, block.size, block.rng()))
