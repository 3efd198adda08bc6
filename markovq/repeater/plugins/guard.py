"""Calls into rules and schemes, guarded so that a fault names its plugin, method and state."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from numbers import Integral
from typing import Any

from markovq.errors import MarkovqWarning, PluginError, TooLargeError, is_ours
from markovq.repeater.model import checks
from markovq.repeater.model.draws import Degrade, Draw
from markovq.repeater.model.joins import Join, Leaf
from markovq.repeater.model.outline import Outline
from markovq.repeater.model.parameters import Model
from markovq.repeater.model.rules import Rule, bound, stated
from markovq.repeater.model.state import Link, State
from markovq.repeater.model.state_names import raw_name
from markovq.repeater.plugins.loading import described
from markovq.repeater.plugins.mistakes import asks_for_ages, may_read_ages
from markovq.repeater.plugins.quality_changes import changes_named_by
from markovq.repeater.plugins.unasked_ages import AgeWatch, UnaskedAgeError

_RESTATEMENTS = ("join", "outlined", "rescaled")


class Guard:
    """Knows which plugin each rule and scheme came from, and how to show a state."""

    def __init__(self, owners: Mapping[int, str], model: Model, rules: Iterable[Rule]) -> None:
        self.owners, self.model, self._rules = owners, model, rules
        self.ages_are_read = False
        """Whether a part without `max_age` has read the ages that a cutoff keeps."""
        self.seen: dict[type, set[Any]] = {}
        """The changes of quality that each class of rule has made: alone, and paired with the
        method. A protocol's variants share it."""

    def quality_changes(self, rule: Rule) -> frozenset[Any]:
        """Return the changes of quality that a rule's code names, or that it was seen to make."""
        return changes_named_by(rule).union(self.seen.get(type(rule), ()))

    def show(self, state: State) -> str:
        """Return a state's name without asking any rule."""
        return raw_name(state, self.model.segments)

    def title(self, part: object) -> str:
        """Return a rule or scheme as a message names it."""
        name = type(part).__name__
        return f"{name} of the plugin {self.owners.get(id(part), name)!r}"

    def fault(self, part: object, method: str, arguments: Iterable[Any], what: str) -> PluginError:
        """Return the error for a call that went wrong."""
        shown = ", ".join(
            f"state {self.show(x)}" if isinstance(x, State) else checks.shown(x, 200)
            for x in arguments
        )
        return PluginError(f"{self.title(part)} failed in {method}({shown}): {what}")

    def bound(self, part: object, name: str) -> Callable[..., Any]:
        """Return a method of a rule or scheme, with its `model`, and refused if it reads ages."""
        function = bound(part, name, self.model)
        if is_ours(getattr(getattr(part, name), "__module__", None) or "") or asks_for_ages(part):
            return function
        watched = AgeWatch(function, self.title(part), name, always=may_read_ages(part)).call

        def noting(*arguments: Any) -> Any:
            try:
                return (function if self.ages_are_read else watched)(*arguments)
            except UnaskedAgeError:
                self.ages_are_read = True
                return function(*arguments)

        return noting if self._sees_true_ages(part) else watched

    def _sees_true_ages(self, part: object) -> bool:
        """Beside a cutoff on whole ages, a part that is only asked step by step is not misled."""
        restates = isinstance(part, Rule) and any(stated(part, x) for x in _RESTATEMENTS)
        ours = [x for x in self._rules if is_ours(type(x).__module__) and stated(x, "outlined")]
        outlines = (bound(rule, "outlined", self.model)(Outline()) for rule in ours)
        return not restates and any(x and x.expiry is not None for x in outlines)

    def method(self, part: object, name: str) -> Callable[..., Any]:
        """Return a method of a rule or scheme, with its answer checked."""
        function, check = self.bound(part, name), _ANSWERS[name]

        def guarded(*arguments: Any) -> Any:
            try:
                return check(function(*arguments))
            except (PluginError, TooLargeError, MarkovqWarning):
                raise
            except Exception as error:
                raise self.fault(part, name, arguments, described(error)) from error

        return guarded


def answer(*kinds: type) -> Callable[[Any], Any]:
    """Return the check that an answer is of one of these types."""

    def check(value: Any) -> Any:
        if not isinstance(value, kinds):
            name, cure = kinds[0].__name__, _cure(value, kinds[0])
            raise TypeError(f"it returned {checks.shown(value)}, not a {name}{cure}")
        return value

    return check


def _cure(value: Any, kind: type) -> str:
    """Say how a change, such as `Degrade`, gives the kind of answer that is wanted."""
    if kind is Draw:
        return "; wrap a change in mq.Draw.surely(change) or mq.Draw.maybe(chance, change)"
    if kind is State and callable(value):
        return "; apply the change, as in `return change(state)`"
    return "; apply it to the state in `swapped`" * (kind is Link and isinstance(value, Degrade))


def _count(value: Any) -> int:
    if not isinstance(value, Integral) or value < 0:
        raise TypeError(f"it returned {checks.shown(value)}, not a whole number from 0 up")
    return int(value)


def _chance(value: Any) -> Any:
    if type(value) in (float, int) and 0 <= value <= 1:
        return value
    try:
        return checks.probability(value)
    except ValueError:
        raise ValueError(
            f"it returned {checks.shown(value)}, not a probability from 0 to 1"
        ) from None


def _verdict(value: Any) -> bool:
    if value is None:
        raise TypeError("it returned None, not True or False")
    return bool(value)


def _draws(value: Any) -> list[Draw]:
    if isinstance(value, State):
        raise TypeError("it returned a State; yield Draw.surely(change) instead")
    is_single = isinstance(value, Draw) or callable(value)
    draws = [] if value is None else [value] if is_single else list(value)
    for draw in draws:
        if not isinstance(draw, Draw):
            raise TypeError(f"it gave {checks.shown(draw)}, not a Draw{_cure(draw, Draw)}")
    return draws


_ANSWERS: dict[str, Callable[[Any], Any]] = {
    "slots": _count,
    "holds": tuple,
    "chance": _chance,
    "attempts_ending": _count,
    "attempts_advanced": answer(State),
    "offers_link": _verdict,
    "generated": answer(State),
    "attempted": answer(State),
    "act": answer(Draw, type(None)),
    "allows": _verdict,
    "swap_chance": _chance,
    "merged": answer(Link),
    "swapped": answer(State),
    "delivers": _verdict,
    "after_delivery": answer(State),
    "end": _draws,
    "restarted": answer(State),
    "label": answer(str),
    "mark": answer(str),
    "leaf": answer(Leaf),
    "join": answer(Join, type(None)),
    "distillation_rounds": tuple,
    "swap_operation": lambda operation: operation,
    "outlined": answer(Outline, type(None)),
    "rescaled": answer(Rule, type(None)),
}
