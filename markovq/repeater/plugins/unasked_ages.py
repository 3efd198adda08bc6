"""Links age only if someone asks, so a rule that reads ages without `max_age` would see zeros.

Such a rule is caught in the act: it is called once more, with links that watch their age.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from markovq.errors import PluginError
from markovq.repeater.model.draws import Draw
from markovq.repeater.model.state import Link, State


class UnaskedAgeError(PluginError):
    """A rule or scheme read a link's age, and has no `max_age`."""


def reads_age(function: Callable[..., Any], arguments: tuple[Any, ...]) -> bool:
    """Whether this call, or a change in a draw that it returns, looks at a link's age."""
    watched = tuple(map(_watched, arguments))
    try:
        with suppress(Exception):  # the real call reports those
            answer = function(*watched)
            for item in answer if isinstance(answer, list | Iterator) else [answer]:
                for _, change in item.changes if isinstance(item, Draw) else ():
                    if change is not None:
                        change(watched[0])
    except _Look:
        return True
    return False


class _Look(BaseException):
    """No `except Exception` in a rule stops it."""


class _WatchedLink(Link):
    __slots__ = ()

    @property
    def age(self) -> int:
        if not sys._getframe(1).f_globals.get("__name__", "").startswith("markovq."):
            raise _Look
        return self[2]

    def get(self, name: str) -> Any:
        if name == "age":
            raise _Look
        return super().get(name)


def _watched(value: Any) -> Any:
    if isinstance(value, Link):
        return _WatchedLink(*value)
    if isinstance(value, State):
        return State(value.phase, _watched(value.links), value.data)
    return tuple(map(_watched, value)) if type(value) is tuple else value
