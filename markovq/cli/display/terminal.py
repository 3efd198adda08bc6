"""Standard error: messages, warnings and progress."""

from __future__ import annotations

import sys
import threading
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from markovq import progress
from markovq.errors import MarkovqWarning

PATIENCE = 0.5
"""Seconds for which a task runs before it is shown."""


def inert(text: object) -> str:
    """Return `text` with every character that could steer a terminal spelt out, as in ``\\x1b``."""
    return "".join(
        c if c.isprintable() or unicodedata.category(c) == "Zs" else ascii(c)[1:-1]
        for c in str(text)
    )


def say(message: str) -> None:
    """Write a message for the user, apart from the results."""
    print(*map(inert, message.split("\n")), sep="\n", file=sys.stderr, flush=True)


@contextmanager
def messages_shown() -> Iterator[None]:
    """Show each distinct warning as one line and, on a terminal, long tasks as progress bars."""
    seen = set()

    def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
        line = " ".join(str(message).split())
        if line not in seen:
            seen.add(line)
            say(f"Warning: {line}")

    display = ProgressBars().task if sys.stderr.isatty() else None
    with warnings.catch_warnings(), progress.shown_by(display):
        warnings.simplefilter("always", MarkovqWarning)
        warnings.showwarning = show_warning
        yield


class ProgressBars:
    """One bar for each running task. Quick tasks show nothing, and do not even import Rich."""

    def __init__(self) -> None:
        self._running: list[dict[str, Any]] = []

    @contextmanager
    def task(self, name: str) -> Iterator[progress.Update]:
        """Show the task `name` for the length of the block."""
        state: dict[str, Any] = {"description": inert(name), "completed": 0, "total": None}
        outermost, finished = not self._running, threading.Event()
        self._running.append(state)
        painter = threading.Thread(target=self._paint, args=(finished,), daemon=True)
        if outermost:
            painter.start()
        try:
            yield lambda done, total: state.update(completed=done, total=total)
        finally:
            self._running.pop()
            finished.set()
            if outermost:
                painter.join()

    def _paint(self, finished: threading.Event) -> None:
        if finished.wait(PATIENCE):
            return
        from rich import progress as bars
        from rich.console import Console

        with bars.Progress(
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.TextColumn("{task.fields[count]}"),
            bars.TimeRemainingColumn(),
            console=Console(stderr=True, soft_wrap=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
        ) as shown:
            while not finished.wait(0.1):
                running = list(self._running)
                while len(shown.task_ids) > len(running):
                    shown.remove_task(shown.task_ids[-1])
                while len(shown.task_ids) < len(running):
                    shown.add_task("", total=None, count="")
                for bar, state in zip(shown.task_ids, running, strict=True):
                    total = f" of {state['total']:,.0f}" if state["total"] else ""
                    shown.update(bar, **state, count=f"{state['completed']:,.0f}{total}")
                shown.refresh()
