"""Links age only if someone asks, so a rule that reads ages without `max_age` would see zeros.

Such a rule is called once more, with links whose age reports each use, however it was reached.
Most uses are a reading beyond doubt. But a link can be compared, hashed or printed for other
reasons. After that, the rule is called with older links, to see whether its answer changes.
"""

from __future__ import annotations

import operator
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from markovq.errors import PluginError, warn
from markovq.repeater.model.draws import Draw
from markovq.repeater.model.schemes import Move
from markovq.repeater.model.state import Link, State

_FIRST_CALLS, _THEN_EVERY = 1_000, 251
"""Unless a rule speaks of some `age`, only its first distinct calls are all watched."""
_MOST_COMPARISONS = 50
_OTHER_AGES = (*range(1, 33), 50, 100, 1_000, 10**9)

_OPERATORS = "add sub mul truediv floordiv mod divmod pow and or xor lshift rshift"
_COMPARISONS = "eq ne lt le gt ge"
_OTHER_USES = "hash bool index int float neg pos abs invert round trunc floor ceil repr str format"
_USES = [
    *f"{_COMPARISONS} {_OTHER_USES} reduce_ex".split(),
    *(side + name for name in _OPERATORS.split() for side in ("", "r")),
]
_WHOLE_LINK = "whole link"
_DOUBTFUL = {_WHOLE_LINK, "__eq__", "__ne__", "__hash__", "__repr__", "__reduce_ex__"}


class UnaskedAgeError(PluginError):
    """A rule or scheme read a link's age, and has no `max_age`."""


class WatchedAge:
    """Acts as the number `value`, and reports the name and the arguments of every use."""

    __slots__ = ("report", "value")

    def __init__(self, value: int, report: Callable[[str, tuple[Any, ...]], object]) -> None:
        self.value, self.report = value, report

    def __getattr__(self, name: str) -> Any:
        self.report(name, ())
        return getattr(self.value, name)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return int  # a rule may take only numbers for ages, and then goes on to read them


def _use_of_age(name: str) -> Callable[..., Any]:
    def use(age: WatchedAge, *others: Any) -> Any:
        others = tuple([x.value if isinstance(x, WatchedAge) else x for x in others])
        age.report(name, others)
        return getattr(age.value, name)(*others)

    return use


for _name in _USES:
    setattr(WatchedAge, f"__{_name}__", _use_of_age(f"__{_name}__"))


class AgeWatch:
    """Calls a method of a rule or scheme, and refuses it once it reads an age."""

    def __init__(self, function: Callable[..., Any], title: str, name: str, always: bool) -> None:
        self._function, self._title, self._name, self._always = function, title, name, always
        self._seen: set[tuple[Any, ...]] = set()
        self._calls, self._comparisons = 0, _MOST_COMPARISONS

    def call(self, *arguments: Any) -> Any:
        """Return the method's answer."""
        self._calls += 1
        if self._always or not self._calls % _THEN_EVERY:
            self._watch(arguments)
        elif self._calls < 3 * _FIRST_CALLS and len(self._seen) < _FIRST_CALLS:
            key = tuple([_shape(x) for x in arguments if isinstance(x, tuple | int)])
            if key not in self._seen:
                self._watch(arguments)
                self._seen.add(key)
        return self._function(*arguments)

    def _watch(self, arguments: tuple[Any, ...]) -> None:
        uses, failed = _uses_of_ages(self._function, arguments)
        if uses - _DOUBTFUL:
            raise self._refusal()
        if (uses or failed) and self._comparisons and self._name not in ("label", "mark"):
            self._compare(arguments, only_whole_links=uses == {_WHOLE_LINK})
            self._comparisons = max(0, self._comparisons - 1)

    def _compare(self, arguments: tuple[Any, ...], only_whole_links: bool) -> None:
        def answer(age: int, slope: int = 0) -> Any:
            aged = _with_links(arguments, lambda x: Link(x[0], x[1], age + slope * x[0], x[3]))
            return _without_ages(_answer(self._function, aged))

        new = answer(0)
        older = [*map(answer, _OTHER_AGES), answer(1, slope=1)]
        if all(x == new for x in older) or answer(0) != new:  # the test kit reports impure rules
            return
        if not only_whole_links or any(x != older[0] for x in older):
            raise self._refusal()
        self._comparisons = 0
        warn(
            f"{self._title} compares whole links in `{self._name}`, and so their ages too. Compare "
            "(link.left, link.right) or, to tell new links from old ones, set `max_age`."
        )

    def _refusal(self) -> UnaskedAgeError:
        return UnaskedAgeError(
            f"{self._title} reads `age` in `{self._name}`, but links do not age unless it "
            "sets `max_age`: the highest age that it tells apart."
        )


def reads_age(function: Callable[..., Any], arguments: tuple[Any, ...]) -> bool:
    """Whether this call, or a change in a draw that it returns, reads an age beyond doubt."""
    return bool(_uses_of_ages(function, arguments)[0] - _DOUBTFUL)


def _uses_of_ages(
    function: Callable[..., Any], arguments: tuple[Any, ...]
) -> tuple[set[str], bool]:
    """Return how a call uses the ages of links, and whether it fails."""
    uses: set[str] = set()
    age: Any = WatchedAge(0, partial(_note, uses))
    watched = _with_links(arguments, lambda x: _WatchedLink(x.left, x.right, age, x.tags))
    return uses, _has_links(arguments) and isinstance(_answer(function, watched), type)


def _answer(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """Return the answer with its draws carried out, or the class of its exception."""

    def carried_out(item: Any) -> Any:
        if not isinstance(item, Draw):
            return item
        return tuple([(p, change and change(arguments[0])) for p, change in item.changes])

    try:
        answer = function(*arguments)
        is_several = isinstance(answer, list | Iterator) or type(answer) is tuple
        return tuple(map(carried_out, answer)) if is_several else carried_out(answer)
    except Exception as error:  # the real call reports it
        return type(error)


def _note(uses: set[str], name: str, others: tuple[Any, ...]) -> None:
    """Keep a use of an age, unless it is markovq's own, such as sorting a state's links."""
    frame = sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__") == __name__:
        frame = frame.f_back
    if not frame.f_globals.get("__name__", "").startswith("markovq.") or name == "get":
        uses.add("number" if name in ("__eq__", "__ne__") and others != (0,) else name)


class _WatchedLink(Link):
    __slots__ = ()

    @property
    def age(self) -> int:
        return _reported(self, "age")[2]

    def get(self, name: str) -> Any:
        return _reported(self, "get")[2] if name == "age" else super().get(name)

    def __hash__(self) -> int:
        return hash(_reported(self, _WHOLE_LINK))


def _reported(link: Any, use: str) -> Any:
    """Report a use of a watched link, and return its plain fields."""
    if not isinstance(link, _WatchedLink):
        return link
    age: Any = link[2]
    with suppress(AttributeError):  # a copy with an age of its own
        age.report(use, ())
    return link.left, link.right, getattr(age, "value", age), link.tags


def _comparison_of_links(compare: Callable[[Any, Any], bool]) -> Callable[[Any, Any], bool]:
    def method(link: Link, other: Any) -> bool:
        # Nobody writes down a link of some age above 0 but to ask for that age.
        asks = type(other) in (Link, tuple) and len(other) == 4 and type(other[2]) is int
        use = "age" if asks and other[2] and other[:2] == link[:2] else _WHOLE_LINK
        return compare(_reported(link, use), _reported(other, _WHOLE_LINK))

    return method


for _name in _COMPARISONS.split():
    setattr(_WatchedLink, f"__{_name}__", _comparison_of_links(getattr(operator, _name)))


def _has_links(value: Any) -> bool:
    return isinstance(value, Link) or (isinstance(value, tuple) and any(map(_has_links, value)))


def _shape(argument: Any) -> Any:
    """As `_without_ages`, but quick for the usual argument."""
    if type(argument) is State:
        return argument.phase, argument.data, *[(x[0], x[1], x[3]) for x in argument.links]
    return _without_ages(argument)


def _without_ages(value: Any) -> Any:
    return _with_links(value, lambda link: (link.left, link.right, link.tags))


def _with_links(value: Any, change: Callable[[Link], Any]) -> Any:
    """Return arguments or an answer with each link in them changed."""
    if isinstance(value, Link):
        return change(value)
    if isinstance(value, State | Move):
        changed = type(value)(*_with_links(tuple(value), change))
        if isinstance(changed, State) and changed.links and type(changed.links[0]) is tuple:
            return changed._replace(links=tuple(sorted(changed.links, key=repr)))  # not by age
        return changed
    return tuple([_with_links(x, change) for x in value]) if type(value) is tuple else value
