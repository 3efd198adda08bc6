"""Standard error: messages, warnings and progress."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from markovq.errors import MarkovqWarning
from markovq.progress_display import progress_shown
from markovq.reports.values import inert

__all__ = ["inert", "messages_shown", "say", "warnings_so_far"]

_warned: dict[str, None] = {}


def say(message: str) -> None:
    """Write a message for the user, apart from the results."""
    print(*map(inert, message.split("\n")), sep="\n", file=sys.stderr, flush=True)


@contextmanager
def messages_shown() -> Iterator[None]:
    """Show each distinct warning as one line, and the progress of long work."""
    _warned.clear()

    def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
        line = f"Warning: {' '.join(str(message).split())}"
        if line not in _warned:
            _warned[line] = None
            say(line)

    with warnings.catch_warnings(), progress_shown():
        warnings.simplefilter("always", MarkovqWarning)
        warnings.showwarning = show_warning
        yield


def warnings_so_far() -> list[str]:
    """Return this command's warnings, which belong on a page that others will read."""
    return list(_warned)
