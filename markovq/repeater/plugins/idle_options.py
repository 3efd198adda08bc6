"""Warn of an option that a user gave and that can have no effect, as its `why_idle` declares.

The warning comes with the repeater's first question, because a search may still make use of the
option. Repeaters that a result, a sweep or the test kit makes are nobody's own, and stay quiet.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

from markovq.errors import warn
from markovq.repeater.plugins.loading import blamed_on

if TYPE_CHECKING:
    from markovq.repeater.plugins.registry import Registry
    from markovq.repeater.protocol import Protocol

_is_users_call = ContextVar("is_users_call", default=True)


@contextmanager
def options_unchecked() -> Iterator[None]:
    """Let the repeaters that are made in a ``with`` block have idle options."""
    token = _is_users_call.set(False)
    try:
        yield
    finally:
        _is_users_call.reset(token)


def given_by_user(names: Iterable[str]) -> frozenset[str]:
    """Return these keywords of a call, if it is the user's own."""
    return frozenset(names if _is_users_call.get() else ())


def warn_of_idle(registry: Registry, protocol: Protocol, names: frozenset[str]) -> None:
    """Warn once for each of these options that is set, and idle."""
    for plugin in registry.working:
        for option in plugin.options:
            if option.why_idle is None or option.name not in names:
                continue
            if option.is_set(protocol.model.options[option.name]):
                with blamed_on(plugin.name, f"`why_idle` of {option.name}"):
                    reason = option.why_idle(protocol)
                if reason:
                    warn(f"{option.name} has no effect here: {reason.rstrip('.')}.")
