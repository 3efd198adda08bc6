"""Times of day, and times elapsed: 9:30 pm, 36:00:00, or 1 days 12:00:00 as pandas writes it."""

from __future__ import annotations

import re
from functools import lru_cache

import numpy as np

from markovq.formats.text.byte_strings import blocks, letters_of

SECOND = 10**6
DAY = 86_400 * SECOND

_PLUS, _MINUS = b"+-"
"""They begin a time zone, whose minutes stay."""
_CLOCK = re.compile(
    r"(?:(\d{1,5}) days?,? )?(\d{1,7}):([0-5]?\d)(?::([0-5]?\d(?:\.\d+)?))?(?: ?([aApP])[mM])?",
    re.ASCII,
)


@lru_cache(2**17)
def clock_ticks(text: str) -> int | None:
    """Return the microseconds that a clock shows. They may pass 24 hours."""
    if not (found := _CLOCK.fullmatch(text)):
        return None
    days, hour, minute = (int(part or 0) for part in found.groups()[:3])
    if found[5]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (found[5] in "pP")
    return days * DAY + (hour * 60 + minute) * 60 * SECOND + round(float(found[4] or 0) * SECOND)


def clock_text(ticks: int) -> str:
    minutes, rest = divmod(ticks, 60 * SECOND)
    seconds = f"{rest / SECOND:09.6f}".removesuffix(".000000")
    return f"{minutes // 60}:{minutes % 60:02}:{seconds}"


def to_the_hour(strings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return timestamps with zeros for their minutes and seconds, and the ticks so removed.

    A million timestamps, in whatever format, then have few spellings left to be parsed.
    """
    hours, removed = strings.copy(), np.zeros(len(strings), np.int64)
    for block in blocks(len(strings)):
        letters, colons = letters_of(hours[block]), np.strings.find(hours[block], b":")
        for colon in (np.flatnonzero(np.bincount(colons + 1)[2:]) + 1).tolist():
            rows = slice(None) if (chosen := colons == colon).all() else np.flatnonzero(chosen)
            before = letters[rows, max(colon - 3, 0)]
            clock = np.ascontiguousarray(letters[rows, colon : colon + 16].T)
            removed[block][rows] = _remove_minutes(clock, (before != _PLUS) & (before != _MINUS))
            for at in np.flatnonzero(clock.any(axis=1)).tolist():
                letters[rows, colon + at] = clock[at]
    return hours, removed


def _remove_minutes(clock: np.ndarray, fits: np.ndarray) -> np.ndarray:
    """Zero the digits of `:mm:ss.fff`, whose letters are the rows of `clock`, as far as it fits."""
    ticks, digits = np.zeros(clock.shape[1], np.int64), clock - np.uint8(ord("0"))

    def remove(at: int, worth: int) -> None:
        digit = digits[at] * fits
        clock[at] -= digit
        ticks[:] += digit * np.int64(worth)

    for at, worth in ((0, 60 * SECOND), (3, SECOND))[: len(clock) // 3]:
        fits &= (clock[at] == ord(":")) & (digits[at + 1] < 6) & (digits[at + 2] < 10)
        remove(at + 1, 10 * worth)
        remove(at + 2, worth)
    for at in range(7, len(clock)):
        fits &= (clock[6] == ord(".")) & (digits[at] < 10)
        if not fits.any():
            break
        remove(at, SECOND // 10 ** (at - 6))
    return ticks
