"""The Matrix Market format: a banner, the sizes, and then the entries.

In coordinate form each line is `row column value`, counted from 1. In array form the values come
column by column. A symmetric matrix lists only its lower triangle.
"""

from __future__ import annotations

import re

import numpy as np

from markovq.chain.chain import Chain
from markovq.formats.draft import check_claimed_size, check_count
from markovq.formats.files.file import File
from markovq.formats.files.read_options import Options
from markovq.formats.matrices.entries import Entries, chain_of, square_size
from markovq.formats.text.lines import Lines, pieces
from markovq.formats.text.number_text import Values

_BANNER = re.compile(
    rb"\s*%%?MatrixMarket\s+matrix\s+(coordinate|array)\s+"
    rb"(real|double|(?:unsigned-)?integer|pattern)\s+(general|symmetric)\b",
    re.IGNORECASE,
)
_CONTENT = re.compile(rb"^[ \t]*([^%\s].*|\Z)", re.MULTILINE)


def read_matrix_market(file: File, options: Options) -> Chain:
    data, values = file.utf8, Values(options.exact)
    if not (banner := _BANNER.match(data)):
        raise file.error(
            "The first line should be like `%%MatrixMarket matrix coordinate real general`. The "
            "form may also be `array`, the numbers `integer` or `pattern`, and the matrix "
            "`symmetric`.",
            1,
        )
    form, numbers, symmetry = (word.lower() for word in banner.groups())
    in_array, symmetric = form == b"array", symmetry == b"symmetric"
    header = _CONTENT.search(data, banner.end())
    words, body = (header[1].split(), header.end()) if header else ([], len(data))
    top = data.count(b"\n", 0, body) + 1
    if len(words) != (2 if in_array else 3) or not all(w.isdigit() and len(w) < 99 for w in words):
        wanted = "rows and columns" if in_array else "rows, columns and entries"
        raise file.error(f"The numbers of {wanted} should stand here.", top)
    rows, columns, *declared = map(int, words)
    count = declared[0] if declared else rows * (rows + 1) // 2 if symmetric else rows**2
    size = square_size(file, (rows, columns), count, values)

    parts: list[tuple[np.ndarray, ...]] = []
    found = 0
    for lines in pieces(file, body, len(data), b"%"):
        if in_array:
            at, word = lines.every_word()
            parts.append((lines.number[at], lines.numbers(at, word, values)))
        else:
            parts.append(_coordinates(lines, size, values, has_values=numbers != b"pattern"))
        check_claimed_size(file, size, found := found + len(parts[-1][0]), values)
    line, value, *place = map(np.concatenate, zip(*parts, strict=True))
    check_count(file, "entries", count, line, top)
    if in_array:
        place = list(np.triu_indices(size) if symmetric else np.divmod(np.arange(count), size))[
            ::-1
        ]
    row, column = place
    if symmetric:
        mirrored = row != column
        row, column = np.append(row, column[mirrored]), np.append(column, row[mirrored])
        line, value = np.append(line, line[mirrored]), np.append(value, value[mirrored])
    return chain_of(file, Entries(size, row, column, value), options, line)


def _coordinates(
    lines: Lines, size: int, values: Values, has_values: bool
) -> tuple[np.ndarray, ...]:
    rows, form = lines.all, "row column value" if has_values else "row column"
    lines.require(rows, lines.count == len(form.split()), f"An entry should be `{form}`.")
    row, column = lines.states(rows, 0, None) - 1, lines.states(rows, 1, None) - 1
    inside = (np.minimum(row, column) >= 0) & (np.maximum(row, column) < size)
    lines.require(rows, inside, f"Rows and columns are numbered 1 to {size}.")
    value = lines.numbers(rows, 2, values) if has_values else values.full(len(rows), 1)
    return lines.number, value, row, column
