"""Links, and the state of a repeater. Both are immutable: every change returns a copy."""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, Literal, NamedTuple

Phase = Literal["generate", "swap", "end", "delivered"]
Named = tuple[tuple[str, Hashable], ...]
"""Named values, sorted by name: a mapping that can be hashed and compared."""


class Link(NamedTuple):
    """Entanglement between two nodes."""

    left: int
    """The node at its left end. Segment i joins nodes i and i + 1."""
    right: int
    """The node at its right end."""
    age: int = 0
    """The steps since it was made, counted only up to the largest `max_age` in use."""
    tags: Named = ()
    """The values that rules declare in their `tags`. Use `get` and `set`."""

    def get(self, name: str) -> Any:
        """Return the value of a tag, or of ``"age"``."""
        return self.age if name == "age" else _get(self.tags, name, "tags")

    def set(self, name: str, value: Any) -> Link:
        """Return this link with another value for a tag, or for ``"age"``."""
        if name == "age":
            return Link(self.left, self.right, operator.index(value), self.tags)
        return Link(self.left, self.right, self.age, _set(self.tags, name, value, "tags"))


class State(NamedTuple):
    """All that the future of a repeater depends on."""

    phase: Phase
    """What happens next. Only ``"generate"`` takes time."""
    links: tuple[Link, ...]
    """The links, sorted."""
    data: Named = ()
    """The values that rules declare in their `data`. Use `get` and `set`."""

    def get(self, name: str) -> Any:
        """Return the value of a rule's data."""
        return _get(self.data, name, "data")

    def set(self, name: str, value: Hashable) -> State:
        """Return this state with another value for a rule's data."""
        return State(self.phase, self.links, _set(self.data, name, value, "data"))

    def adding(self, *links: Link) -> State:
        """Return this state with these links too."""
        return state_of((self.phase, tuple(sorted(self.links + links)), self.data))

    def without(self, *links: Link) -> State:
        """Return this state without these links: one copy for each time that a link is named."""
        kept = list(self.links)
        try:
            for link in links:
                kept.remove(link)
        except ValueError:
            raise ValueError(f"the state has no {link}") from None
        return state_of((self.phase, tuple(kept), self.data))

    def adjacent(self) -> list[tuple[Link, Link]]:
        """Return the pairs of links (l, m), (m, r), by least (l, m, r) and then oldest first."""
        links = self.links
        starting_at = {link.left: link for link in links}
        if len(starting_at) == len(links):  # the usual case, and already in order
            return [(a, starting_at[a.right]) for a in links if a.right in starting_at]
        kinds = list(dict.fromkeys(links))
        pairs = [(a, b) for a in kinds for b in kinds if a.right == b.left]
        return sorted(pairs, key=_leftmost_oldest)


state_of: Callable[[tuple[Phase, tuple[Link, ...], Named]], State] = partial(tuple.__new__, State)
"""``State(*fields)`` in a third of the time, for the loops that make millions."""


def _leftmost_oldest(pair: tuple[Link, Link]) -> tuple[int, ...]:
    a, b = pair
    return a.left, a.right, b.right, -a.age, -b.age


def _get(values: Named, name: str, attribute: str) -> Any:
    for key, value in values:
        if key == name:
            return value
    raise LookupError(f"no rule declares {name!r}; give yours `{attribute} = {{{name!r}: ...}}`")


def _set(values: Named, name: str, value: Hashable, attribute: str) -> Named:
    _get(values, name, attribute)
    try:
        hash(value)
    except TypeError:
        raise TypeError(
            f"{name} = {value!r} is not hashable; use a number, a tuple or a frozenset"
        ) from None
    return tuple([(key, value if key == name else old) for key, old in values])
