"""Many short texts as one array of bytes, so that none of them becomes a Python object."""

from __future__ import annotations

import numpy as np

from markovq.numeric.arrays import run_starts

LONGEST = 64
"""The most bytes in a text. A buffer needs this many to spare at its end."""

_LOW_BYTES = np.array([2 ** (8 * count) - 1 for count in range(9)], dtype="<u8")
_GOLDEN = 0x9E3779B97F4A7C15


def byte_strings(buffer: bytes, starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Return these parts of a buffer, padded with zeros to a multiple of eight bytes."""
    width = -(-int(lengths.max(initial=1)) // 8) * 8
    strings = np.ndarray(len(buffer) - width + 1, f"S{width}", buffer, strides=(1,))[starts]
    words = strings.view("<u8").reshape(-1, width // 8)
    for at in range(int(lengths.min(initial=width)) // 8, width // 8):
        words[:, at] &= _LOW_BYTES[np.clip(np.arange(width + 1) - 8 * at, 0, 8)][lengths]
    return strings


def letters_of(strings: np.ndarray) -> np.ndarray:
    """Return the bytes of each string as a row of numbers, which share its memory."""
    return strings.view(np.uint8).reshape(len(strings), strings.itemsize)


def decoded(strings: np.ndarray) -> list[str]:
    return b"\0".join(strings.tolist()).decode().split("\0") if len(strings) else []


def distinct(strings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where each distinct string first appears, and which of those each string is."""
    strings = np.ascontiguousarray(strings, f"S{-(-strings.itemsize // 8) * 8}")
    first = _first_equal(strings.view("<u8").reshape(len(strings), strings.itemsize // 8))
    appearing = np.flatnonzero(first == np.arange(len(first)))
    numbers = np.empty(len(first), np.intp)
    numbers[appearing] = np.arange(len(appearing))
    return appearing, numbers[first]


def _first_equal(words: np.ndarray, attempt: int = 0) -> np.ndarray:
    """Return for each row the first that equals it. Rows are sorted by a hash, then compared."""
    count, low = len(words), np.uint64(2 ** len(words).bit_length() - 1)
    factor, keys = np.uint64(_GOLDEN * (2 * attempt + 1) % 2**64), np.zeros(count, np.uint64)
    for column in words.T:
        keys ^= column
        keys *= factor
        keys ^= keys >> np.uint64(32)
    keys *= factor
    keys &= ~low
    keys |= np.arange(count, dtype=np.uint64)  # The row's position travels with its hash.
    keys.sort()
    order, starts = (keys & low).astype(np.intp), run_starts(keys & ~low)
    first = np.empty(count, np.intp)
    first[order] = order[starts].repeat(np.diff(starts, append=count))
    differs = np.zeros(count, bool)
    for column in words.T:
        differs |= column != column[first]
    if len(clashing := np.flatnonzero(differs)):
        first[clashing] = clashing[_first_equal(words[clashing], attempt + 1)]
    return first
