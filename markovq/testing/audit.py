"""Watch every call into the rules and the scheme while a protocol is explored."""

from __future__ import annotations

import copy
import inspect
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import combinations, product
from typing import Any, NoReturn, TypeVar

from markovq.chain.build.explorer import explore
from markovq.errors import PluginError, TooLargeError
from markovq.repeater.methods.explicit.chains import explicit_chain
from markovq.repeater.model import checks
from markovq.repeater.model.draws import DEGRADES, Draw, without_notes
from markovq.repeater.model.rules import STEP_METHODS, Rule, defines
from markovq.repeater.model.schemes import Scheme
from markovq.repeater.model.state import Link, State
from markovq.repeater.plugins.loading import described
from markovq.repeater.plugins.unasked_ages import reads_age
from markovq.repeater.protocol import Protocol
from markovq.repeater.protocol.possible import Possible
from markovq.testing.agreement import is_outsiders

Part = TypeVar("Part", Rule, Scheme)

_LISTS = ("holds", "end", "moves")
_WATCHED = (*STEP_METHODS, "after_delivery")


class ClashError(PluginError):
    """A plugin does something that a bundled rule cannot work with, such as adding slots."""


def audit(protocol: Protocol) -> bool:
    """Raise `PluginError` for an impure method, or one that returns a malformed state or link.

    Return whether a rule or scheme from outside markovq looked at a link's age.
    """
    spies: list[_Spy] = []
    calls: list[Callable[[], None]] = []
    owners: dict[int, str] = {}

    def spied(part: Part, methods: list[str]) -> Part:
        spy = copy.copy(part)
        owners[id(spy)] = protocol._owners.get(id(part), "markovq")
        for method in methods:
            spies.append(_Spy(protocol, part, method, calls))
            vars(spy)[method] = spies[-1].as_method()
        return spy

    rules = [spied(rule, [m for m in _WATCHED if defines(rule, m)]) for rule in protocol.rules]
    watched = Protocol(protocol.model, rules, spied(protocol.scheme, ["moves"]), owners)
    watched._guard.seen = protocol._guard.seen
    list(explicit_chain(Possible(watched)).states)  # naming them runs `label` and `mark`
    if any(is_outsiders(rule) and defines(rule, "after_delivery") for rule in protocol.rules):
        running = Possible(watched.replace(running=True))
        explore([running.start], running.outcomes)
    for call_again in reversed(calls):  # in another order, to catch a method that remembers
        call_again()
    return any(spy.saw_age for spy in spies)


def _outcome(state: State) -> tuple[State, Counter[Any]]:
    """Return a state and its changes of quality. Their order counts only around an operation."""
    state, notes = without_notes(state)
    operated: list[Link] = []
    changes = Counter[Any]()
    for kind, *more in notes:
        if kind == DEGRADES:
            changes[more[0], more[0] in operated, *more[2:]] += 1
        else:
            operated += more[1:3]
            changes[*more,] += 1
    return state, changes


class _Spy:
    def __init__(
        self, protocol: Protocol, part: Rule | Scheme, method: str, calls: list[Callable[[], None]]
    ) -> None:
        self.protocol, self.part, self.method, self.calls = protocol, part, method, calls
        self.function = protocol._guard.bound(part, method)
        self.outside = is_outsiders(part)
        # Beside an outsider's rule, a bundled one is watched only for a clash.
        self.trusted = not self.outside and any(
            map(is_outsiders, (protocol.scheme, *protocol.rules))
        )
        self.seen: set[tuple[Any, ...]] = set()
        self.saw_age = False

    def as_method(self) -> Callable[..., Any]:
        """Return this spy as a function with the parameters by which a hook is known."""

        def spy(*arguments: Any) -> Any:
            return self(*arguments)

        if usual := getattr(Rule, self.method, None):
            spy.__signature__ = inspect.signature(partial(usual, None))  # type: ignore[attr-defined]
        return spy

    def __call__(self, *arguments: Any) -> Any:
        answer = self.answer(arguments)
        key = tuple([(*x.items(),) if isinstance(x, dict) else x for x in arguments])
        if self.trusted or key in self.seen:
            return answer
        self.seen.add(key)
        self.saw_age = self.saw_age or (self.outside and reads_age(self.function, arguments))
        meaning = self.meaning(answer, arguments)

        def call_again() -> None:
            if self.meaning(self.answer(arguments), arguments) != meaning:
                self.fail(
                    arguments,
                    "it gave another answer when asked again. It must be pure: keep what it "
                    "remembers in `data`, and return chance as a Draw.",
                )

        call_again()
        if self.method == "end" and isinstance(answer, list):
            self.check_independence(answer, arguments)
        self.calls.append(call_again)
        return answer

    def check_independence(self, draws: list[Any], arguments: tuple[Any, ...]) -> None:
        state = arguments[0]
        changes = [[f for _, f in draw.changes if f] for draw in draws if isinstance(draw, Draw)]
        for some, others in combinations(changes, 2):
            if any(
                _outcome(f(g(state))) != _outcome(g(f(state))) for f, g in product(some, others)
            ):
                self.fail(
                    arguments,
                    "two of its draws give another state in the other order. A change must work "
                    "on the state that it is given, and one link's fates belong in one draw.",
                )

    def answer(self, arguments: tuple[Any, ...]) -> Any:
        try:
            answer = self.function(*arguments)
        except (PluginError, TooLargeError):
            raise
        except Exception as error:
            if self.outside or not any(map(is_outsiders, self.protocol.rules)):
                raise
            self.fail(arguments, described(error), ClashError)
        is_list = self.method in _LISTS and not isinstance(answer, Draw | State | None)
        return list(answer) if is_list and not callable(answer) else answer

    def meaning(self, answer: Any, arguments: tuple[Any, ...]) -> Any:
        """Return an answer in a form that can be compared, having checked each state in it."""
        if isinstance(answer, list):
            return [self.meaning(item, arguments) for item in answer]
        if isinstance(answer, Draw):
            state = arguments[0]
            return [(w, f and self.meaning(f(state), arguments)) for w, f in answer.changes]
        if isinstance(answer, State | Link) and (flaw := self.flaw(answer, arguments)):
            kind = ClashError if self.lacks_only_bundled_tags(answer) else PluginError
            self.fail(arguments, f"it made {checks.shown(answer, 200)}, {flaw}.", kind)
        return answer

    def lacks_only_bundled_tags(self, made: State | Link) -> bool:
        """Whether an outsider built a link that would be right if no bundled rule had tags."""
        own = {name for rule in self.protocol.rules if is_outsiders(rule) for name in rule.tags}
        if not self.outside or len(own) == len(self.protocol.new_link(0).tags):
            return False
        links = made.links if isinstance(made, State) else (made,)
        return any({name for name, _ in link.tags} == own for link in links)

    def flaw(self, made: State | Link, arguments: tuple[Any, ...]) -> str | None:
        try:
            hash(made)
        except TypeError:
            return "which is not hashable; use numbers, tuples and frozensets"
        links = made.links if isinstance(made, State) else (made,)
        if not all(0 <= x.left < x.right <= self.protocol.model.segments for x in links):
            return "which reaches outside the repeater"
        tags = [name for name, _ in self.protocol.new_link(0).tags]
        if any([name for name, _ in link.tags] != tags for link in links):
            return "which lacks the rules' tags; make a link from an old one, with `set`"
        if list(links) != sorted(links):
            return "whose links are not sorted; use `adding` and `without`"
        if isinstance(made, State) and made.phase != arguments[0].phase:
            return "in another phase; only the core changes that"
        return None

    def fail(
        self, arguments: tuple[Any, ...], what: str, kind: type[PluginError] = PluginError
    ) -> NoReturn:
        raise kind(str(self.protocol._guard.fault(self.part, self.method, arguments, what)))
