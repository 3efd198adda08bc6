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
    """Report on one task for the length of a ``with`` block.

    Parameters
    ----------
    name
        What is being done, and how large it is.

    Returns
    -------
    context manager
        It yields ``update(done, total)``, to be called now and then. `total` may be None.

    Examples
    --------
    >>> with mq.progress.task("Trying 3 cutoffs") as update:
    ...     for done in range(3):
    ...         update(done + 1, 3)
    """
    display = _display.get()
    return display(name) if display else nullcontext(lambda done, total: None)


@contextmanager
def shown_by(display: Display | None) -> Iterator[None]:
    """Send the tasks begun in a ``with`` block to a display of your own, or nowhere.

    Parameters
    ----------
    display
        Called with a task's name, it returns a context manager that yields
        ``update(done, total)``. None hides the tasks.

    Examples
    --------
    >>> from contextlib import nullcontext
    >>> def display(name):
    ...     return nullcontext(lambda done, total: print(name, done, "of", total))
    >>> with mq.progress.shown_by(display), mq.progress.task("Counting") as update:
    ...     update(1, 2)
    Counting 1 of 2
    """
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


def has_display() -> bool:
    """Whether a display is installed."""
    return _display.get() is not None
