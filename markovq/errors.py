"""The errors and warnings that markovq raises on purpose."""

from __future__ import annotations

import difflib
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any


class MarkovqError(Exception):
    """Base of every error raised on purpose. Its message names the cause and the cure.

    Attributes
    ----------
    readings
        For a table that could mean several things: the keywords of `read` that give each meaning,
        with the likeliest first. They include those that you gave about the table's meaning and
        cells, but not `exact`, `format` or `encoding`. For any other error it is empty.

    Examples
    --------
    >>> mq.Repeater(2, 1.5)
    Traceback (most recent call last):
    markovq.errors.MarkovqError: p is 1.5; give a probability above 0 and at most 1.
    """

    readings: Sequence[dict[str, Any]] = ()


class TooLargeError(MarkovqError):
    """The work would pass one of the `Limits`. The message names what would work instead.

    Examples
    --------
    >>> with mq.limits(states=10):
    ...     mq.Repeater(4, 0.5, 0.5).chain()
    Traceback (most recent call last):
    markovq.errors.TooLargeError: ...
    """


class AccuracyError(MarkovqError):
    """No available method reaches a trustworthy result, or the result is beyond floats.

    Examples
    --------
    >>> mq.approximations.three_halves(2**20, 0.1, 1e-20)
    Traceback (most recent call last):
    markovq.errors.AccuracyError: ...
    """


class PluginError(MarkovqError):
    """A plugin is broken: it failed to load, raised, or returned something unusable.

    Examples
    --------
    >>> class Broken(mq.Rule):
    ...     def chance(self, state, segment, p):
    ...         return 2
    >>> mq.Repeater(1, 0.5, plugins=[Broken()]).chain()
    Traceback (most recent call last):
    markovq.errors.PluginError: Broken of the plugin 'Broken' failed in chance(state 0, ...
    """


class NoShortcut(MarkovqError):
    """A faster method cannot serve this model. The message says why.

    Examples
    --------
    >>> try:
    ...     mq.Repeater(3, 0.1, scheme="dynamic").protocol.subtree()
    ... except mq.NoShortcut as reason:
    ...     print(reason)
    the scheme 'dynamic' is not a swap tree
    """


class MarkovqWarning(UserWarning):
    """A result stands, but input was adjusted or some accuracy was lost.

    Examples
    --------
    >>> issubclass(mq.MarkovqWarning, UserWarning)  # so Python's filters can make it an error
    True
    """


_listener: ContextVar[Callable[[str], object] | None] = ContextVar("listener", default=None)


@contextmanager
def warnings_to(listener: Callable[[str], object]) -> Iterator[None]:
    """Hand the text of each `warn` in a ``with`` block to a function, in place of issuing it.

    Only this thread is affected, while Python's filters belong to the whole process.

    Parameters
    ----------
    listener
        Called with each message.

    Examples
    --------
    >>> heard = []
    >>> with mq.warnings_to(heard.append):
    ...     mq.warn("This is rough.")
    >>> heard
    ['This is rough.']
    """
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def listener() -> Callable[[str], object] | None:
    """Return the function that `warnings_to` has installed, if any."""
    return _listener.get()


def without_warnings() -> AbstractContextManager[None]:
    """Silence `warn` in this thread."""
    return warnings_to(lambda message: None)


def warn(message: str) -> None:
    """Issue a `MarkovqWarning` that points at the user's own line.

    A command shows it as one line, and a sweep keeps it in the row of its point.

    Parameters
    ----------
    message
        What is doubtful, and the cure.

    Examples
    --------
    >>> with mq.warnings_to(print):
    ...     mq.warn("This is rough.")
    This is rough.
    """
    import inspect

    if (hear := listener()) is not None:
        hear(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None:
        module = frame.f_globals.get("__name__", "")
        if not is_ours(module) and module not in ("functools", "contextlib"):
            break
        frame, level = frame.f_back, level + 1
    warnings.warn(message, MarkovqWarning, stacklevel=level)


def is_ours(module: str) -> bool:
    """Whether a module belongs to markovq or to its bundled plugins."""
    return module.partition(".")[0] in ("markovq", "markovq_plugins")


def suggestion(word: object, known: Iterable[object]) -> str:
    """Return ``" Did you mean 'x'?"`` for the nearest known word, or nothing."""
    nearest = difflib.get_close_matches(str(word), [str(name) for name in known], n=1)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""
