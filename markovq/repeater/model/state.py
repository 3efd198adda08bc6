"""Links, and the state of a repeater. Both are immutable: every change returns a copy."""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable
from contextvars import ContextVar
from functools import partial
from typing import Any, Literal, NamedTuple

Phase = Literal["generate", "swap", "end", "delivered"]
Named = tuple[tuple[str, Hashable], ...]
"""Named values, sorted by name: a mapping that can be hashed and compared."""


class Link(NamedTuple):
    """Entanglement between two nodes. Two links are equal if all four fields are.

    Another plugin may add ages or tags. So to look for a link, compare ``(link.left, link.right)``.

    Examples
    --------
    >>> link = mq.Link(1, 3)
    >>> link.right - link.left, link.age
    (2, 0)
    """

    left: int
    """The node at its left end. Segment i joins nodes i and i + 1."""
    right: int
    """The node at its right end."""
    age: int = 0
    """The steps since it was made, counted only up to the largest `max_age` in use.

    A swap keeps the older age, except that the cutoff rule ``"wait"`` resets it for every rule.
    """
    tags: Named = ()
    """The values that rules declare in their `tags`. Use `get` and `set`."""

    def get(self, name: str) -> Any:
        """Return the value of a tag, or of ``"age"``.

        Parameters
        ----------
        name
            A name in some rule's `tags`, or ``"age"``.

        Returns
        -------
        object
            The value.

        Raises
        ------
        LookupError
            If no rule declares the name.

        Examples
        --------
        >>> mq.Link(0, 1, tags=(("heralded", False),)).get("heralded")
        False
        """
        return self.age if name == "age" else _get(self.tags, name, "tags")

    def set(self, name: str, value: Any) -> Link:
        """Return this link with another value for a tag, or for ``"age"``.

        Parameters
        ----------
        name
            A name in some rule's `tags`, or ``"age"``.
        value
            The new value, which must be hashable.

        Returns
        -------
        Link
            A copy. For link quality it is still the same link, unlike one made by `Link`.

        Raises
        ------
        LookupError
            If no rule declares the name.
        TypeError
            If the value cannot be hashed.

        Examples
        --------
        >>> mq.Link(0, 1).set("age", 3)
        Link(left=0, right=1, age=3, tags=())
        """
        if name == "age":
            return _noted(Link(self.left, self.right, operator.index(value), self.tags), self)
        tags = _set(self.tags, name, value, "tags")
        return _noted(Link(self.left, self.right, self.age, tags), self)


altered: ContextVar[dict[int, tuple[Link, Link]] | None] = ContextVar("altered", default=None)
"""While links are followed for their quality: each altered copy, by its id, with its original."""


def _noted(copy: Link, link: Link) -> Link:
    if (log := altered.get()) is not None:
        log[id(copy)] = copy, link
    return copy


def _replace(link: Link, /, **changes: Any) -> Link:
    return _noted(_plain_replace(link, **changes), link)


_plain_replace = Link._replace
for _name in ("_replace", "__replace__"):  # a NamedTuple's own body may not define these
    setattr(Link, _name, _replace)


class State(NamedTuple):
    """All that the future of a repeater depends on, apart from the quality of its links.

    It never changes: each method returns a copy. With several slots, equal links repeat.

    Examples
    --------
    >>> mq.Repeater(2, 0.5).protocol.start
    State(phase='generate', links=(), data=())
    """

    phase: Phase
    """What happens next. Only ``"generate"`` takes time, and no rule may change it."""
    links: tuple[Link, ...]
    """The links, sorted by left end, then by right end, then youngest first, then by tags."""
    data: Named = ()
    """The values that rules declare in their `data`. Use `get` and `set`."""

    def get(self, name: str) -> Any:
        """Return the value of a rule's data.

        Parameters
        ----------
        name
            A name in some rule's `data`.

        Returns
        -------
        object
            The value.

        Raises
        ------
        LookupError
            If no rule declares the name.

        Examples
        --------
        >>> mq.State("generate", (), (("dead", 2),)).get("dead")
        2
        """
        return _get(self.data, name, "data")

    def set(self, name: str, value: Hashable) -> State:
        """Return this state with another value for a rule's data.

        Parameters
        ----------
        name
            A name in some rule's `data`.
        value
            The new value, which must be hashable.

        Returns
        -------
        State

        Raises
        ------
        LookupError
            If no rule declares the name.
        TypeError
            If the value cannot be hashed.

        Examples
        --------
        >>> mq.State("generate", (), (("dead", 2),)).set("dead", 1).data
        (('dead', 1),)
        """
        return State(self.phase, self.links, _set(self.data, name, value, "data"))

    def adding(self, *links: Link) -> State:
        """Return this state with these links too.

        Parameters
        ----------
        *links
            The links to add, in any order.

        Returns
        -------
        State

        Examples
        --------
        >>> state = mq.State("swap", (mq.Link(1, 2),)).adding(mq.Link(0, 1))
        >>> [link.left for link in state.links]
        [0, 1]
        """
        return state_of((self.phase, tuple(sorted(self.links + links)), self.data))

    def without(self, *links: Link) -> State:
        """Return this state without these links.

        Parameters
        ----------
        *links
            The links to remove. Of equal links, one goes for each time that it is named.

        Returns
        -------
        State

        Raises
        ------
        ValueError
            If the state does not have one of them.

        Examples
        --------
        >>> link = mq.Link(0, 1)
        >>> len(mq.State("swap", (link, link)).without(link).links)
        1
        """
        kept = list(self.links)
        try:
            for link in links:
                place = kept.index(link)
                if kept[place] is not link:  # equal links differ in their past, so take this one
                    place = next((i for i, other in enumerate(kept) if other is link), place)
                del kept[place]
        except ValueError:
            raise ValueError(f"the state has no {link}") from None
        return state_of((self.phase, tuple(kept), self.data))

    def adjacent(self) -> list[tuple[Link, Link]]:
        """Return the pairs of links that share a node, and so could be swapped.

        Returns
        -------
        list of tuple
            The pairs of links (l, m) and (m, r), by least (l, m, r) and then oldest first.

        Examples
        --------
        >>> state = mq.State("swap", (mq.Link(0, 2), mq.Link(2, 3), mq.Link(4, 5)))
        >>> [(a.left, a.right, b.right) for a, b in state.adjacent()]
        [(0, 2, 3)]
        """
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
