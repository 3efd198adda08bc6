"""A partition of the states that can be split at a cost that grows only with the states named."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from markovq.numeric.arrays import ranges, run_lengths, run_starts

_NOISY_BITS = 14
_CLOSE = 1 + 2.0 ** (_NOISY_BITS - 52)
"""Floats with a smaller ratio, which leaves room for rounding, are never parted."""


class Partition:
    """Blocks of states. Block b is ``members[begin[b] : begin[b] + size[b]]``."""

    def __init__(self, count: int) -> None:
        self.block = np.zeros(count, dtype=np.intp)
        self.members, self.position = np.arange(count), np.arange(count)
        self.begin, self.size = np.zeros((2, count), dtype=np.intp)
        self.size[0] = count
        self.blocks = 1
        self.shrunk = 0.0
        """A piece that keeps its number is reported too, if it has at most this share left."""
        self._named = np.zeros(count, dtype=bool)
        # Single items are read several times faster through memory views.
        self._views = [
            a.data for a in (self.block, self.members, self.position, self.begin, self.size)
        ]

    def members_of(self, block: int) -> Sequence[int]:
        _, members, _, begin, size = self._views
        return members[begin[block] : begin[block] + size[block]]

    def members_of_all(self, blocks: np.ndarray) -> np.ndarray:
        return self.members[ranges(self.begin[blocks], self.size[blocks])]

    def split(self, states: np.ndarray, key: np.ndarray) -> np.ndarray:
        """Part distinct `states` from the rest of their blocks, and from those with another key.

        The largest piece of a block keeps its number (Hopcroft), so that no state changes its
        number more than log2(n) times. Returns the states that did. Keys are whole numbers, or
        positive floats, which must differ by more than rounding.
        """
        if not len(states):
            return states
        states, pieces = self._in_pieces(states, key)
        owner = self.block[states[pieces]]
        first_piece = run_starts(owner)
        blocks, named = owner[first_piece], run_lengths(pieces[first_piece], len(states))
        begin = self.begin[blocks]
        place = self._move_to_front(states, begin, named)

        # Each block now holds its pieces of named states, and then the rest, which may be empty.
        piece_size = run_lengths(pieces, len(states))
        largest = np.maximum.reduceat(
            piece_size * len(states) + np.arange(len(pieces)), first_piece
        )
        largest %= len(states)
        before = self.size[blocks]
        rest = before - named
        rest_stays = rest >= piece_size[largest]
        self.begin[blocks] = np.where(rest_stays, begin + named, place[pieces[largest]])
        self.size[blocks] = np.maximum(rest, piece_size[largest])
        piece_size[largest[~rest_stays]] = 0
        rest[rest_stays] = 0
        moved = self._add_blocks(
            np.concatenate([place[pieces], begin + named]), np.concatenate([piece_size, rest])
        )
        if not self.shrunk:
            return moved
        shrunken = blocks[self.size[blocks] <= self.shrunk * before]
        return np.concatenate([moved, self.members_of_all(shrunken)])

    def split_few(self, keys: dict[int, float]) -> list[int]:
        """Do as `split` does, in a loop. Return the blocks of the states that it would."""
        block, members, position, begin, size = self._views
        named: dict[int, list[int]] = {}
        for state in keys:
            if size[block[state]] > 1:
                named.setdefault(block[state], []).append(state)
        first_new, shrunken = self.blocks, []
        for old, states in named.items():
            states.sort(key=keys.__getitem__)
            at, end = begin[old], begin[old] + size[old]
            cuts, reach = [], -1.0
            for state in states:
                if keys[state] > reach:
                    cuts.append(at)
                reach = keys[state] * _CLOSE
                other, there = members[at], position[state]
                members[there], position[other] = other, there
                members[at], position[state] = state, at
                at += 1
            cuts += [at, end] if at < end else [end]
            *pieces, (size[old], begin[old]) = sorted([(b - a, a) for a, b in pairwise(cuts)])
            for new, (count, at) in enumerate(pieces, self.blocks):
                size[new], begin[new] = count, at
                for state in members[at : at + count]:
                    block[state] = new
            self.blocks += len(pieces)
            if size[old] <= self.shrunk * (end - cuts[0]):
                shrunken.append(old)
        return [*shrunken, *range(first_new, self.blocks)]

    def _in_pieces(self, states: np.ndarray, key: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Sort states by block and key. Also return where each piece begins."""
        # The block goes into the high bits of one word, and the key into those that are left.
        shift = np.uint64(self.blocks.bit_length())
        word = self.block[states].view(np.uint64) << (np.uint64(64) - shift)
        rounded = key.dtype == float  # Positive floats are in the order of their bits.
        bits = key.view(np.uint64) >> np.uint64(_NOISY_BITS) if rounded else key.astype(np.uint64)
        word |= bits & (~np.uint64(0) >> shift + np.uint64(1))  # A spare bit keeps blocks apart.
        order = word.argsort()
        word = word[order]
        begins = np.ones(len(word), dtype=bool)
        begins[1:] = word[1:] - word[:-1] > int(rounded)  # Rounding may cross into the next word.
        return states[order], np.flatnonzero(begins)

    def _move_to_front(
        self, states: np.ndarray, begin: np.ndarray, named: np.ndarray
    ) -> np.ndarray:
        place, old_place = ranges(begin, named), self.position[states]
        self._named[states] = True
        displaced = self.members[place]
        displaced = displaced[~self._named[displaced]]
        self._named[states] = False
        vacated = old_place[old_place >= (begin + named).repeat(named)]
        self.members[vacated], self.position[displaced] = displaced, vacated
        self.members[place], self.position[states] = states, place
        return place

    def _add_blocks(self, begin: np.ndarray, size: np.ndarray) -> np.ndarray:
        filled = size > 0
        begin, size = begin[filled], size[filled]
        new = slice(self.blocks, self.blocks + len(size))
        self.begin[new], self.size[new], self.blocks = begin, size, new.stop
        moved = self.members[ranges(begin, size)]
        self.block[moved] = np.arange(new.start, new.stop).repeat(size)
        return moved
