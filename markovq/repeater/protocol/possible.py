"""A protocol's states, for those who ask what can happen and not how likely it is."""

from __future__ import annotations

from markovq.repeater.model.draws import has_notes
from markovq.repeater.model.rules import Rule
from markovq.repeater.model.state import State
from markovq.repeater.protocol.parts import STATE_METHODS
from markovq.repeater.protocol.protocol import Protocol

_REMEMBERED = 2**15


class Possible(Protocol):
    """A protocol's twin that passes through operations, with equal weights for their outcomes."""

    def __init__(self, protocol: Protocol) -> None:
        vars(self).update(vars(protocol))
        self._remember(_REMEMBERED)
        self._calls = self._calls | {method: self._guarded(method) for method in STATE_METHODS}

    def _heard(self, before: State, after: State, rule: Rule, method: str, asked: State) -> State:
        if not has_notes(after):
            return after
        return self._checked_notes(before, after, rule, method, asked)[0]
