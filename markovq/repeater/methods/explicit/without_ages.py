"""Run a step without ages, and notice if any rule or scheme tries to read one.

A rule can read an age without naming it: by comparing two links, or by looking one up in a table.
So each link's age is replaced by an object that reports every use of it. If none is reported, the
rules would have done the same whatever the ages were.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import Any

from markovq.errors import NoShortcut, PluginError
from markovq.numeric.kinds import Number
from markovq.repeater.methods.explicit.ancestry.follower import Follower, Parents, link_of
from markovq.repeater.model.state import Link, State, state_of
from markovq.repeater.plugins.unasked_ages import WatchedAge
from markovq.repeater.protocol import Outcome, Protocol


class Ageless(Follower):
    """Follows links that never age, and stops before the end of a step."""

    def __init__(self, protocol: Protocol) -> None:
        super().__init__(protocol)
        self._max_age = 0

    def _finish(self, state: State) -> State:
        return state_of(("end", state.links, state.data))


class AgesWatched(Ageless):
    """As `Ageless`, but raises `NoShortcut` if an age is read or set."""

    def follow(
        self, state: State, transition: Callable[[State], Iterable[Outcome]]
    ) -> list[tuple[Number, State, Parents]]:
        self._stored_age = int(state.phase == "generate")
        self._reads: list[str] = []
        outcomes = []
        try:
            followed = super().follow(state, transition)
        except PluginError:  # perhaps for want of a true int; if not, the explicit chain says so
            raise NoShortcut("a rule or the scheme fails on links without ages") from None
        for weight, after, parents in followed:
            for link, own in zip(after.links, parents, strict=True):
                if after.phase != "delivered" and not _hides(link.age, own):
                    raise NoShortcut("a rule sets the age of a link")
            links = tuple([link_of((x.left, x.right, 0, x.tags)) for x in after.links])
            outcomes.append((weight, state_of((after.phase, links, after.data)), parents))
        if self._reads:
            raise NoShortcut("a rule or the scheme reads the age of a link")
        return outcomes

    def _rooted(self, link: Link, parents: tuple[int, ...]) -> Link:
        if len(parents) > 1:  # a swap made it, and `_oldest` gave its age
            return super()._rooted(link, parents)
        age = _Hidden(self._stored_age * len(parents), parents, self._reads)
        return super()._rooted(link_of((link.left, link.right, age, link.tags)), parents)

    def _oldest(self, run: tuple[Link, ...]) -> Any:
        return _Hidden(0, tuple([i for link in run for i in self._parents(link)]), self._reads)

    def _identity(self, state: State) -> Hashable:
        return state.data, tuple([(self._root(x), id(x.age), x.tags) for x in state.links])


class _Hidden(WatchedAge):
    """The age of the oldest of some links. It acts as the least that it could be."""

    __slots__ = ("parents",)

    def __init__(self, least: int, parents: tuple[int, ...], reads: list[str]) -> None:
        super().__init__(least, lambda name, others: reads.append(name))
        self.parents = parents


def _hides(age: Any, parents: tuple[int, ...]) -> bool:
    return type(age) is _Hidden and age.parents == parents
