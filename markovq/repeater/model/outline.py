"""A protocol in the few terms that the fast methods know, as `Join` is for the tree engine."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Outline:
    """What a protocol does, if that can be said without running it.

    A rule or scheme states its whole effect by `Rule.outlined`. The fields keep to the model's
    definitions, and their defaults describe a plain swap tree.

    Examples
    --------
    >>> outline = mq.Repeater(4, 0.1, 0.5, "asap", cutoff=7).protocol.outline()
    >>> outline.swaps, outline.expiry, outline.pauses
    ('rows', 7, False)
    """

    swaps: Literal["tree", "pairs", "rows"] = "tree"
    """Which links are swapped: siblings in the tree, any two adjacent ones, or whole groups."""
    expiry: int | None = None
    """The age at which a link is discarded, at the end of a step."""
    expires_all: bool = False
    """Whether all links go when one reaches that age."""
    windows: tuple[int | None, ...] | None = None
    """By height in the tree, the most steps that a link waits for its sibling."""
    pauses: bool = False
    """Whether a failed swap pauses its segments while the news travels."""
    slots: int = 1
    """The links that a segment can hold at once."""
    frees_inner: bool = False
    """Whether a link occupies only its two outermost segments."""
    time_limit: int | None = None
    """The steps without a delivery after which the repeater returns to its first state."""
