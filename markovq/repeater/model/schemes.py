"""A scheme says which links to swap."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from markovq.repeater.model.outline import Outline
from markovq.repeater.model.state import Link, State

if TYPE_CHECKING:
    from markovq.repeater.model.parameters import Model
    from markovq.repeater.model.trees import SwapTree
    from markovq.repeater.protocol import Protocol


class Move(NamedTuple):
    """Swaps that are made at once. The fields are its parameters.

    Examples
    --------
    >>> a, b, c, d = (mq.Link(i, i + 1) for i in range(4))
    >>> len(mq.Move(((a, b), (c, d)), last=True).runs)
    2
    """

    runs: tuple[tuple[Link, ...], ...]
    """Groups of two or more adjacent links, left to right. Each becomes one link or is lost."""
    last: bool = False
    """Whether the swapping of this step ends with it."""

    @classmethod
    def swap(cls, *links: Link) -> Move:
        """Return the move that swaps one group of adjacent links.

        Parameters
        ----------
        *links
            Two or more, from left to right.

        Returns
        -------
        Move

        Examples
        --------
        >>> move = mq.Move.swap(mq.Link(0, 1), mq.Link(1, 2))
        >>> len(move.runs), move.last
        (1, False)
        """
        return cls((links,))


class Scheme:
    """A way to choose swaps. Subclass it, give it a `name`, and define `moves`.

    Pass an instance as ``scheme=``, or register it with the hook `markovq_schemes`.

    Examples
    --------
    >>> class Rightmost(mq.Scheme):
    ...     name = "rightmost"
    ...
    ...     def moves(self, state):
    ...         return [mq.Move.swap(*pair) for pair in reversed(state.adjacent())]
    >>> round(mq.Repeater(2, 0.5, 0.5, Rightmost()).waiting_time().mean(), 4)
    5.3333
    """

    name: str = ""
    """The value of ``scheme=`` that selects it."""
    help: str = ""
    """One sentence for ``markovq plugins``."""
    max_age: int = 0
    """The highest age that the scheme tells apart, as for a `Rule`."""
    spans_only: bool = False
    """Whether `moves` reads only the links' ends. That speeds up models with a cutoff."""

    def check(self, model: Model) -> None:
        """Refuse a repeater in which the scheme makes no sense. It is called once per repeater.

        Parameters
        ----------
        model
            The repeater's parameters.

        Raises
        ------
        MarkovqError
            To refuse. Its message should name the cause and the cure.

        Examples
        --------
        >>> class Pairwise(mq.Scheme):
        ...     name = "pairwise"
        ...
        ...     def check(self, model):
        ...         if model.segments % 2:
        ...             raise mq.MarkovqError("Give an even number of segments.")
        >>> mq.Repeater(3, 0.5, scheme=Pairwise())
        Traceback (most recent call last):
        markovq.errors.MarkovqError: Give an even number of segments.
        """

    def prepare(self, protocol: Protocol) -> Scheme:
        """Return the scheme to follow. It is called once, before the first move.

        Parameters
        ----------
        protocol
            The model and its rules, which a scheme can explore in order to plan.

        Returns
        -------
        Scheme
            By default, this one.

        Examples
        --------
        >>> class Borrowed(mq.Scheme):
        ...     name = "borrowed"
        ...
        ...     def prepare(self, protocol):
        ...         other = mq.Repeater(protocol.model.segments, 1, scheme="sequential")
        ...         return other.protocol.scheme
        >>> "0[11]" in mq.Repeater(3, 0.5, 0.5, Borrowed()).chain().states
        False
        """
        return self

    def moves(self, state: State) -> Iterable[Move]:
        """Return or yield the moves that are possible now, best first. It must be pure.

        The first that every rule allows is made, and the scheme is asked again. When there is
        none, the swaps of this step are over.

        Parameters
        ----------
        state
            A state in the phase ``"swap"``. A further parameter `model` is given the `Model`.

        Returns
        -------
        iterable of Move

        Examples
        --------
        >>> class AllAtOnce(mq.Scheme):
        ...     name = "all_at_once"
        ...
        ...     def moves(self, state, model):
        ...         if len(state.links) == model.segments:
        ...             yield mq.Move.swap(*state.links)
        >>> round(mq.Repeater(3, 1.0, 0.5, AllAtOnce()).waiting_time().mean(), 9)
        4.0
        """
        raise NotImplementedError("a scheme must define moves(state)")

    def outlined(self, outline: Outline) -> Outline | None:
        """Restate the scheme as the `swaps` of an `Outline`, for the methods that need one.

        Parameters
        ----------
        outline
            The outline of a plain swap tree. Change it with `dataclasses.replace`.

        Returns
        -------
        Outline or None
            None if the scheme is none of those that an outline knows.

        Examples
        --------
        >>> mq.Repeater(4, 0.5, scheme="dynamic").protocol.scheme.outlined(mq.Outline()).swaps
        'pairs'
        """
        return None


class TreeScheme(Scheme):
    """Swap only the two children of a fork of a tree."""

    name = "tree"
    spans_only = True

    def __init__(self, tree: SwapTree) -> None:
        self.tree = tree

    def moves(self, state: State) -> Iterable[Move]:
        for a, b in state.adjacent():
            fork = self.tree.fork_above(a.left, a.right)
            if fork is not None and (fork.left, fork.right) == (a.left, b.right):
                yield Move.swap(a, b)

    def outlined(self, outline: Outline) -> Outline:
        return outline
