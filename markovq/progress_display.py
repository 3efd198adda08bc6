"""The display of progress on standard error, for the commands and for a sweep.

A terminal or a notebook gets a bar for each running task. A log gets one line, once.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from markovq import progress
from markovq.reports.values import inert

PATIENCE = 0.5
"""Seconds for which a task runs before its bar is shown."""
LOG_PATIENCE = 4.0
"""Seconds for which the work runs before a log is told of it."""


@dataclass
class _Task:
    name: str
    done: float = 0
    total: float | None = None

    def update(self, done: float, total: float | None) -> None:
        self.done, self.total = done, total

    @property
    def count(self) -> str:
        if self.total:
            return f"{self.done:,.0f} of {self.total:,.0f}"
        return f"{self.done:,.0f} so far" if self.done else ""


def is_watched() -> bool:
    """Whether standard error goes to a terminal or a notebook."""
    return _in_notebook() or (sys.stderr is not None and sys.stderr.isatty())


def _in_notebook() -> bool:
    return type(sys.stderr).__module__.startswith("ipykernel")


@contextmanager
def progress_shown(at_once: bool = False) -> Iterator[None]:
    """Show the tasks begun in this block. Unless `at_once`, quick work shows nothing."""
    if is_watched():
        with progress.shown_by(_Bars(0 if at_once else PATIENCE).task):
            yield
        return
    log, finished = _Log(at_once), threading.Event()
    threading.Thread(target=log.wait, args=(finished,), daemon=True).start()
    try:
        with progress.shown_by(log.task):
            yield
    finally:
        finished.set()


class _Log:
    """Says once what is being done, and how large it is."""

    def __init__(self, at_once: bool) -> None:
        self._at_once, self._said = at_once, False
        self._running: list[_Task] = []

    @contextmanager
    def task(self, name: str) -> Iterator[progress.Update]:
        self._running.append(task := _Task(inert(name)))
        if self._at_once:
            self._say()
        try:
            yield task.update
        finally:
            self._running.pop()

    def wait(self, finished: threading.Event) -> None:
        if finished.wait(LOG_PATIENCE):
            return
        for _ in range(20):  # between two tasks there would be little to say
            if self._running or finished.wait(LOG_PATIENCE / 20):
                break
        if not finished.is_set():
            self._say()

    def _say(self) -> None:
        if not self._said:
            self._said = True
            tasks = [f"{x.name} ({x.count})" if x.count else x.name for x in list(self._running)]
            print(". ".join(tasks or ["Still working"]) + "...", file=sys.stderr, flush=True)


class _Bars:
    """One bar for each running task. Quick tasks show nothing, and do not even import Rich."""

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._running: list[_Task] = []

    @contextmanager
    def task(self, name: str) -> Iterator[progress.Update]:
        outermost, finished = not self._running, threading.Event()
        self._running.append(task := _Task(inert(name)))
        painter = threading.Thread(target=self._paint, args=(task, finished), daemon=True)
        if outermost:
            painter.start()
        try:
            yield task.update
        finally:
            self._running.pop()
            finished.set()
            if outermost:
                painter.join()

    def _paint(self, outermost: _Task, finished: threading.Event) -> None:
        if self._patience and finished.wait(self._patience):
            return
        from rich import progress as bars
        from rich.console import Console

        # A notebook can rewrite one line as a terminal does, which needs no widgets.
        notebook = _in_notebook()
        console = Console(
            stderr=True, soft_wrap=True, force_jupyter=False, force_terminal=notebook or None
        )
        with bars.Progress(
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.TextColumn("{task.fields[count]}"),
            bars.TimeRemainingColumn(),
            console=console,
            auto_refresh=False,
            transient=not notebook,
            redirect_stdout=False,
            redirect_stderr=not notebook,
        ) as shown:
            over = False
            while not over:
                over = finished.wait(0.1)
                running = [outermost, *([] if notebook else self._running[1:])]
                while len(shown.task_ids) > len(running):
                    shown.remove_task(shown.task_ids[-1])
                while len(shown.task_ids) < len(running):
                    shown.add_task("", total=None, count="")
                for bar, x in zip(shown.task_ids, running, strict=True):
                    shown.update(
                        bar, description=x.name, completed=x.done, total=x.total, count=x.count
                    )
                shown.refresh()
