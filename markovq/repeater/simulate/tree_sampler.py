"""Sample a tree's waiting time with arrays of random numbers, and none of the engine's tables.

A subtree's times are independent and alike, so each join turns a stream of its children's times
into a stream of rounds, and cuts that after every success. Rounds are drawn in bounded batches;
what a batch yields beyond the request is kept for the next one.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Mapping
from contextlib import suppress

import numpy as np

from markovq.errors import AccuracyError, TooLargeError
from markovq.progress import task
from markovq.repeater.engine.ascent import numeric_subtrees, root_wait
from markovq.repeater.engine.rounds import beyond_floats
from markovq.repeater.model.joins import Join, Leaf, Subtree

_LARGEST_BATCH = 2**15
_HELD = 2**23  # times held at once, in all the joins together
_DRAWS_PER_REPORT = 10**7
_SECONDS_PER_DRAW = 1.2e-8

Request = Generator[tuple[Subtree, int], np.ndarray, np.ndarray]
"""Yields a child and the number of its times that it needs, and returns its own times."""


def sample(tree: Subtree, runs: int, rng: np.random.Generator) -> np.ndarray:
    """Return the waiting times of `runs` independent runs, as integers if 64 bits hold them."""
    sampler = _Sampler(tree, runs, rng)
    times, done, count = np.empty(runs), 0, 1
    with task("Simulating") as update, np.errstate(over="ignore", invalid="ignore"):
        while done < runs:
            count = min(count, runs - done, _LARGEST_BATCH)
            times[done : done + count] = sampler.times(tree, count)
            done += count
            update(done, runs)
            count = max(1, min(8 * done, _DRAWS_PER_REPORT * done // sampler.draws))
    if not np.isfinite(times).all():
        raise beyond_floats()
    return times.astype(np.int64) if times.max(initial=0) < 2.0**63 else times


def sampling_cost(tree: Subtree, runs: int) -> float:
    """Return a rough estimate of the seconds that `sample` takes; it may be infinite."""
    subtrees = numeric_subtrees(tree)
    chances: dict[Subtree, float] = {}
    if any(isinstance(s.spec, Join) and s.spec.window is not None for s in subtrees):
        try:
            with suppress(TooLargeError):  # the joins below the one refused still count
                root_wait(tree, chances=chances)
        except AccuracyError:
            return math.inf
    return _SECONDS_PER_DRAW * sum(_rounds_needed(subtrees, runs, chances).values())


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
    def __init__(self, tree: Subtree, runs: int, rng: np.random.Generator) -> None:
        self.rng, self.draws = rng, 0
        subtrees = numeric_subtrees(tree)
        most = min(_LARGEST_BATCH, _HELD // len(subtrees) + 1)
        self.streams = {
            subtree: _Stream(subtree, subtree.spec, int(min(rounds / 16 + 1, most)), most)
            for subtree, rounds in _rounds_needed(subtrees, runs, {}).items()
            if isinstance(subtree.spec, Join)
        }

    def times(self, subtree: Subtree, count: int) -> np.ndarray:
        """Return fresh times of a subtree. Trees can be too deep for recursion."""
        waiting: list[Request] = []
        while True:
            answer = None
            if isinstance(subtree.spec, Leaf):
                answer = self._geometric(float(subtree.spec.p), count)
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

    def _geometric(self, p: float, count: int) -> np.ndarray:
        self.draws += count
        if p == 1:
            return np.ones(count)
        return np.floor(self.rng.standard_exponential(count) / -math.log1p(-p)) + 1


class _Stream:
    """The times of one join, drawn in batches of `least` to `most` rounds."""

    def __init__(self, subtree: Subtree, join: Join, least: int, most: int) -> None:
        self.children, self.join, self.least, self.most = subtree.children, join, least, most
        self.ready = np.empty(0)
        self.spent = 0.0  # by the failed rounds since the last success
        self.rounds, self.successes = 1 / float(join.a), 1

    def take(self, count: int, rng: np.random.Generator) -> Request:
        parts, held = [self.ready], len(self.ready)
        while held < count:
            wanted = (count - held) * self.rounds / self.successes
            batch = math.ceil(min(max(wanted, self.least), self.most))
            left = yield self.children[0], batch
            right = yield self.children[1], batch
            parts.append(self._completed(left, right, rng))
            held += len(parts[-1])
        times = np.concatenate(parts) if len(parts) > 1 else self.ready
        self.ready = times[count:]
        return times[:count]

    def _completed(
        self, left: np.ndarray, right: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Play one round for each pair of times, and return the waits that they complete."""
        join = self.join
        lengths = np.maximum(left, right)
        if join.a == 1 and join.window is None:
            return lengths
        success = rng.random(len(lengths)) < float(join.a)
        expiry = None
        if join.window is not None:
            expiry = np.minimum(left, right) + float(min(join.window, 10**308))
            expired = lengths > expiry
        if join.pause:
            lengths += float(join.pause) * ~success
        if expiry is not None:
            lengths = np.where(expired, expiry, lengths)
            success &= ~expired
        ends = np.flatnonzero(success) + 1
        self.rounds, self.successes = self.rounds + len(lengths), self.successes + len(ends)
        sums = np.add.reduceat(np.append(lengths, 0), np.append(0, ends))
        sums[0] += self.spent
        self.spent = sums[-1]
        return sums[:-1]
