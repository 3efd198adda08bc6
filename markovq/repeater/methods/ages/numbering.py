"""A hash table that numbers whole arrays of keys at once."""

from __future__ import annotations

import numpy as np

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_SLOTS_PER_KEY = 4


class Numbering:
    """Numbers distinct integers from 0 up, in the order in which they are added."""

    def __init__(self) -> None:
        self._count = 0
        self._resize(2**12)

    def __len__(self) -> int:
        return self._count

    @property
    def keys(self) -> np.ndarray:
        """The keys, by their numbers."""
        return self._keys[: self._count]

    def find(self, keys: np.ndarray) -> np.ndarray:
        """Return the number of each key, or -1."""
        slots = self._slots(keys)
        numbers = self._table.take(slots)
        others = np.flatnonzero((self._keys.take(numbers) != keys) & (numbers >= 0))
        while len(others):
            slots[others] = tried = (slots[others] + 1) % len(self._table)
            numbers[others] = found = self._table.take(tried)
            others = others[(self._keys.take(found) != keys[others]) & (found >= 0)]
        return numbers

    def add(self, keys: np.ndarray) -> None:
        """Number some keys that are new and all different."""
        if (needed := self._count + len(keys)) > len(self._keys):
            keys, self._count = np.concatenate([self.keys, keys]), 0
            self._resize(2 ** needed.bit_length())
        numbers = np.arange(self._count, needed, dtype=np.int32)
        self._keys[self._count : needed], self._count = keys, needed
        slots = self._slots(keys)
        while len(numbers):
            empty = self._table[slots] < 0
            self._table[slots[empty]] = numbers[empty]  # of several with one slot, the last wins
            homeless = self._table[slots] != numbers
            numbers, slots = numbers[homeless], (slots[homeless] + 1) % len(self._table)

    def _resize(self, capacity: int) -> None:
        self._keys = np.zeros(capacity, np.int64)
        self._table = np.full(_SLOTS_PER_KEY * capacity, -1, np.int32)

    def _slots(self, keys: np.ndarray) -> np.ndarray:
        slots = keys.view(np.uint64) * _GOLDEN  # Fibonacci hashing: the high bits are well mixed
        slots >>= np.uint64(65 - len(self._table).bit_length())
        return slots.view(np.int64)
