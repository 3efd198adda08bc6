"""Number every set of links that do not overlap.

The states with k links follow those with fewer. Those that add one link to the right of the same
state lie side by side, in the order of its storage. So a state's number is found with one look-up
for each of its links.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

import markovq as mq
from markovq_plugins.optimal.arrays.links import Links


def too_large(segments: int, limit: str = "states") -> mq.TooLargeError:
    """Return the refusal of a search that passes a limit."""
    return mq.TooLargeError(
        f"The search for the best policy of {segments:,} segments needs more than the limit of "
        f"{getattr(mq.current_limits(), limit):,} {limit}. Take fewer segments, or use "
        f"best_cutoff. To raise the limit, use `with markovq.limits({limit}=N):` or "
        f"`--limit {limit}=N`."
    )


class LinkSets:
    """The states of the swap phase, up to the most total storage. State 0 has no links.

    Waiting gains nothing once no segment is free. So of the states with a link on every segment,
    the most numerous, only those are listed in which one is new, unless `every` is set.

    Raises
    ------
    TooLargeError
        For more than the limit on states, before they are listed.
    """

    def __init__(self, links: Links, every: bool = False) -> None:
        self.links = links
        self.layers = [np.zeros((0, 1), np.int32)]
        """For each number of links: a row for each place from the left, a column for each state."""
        self.starts = [0, 1]
        """The first state of each layer, and then the number of states."""
        # For each node, the links to its right, by rising storage.
        usable = links.left >= np.arange(links.segments + 1)[:, None]
        storages = np.where(usable, links.storage, links.most_total + 1)
        ordered = storages.argsort(axis=1, kind="stable").astype(np.int32)
        self._rank = ordered.argsort(axis=1).astype(np.int32)
        storages.sort(axis=1)

        firsts, node, total = [], np.zeros(1, int), np.zeros(1, int)
        for count in range(1, links.segments + 1):
            shorter, room = self.layers[-1], links.most_total - total
            if count == links.segments and not every:
                room[links.storage[shorter].all(axis=0)] = 0
            ways = np.zeros(len(node), int)
            for at, row in enumerate(storages):
                ways[node == at] = row.searchsorted(room[node == at], "right")
            if self.starts[-1] + ways.sum() > mq.current_limits().states:
                raise too_large(links.segments)
            first = ways.cumsum() - ways
            added = ordered[node.repeat(ways), np.arange(ways.sum()) - first.repeat(ways)]
            self.layers.append(np.vstack([shorter.repeat(ways, axis=1), added]))
            firsts.append(self.starts[-1] + first)
            self.starts.append(self.starts[-1] + len(added))
            node, total = links.right[added], total.repeat(ways) + links.storage[added]
        self._first_longer = np.concatenate(firsts).astype(np.int32)

    def __len__(self) -> int:
        return self.starts[-1]

    def number(self, links: Iterable[np.ndarray]) -> np.ndarray:
        """Return the numbers of the states that have these links, from left to right.

        For links that are no state, the number means nothing.
        """
        state, node = np.zeros((), np.int32), np.zeros((), int)
        for link in links:
            state = self._first_longer.take(state, mode="clip") + self._rank[node, link]
            node = self.links.right[link]
        return state

    def total(self, values: np.ndarray) -> np.ndarray:
        """Return for each state the sum of its links' values."""
        return np.concatenate([values[layer].sum(axis=0) for layer in self.layers])

    def has(self, links: np.ndarray) -> np.ndarray:
        """Return whether links that do not overlap are a state. They lie along the first axis."""
        storages = self.links.storage[links]
        none_is_new = storages.all(axis=0) & (len(links) == self.links.segments)
        return (storages.sum(axis=0) <= self.links.most_total) & ~none_is_new
