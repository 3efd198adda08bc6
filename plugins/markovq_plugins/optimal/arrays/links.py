"""The links that a policy tells apart: each span, at each level of its storage."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

import markovq as mq

Span = tuple[int, int]


def spans_of(segments: int) -> list[Span]:
    """Return the ends of every link that can be stored, the shortest first."""
    return [(i, i + k) for k in range(1, max(segments, 2)) for i in range(segments - k + 1)]


class Levels(NamedTuple):
    """The levels of one span, rising from 0."""

    storage: np.ndarray
    decay: np.ndarray
    """A row for each level: the exponents by which x and z have fallen."""


class Links:
    """All links of all levels, numbered by left end, then by right end, then by storage.

    Parameters
    ----------
    levels
        Those of each span.
    growth
        What a step adds to the storage of each span.
    horizon, most_total
        The most storage of one link, and of all the links of a state.
    """

    def __init__(
        self,
        levels: Mapping[Span, Levels],
        growth: Mapping[Span, int],
        horizon: int,
        most_total: int,
    ) -> None:
        self.span_growth, self.horizon, self.most_total = growth, horizon, most_total
        spans = sorted(levels)
        self.segments = spans[-1][1]
        if 2 * (self.segments + 1) ** 2 * max(horizon, most_total) >= 2**63:
            raise mq.AccuracyError("The memories last too many steps to count. Take longer steps.")
        sizes = [len(levels[span].storage) for span in spans]
        self.left, self.right = np.repeat(spans, sizes, axis=0).T
        self.growth = np.repeat([growth[span] for span in spans], sizes)
        self.storage = np.concatenate([levels[span].storage for span in spans])
        self.decay = np.concatenate([levels[span].decay for span in spans])
        self._keys = self._key(self.left, self.right, self.storage)

    def below(self, left: np.ndarray, right: np.ndarray, storage: np.ndarray) -> np.ndarray:
        """Return the links with these ends, at the last level that the storage has reached."""
        return self._keys.searchsorted(self._key(left, right, storage), "right") - 1

    def around(
        self, left: np.ndarray, right: np.ndarray, storage: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the levels on both sides of each storage, and the upper one's share.

        The shares keep the mean of x. So a policy that ignores storage gets its exact quality,
        however few the levels are.
        """
        lower = self.below(left, right, storage)
        between = (self.storage[lower] < storage) & (storage <= self.horizon)
        upper, share = lower + between, np.zeros(len(lower))
        low, high = lower[between], upper[between]
        part = (storage[between] - self.storage[low]) / (self.storage[high] - self.storage[low])
        fall = self.decay[low, 0] - self.decay[high, 0]
        share[between] = np.expm1(part * fall) / np.expm1(fall)
        return lower, upper, share

    def _key(self, left: np.ndarray, right: np.ndarray, storage: np.ndarray) -> np.ndarray:
        span = left * (self.segments + 1) + right
        return span * (self.horizon + 1) + np.minimum(storage, self.horizon)
