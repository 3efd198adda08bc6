"""Hand tasks to an executor, and outlast its workers.

A task reports its own errors as its result. So an exception from its future means that a worker
was lost, perhaps through another task's fault or for lack of memory beside the others. Such a task
is tried once more, alone, and fails only if its worker is lost again.
"""

from __future__ import annotations

import queue
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from typing import Any

from markovq.errors import MarkovqError, warn
from markovq.workers import Workers

Submit = Callable[[Executor, str], Future[Any]]

IN_FLIGHT = 2_000
"""Tasks submitted at a time: enough for a large cluster, and few enough to hold."""


def completed(
    names: Iterable[str], submit: Submit, executor: Executor | None, workers: int
) -> Generator[tuple[str, Any], None, None]:
    """Yield each task's name as it ends, with its result or the exception that lost it."""
    waiting = deque(names)
    if executor is not None:
        try:
            yield from _with_retries(waiting, submit, executor)
            return
        except BrokenExecutor:
            warn(
                "A worker died and broke the executor, so the remaining points run in "
                "worker processes on this machine."
            )
    with Workers(workers) as own:
        yield from _with_retries(waiting, submit, own)


def _with_retries(
    waiting: deque[str], submit: Submit, executor: Executor
) -> Iterator[tuple[str, Any]]:
    suspects: deque[str] = deque()
    try:
        for name, outcome in _outcomes(waiting, submit, executor, IN_FLIGHT):
            if isinstance(outcome, BaseException):
                suspects.append(name)
            else:
                yield name, outcome
        yield from _outcomes(suspects, submit, executor, 1)
    finally:
        waiting.extend(suspects)


def _outcomes(
    waiting: deque[str], submit: Submit, executor: Executor, at_once: int
) -> Iterator[tuple[str, Any]]:
    """Run the tasks in `waiting`. If this ends early, the unfinished ones are there again."""
    running: dict[Future[Any], str] = {}
    ended: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
    try:
        while waiting or running:
            # Results come first: an executor may do the work inside `submit`.
            if waiting and len(running) < at_once and ended.empty():
                future = _submitted(submit, executor, waiting[0])
                running[future] = waiting.popleft()
                future.add_done_callback(ended.put)
                continue
            future = ended.get()
            error = CancelledError() if future.cancelled() else future.exception()
            if isinstance(error, CancelledError):
                raise _stopped("it cancelled a point")
            if isinstance(error, BrokenExecutor | KeyboardInterrupt):
                raise error
            yield running.pop(future), future.result() if error is None else error
    finally:
        waiting.extendleft(reversed(running.values()))
        for future in running:
            future.cancel()


def _submitted(submit: Submit, executor: Executor, name: str) -> Future[Any]:
    try:
        return submit(executor, name)
    except (BrokenExecutor, MarkovqError):
        raise
    except Exception as error:
        raise _stopped(" ".join(str(error).split()).rstrip(".")) from error


def _stopped(reason: str) -> MarkovqError:
    return MarkovqError(
        f"The executor stopped: {reason}. The rows already written are kept; "
        "run the sweep again to go on."
    )
