"""The errors and warnings that markovq raises on purpose."""

from __future__ import annotations

import difflib
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class MarkovqError(Exception):
    """Base of every error raised on purpose. Its message names the cause and the cure.

    Examples
    --------
    >>> mq.Repeater(2, 1.5)
    Traceback (most recent call last):
    markovq.errors.MarkovqError: p is 1.5; give a probability above 0 and at most 1.
    """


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


class MarkovqWarning(UserWarning):
    """A result stands, but input was adjusted or some accuracy was lost.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", mq.MarkovqWarning)  # accept no doubtful result
    ...     round(mq.Repeater(2, 0.5).waiting_time().mean(), 4)
    2.6667
    """


_warns = ContextVar("warns", default=True)


@contextmanager
def without_warnings() -> Iterator[None]:
    """Silence `warn` in this thread. `warnings.catch_warnings` would act on the whole process."""
    token = _warns.set(False)
    try:
        yield
    finally:
        _warns.reset(token)


def warn(message: str) -> None:
    """Issue a `MarkovqWarning` that points at the caller's own line."""
    import inspect

    if not _warns.get():
        return
    package = os.path.dirname(__file__)
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package + os.sep):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, MarkovqWarning, stacklevel=level)


def suggestion(word: object, known: Iterable[object]) -> str:
    """Return ``" Did you mean 'x'?"`` for the nearest known word, or nothing."""
    nearest = difflib.get_close_matches(str(word), [str(name) for name in known], n=1)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""
