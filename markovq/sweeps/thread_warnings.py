"""Collect the warnings of one thread.

`warnings.catch_warnings` acts on the whole process, and an executor may run points in threads. So
the first listener starts catching, each gets its own thread's warnings, and the last one stops.
"""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from markovq.errors import MarkovqWarning

_lock = threading.Lock()
_listeners: dict[int, list[str]] = {}
_catching = ExitStack()


@contextmanager
def warnings_heard() -> Iterator[list[str]]:
    """Yield a list that receives the text of each warning that this thread issues."""
    with _lock:
        if not _listeners:
            _start_catching()
        heard = _listeners[threading.get_ident()] = []
    try:
        yield heard
    finally:
        with _lock:
            del _listeners[threading.get_ident()]
            if not _listeners:
                _catching.close()


def _start_catching() -> None:
    _catching.enter_context(warnings.catch_warnings())
    warnings.simplefilter("always", MarkovqWarning)
    show_as_before = warnings.showwarning

    def show(message: Warning | str, *details: Any, **more: Any) -> None:
        if (heard := _listeners.get(threading.get_ident())) is not None:
            heard.append(str(message))
        else:
            show_as_before(message, *details, **more)

    warnings.showwarning = show
