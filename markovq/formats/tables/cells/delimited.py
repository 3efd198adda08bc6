"""Text tables. The separator is a tab, a semicolon, a comma, a bar, or else spaces."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from markovq import progress
from markovq.formats.files.file import File
from markovq.formats.tables.cells.grid import Grid, is_decoration
from markovq.formats.tables.cells.long_text import TextRows, text_rows
from markovq.size_limits import check_limit, current_limits

_SEPARATORS = "\t;,|"  # a decimal comma needs one of the first two, so they come before it
_PIECE = 2**19
_LONG = 10_000
"""From this many lines on, a table is held in arrays."""
_WATCHED = 2**18
_MAY_DECORATE = np.isin(np.arange(256), [*range(33), *b"#-:`", 0xC2, 0xE1, 0xE2, 0xE3])
"""The first bytes of a blank row, a comment or a rule. The last four begin Unicode's spaces."""
_BREAK = re.compile(rb"\r\n?|\n")
_R_ROW, _R_COLUMN = r"(?<![^\r\n]) *\[([0-9]+),\](?= )", r"\[,([0-9]+)\]"


def delimited_grid(
    file: File, separator: str | None = None, watch: Callable[[Grid], None] | None = None
) -> Grid:
    """Return the cells of a text file. `watch` sees a large grid as it grows, and may raise."""
    data = _without_r_brackets(file)
    if len(data) > current_limits().edges:
        breaks = max(data.count(b"\n"), data.count(b"\r"))
        check_limit("edges", breaks - 1, f"At least {{}} rows are in {file.path}")
    # The lines at the start tell the separator, and whether there are many.
    opening = max(data.count(b"\n", 0, 2**16), data.count(b"\r", 0, 2**16))
    text = data[: 2**16 if opening > 500 else 2**20].decode(errors="ignore")
    is_long = opening * max(len(data) / 2**16, 1) > _LONG
    declared = re.match(r'"?sep=(.)"?[ ;,]*[\r\n]', text)  # Excel's hint
    if declared and declared[1] in _SEPARATORS:
        separator = declared[1]
    separator = separator or _separator(text)
    with progress.task(f"Reading a table of {len(data) / 1e6:,.0f} MB") as update:

        def pieces() -> Iterator[bytes]:
            start = 0
            while start < len(data):
                found = _BREAK.search(data, start + _PIECE)
                end = found.end() if found else len(data)
                if end - start > current_limits().edges:
                    cells = data.count(separator.encode(), start + _PIECE, end)
                    check_limit("edges", cells, f"At least {{}} cells are on a line of {file.path}")
                update(end, len(data))
                yield data[start:end]
                start = end

        found = text_rows(pieces(), len(data), separator) if is_long and separator != " " else None
        if found is None:
            return _parsed_grid(Grid(file, separator), pieces(), bool(declared), watch)
    grid = _long_grid(Grid(file, separator), *found, bool(declared))
    if watch and isinstance(grid.rows, TextRows):
        for count in range(_WATCHED, len(grid.rows), _WATCHED):
            watch(replace(grid, rows=grid.rows.only(slice(count))))
    return grid


def _long_grid(top: Grid, rows: TextRows, lines: np.ndarray, skip_first: bool) -> Grid:
    is_kept = np.zeros(len(rows), bool)
    for at in range(skip_first, len(rows)):
        top.add(at, rows[at])
        if top.rows:
            is_kept[at:] = True
            break
    for at in np.flatnonzero(_MAY_DECORATE[rows.openings] & is_kept).tolist():
        is_kept[at] = not is_decoration(rows[at], top.separator)
    if not is_kept.all():
        rows, lines = rows.only(is_kept), lines[is_kept]
    return replace(top, rows=rows, numbers=lines)


def _parsed_grid(
    grid: Grid, pieces: Iterable[bytes], skip_first: bool, watch: Callable[[Grid], None] | None
) -> Grid:
    shared: dict[str, str] = {}  # Equal cells are one object, which halves a log's memory.

    def streams() -> Iterator[Iterable[str]]:
        for piece in map(bytes.decode, pieces):
            if watch and grid.rows and max(map(len, grid.rows[:300])) <= 1000:
                watch(grid)
            shared.clear()
            lines = io.StringIO(piece, newline="")
            yield map(_without_padding, lines) if '" ' in piece else lines

    lines, line = chain.from_iterable(streams()), 1
    reader = csv.reader(lines, delimiter=grid.separator or ",", skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            if line > 1 or not skip_first:
                # Tuples, unlike lists, cost the garbage collector nothing.
                grid.add(line, tuple(map(shared.setdefault, cells, cells)))
            line = reader.line_num + 1
    except csv.Error as error:
        raise grid.file.error(
            f"This row cannot be split into cells ({error}). Check its quotation marks.", line
        ) from None
    return grid


def _without_padding(line: str) -> str:
    """Spaces after a closing quote, at the end of a line, are not damage."""
    return re.sub(r'" +(?=[\r\n]*$)', '"', line) if '" ' in line else line


def _without_r_brackets(file: File) -> bytes:
    """Rewrite the `[1,]` and `[,1]` that R prints for rows and columns without names."""
    opening = file.encoded[:4096].decode(errors="ignore").replace("\xa0", " ")
    has_rows = re.search(_R_ROW, opening)
    has_columns = re.search(r"(?<![^\r\n]) +\[,1\]", opening)
    if not (has_rows or has_columns):
        return file.encoded
    text = file.text.replace("\xa0", " ")  # as when it is copied from a web page
    if has_rows and has_columns:
        return re.sub(_R_COLUMN, r"\1", re.sub(_R_ROW, r"\1", text)).encode(errors="replace")
    return re.sub(_R_ROW if has_rows else _R_COLUMN, "", text).encode(errors="replace")


def _separator(text: str) -> str:
    """Return the first separator that nearly all of the last lines have: titles are at the top."""
    sample = re.sub(r'"[^"]*"', "", text)
    lines = [line for line in re.split(r"[\r\n]+", sample) if line.strip()]
    lines = [line for line in lines if not line.startswith("# ")][-50:]
    counts = {mark: sum(mark in line for line in lines) for mark in _SEPARATORS}
    most = max(counts.values())
    if most < len(lines) / 2:  # only in a title, or in a few paths
        if any(">" in line for line in lines) or not any(" " in line.strip() for line in lines):
            return max(counts, key=counts.__getitem__)
        if sum(" " in line.strip() for line in lines) > 2 * most:
            return " "
    return next(mark for mark, count in counts.items() if count >= 0.6 * most)
