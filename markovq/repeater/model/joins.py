"""A swap tree with its numbers: all that the tree engine and other shortcuts know of a model."""

from __future__ import annotations

from dataclasses import dataclass, field

from markovq.numeric.kinds import Number


@dataclass(frozen=True)
class Leaf:
    """One segment."""

    p: Number
    """The chance of a link in one step."""
    werner: float = 1.0
    """The Werner parameter of a new link."""


@dataclass(frozen=True)
class Join:
    """One swap of a tree. A round waits for both children, and rounds repeat until it succeeds."""

    a: Number
    """The chance that the swap succeeds."""
    pause: int = 0
    """The steps lost after a failed swap."""
    window: int | None = None
    """The most steps that one child's link waits for the other; then both start afresh."""
    decay: tuple[float, float] = (0.0, 0.0)
    """Each step that the left or right link waits scales its Werner parameter by exp(-decay)."""


@dataclass(frozen=True, eq=False)
class Subtree:
    """A `Leaf`, or a `Join` of two subtrees. Equal subtrees are one object: compare with `is`."""

    spec: Leaf | Join
    children: tuple[Subtree, ...] = field(default=(), repr=False)

    def bottom_up(self) -> list[Subtree]:
        """Return each distinct subtree once, children before their parent, and itself last."""
        done: dict[Subtree, None] = {}
        stack = [self]  # no recursion: a sequential tree is as deep as it is wide
        while stack:
            missing = [child for child in stack[-1].children if child not in done]
            if missing:
                stack.extend(missing)
            else:
                done[stack.pop()] = None
        return list(done)
