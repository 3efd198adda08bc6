"""The cells of a column, with each distinct text held once."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import compress, count

import numpy as np

from markovq.formats.tables.cells.typed_names import MISSING, clean
from markovq.formats.text.byte_strings import LONGEST, decoded, distinct, letters_of

MANY = 2000
"""From this many cells on, arrays of bytes are quicker than texts."""

_FULL_WIDTH = str.maketrans("０１２３４５６７８９", "0123456789")
_PLAIN_NUMBER = re.compile(r"-?0{1,30}(?:\.(0{1,30}))?([eE][-+]00)?")


class Coded:
    """Cells as their distinct texts, in order of appearance, and which of those each one is."""

    def __init__(self, texts: list[str], codes: np.ndarray) -> None:
        self._coding = texts, codes

    @staticmethod
    def of(cells: Sequence[str]) -> Coded:
        seen: dict[str, int] = {}
        first = np.fromiter(map(seen.setdefault, cells, count()), np.intp, len(cells))
        return Coded(list(seen), (np.cumsum(first == np.arange(len(cells))) - 1)[first])

    @staticmethod
    def joined(columns: Sequence[Coded]) -> Coded:
        """Return several columns end to end."""
        every = Coded.of([text for column in columns for text in column.texts])
        parts = np.split(every.codes, np.cumsum([len(column.texts) for column in columns]))
        codes = [part[column.codes] for part, column in zip(parts, columns, strict=False)]
        return Coded(every.texts, np.concatenate(codes))

    @property
    def texts(self) -> list[str]:
        return self._coding[0]

    @property
    def codes(self) -> np.ndarray:
        return self._coding[1]

    def at(self, positions: np.ndarray) -> Coded:
        """Return some of the cells, or the cells in another order."""
        codes = self.codes[positions]
        if 8 * len(codes) < len(self.texts):
            return Coded.of(list(map(self.texts.__getitem__, codes.tolist())))
        first = np.full(len(self.texts), len(codes))
        np.minimum.at(first, codes, np.arange(len(codes)))
        appearing = np.argsort(first)
        texts = [self.texts[at] for at in appearing[: (first < len(codes)).sum()].tolist()]
        return Coded(texts, np.argsort(appearing)[codes])

    def text(self, position: int) -> str:
        return self.texts[self.codes.item(position)]

    def filled(self) -> np.ndarray:
        return self.each(list(map(bool, self.texts)))

    def each(self, values: Sequence[object], dtype: type | np.dtype = bool) -> np.ndarray:
        """Return for each cell the value that goes with its text."""
        return np.array(values, dtype=dtype)[self.codes]

    def trimmed(self) -> list[str]:
        return list(map(str.strip if "".join(self.texts).isascii() else clean, self.texts))

    def keys(self) -> np.ndarray:
        """Return a number for each cell that is the same for equal cells, such as 7 and 7.0."""
        plain = [text.removesuffix(".0") for text in self.trimmed()]
        if not "".join(plain).isascii():
            plain = [text.translate(_FULL_WIDTH) for text in plain]
        return self.codes if plain == self.texts else Coded.of(plain).codes[self.codes]

    def missing(self) -> np.ndarray:
        """Return which cells have a blank, or a mark such as NA."""
        return self.each(list(map(MISSING.__contains__, self.trimmed())))

    def as_bytes(self) -> np.ndarray | None:
        """Return the cells as an array of bytes, if they are many different short ones."""
        texts = self.texts
        if len(texts) < MANY or max(map(len, texts)) > LONGEST or not "".join(texts).isascii():
            return None
        return np.array(texts, "S")[self.codes]

    def plain_numbers(self, points_are_decimal: bool) -> np.ndarray | None:
        """Return the cells as floats, if they are many and each is like 7 or -0.25."""
        if (strings := self.as_bytes()) is None:
            return None
        letters = letters_of(strings)
        digits = letters - np.uint8(ord("0"))
        digits *= digits < 10
        shapes = ByteCoded((letters - digits).view(strings.dtype).ravel())  # 0.00 for 3.14
        found = [plain for shape in shapes.texts if (plain := _PLAIN_NUMBER.fullmatch(shape))]
        decimals = {len(plain[1] or "") for plain in found if not plain[2]}
        if len(found) < len(shapes.texts) or (decimals - {0} == {3} and not points_are_decimal):
            return None
        # With few digits, they and the power of ten are exact: the quotient rounds as float() does.
        is_short = [plain[0].count("0") <= 15 and not plain[2] for plain in found]
        wholes, by_place = np.zeros(len(strings), np.int64), np.ascontiguousarray(digits.T)
        for at in range(max(map(len, compress(shapes.texts, is_short)), default=0)):
            factors = [10 if shape[at : at + 1] == "0" else 1 for shape in shapes.texts]
            wholes *= factors[0] if len(set(factors)) == 1 else shapes.each(factors, np.int8)
            wholes += by_place[at]
        scales = [(-1) ** (plain[0][0] == "-") * 10 ** len(plain[1] or "") for plain in found]
        numbers, is_long = wholes / shapes.each(scales, float), ~shapes.each(is_short)
        numbers[is_long] = strings[is_long].astype(float)
        return numbers


class ByteCoded(Coded):
    """Cells that come as an array of bytes. They are compared and decoded only on demand."""

    def __init__(self, strings: np.ndarray) -> None:
        self._strings = strings

    @cached_property
    def _distinct(self) -> tuple[np.ndarray, np.ndarray]:
        first, codes = distinct(self._strings)
        return self._strings[first], codes

    @cached_property
    def texts(self) -> list[str]:
        return decoded(self._distinct[0])

    @property
    def codes(self) -> np.ndarray:
        return self._distinct[1]

    def at(self, positions: np.ndarray) -> Coded:
        return ByteCoded(self._strings[positions])

    def text(self, position: int) -> str:
        return str(self._strings.item(position).decode())

    def filled(self) -> np.ndarray:
        return np.asarray(letters_of(self._strings)[:, 0] != 0)

    def keys(self) -> np.ndarray:
        strings = self._distinct[0]
        letters, last = letters_of(strings), np.strings.str_len(strings) - 1
        ends = letters.ravel()[np.arange(len(strings)) * strings.itemsize + np.maximum(last, 0)]
        is_trim = (np.minimum(letters[:, 0], ends) > ord(" ")) | (last < 0)
        if not is_trim.all() or letters.max(initial=0) > 127:
            return super().keys()
        if not len(pointed := np.flatnonzero(np.strings.endswith(strings, b".0"))):
            return self.codes
        plain = strings.copy()
        for back in (0, 1):
            letters_of(plain)[pointed, last[pointed] - back] = 0
        return distinct(plain)[1][self.codes]

    def missing(self) -> np.ndarray:
        could_be = np.ones(256, bool)
        could_be[ord("!") : 128] = False
        could_be[[ord(mark[0]) for mark in MISSING if mark]] = True
        missing = could_be[letters_of(self._strings)[:, 0]]
        missing[missing.copy()] = Coded.missing(ByteCoded(self._strings[missing]))
        return missing

    def as_bytes(self) -> np.ndarray | None:
        is_varied = len(distinct(self._strings[:: len(self._strings) // MANY + 1])[0]) > MANY // 4
        return self._strings if is_varied else None
