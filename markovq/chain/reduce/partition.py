"""A partition of the states that can be split at a cost that grows only with the states named."""

from __future__ import annotations

import numpy as np

from markovq.numeric.arrays import mask, offsets, ranges, run_lengths, run_starts

_NOISY_BITS = 14
_CLOSE = 1 + 2.0 ** (_NOISY_BITS - 52)
"""Floats with a smaller ratio, which leaves room for rounding, are never parted."""


class Partition:
    """Blocks of states.

    Each block lists its members when it is made. States that leave it later stay in that list
    until it is next read, so a split touches only the states that move.
    """

    def __init__(self, count: int) -> None:
        self.block, self.size, self._begin, self._end = np.zeros((4, count), dtype=np.intp)
        self._lists = np.empty(3 * count, dtype=np.int32)
        self._lists[:count] = np.arange(count, dtype=np.int32)
        self.blocks, self.size[0], self._end[0], self._used = 1, count, count, count
        self.shrunk = 0.0
        """A piece that keeps its number is reported too, if it has at most this share left."""
        self._named = np.zeros(count, dtype=bool)
        # Single items are read several times faster through memory views.
        self._views = [a.data for a in (self.block, self.size, self._begin, self._end, self._lists)]

    def members_of(self, blocks: np.ndarray) -> np.ndarray:
        """Return the states of distinct blocks, block by block."""
        begin, size = self._begin[blocks], self.size[blocks]
        lengths = self._end[blocks] - begin
        states = self._lists[ranges(begin, lengths)].astype(np.intp)
        if len(states) > size.sum():
            states = states[self.block[states] == blocks.repeat(lengths)]
            self._lists[ranges(begin, size)], self._end[blocks] = states, begin + size
        return states

    def members_of_one(self, number: int) -> list[int]:
        """Do as `members_of` does, in a loop."""
        block, size, begin, end, lists = self._views
        listed = lists[begin[number] : end[number]]
        if len(listed) == size[number]:
            return listed.tolist()
        if len(listed) > 4 * size[number] + 64:
            return self.members_of(np.array([number])).tolist()
        return [state for state in listed if block[state] == number]

    def split(self, states: np.ndarray, key: np.ndarray) -> np.ndarray:
        """Part distinct `states` from the rest of their blocks, and from those with another key.

        The largest piece of a block keeps its number (Hopcroft), so that no state changes its
        number more than log2(n) times. Returns the states that did. Keys are whole numbers, or
        positive floats, which must differ by more than rounding.
        """
        if not len(states):
            return states
        states, pieces = self._in_pieces(states, key)
        owner, sizes = self.block[states[pieces]], run_lengths(pieces, len(states))
        firsts = run_starts(owner)
        blocks = owner[firsts]
        before = self.size[blocks]
        rest = before - run_lengths(pieces[firsts], len(states))
        largest = np.maximum.reduceat(sizes * len(pieces) + np.arange(len(pieces)), firsts)
        largest %= len(pieces)
        outgrown = sizes[largest] > rest

        leaves = ~mask(largest[outgrown], len(pieces))
        moved, leaving = states[leaves.repeat(sizes)], sizes[leaves]
        if (displaced := outgrown & (rest > 0)).any():
            others = self.members_of(blocks[displaced])
            self._named[states] = True
            others = others[~self._named[others]]
            self._named[states] = False
            moved, leaving = np.append(moved, others), np.append(leaving, rest[displaced])
        self.size[blocks] = np.where(outgrown, sizes[largest], rest)
        self._add_blocks(moved, leaving)
        if not self.shrunk:
            return moved
        return np.append(moved, self.members_of(blocks[self.size[blocks] <= self.shrunk * before]))

    def split_few(self, keys: dict[int, float]) -> list[int]:
        """Do as `split` does, in a loop. Return the blocks of the states that it would.

        The states named are so few that they may all move, also if the rest is smaller.
        """
        block, size, begin, end, lists = self._views
        self._make_room(len(keys))
        named: dict[int, list[int]] = {}
        for state in keys:
            if size[block[state]] > 1:
                named.setdefault(block[state], []).append(state)
        new, used, shrunken = self.blocks, self._used, []
        for old, states in named.items():
            pieces: list[list[int]] = []
            reach, before = -1.0, size[old]
            for state in sorted(states, key=keys.__getitem__):
                if keys[state] > reach:
                    pieces.append(piece := [])
                piece.append(state)
                reach = keys[state] * _CLOSE
            if len(states) == before:
                pieces.sort(key=len)
                pieces.pop()
            for piece in pieces:
                begin[new], size[new] = used, len(piece)
                for state in piece:
                    block[state], lists[used] = new, state
                    used += 1
                end[new], size[old], new = used, size[old] - len(piece), new + 1
            if size[old] <= self.shrunk * before:
                shrunken.append(old)
        added, self.blocks, self._used = range(self.blocks, new), new, used
        return [*shrunken, *added]

    def _in_pieces(self, states: np.ndarray, key: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Sort states by block and key. Also return where each piece begins."""
        # The block goes into the high bits of one word, and the key into those that are left.
        shift = np.uint64(self.blocks.bit_length())
        word = self.block[states].view(np.uint64) << (np.uint64(64) - shift)
        rounded = key.dtype == float  # Positive floats are in the order of their bits.
        bits = key.view(np.uint64) >> np.uint64(_NOISY_BITS) if rounded else key.astype(np.uint64)
        word |= bits & (~np.uint64(0) >> shift + np.uint64(1))  # A spare bit keeps blocks apart.
        # Neighbours are often alike, and the stable sort is the one that profits from such runs.
        has_runs = np.count_nonzero(word[1:] != word[:-1]) < len(word) / 8
        order = word.argsort(kind="stable" if has_runs else None)
        word = word[order]
        begins = np.ones(len(word), dtype=bool)
        begins[1:] = word[1:] - word[:-1] > int(rounded)  # Rounding may cross into the next word.
        return states[order], np.flatnonzero(begins)

    def _add_blocks(self, states: np.ndarray, sizes: np.ndarray) -> None:
        new, used = slice(self.blocks, self.blocks + len(sizes)), self._used
        self.block[states] = np.arange(new.start, new.stop).repeat(sizes)
        self.size[new], self.blocks = sizes, new.stop
        if not self._make_room(len(states)):
            self._used = used + len(states)
            self._lists[used : self._used], self._end[new] = states, used + sizes.cumsum()
            self._begin[new] = self._end[new] - sizes

    def _make_room(self, count: int) -> bool:
        """List all the blocks afresh, if so many more states would not fit. Say whether it did."""
        if self._used + count <= len(self._lists):
            return False
        first, self._used = offsets(self.block, len(self.block)), len(self.block)
        self._lists[: self._used] = self.block.argsort()
        self._begin[:], self._end[:] = first[:-1], first[1:]
        return True
