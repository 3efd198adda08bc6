"""A protocol's rules and scheme, with the guarded calls that the phases of a step make to them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from markovq.errors import PluginError
from markovq.numeric.kinds import Number
from markovq.repeater.model.draws import Change, Restart, StartOver
from markovq.repeater.model.parameters import Model
from markovq.repeater.model.rules import STEP_METHODS, Rule, defines
from markovq.repeater.model.schemes import Scheme
from markovq.repeater.model.state import Named, State
from markovq.repeater.plugins.guard import Guard, answer
from markovq.repeater.plugins.loading import described

Outcome = tuple[Number, State]

_is_state = answer(State)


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
        self._guard = Guard(self._owners, model)
        methods = (*STEP_METHODS, "after_delivery", "label", "mark")
        self._calls = {name: self._guarded(name) for name in methods}
        self._enders = [(r, self._guard.method(r, "end")) for r in self.rules if defines(r, "end")]
        self._actors = [(r, self._guard.method(r, "act")) for r in self.rules if defines(r, "act")]
        self._moves = self._guard.bound(scheme, "moves")
        self._max_age = max([scheme.max_age, *(rule.max_age for rule in self.rules)])
        self._tags = self._declared("tags")
        self.start = State("generate", (), self._declared("data"))
        """The state with no links."""
        self.running = False
        """Whether the repeater keeps running after a delivery."""

    def _changed(self, state: State, change: Change | None, rule: Rule, method: str) -> State:
        if change is None:
            return state
        try:
            after = _is_state(change(state))
        except Exception as error:
            what = f"its change {change!r:.80} raised {described(error)}"
            raise self._guard.fault(rule, method, [state], what) from error
        if isinstance(change, StartOver):
            return after._replace(data=self.start.data)
        if isinstance(change, Restart):
            for restarted in self._calls["restarted"]:
                after = restarted(after, change.left, change.right)
        return after

    def _guarded(self, method: str) -> list[Callable[..., Any]]:
        own = [r for r in self.rules if defines(r, method) or method == "label"]
        return [self._guard.method(rule, method) for rule in own]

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
                        f"{self._guard.title(rule)} declares {name} = {value!r:.60}, which is not "
                        "hashable; use a number, a tuple or a frozenset."
                    ) from None
                values[name], owners[name] = value, rule
        return tuple(sorted(values.items()))
