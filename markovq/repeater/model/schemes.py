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
    """Swaps that are made at once."""

    runs: tuple[tuple[Link, ...], ...]
    """Each run is two or more adjacent links, left to right. It becomes one link or is lost."""
    last: bool = False
    """Whether the swapping of this step ends with it."""

    @classmethod
    def swap(cls, *links: Link) -> Move:
        """Return the move that swaps one run of adjacent links."""
        return cls((links,))


class Scheme:
    """A way to choose swaps. Subclass it, give it a `name`, and define `moves`."""

    name: str = ""
    """The value of ``scheme=`` that selects it."""
    help: str = ""
    """One sentence for ``markovq plugins``."""
    max_age: int = 0
    """The highest age that the scheme tells apart, as for a `Rule`."""
    spans_only: bool = False
    """Whether `moves` reads only the links' ends. That speeds up models with a cutoff."""

    def check(self, model: Model) -> None:
        """Once per repeater: raise `MarkovqError` if the scheme makes no sense in this model."""

    def prepare(self, protocol: Protocol) -> Scheme:
        """Once, before the first move: return the scheme to follow; by default this one.

        `protocol` has the model and its rules, so a scheme can explore them and plan.
        """
        return self

    def moves(self, state: State) -> Iterable[Move]:
        """Return or yield the moves possible now, best first. Must be a pure function.

        The first that every rule allows is made, and the scheme is asked again. When there is
        none, the step ends.
        """
        raise NotImplementedError("a scheme must define moves(state)")

    def outlined(self, outline: Outline) -> Outline | None:
        """Return the outline with this scheme's `swaps`, or None if its terms cannot say them."""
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
