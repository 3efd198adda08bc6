"""Lines of words and numbers, cut up by array operations.

The files of model checkers have millions of short lines. Each piece of about a megabyte becomes
arrays of word boundaries; whole numbers are read eight digits at once across all lines, and any
other text is parsed once for each distinct spelling.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from markovq.formats.files.file import File, FileError, quoted
from markovq.formats.text.byte_strings import LONGEST, byte_strings, distinct
from markovq.formats.text.number_text import BadValueError, Values
from markovq.progress import task

T = TypeVar("T")

_PIECE = 2**18
_LOW_BYTES = np.array([2 ** (8 * count) - 1 for count in range(9)], dtype=np.uint64)


def pieces(file: File, begin: int, end: int, comment: bytes) -> Iterator[Lines]:
    """Yield the lines of ``file.utf8[begin:end]``, some thousands at a time."""
    data = file.utf8
    number = data.count(b"\n", 0, begin) + 1
    with task(f"Reading {file.name}") as update:
        while True:
            stop = data.find(b"\n", begin + _PIECE, end) + 1 or end
            lines = Lines(file, data[begin:stop], number, comment)
            yield lines
            if stop >= end:
                return
            begin, number = stop, number + lines.breaks
            update(stop, len(data))


class Lines:
    """The lines that are neither blank nor comments. Spaces and colons separate their words.

    Methods take `rows`, the indices of the lines to work on, and `word`, a position in the line.
    """

    def __init__(self, file: File, data: bytes, first_number: int, comment: bytes) -> None:
        self.file = file
        self._data = b"\n" + data + b"\n" + b" " * LONGEST
        self._bytes = text = np.frombuffer(self._data, np.uint8)
        self._eights = np.ndarray((len(text) - 7,), "<u8", self._data, strides=(1,))
        solid = (text > ord(" ")) & (text != ord(":"))
        edges = np.flatnonzero(solid[1:] != solid[:-1])
        self._starts, self._ends = edges[0::2] + 1, edges[1::2] + 1
        first = np.searchsorted(self._starts, np.flatnonzero(text == ord("\n")))
        count = np.diff(first)
        self.breaks = len(count) - 1
        kept = np.flatnonzero(count)
        openings = self._eights[self._starts[first[kept]]]
        if (comments := _begin(openings, comment)).any():
            kept, openings = kept[~comments], openings[~comments]
        self._first, self.count, self.number = first[kept], count[kept], kept + first_number
        self._openings, self.all = openings, np.arange(len(kept))

    def opening_with(self, keyword: bytes) -> np.ndarray:
        """Return for each line whether its first word is `keyword`, of at most seven letters."""
        return _begin(self._openings, keyword + b" ") | _begin(self._openings, keyword + b"\t")

    def every_word(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the row and the position of each word."""
        rows = np.repeat(self.all, self.count)
        return rows, np.arange(len(rows)) - (np.cumsum(self.count) - self.count)[rows]

    def begin_with_digit(self, rows: np.ndarray, word: np.ndarray) -> np.ndarray:
        return np.isin(self._bytes[self._starts[self._first[rows] + word]], list(b"0123456789.-"))

    def require(self, rows: np.ndarray, holds: np.ndarray, message: str) -> None:
        """Raise at the first of `rows` where `holds` does not."""
        if not holds.all():
            raise self.error(int(rows[np.argmin(holds)]), message)

    def error(self, row: int, message: str) -> FileError:
        first = self._first[row]
        line = self._data[self._starts[first] : self._ends[first + self.count[row] - 1]]
        return self.file.error(f"{message} The line is {quoted(line)}.", int(self.number[row]))

    def states(self, rows: np.ndarray, word: int | np.ndarray, size: int | None) -> np.ndarray:
        """Return the state numbers at `word`, which must be below `size`."""
        words = self._first[rows] + word
        starts = self._starts[words]
        lengths = self._ends[words] - starts
        if lengths.max(initial=0) <= 8:
            values, good = _eight_digits(self._eights[starts], lengths)
        else:
            wholes, which = self.distinct(rows, word, _whole_or_negative, to_end=False)
            values = np.array(wholes)[which]
            good = values >= 0
        self.require(rows, good, "A state's number should be a whole number, 0 or more.")
        if size is not None:
            self.require(rows, values < size, f"The states are numbered 0 to {size - 1}.")
        return values

    def numbers(
        self,
        rows: np.ndarray,
        word: int | np.ndarray,
        values: Values,
        parse: Callable[[str], Any] | None = None,
        to_end: bool = False,
    ) -> np.ndarray:
        """Return the numbers at `word`, or with `to_end` those that fill the rest of each line."""
        parsed, which = self.distinct(rows, word, parse or values, to_end)
        return values.array(parsed)[which]

    def distinct(
        self, rows: np.ndarray, word: int | np.ndarray, parse: Callable[[str], T], to_end: bool
    ) -> tuple[list[T], np.ndarray]:
        """Parse each distinct text once. Return the results, and which one each row has."""
        first = self._first[rows]
        starts = self._starts[first + word]
        ends = self._ends[first + (self.count[rows] - 1 if to_end else word)]
        samples, which = self._group(starts, ends)
        parsed: list[T] = []
        try:
            for start, end in zip(starts[samples].tolist(), ends[samples].tolist(), strict=True):
                parsed.append(parse(self._data[start:end].decode()))
        except BadValueError as error:
            line = self.number[rows[samples[len(parsed)]]]
            raise self.file.error(str(error), int(line)) from None
        return parsed, which

    def _group(self, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return one sample of each distinct text, and each text's sample."""
        if (lengths := ends - starts).max(initial=0) <= LONGEST:
            return distinct(byte_strings(self._data, starts, lengths))
        seen: dict[bytes, int] = {}
        spans = enumerate(zip(starts.tolist(), ends.tolist(), strict=True))
        earliest = [seen.setdefault(self._data[start:end], row) for row, (start, end) in spans]
        return np.unique(np.array(earliest, int), return_inverse=True)


def _begin(eights: np.ndarray, prefix: bytes) -> np.ndarray:
    return eights & _LOW_BYTES[len(prefix)] == int.from_bytes(prefix, "little")


def _eight_digits(eights: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the numbers that the first bytes of each word spell, and whether those are digits."""
    each_byte = 0x0101010101010101
    # The shift drops what follows the number, and gives it leading zeros.
    digits = (eights ^ ord("0") * each_byte) << (64 - 8 * lengths).astype(np.uint64)
    good = (digits | (digits + 6 * each_byte)) & 0xF0 * each_byte == 0
    # Neighbours join into numbers of two digits, then of four, then of eight.
    for width, low in ((1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0xFFFFFFFF)):
        digits = (digits * 10**width + (digits >> 8 * width)) & low
    return digits.view(np.int64), good


def _whole_or_negative(text: str) -> int:
    return int(text) if text.isascii() and text.isdigit() and len(text) <= 18 else -1
