"""The cells of a long text table, cut up by array operations.

They are what Python's csv module would give. A text whose quotation marks do anything but enclose
whole cells is left to that module.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from markovq.formats.tables.cells.coded import ByteCoded, Coded
from markovq.formats.tables.cells.grid import StoredRows, positions
from markovq.formats.text.byte_strings import LONGEST, byte_strings

_QUOTE, _CR, _LF, _SPACE = b'"\r\n '


class TextRows(StoredRows):
    """Rows whose cells lie end to end in one buffer, each followed by a zero."""

    def __init__(
        self, buffer: bytearray, starts: np.ndarray, first: np.ndarray, lengths: np.ndarray
    ) -> None:
        self.buffer, self.starts = buffer, starts
        self.first, self.lengths = first, lengths
        """The index of each row's first cell in `starts`, and its number of cells."""

    def only(self, rows: np.ndarray | slice) -> TextRows:
        return TextRows(self.buffer, self.starts, self.first[rows], self.lengths[rows])

    def row(self, at: int) -> Sequence[str]:
        cell, start = self.first.item(at), self.starts.item
        text = self.buffer[start(cell) : start(cell + self.lengths.item(at)) - 1]
        return tuple(text.decode().split("\0"))

    def coded(self, column: int, rows: Sequence[int]) -> Coded:
        chosen: slice | np.ndarray
        if isinstance(rows, range) and rows.step == 1:
            chosen = slice(rows.start, rows.stop)
        else:
            chosen = positions(rows)
        cells, is_there = self.first[chosen] + np.intp(column), self.lengths[chosen] > column
        starts = self.starts.take(cells, mode="clip")
        sizes = (self.starts[1:].take(cells, mode="clip") - starts - 1) * is_there
        if sizes.max(initial=0) <= LONGEST:
            return ByteCoded(byte_strings(self.buffer, starts, sizes))
        spans = map(slice, starts.tolist(), (starts + sizes).tolist())
        return Coded.of(list(map(bytearray.decode, map(self.buffer.__getitem__, spans))))

    @cached_property
    def openings(self) -> np.ndarray:
        """The first byte of each row."""
        return np.frombuffer(self.buffer, np.uint8)[self.starts[self.first]]

    def like(self, cells: Sequence[str]) -> np.ndarray:
        text = "\0".join([*cells, ""]).encode()
        rows = np.flatnonzero((self.openings == text[0]) & (self.lengths == len(cells)))
        for at, letter in enumerate(text):
            letters = np.frombuffer(self.buffer, np.uint8, offset=at)
            rows = rows[letters[self.starts[self.first[rows]]] == letter]
        return rows


def text_rows(
    pieces: Iterable[bytes], total: int, separator: str
) -> tuple[TextRows, np.ndarray] | None:
    """Return the rows and the line of each, given runs of whole lines; or None, for csv to try."""
    buffer, size, line, unfinished = bytearray(total + 1 + LONGEST), 0, 1, b""
    whole = np.int32 if len(buffer) < 2**31 else np.int64
    starts, lengths, lines = [np.zeros(1, whole)], [], []
    for piece in pieces:
        data, unfinished = unfinished + piece, b""
        if b'"' in data and data.count(b'"') % 2:  # A cell's text goes on in the next piece.
            if len(data) > 2 * len(piece):
                return None
            unfinished = data
            continue
        if (cut := _cut(data if data[-1] in (_CR, _LF) else data + b"\n", ord(separator))) is None:
            return None
        letters, ends, counts, before = cut
        np.frombuffer(buffer, np.uint8, len(letters), size)[:] = letters
        starts.append((ends + (size + 1)).astype(whole))
        lengths.append(counts.astype(whole))
        lines.append((line + before[:-1]).astype(whole))
        size, line = size + len(letters), line + int(before[-1])
    if unfinished:
        return None
    counts = np.concatenate(lengths)
    first = np.cumsum(counts, dtype=whole) - counts
    return TextRows(buffer, np.concatenate(starts), first, counts), np.concatenate(lines)


def _cut(data: bytes, separator: int) -> tuple[np.ndarray, ...] | None:
    """Return the cells' bytes, the end of each cell, each row's cells, and the lines before it."""
    letters = np.frombuffer(data, np.uint8).copy()
    is_break, dropped = letters == _LF, []
    inside = np.logical_xor.accumulate(letters == _QUOTE) if b'"' in data else None
    if b"\r" in data:
        returns = np.flatnonzero(letters == _CR)
        is_pair = is_break.take(returns + 1, mode="clip")
        is_break[returns[~is_pair]] = True
        dropped.append(returns[is_pair if inside is None else is_pair & ~inside[returns]])
    is_end = is_break | (letters == separator)
    if inside is not None:
        quotes = np.flatnonzero(letters == _QUOTE)
        opening, closing = quotes[::2], quotes[1::2]
        is_edge = np.isin(np.arange(256), (separator, _QUOTE, _CR, _LF))
        if not (is_edge[letters[opening - 1]].all() and is_edge[letters[closing + 1]].all()):
            return None
        dropped += [closing, opening[letters[opening - 1] != _QUOTE]]  # Of "" one is kept.
        is_end &= ~inside
    ends = np.flatnonzero(is_end)
    last = np.flatnonzero(is_break[ends])
    lines = np.arange(len(last) + 1)
    if inside is not None and np.count_nonzero(is_break) > len(last):
        lines[1:] = np.searchsorted(np.flatnonzero(is_break), ends[last]) + 1

    leading = np.append(0, ends[:-1] + 1)
    while len(leading := leading[letters[leading] == _SPACE]):
        if len(dropped) > 1000:
            return None
        dropped.append(leading)
        leading = leading + 1
    letters[ends] = 0
    if dropped:
        letters = np.delete(letters, np.concatenate(dropped))
        ends = np.flatnonzero(letters == 0)
    return letters, ends, np.diff(last, prepend=-1), lines
