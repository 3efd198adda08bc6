"""Progress of long work. The library only reports; whoever shows it installs a display."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

__all__ = ["shown_by", "task"]

Update = Callable[[float, float | None], None]
"""Called with the work done so far and the total, where that is known."""

Display = Callable[[str], AbstractContextManager[Update]]
"""Given the name of a task, shows it for the length of a ``with`` block."""

_display: ContextVar[Display | None] = ContextVar("progress", default=None)


def task(name: str) -> AbstractContextManager[Update]:
    """Report on one task: ``with task("Exploring") as update: update(done, total)``."""
    display = _display.get()
    return display(name) if display else nullcontext(lambda done, total: None)


@contextmanager
def shown_by(display: Display | None) -> Iterator[None]:
    """Send the tasks begun in this block to `display`, or nowhere."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)
