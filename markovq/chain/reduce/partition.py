"""A partition of the states that can be split at a cost that grows only with the states named."""

from __future__ import annotations

import numpy as np

from markovq.numeric.arrays import ranges, run_lengths, run_starts


class Partition:
    """Blocks of states. Block b is ``members[begin[b] : begin[b] + size[b]]``."""

    def __init__(self, count: int) -> None:
        self.block = np.zeros(count, dtype=np.intp)
        self.members, self.position = np.arange(count), np.arange(count)
        self.begin, self.size = np.zeros((2, count), dtype=np.intp)
        self.size[0] = count
        self.blocks = 1
        self._named = np.zeros(count, dtype=bool)

    def split(self, states: np.ndarray, key: np.ndarray) -> np.ndarray:
        """Part distinct `states` from the rest of their blocks, and from those with another key.

        The largest piece of a block keeps its number (Hopcroft), so that no state changes its
        number more than log2(n) times. Returns the states that did.
        """
        if not len(states):
            return states
        # The block goes into the high bits of one word, and the key into those that are left.
        shift = np.uint64(self.blocks.bit_length())
        word = self.block[states].view(np.uint64) << (np.uint64(64) - shift)
        word |= key.astype(np.uint64) & (~np.uint64(0) >> shift)
        order = word.argsort()
        states, pieces = states[order], run_starts(word[order])
        owner = self.block[states]
        firsts = run_starts(owner)
        blocks, named = owner[firsts], run_lengths(firsts, len(states))
        begin = self.begin[blocks]
        place = self._move_to_front(states, begin, named)

        # Each block now holds its pieces of named states, and then the rest, which may be empty.
        piece_size = run_lengths(pieces, len(states))
        first_piece = pieces.searchsorted(firsts)
        largest = np.maximum.reduceat(
            piece_size * len(states) + np.arange(len(pieces)), first_piece
        )
        largest %= len(states)
        rest = self.size[blocks] - named
        rest_stays = rest >= piece_size[largest]
        self.begin[blocks] = np.where(rest_stays, begin + named, place[pieces[largest]])
        self.size[blocks] = np.maximum(rest, piece_size[largest])
        piece_size[largest[~rest_stays]] = 0
        rest[rest_stays] = 0
        return self._add_blocks(
            np.concatenate([place[pieces], begin + named]), np.concatenate([piece_size, rest])
        )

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
