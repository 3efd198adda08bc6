"""A protocol in the few terms that the fast methods know, as `Join` is for the tree engine."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import ClassVar, Literal

from markovq.repeater.model.state import Link


@dataclass(frozen=True)
class News:
    """How long the nodes wait to hear of a swap or a distillation. Every delay comes from here.

    The fields are its parameters.

    Examples
    --------
    >>> news = mq.News(travel_times=(4, 7, 3), gate_time=1)
    >>> news.distance(0, 3), news.of_swap(0, 2, 3), news.of_distillation(0, 1)
    (14, 12, 5)
    """

    travel_times: int | tuple[int, ...] = 1
    """The steps in which a message crosses a segment: one value for all, or one for each."""
    gate_time: int = 0
    """The steps that the operation itself takes."""

    TAG: ClassVar[str] = "steps until confirmed"
    """The tag that `signals` counts down. Any rule may set it, to leave a link unconfirmed."""

    def __post_init__(self) -> None:
        if not isinstance(times := self.travel_times, int):  # equal times let equal subtrees be one
            object.__setattr__(self, "travel_times", times[0] if len({*times}) == 1 else (*times,))

    @property
    def uniform(self) -> bool:
        """Whether a message crosses every segment in the same time."""
        return isinstance(self.travel_times, int)

    def distance(self, left: int, right: int) -> int:
        """Return the steps that a message takes between two nodes.

        Parameters
        ----------
        left, right
            The nodes, in this order.

        Returns
        -------
        int

        Examples
        --------
        >>> mq.News(travel_times=5).distance(1, 4)
        15
        """
        if isinstance(self.travel_times, int):
            return self.travel_times * (right - left)
        return self._positions[right] - self._positions[left]

    @cached_property
    def _positions(self) -> list[int]:
        assert not isinstance(self.travel_times, int)
        return [0, *accumulate(self.travel_times)]

    def of_swap(self, left: int, node: int, right: int) -> int:
        """Return the steps until two nodes have heard of a swap between them.

        Parameters
        ----------
        left, node, right
            The swap happens at `node`.

        Returns
        -------
        int

        Examples
        --------
        >>> mq.News().of_swap(0, 1, 4)
        3
        """
        return self.gate_time + max(self.distance(left, node), self.distance(node, right))

    def of_run(self, run: Sequence[Link]) -> int:
        """Return the steps until the outer ends of some links have heard of all swaps among them.

        Parameters
        ----------
        run
            Two or more adjacent links, from left to right, which are swapped at once.

        Returns
        -------
        int

        Examples
        --------
        >>> mq.News().of_run([mq.Link(0, 1), mq.Link(1, 2), mq.Link(2, 4)])
        3
        """
        return max([self.of_swap(run[0].left, link.left, run[-1].right) for link in run[1:]])

    def of_distillation(self, left: int, right: int) -> int:
        """Return the steps until the two nodes of a link know whether distilling it succeeded.

        Parameters
        ----------
        left, right
            The link's nodes.

        Returns
        -------
        int

        Examples
        --------
        >>> mq.News(gate_time=2).of_distillation(0, 4)
        6
        """
        return self.gate_time + self.distance(left, right)

    @staticmethod
    def steps_left(link: Link) -> int:
        """Return for how many more steps a link is unconfirmed.

        Parameters
        ----------
        link
            Any link, with or without the `TAG`.

        Returns
        -------
        int

        Examples
        --------
        >>> mq.News.steps_left(mq.Link(0, 2))
        0
        """
        for name, steps in link.tags:
            if name == News.TAG:
                return steps  # type: ignore[return-value]
        return 0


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
    """Whether a failed swap pauses all slots of its segments while the `news` travels."""
    slots: int = 1
    """The links that a segment can hold at once."""
    frees_inner: bool = False
    """Whether a link occupies only its two outermost segments."""
    time_limit: int | None = None
    """The steps without a delivery after which the repeater returns to its first state."""
    attempt_times: int | tuple[int, ...] = 1
    """The steps that an attempt takes: one value for all segments, or one for each."""
    news: News = News()
    """How long the news of a swap takes. Rules that outline it must agree."""
    pauses_slots: bool = False
    """Whether a failed swap pauses the slots that its links held, while the `news` travels."""
    confirmation: Literal["every", "ends"] | None = None
    """Who waits for the `news` of a success: every later swap, or only the delivery."""
