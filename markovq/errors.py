"""The errors and warnings that markovq raises on purpose."""

from __future__ import annotations

import difflib
import os
import warnings
from collections.abc import Iterable


class MarkovqError(Exception):
    """Base of every error raised on purpose. Its message names the cause and the cure."""


class TooLargeError(MarkovqError):
    """The work would pass one of the `Limits`. The message names what would work instead."""


class AccuracyError(MarkovqError):
    """No available method reaches a trustworthy result, or the result is beyond floats."""


class PluginError(MarkovqError):
    """A plugin is broken: it failed to load, raised, or returned something unusable."""


class MarkovqWarning(UserWarning):
    """A result stands, but input was adjusted or some accuracy was lost."""


def warn(message: str) -> None:
    """Issue a `MarkovqWarning` that points at the caller's own line."""
    import inspect

    package = os.path.dirname(__file__)
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package + os.sep):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, MarkovqWarning, stacklevel=level)


def suggestion(word: object, known: Iterable[object]) -> str:
    """Return ``" Did you mean 'x'?"`` for the nearest known word, or nothing."""
    nearest = difflib.get_close_matches(str(word), [str(name) for name in known], n=1)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""
