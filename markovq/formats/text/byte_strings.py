"""Many short texts as one array of bytes, so that none of them becomes a Python object."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

LONGEST = 64
"""The most bytes in a text. A buffer needs this many to spare at its end."""

_LOW_BYTES = np.array([2 ** (8 * count) - 1 for count in range(9)], dtype="<u8")
_BLOCK = 2**15
_GOLDEN = 0x9E3779B97F4A7C15


def byte_strings(buffer: bytes | bytearray, starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Return these parts of a buffer, padded with zeros to a multiple of eight bytes."""
    width = -(-int(lengths.max(initial=1)) // 8) * 8
    strings = np.ndarray(len(buffer) - width + 1, f"S{width}", buffer, strides=(1,))[starts]
    words = strings.view("<u8").reshape(-1, width // 8)
    masks = _LOW_BYTES[np.clip(np.arange(width + 1)[:, None] - np.arange(0, width, 8), 0, 8)]
    for rows in blocks(len(words)):
        words[rows] &= masks.take(lengths[rows], axis=0)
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
    """Return for each row the first that equals it.

    That is the first with its hash, or else the row tries again under another hash.
    """
    count, bits = len(words), len(words).bit_length()
    factor = np.uint64(_GOLDEN * (2 * attempt + 1) % 2**64)
    first, earliest = np.empty(count, np.intp), np.full(2**bits, count, np.min_scalar_type(count))
    clashes = np.zeros(count, bool)
    for rows in blocks(count):
        block = words[rows]
        hashes = block[:, 0] * factor
        for column in block.T[1:]:
            hashes = (hashes ^ (hashes >> np.uint64(32)) ^ column) * factor
        slots = (hashes >> np.uint64(64 - bits)).astype(np.intp)
        np.minimum.at(earliest, slots, np.arange(rows.start, rows.stop, dtype=earliest.dtype))
        first[rows] = earliest[slots]
        for differs in (block != words.take(first[rows], axis=0)).T:
            clashes[rows] |= differs
    if len(again := np.flatnonzero(clashes)):
        first[again] = again[_first_equal(words[again], attempt + 1)]
    return first


def blocks(count: int) -> Iterator[slice]:
    """Yield runs of rows that fit the processor's cache, which makes array operations quicker."""
    return (slice(start, min(start + _BLOCK, count)) for start in range(0, count, _BLOCK))
