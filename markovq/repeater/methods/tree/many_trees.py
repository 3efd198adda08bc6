"""Solve many swap trees, for a search: on all cores once that pays, and with a bounded memory."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from itertools import chain, repeat
from typing import Any, Self

from markovq.errors import AccuracyError, MarkovqError
from markovq.repeater.methods import tree as engine
from markovq.repeater.methods.tree.bottom_up import NeverInTime
from markovq.repeater.methods.tree.caching import RecentWaits
from markovq.repeater.model.joins import Subtree
from markovq.repeater.model.noise import Correlations
from markovq.size_limits import Limits, current_limits, limits
from markovq.workers import WorkerDied, Workers, usable_cores

Answer = tuple[float, Correlations] | None

_ALONE_SECONDS = 1.5  # about what it takes to start the workers
_TASK_SECONDS = 0.3


class TreeSolver:
    """Gives `mean_and_correlations` of many trees, and computes the subtrees that they share once.

    Use it in a ``with`` block, whose end stops the worker processes that long work has started.

    Examples
    --------
    >>> trees = [mq.Repeater(2, p).protocol.subtree() for p in (0.5, 1.0)]
    >>> with mq.TreeSolver() as solver:
    ...     [round(mean, 4) for mean, link in solver.solve(trees)]
    [2.6667, 1.0]
    """

    def __init__(self) -> None:
        self._laws, self._seconds, self._count = RecentWaits(), 0.0, 0
        self._workers: Workers | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._workers is not None:
            self._workers.shutdown()

    def solve(self, trees: Sequence[Subtree], within: int | None = None) -> Iterator[Answer]:
        """Yield each tree's mean waiting time and mean correlations, in order.

        Parameters
        ----------
        trees
            Those that share subtrees should follow each other.
        within
            A deadline, in steps.

        Yields
        ------
        tuple or None
            None for a tree whose mean is beyond floats, or that cannot meet the deadline.

        Examples
        --------
        >>> with mq.TreeSolver() as solver:
        ...     ((mean, link),) = solver.solve([mq.Repeater(2, 0.5).protocol.subtree()], within=1)
        >>> round(mean, 9)
        4.0
        """
        cores = usable_cores()
        for done, tree in enumerate(trees):
            if cores > 1 and self._seconds > _ALONE_SECONDS and len(trees) - done >= 8 * cores:
                yield from self._shared_out(trees[done:], within, cores)
                return
            begun = time.perf_counter()
            answer = _answer(tree, within, self._laws)
            self._seconds += time.perf_counter() - begun
            self._count += 1
            yield answer

    def _shared_out(
        self, trees: Sequence[Subtree], within: int | None, cores: int
    ) -> Iterator[Answer]:
        self._workers = self._workers or Workers(cores)
        size = min(int(_TASK_SECONDS * self._count / self._seconds) + 1, -(-len(trees) // cores))
        tasks = [trees[first : first + size] for first in range(0, len(trees), size)]
        answers = self._workers.map(_in_worker, tasks, repeat(within), repeat(current_limits()))
        try:
            for answer in chain.from_iterable(answers):
                if isinstance(answer, MarkovqError):
                    raise answer
                yield answer
        except WorkerDied as cause:
            raise MarkovqError(f"A worker process ended ({cause}). Is memory short?") from None


_workers_laws = RecentWaits()


def _in_worker(trees: Sequence[Subtree], within: int | None, own: Limits) -> list[Any]:
    try:
        with limits(**vars(own)):
            return [_answer(tree, within, _workers_laws) for tree in trees]
    except MarkovqError as error:
        return [error]


def _answer(tree: Subtree, within: int | None, laws: RecentWaits) -> Answer:
    try:
        return engine.mean_and_correlations(tree, laws, within)
    except (AccuracyError, NeverInTime):
        return None
