"""Swap trees: the fixed order in which links are joined.

A tree is held as its shape alone, and equal shapes are one object, so the balanced tree of a
million segments has forty nodes. Nothing recurses: a sequential tree is as deep as it is wide.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, cached_property
from numbers import Integral
from typing import Any, NamedTuple

from markovq.errors import MarkovqError
from markovq.repeater.model import checks
from markovq.size_limits import check_limit


class Fork(NamedTuple):
    """The place of a swap in a tree: it joins the links (left, node) and (node, right).

    Parameters
    ----------
    left, node, right
        The node at the left end, the node that swaps, and the node at the right end.
    height
        1 for a join of two segments; any other is one above its higher child.

    Examples
    --------
    >>> mq.Repeater(3, 0.1).model.tree.fork_at(0)
    Fork(left=0, node=2, right=3, height=2)
    """

    left: int
    node: int
    right: int
    height: int


class SwapTree:
    """The shape of a swap tree, such as ``model.tree``: one segment, or a join of two trees.

    Parameters
    ----------
    *children
        None for one segment, or the left and the right tree.

    Examples
    --------
    >>> tree = mq.Repeater(5, 0.1).model.tree
    >>> tree.segments, tree.height, [child.segments for child in tree.children]
    (5, 3, [3, 2])
    """

    def __init__(self, *children: SwapTree) -> None:
        self.children = children
        self.segments: int = sum(child.segments for child in children) or 1
        """How many segments it spans."""
        self.height: int = max((child.height + 1 for child in children), default=0)
        """The height of its top fork, or 0 for one segment."""

    def fork_at(self, left: int) -> Fork:
        """Return the top fork of a tree with two segments or more.

        Parameters
        ----------
        left
            The node at which the tree begins.

        Returns
        -------
        Fork

        Examples
        --------
        >>> mq.Repeater(4, 0.1).model.tree.children[1].fork_at(2)
        Fork(left=2, node=3, right=4, height=1)
        """
        return Fork(left, left + self.children[0].segments, left + self.segments, self.height)

    def forks(self) -> Iterator[Fork]:
        """Yield every fork, parents before their children.

        Yields
        ------
        Fork

        Examples
        --------
        >>> [fork.node for fork in mq.Repeater(4, 0.1).model.tree.forks()]
        [2, 3, 1]
        """
        stack = [(self, 0)]
        while stack:
            tree, left = stack.pop()
            if tree.children:
                fork = tree.fork_at(left)
                yield fork
                stack += zip(tree.children, (fork.left, fork.node), strict=True)

    def fork_above(self, left: int, right: int) -> Fork | None:
        """Return the fork at which a link waits for its sibling.

        Parameters
        ----------
        left, right
            The nodes at the link's ends.

        Returns
        -------
        Fork or None
            None for the end-to-end link, and for a link that the tree does not make.

        Examples
        --------
        >>> mq.Repeater(4, 0.1).model.tree.fork_above(2, 4)
        Fork(left=0, node=2, right=4, height=2)
        """
        return self._forks_above.get((left, right))

    @cached_property
    def _forks_above(self) -> dict[tuple[int, int], Fork]:
        return {
            child: fork
            for fork in self.forks()
            for child in ((fork.left, fork.node), (fork.node, fork.right))
        }

    def nested(self) -> Any:
        """Return the tree as nested pairs of segment numbers, as `scheme` takes it.

        Returns
        -------
        tuple or int
            A single segment is the number 0.

        Raises
        ------
        TooLargeError
            If there are more segments than the limit ``states``.

        Examples
        --------
        >>> mq.Repeater(3, 0.1).model.tree.nested()
        ((0, 1), 2)
        """
        check_limit("states", self.segments, "The tree has {} segments to write out")
        built: dict[tuple[int, int], Any] = {(i, i + 1): i for i in range(self.segments)}
        for left, node, right, _ in reversed(list(self.forks())):
            built[left, right] = built.pop((left, node)), built.pop((node, right))
        return built[0, self.segments]


def doubling(segments: int) -> SwapTree:
    """Return the balanced tree; the left half gets the odd segment."""

    @cache
    def balanced(n: int) -> SwapTree:
        return SwapTree(balanced(n - n // 2), balanced(n // 2)) if n > 1 else SwapTree()

    return balanced(segments)


def sequential(segments: int) -> SwapTree:
    """Return the tree (((0, 1), 2), 3)..."""
    check_limit(
        "joins", segments - 1, "The tree has {} distinct joins", "The doubling scheme has few."
    )
    tree = leaf = SwapTree()
    for _ in range(segments - 1):
        tree = SwapTree(tree, leaf)
    return tree


NAMED_TREES = {
    "doubling": (doubling, "The balanced tree; the left half gets the odd segment."),
    "sequential": (sequential, "The tree (((0, 1), 2), 3)..., from left to right."),
}


def from_nested(pairs: Any, segments: int) -> SwapTree:
    """Return the tree written as nested pairs of the segment numbers 0 .. segments - 1."""
    shape = cache(SwapTree)
    order, stack = [], [pairs]
    while stack:
        item = stack.pop()
        order.append(item)
        if len(order) > 4 * segments:  # also stops a list that contains itself
            raise _bad_tree(f"it has far more than {segments} segments", segments)
        if isinstance(item, list | tuple):
            if len(item) != 2:
                raise _bad_tree(f"{checks.shown(item)} is not a pair", segments)
            stack += item
        elif not isinstance(item, Integral) or isinstance(item, bool):
            raise _bad_tree(f"{checks.shown(item)} is not a segment number", segments)
    _check_leaves([int(item) for item in order if isinstance(item, Integral)], segments)

    built: list[tuple[int, SwapTree]] = []
    for item in reversed(order):
        if isinstance(item, Integral):
            built.append((int(item), shape()))
            continue
        (left, first), (node, second) = sorted([built.pop(), built.pop()], key=lambda x: x[0])
        if left + first.segments != node:
            raise _bad_tree(f"{checks.shown(item)} skips segment {left + first.segments}", segments)
        built.append((left, shape(first, second)))
    return built[0][1]


def _check_leaves(leaves: list[int], segments: int) -> None:
    seen: set[int] = set()
    for leaf in leaves:
        if leaf in seen or not 0 <= leaf < segments:
            problem = "appears twice" if leaf in seen else "does not exist"
            raise _bad_tree(f"segment {leaf} {problem}", segments)
        seen.add(leaf)
    if len(seen) < segments:
        missing = next(i for i in range(segments) if i not in seen)
        raise _bad_tree(f"it skips segment {missing}", segments)


def _bad_tree(problem: str, segments: int) -> MarkovqError:
    return MarkovqError(
        f"The scheme is not a swap tree: {problem}. Give nested pairs of neighbours that name "
        f"each of the segments 0 to {segments - 1} once, such as ((0, 1), 2) for three."
    )
