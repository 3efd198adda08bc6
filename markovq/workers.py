"""Worker processes on this machine.

`multiprocessing` does not serve here. Forking is unsafe once BLAS has threads; spawning runs the
user's script again in every worker; and one death breaks its whole pool, with no word of which
task was to blame. These workers are fresh interpreters that never see the script. Each has one
task at a time, so a death fails that task alone, and each ends when its parent does.
Answers have a pipe of their own, since anything may print, even before Python runs our code.
"""

from __future__ import annotations

import os
import pickle  # only ever reads what this module wrote to the other end of the pipe
import queue
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import count
from typing import Any

from markovq.errors import listener

# Every core has a worker already, so further threads would only fight over them.
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)

_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[2:]; "
    f"from {__name__} import serve; serve(int(sys.argv[1]))"
)

_in_worker = False


class WorkerDied(Exception):
    """A worker ended before it answered."""


def usable_cores() -> int:
    """Return the number of cores that this process may use. A worker has only its own."""
    if _in_worker:
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers(ThreadPoolExecutor):
    """An executor in which each thread hands its tasks to a process of its own."""

    def __init__(self, size: int) -> None:
        super().__init__(size)
        self._workers: dict[int, _Worker] = {}
        self._starting = threading.Lock()
        self._stopped = False

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._call, pickle.dumps((fn, args, kwargs)))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """Stop at once, even in the middle of a task."""
        with self._starting:
            self._stopped = True
            for worker in self._workers.values():
                worker.process.kill()
        super().shutdown(cancel_futures=True)
        for worker in self._workers.values():
            worker.close()

    def _call(self, task: bytes) -> Any:
        thread = threading.get_ident()
        with self._starting:
            if self._stopped:
                raise WorkerDied("stopped")
            if thread not in self._workers or self._workers[thread].process.returncode is not None:
                self._workers[thread] = _Worker()
        return self._workers[thread].answer(task)


class _Worker:
    """One process. It reads numbered tasks on standard input, and repeats each number."""

    def __init__(self) -> None:
        reading, writing = os.pipe()
        self._answers, self._numbers = os.fdopen(reading, "rb"), count()
        try:
            handle, inheritance = _handed_down(writing)
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, str(handle), *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,  # what Python prints at start-up, the user has seen
                env={**os.environ, **ONE_THREAD},
                **inheritance,
            )
        finally:
            os.close(writing)

    def answer(self, task: bytes) -> Any:
        assert self.process.stdin
        number = next(self._numbers)
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            pickle.dump((number, task), self.process.stdin)
            self.process.stdin.flush()
            answered, result = pickle.load(self._answers)
            if answered == number:
                return result
        status = self.close()
        raise WorkerDied(signal.strsignal(-status) if status < 0 else f"exit status {status}")

    def close(self) -> int:
        for pipe in filter(None, (self.process.stdin, self._answers)):
            with suppress(OSError):
                pipe.close()
        return self.process.wait()


def _handed_down(descriptor: int) -> tuple[int, dict[str, Any]]:
    """Return the number by which a child knows a file, and the keywords of `Popen` that pass it."""
    if sys.platform == "win32":
        import msvcrt

        handle = msvcrt.get_osfhandle(descriptor)
        os.set_handle_inheritable(handle, True)
        inherited = subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]})
        return handle, {"startupinfo": inherited}
    return descriptor, {"pass_fds": [descriptor]}


def serve(handle: int) -> None:
    """In a worker: answer tasks until the parent is gone."""
    global _in_worker
    _in_worker = True
    if sys.platform == "win32":
        import msvcrt

        handle = msvcrt.open_osfhandle(handle, 0)
    os.set_inheritable(handle, False)
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(handle, "wb")
    # This process is ours alone and has one task at a time, to which any warning belongs.
    warnings.simplefilter("always", UserWarning)
    warnings.showwarning = _pass_on
    sys.stdout.flush()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a plugin prints is a message, and no part of the parent's output
    sys.stdout = sys.stderr
    tasks: queue.SimpleQueue[tuple[int, bytes]] = queue.SimpleQueue()

    def listen() -> None:  # in a thread, to notice the parent's end during a long task too
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                tasks.put(pickle.load(requests))
        os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            number, task = tasks.get()
            function, args, kwargs = pickle.loads(task)
            pickle.dump((number, function(*args, **kwargs)), answers)
            answers.flush()
    except BaseException as error:
        if not isinstance(error, BrokenPipeError):
            sys.excepthook(*sys.exc_info())
        os._exit(1)  # an orderly exit would wait for the listener


def _pass_on(message: Warning | str, *_: Any, **__: Any) -> None:
    (listener() or partial(print, "Warning:", file=sys.stderr))(str(message))
