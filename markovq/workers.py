"""Worker processes on this machine.

`multiprocessing` does not serve here. Forking is unsafe once BLAS has threads; spawning runs the
user's script again in every worker; and one death breaks its whole pool, with no word of which
task was to blame. These workers are fresh interpreters that never see the script. Each has one
task at a time, so a death fails that task alone, and each ends when its parent does.
"""

from __future__ import annotations

import os
import pickle  # only ever reads what this module wrote to the other end of the pipe
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

# Every core has a worker already, so further threads would only fight over them.
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)

_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    f"from {__name__} import serve; serve()"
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

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._starting = threading.Lock()
        self._stopped = False

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._call, pickle.dumps((fn, args, kwargs)))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """Stop at once, even in the middle of a task."""
        with self._starting:
            self._stopped = True
            for process in self._processes.values():
                process.kill()
        super().shutdown(cancel_futures=True)
        for process in self._processes.values():
            _close(process)

    def _call(self, task: bytes) -> Any:
        process = self._own_process()
        assert process.stdin and process.stdout
        try:
            pickle.dump(task, process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            status = _close(process)
            cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
            raise WorkerDied(cause) from None

    def _own_process(self) -> subprocess.Popen[bytes]:
        thread = threading.get_ident()
        with self._starting:
            if self._stopped:
                raise WorkerDied("stopped")
            if thread not in self._processes or self._processes[thread].returncode is not None:
                self._processes[thread] = subprocess.Popen(
                    [sys.executable, "-P", "-c", _START, *map(str, sys.path)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env={**os.environ, **ONE_THREAD},
                )
            return self._processes[thread]


def _close(process: subprocess.Popen[bytes]) -> int:
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()
    return process.wait()


def serve() -> None:
    """In a worker: answer tasks until the parent is gone."""
    global _in_worker
    _in_worker = True
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a plugin prints must not pass for an answer
    sys.stdout = sys.stderr
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:  # in a thread, to notice the parent's end during a long task too
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                tasks.put(pickle.load(requests))
        os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            function, args, kwargs = pickle.loads(tasks.get())
            pickle.dump(function(*args, **kwargs), answers)
            answers.flush()
    except BaseException as error:
        if not isinstance(error, BrokenPipeError):
            sys.excepthook(*sys.exc_info())
        os._exit(1)  # an orderly exit would wait for the listener
