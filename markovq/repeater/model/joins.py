"""A swap tree with its numbers: all that the tree engine and other shortcuts know of a model."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields

from markovq.numeric.kinds import Number
from markovq.repeater.model.operations import SWAP, Operation

_OF_TIME = {"of physical time": True}


def _shown(spec: Leaf | Join) -> str:
    """Return the repr, without the fields of physical time that have their defaults."""
    values = ((f, getattr(spec, f.name)) for f in fields(spec))
    parts = (f"{f.name}={value!r}" for f, value in values if not f.metadata or value != f.default)
    return f"{type(spec).__qualname__}({', '.join(parts)})"


@dataclass(frozen=True, repr=False)
class Leaf:
    """One segment of a tree, as `Rule.leaf` gets and returns it.

    Parameters
    ----------
    p
        The chance of a link in one attempt.
    werner
        The Werner parameter of a new link.
    attempt_time
        The steps that an attempt takes. It makes its link in the last of them.
    decay
        A new link has already decayed: its x, y and z are scaled by exp(-decay).
    dephasing
        The same, for x and y alone.

    Examples
    --------
    >>> mq.Repeater(1, 0.25).protocol.subtree().spec
    Leaf(p=0.25, werner=1.0)
    """

    p: Number
    werner: float = 1.0
    attempt_time: int = field(default=1, metadata=_OF_TIME)
    decay: float = field(default=0.0, metadata=_OF_TIME)
    dephasing: float = field(default=0.0, metadata=_OF_TIME)

    __repr__ = _shown

    @property
    def factors(self) -> tuple[float, float, float, float]:
        """The 1, x, y and z of a new link."""
        return _factors(self.werner, self.decay, self.dephasing)


@dataclass(frozen=True, repr=False)
class Join:
    """One operation of a tree: a swap, or a round of distillation.

    It waits until both of its children have a link, and then tries to make one link of the two.
    If that fails, both children start afresh.

    Parameters
    ----------
    a
        The chance that it succeeds. The chance of `operation` is a further factor.
    pause
        The steps lost after a failure.
    window
        The most steps that one child's link waits for the other; then both start afresh.
    decay
        Each step that the left or right link waits scales its x, y and z by exp(-decay).
    dephasing
        The same, for x and y alone.
    werner
        A factor on the new link's x, y and z.
    operation
        What it makes of the two links. By default, a swap.
    news
        The steps after a success for which the new link is unconfirmed, and cannot be used.
    news_decay
        In all of those steps together, its x, y and z are scaled by exp(-news_decay).
    news_dephasing
        The same, for x and y alone.

    Examples
    --------
    >>> join = mq.Repeater(2, 0.1, 0.5, cc=True).protocol.subtree().spec
    >>> join.a, join.pause, join.operation
    (0.5, 1, Operation(swap))
    """

    a: Number
    pause: int = 0
    window: int | None = None
    decay: tuple[float, float] = (0.0, 0.0)
    dephasing: tuple[float, float] = (0.0, 0.0)
    werner: float = 1.0
    operation: Operation = SWAP
    news: int = field(default=0, metadata=_OF_TIME)
    news_decay: float = field(default=0.0, metadata=_OF_TIME)
    news_dephasing: float = field(default=0.0, metadata=_OF_TIME)

    __repr__ = _shown

    @property
    def factors(self) -> tuple[float, float, float, float]:
        """The factors on the 1, x, y and z of the operation's result, until it is confirmed."""
        return _factors(self.werner, self.news_decay, self.news_dephasing)

    def rates(self, side: int) -> tuple[float, float, float, float]:
        """Return how fast a waiting link decays.

        Parameters
        ----------
        side
            0 for the left link, and 1 for the right.

        Returns
        -------
        tuple of float
            The decay per step of its 1, x, y and z.

        Examples
        --------
        >>> mq.Join(1, decay=(0.25, 0), dephasing=(0.5, 0)).rates(0)
        (0.0, 0.75, 0.75, 0.25)
        """
        both = self.decay[side] + self.dephasing[side]
        return 0.0, both, both, self.decay[side]


def _factors(werner: float, decay: float, dephasing: float) -> tuple[float, float, float, float]:
    z = float(werner) * math.exp(-decay)
    x = z * math.exp(-dephasing)
    return 1.0, x, x, z


@dataclass(frozen=True, eq=False)
class Subtree:
    """A `Leaf`, or a `Join` of two subtrees. Equal subtrees are one object: compare with ``is``.

    Parameters
    ----------
    spec
        The segment or the operation.
    children
        For a join, the left and the right subtree. They are independent, even if they are the same
        object, as in a round of distillation.

    Examples
    --------
    >>> leaf = mq.Subtree(mq.Leaf(0.5))
    >>> round(mq.engine.waiting_time(mq.Subtree(mq.Join(1), (leaf, leaf))).mean(), 4)
    2.6667
    """

    spec: Leaf | Join
    children: tuple[Subtree, ...] = field(default=(), repr=False)

    def bottom_up(self) -> list[Subtree]:
        """Return each distinct subtree once.

        Returns
        -------
        list of Subtree
            Children come before their parent, so this one is last.

        Examples
        --------
        >>> len(mq.Repeater(1024, 0.1).protocol.subtree().bottom_up())
        11
        """
        done: dict[Subtree, None] = {}
        stack = [self]  # no recursion: a sequential tree is as deep as it is wide
        while stack:
            missing = [child for child in stack[-1].children if child not in done]
            if missing:
                stack.extend(missing)
            else:
                done[stack.pop()] = None
        return list(done)

    @property
    def has_operations(self) -> bool:
        """Whether some join is no plain swap, so that link quality can change the waiting time."""
        specs = (subtree.spec for subtree in self.bottom_up())
        return any(isinstance(spec, Join) and spec.operation != SWAP for spec in specs)

    @property
    def has_durations(self) -> bool:
        """Whether an attempt takes several steps, or the news of a success takes any."""
        specs = (subtree.spec for subtree in self.bottom_up())
        return any(spec.attempt_time > 1 if isinstance(spec, Leaf) else spec.news for spec in specs)

    def with_deadline(self, steps: int) -> Subtree:
        """Return the tree that starts afresh whenever this one has no link after so many steps.

        It is a join with a perfect link that is there after one step, and waits only so long.

        Parameters
        ----------
        steps
            The deadline, 1 or more.

        Returns
        -------
        Subtree

        Examples
        --------
        >>> tree = mq.Repeater(2, 0.5).protocol.subtree()
        >>> round(mq.engine.waiting_time(tree.with_deadline(1)).mean(), 9)
        4.0
        """
        return Subtree(Join(1, window=steps - 1), (self, Subtree(Leaf(1.0))))
