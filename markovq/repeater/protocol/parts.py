"""A protocol's rules and scheme, with the guarded calls that the phases of a step make to them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from markovq.errors import NoShortcut, PluginError
from markovq.numeric.kinds import Number
from markovq.repeater.model import checks
from markovq.repeater.model.draws import (
    DEGRADES,
    Change,
    Note,
    Restart,
    StartOver,
    has_notes,
    without_notes,
)
from markovq.repeater.model.parameters import Model
from markovq.repeater.model.rules import STEP_METHODS, Rule, defines
from markovq.repeater.model.schemes import Scheme
from markovq.repeater.model.state import Named, State
from markovq.repeater.plugins.guard import Guard, answer
from markovq.repeater.plugins.loading import described
from markovq.repeater.protocol.as_tree import refuse_stepless

Outcome = tuple[Number, State]

STATE_METHODS = (
    *("attempts_advanced", "generated", "attempted"),
    *("swapped", "after_delivery", "restarted"),
)
"""The methods of a rule that return a state."""

_is_state = answer(State)


class UnknownChance(NoShortcut):
    """The chance of an outcome depends on the quality of links, which a state does not hold."""


class Parts:
    """What every phase of a step needs."""

    def __init__(
        self,
        model: Model,
        rules: Iterable[Rule],
        scheme: Scheme,
        owners: Mapping[int, str] | None = None,
    ) -> None:
        self.model = model
        """The checked parameters."""
        self.rules = tuple(sorted(rules, key=lambda rule: (rule.order, type(rule).__qualname__)))
        """The rules, in the order in which they run."""
        self.scheme = scheme
        """The scheme that chooses the swaps."""
        self._owners = owners or {}
        self._guard = Guard(self._owners, model, self.rules)
        methods = {*STEP_METHODS, "after_delivery", "label", "mark"} - {"end", "act"}
        self._calls = {name: self._guarded(name) for name in methods}
        self._end_methods, self._actors = (
            [(rule, self._guard.method(rule, name)) for rule in self.rules if defines(rule, name)]
            for name in ("end", "act")
        )
        self._moves = self._guard.bound(scheme, "moves")
        self._max_age = max([scheme.max_age, *(rule.max_age for rule in self.rules)])
        self._tags = self._declared("tags")
        self._distils = any(defines(rule, "distillation_rounds") for rule in self.rules)
        self.start = State("generate", (), self._declared("data"))
        """The state with no links."""
        self.running = False
        """Whether the repeater keeps running after a delivery."""

    def _changed(
        self, state: State, change: Change | None, rule: Rule, method: str, asked: State
    ) -> State:
        """Make a change of a draw that the rule gave when it was `asked` about some state."""
        if change is None:
            return state
        try:
            after = _is_state(change(state))
        except Exception as error:
            what = f"its change {checks.shown(change, 80)} raised {described(error)}"
            raise self._guard.fault(rule, method, [state], what) from error
        if isinstance(change, StartOver):
            after = after._replace(data=self.start.data)
        after = self._heard(state, after, rule, method, asked)
        if isinstance(change, Restart):
            for restarted in self._calls["restarted"]:
                after = restarted(after, change.left, change.right)
        return after

    def _heard(self, before: State, after: State, rule: Rule, method: str, asked: State) -> State:
        """Take the notes off a rule's state. A `Degrade` alone changes no state and no chance."""
        if not has_notes(after):
            return after
        after, notes = self._checked_notes(before, after, rule, method, asked)
        if any(note[0] != DEGRADES for note in notes):
            raise UnknownChance(
                f"{self._guard.title(rule)} operates on two links, so the chances of a step depend "
                "on their quality, which a state does not hold. The scheme 'optimal' and "
                "`Protocol.outcomes` cannot follow that. Give another scheme, or ask `r.chain()`."
            )
        return after

    def _checked_notes(
        self, before: State, after: State, rule: Rule, method: str, asked: State
    ) -> tuple[State, tuple[Note, ...]]:
        after, notes = without_notes(after)
        for kind, *more in notes:
            if (kind, method) not in self._guard.seen.get(type(rule), ()):
                self._guard.seen.setdefault(type(rule), set()).update([kind, (kind, method)])
            if flaw := self._flaw(kind, more, asked, method):
                raise self._guard.fault(rule, method, [asked], flaw)
        if notes and self._distils:
            refuse_stepless(self.rules, self._guard)
        return after, notes

    def _flaw(self, kind: str, note: list[Any], asked: State, method: str) -> str | None:
        if kind == DEGRADES:
            link, was_there = note[:2]
            is_known = was_there or link in asked.links
            return None if is_known else f"it degrades {link}, which is not in the state."
        if method in STATE_METHODS:
            return "it makes one change of `Draw.operating` itself. Return the draw from `act`."
        if (into := note[3]) is None:
            return None
        if not 0 <= into.left < into.right <= self.model.segments:
            return f"its operation makes {into}, which reaches outside the repeater."
        if [name for name, _ in into.tags] != [name for name, _ in self._tags]:
            return f"its operation makes {into}, without the rules' tags. Use `first.set(...)`."
        return None

    def _guarded(self, method: str) -> list[Callable[..., Any]]:
        own = [r for r in self.rules if defines(r, method) or method == "label"]
        guarded = self._state_method if method in STATE_METHODS else self._guard.method
        return [guarded(rule, method) for rule in own]

    def _state_method(self, rule: Any, method: str) -> Callable[..., State]:
        call = self._guard.method(rule, method)
        return lambda state, *more: self._heard(state, call(state, *more), rule, method, state)

    def _through(self, method: str, value: Any, subject: Any) -> Any:
        for call in self._calls[method]:
            value = call(subject, value)
        return value

    def _declared(self, attribute: str) -> Named:
        values: dict[str, Any] = {}
        owners: dict[str, Rule] = {}
        for rule in self.rules:
            for name, value in getattr(rule, attribute).items():
                if name in values:
                    raise PluginError(
                        f"{self._guard.title(rule)} and {self._guard.title(owners[name])} both "
                        f"declare {name!r} in `{attribute}`; rename one."
                    )
                try:
                    hash(value)
                except TypeError:
                    raise PluginError(
                        f"{self._guard.title(rule)} declares {name} = {checks.shown(value)}, "
                        "which is not hashable; use a number, a tuple or a frozenset."
                    ) from None
                values[name], owners[name] = value, rule
        return tuple(sorted(values.items()))
