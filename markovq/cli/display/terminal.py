"""Standard error: messages, warnings and progress."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING

from markovq.errors import warnings_to
from markovq.progress import Update, task
from markovq.progress_display import progress_shown
from markovq.reports.values import counted, inert

if TYPE_CHECKING:
    from markovq.chain.chain import Chain
    from markovq.repeater.repeater import Repeater

__all__ = ["inert", "messages_shown", "on_chain", "on_repeater", "say", "warnings_so_far"]

_warned: dict[str, None] = {}


def say(message: str) -> None:
    """Write a message for the user, apart from the results."""
    print(*map(inert, message.split("\n")), sep="\n", file=sys.stderr, flush=True)


def on_repeater(doing: str, repeater: Repeater) -> AbstractContextManager[Update]:
    """Name a command's work on a repeater and its size, in case it takes long."""
    return task(f"{doing} a repeater of {counted(repeater.segments, 'segment')}")


def on_chain(doing: str, chain: Chain) -> AbstractContextManager[Update]:
    """Name a command's work on a chain and its size, in case it takes long."""
    return task(f"{doing} a chain of {counted(len(chain), 'state')}")


@contextmanager
def messages_shown() -> Iterator[None]:
    """Show each distinct warning as one line, and the progress of long work."""
    _warned.clear()

    def show_warning(message: str) -> None:
        line = f"Warning: {' '.join(message.split())}"
        if line not in _warned:
            _warned[line] = None
            say(line)

    with warnings_to(show_warning), progress_shown():
        yield


def warnings_so_far() -> list[str]:
    """Return this command's warnings, which belong on a page that others will read."""
    return list(_warned)
