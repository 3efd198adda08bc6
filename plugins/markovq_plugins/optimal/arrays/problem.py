"""Every choice in every state, as sparse matrices.

Their columns are the states and four more. One stands for a choice that is not allowed. The other
three sum up the deliveries: their number, their x and their z.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

import markovq as mq
from markovq_plugins.optimal.arrays.states import LinkSets, too_large

WAIT = 0
"""The first action. Of k links, counted from 0, the action 1 + j discards link j, and the action
2k - 1 - j swaps it with the next."""

Matrix = Any
_Outcome = tuple[Any, Any]
"""A column and a value, for each of some rows."""


def swapped_place(action: int, count: int) -> int:
    """Return which of `count` links an action swaps with the next."""
    return 2 * count - 1 - action


class DecisionProblem:
    """A repeater without scheme or rules, whose links may be swapped or discarded at will."""

    may_discard = True

    @staticmethod
    def check_size(segments: int) -> None:
        """Refuse too many segments. About 2^n sets of links wait, and their system fills in."""
        if 2 * segments > math.log2(mq.current_limits().edges):
            raise too_large(segments, "edges")

    def __init__(self, model: mq.Model, states: LinkSets) -> None:
        self.model, self.states, self.links = model, states, states.links
        self.forbidden = len(states)
        self.width = self.forbidden + 4
        self.room = self.links.most_total - states.total(self.links.storage)
        """The storage that each state may still gain."""
        self.full = states.total(self.links.right - self.links.left) == model.segments
        """Whether each state has no free segment."""
        layers = [slice(*ends) for ends in pairwise(states.starts[1:])]
        self.choices = list(zip(layers, map(self._choices, states.layers[1:], layers), strict=True))
        """The states of 1, 2, ... links, with a block of rows per action. Waiting stays put."""
        ends = np.arange(self.forbidden, self.width)
        self.fixed = self.rows(1, [(0, 1.0)]), self.rows(4, [(ends, 1.0)])
        """The rows that have no choice: that of state 0, and those of the last four columns."""
        self.step = [*self.before_generation(), self._generation()]
        """Their product leads from a state that waits to the next swap phase."""

    def first_actions(self) -> np.ndarray:
        """Return the actions that swap if every segment has just made a link, and else discard."""
        counts = self.states.total(np.ones_like(self.links.left))
        swaps = self.full & (self.room == self.links.most_total)
        return np.where(swaps, 2 * counts - 1, counts > 0).astype(np.int8)

    def merged(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return the storage that a swap makes of two."""
        return first + second

    def before_generation(self) -> list[Matrix]:
        """Return the matrices of the end of a step. They forbid waiting with no free segment."""
        target = np.arange(self.width)
        target[: self.forbidden][self.full] = self.forbidden
        return [
            self.rows(self.width, [(target, 1.0)]),
            *map(self._ageing, range(self.model.segments - 1)),
        ]

    def _choices(self, layer: np.ndarray, here: slice) -> Matrix:
        count, size = layer.shape
        rests = [self.states.number(np.delete(layer, place, axis=0)) for place in range(count)]
        rests = rests if self.may_discard else [np.array(self.forbidden)] * count
        targets = np.concatenate(np.broadcast_arrays(np.arange(here.start, here.stop), *rests))
        blocks = [self.rows(len(targets), [(targets, 1.0)])]
        for place in reversed(range(count - 1)):
            blocks.append(self.rows(size, list(self._swap(layer, place, self.room[here]))))
        return sparse.vstack(blocks, format="csr")

    def _swap(self, layer: np.ndarray, place: int, room: np.ndarray) -> Iterator[_Outcome]:
        """Yield the outcomes of swapping the link at `place` with the next."""
        links, model = self.links, self.model
        first, second = layer[place : place + 2]
        before, after = layer[:place], layer[place + 2 :]
        left, node, right = links.left[first], links.right[first], links.right[second]
        storage = self.merged(links.storage[first], links.storage[second])
        allowed = (node == links.left[second]) & (storage <= links.horizon)
        whole = allowed & (right - left == model.segments)
        joins = np.flatnonzero(allowed & ~whole)
        a = np.array([0, *map(model.a, range(1, model.segments))], float)[node]

        failed = self.states.number([*before, *after])
        yield np.where(allowed, failed, self.forbidden), np.where(allowed, 1 - a, 1)
        lower, upper, share = links.around(left[joins], right[joins], storage[joins])
        for link, part in ((lower, 1 - share), (upper, share)):
            if part.any():
                target, chance = np.zeros(len(a), np.int32), np.zeros(len(a))
                fits = links.storage[link] - storage[joins] <= room[joins]
                target[joins] = fits * self.states.number(
                    [*before[:, joins], link, *after[:, joins]]
                )
                chance[joins] = a[joins] * part
                yield target, chance
        if whole.any():
            yield from self._delivery(a * whole, links.decay[first] + links.decay[second])

    def _delivery(self, chance: np.ndarray, decay: np.ndarray) -> Iterator[_Outcome]:
        x, z = self.model.noise.undecayed(self.model.segments) * np.exp(-decay.T)
        return enumerate((chance, chance * x, chance * z), self.forbidden + 1)

    def _ageing(self, place: int) -> Matrix:
        """Return the matrix that stores the link at `place` for one step.

        It forbids that where the storage must pass its bounds. Where the total passes them only by
        being rounded up, the links are lost.
        """
        links, states = self.links, self.states
        storage = links.storage + links.growth
        lower, upper, share = links.around(links.left, links.right, storage)
        low, high, shares = np.arange(self.width), np.arange(self.width), np.zeros(self.width)
        for count in range(place + 1, self.model.segments):
            start, end = states.starts[count : count + 2]
            here = start + np.flatnonzero(~self.full[start:end])
            layer = states.layers[count][:, here - start]
            before, link, after = layer[:place], layer[place], layer[place + 1 :]
            most = np.minimum(links.storage[link] + self.room[here], links.horizon)
            number = states.number([*before, lower[link], *after])
            low[here] = np.where(storage[link] <= most, number, self.forbidden)
            if share.any():
                number = states.number([*before, upper[link], *after])
                high[here], shares[here] = (
                    number * (links.storage[upper[link]] <= most),
                    share[link],
                )
        return self.rows(self.width, [(low, 1 - shares), (high, shares)])

    def _generation(self) -> Matrix:
        """Return the matrix of one attempt on every free segment."""
        return reduce(operator.matmul, map(self._attempt, range(self.model.segments)))

    def _attempt(self, segment: int) -> Matrix:
        links, states = self.links, self.states
        target, chance = np.arange(self.width), np.zeros(self.width)
        new, covers = (
            links.left.searchsorted(segment),
            (links.left <= segment) & (segment < links.right),
        )
        for start, layer in zip(states.starts, states.layers[:-1], strict=False):
            free = np.flatnonzero(~covers[layer].any(axis=0))
            with_new = np.vstack([layer[:, free], np.full(len(free), new)])
            target[start + free] = states.number(np.sort(with_new, axis=0))
            chance[start + free] = float(self.model.p(segment))
        alone = self.model.segments == 1  # so that the new link is delivered as it is
        made = self._delivery(chance, np.zeros(2)) if alone else [(target, chance)]
        return self.rows(self.width, [(np.arange(self.width), 1 - chance), *made])

    def rows(self, size: int, outcomes: Sequence[_Outcome]) -> Matrix:
        """Return `size` rows with these entries."""
        columns, values = np.empty((size, len(outcomes)), np.int32), np.empty((size, len(outcomes)))
        for index, outcome in enumerate(outcomes):
            columns[:, index], values[:, index] = outcome
        kept = values != 0
        ends = np.zeros(size + 1, np.int32)
        ends[1:] = kept.cumsum(dtype=np.int32)[len(outcomes) - 1 :: len(outcomes)]
        return sparse.csr_array((values[kept], columns[kept], ends), (size, self.width))
