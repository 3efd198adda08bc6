"""Text tables. The separator is a tab, a semicolon, a comma, a bar, or else spaces."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

from markovq import progress
from markovq.formats.files.file import File
from markovq.formats.tables.cells.grid import Grid
from markovq.size_limits import check_limit

_SEPARATORS = "\t;,|"  # a decimal comma needs one of the first two, so they come before it
_PIECE = 2**21
_BREAK = re.compile(r"\r\n?|\n")
_R_ROW, _R_COLUMN = r"(?<![^\r\n]) *\[([0-9]+),\](?= )", r"\[,([0-9]+)\]"


def delimited_grid(
    file: File, separator: str | None = None, watch: Callable[[Grid], None] | None = None
) -> Grid:
    """Return the cells of a text file. `watch` sees a large grid as it grows, and may raise."""
    text = _without_r_brackets(file.text)
    breaks = max(text.count("\n"), text.count("\r"))
    check_limit("edges", breaks - 1, f"At least {{}} rows are in {file.path}")
    declared = re.match(r'"?sep=(.)"?[ ;,]*[\r\n]', text)  # Excel's hint
    if declared and declared[1] in _SEPARATORS:
        separator = declared[1]
    separator = separator or _separator(text)
    grid, line = Grid(file, separator), 1
    shared: dict[str, str] = {}  # Equal cells are one object, which halves a log's memory.

    def streams(update: progress.Update) -> Iterator[Iterable[str]]:
        for piece in _pieces(text):
            if watch and grid.rows:
                watch(grid)
            update(line, breaks)
            shared.clear()
            lines = io.StringIO(piece, newline="")
            yield map(_without_padding, lines) if '" ' in piece else lines

    with progress.task(f"Reading a table of {breaks:,} lines") as update:
        lines = chain.from_iterable(streams(update))
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
        try:
            for cells in reader:
                # Tuples, unlike lists, cost the garbage collector nothing.
                row = tuple(map(shared.setdefault, cells, cells))
                if grid.rows and row and row[0][:1].isalnum():  # Neither blank nor a comment.
                    grid.rows.append(row)
                    grid.numbers.append(line)
                elif line > 1 or not declared:
                    grid.add(line, row)
                line = reader.line_num + 1
        except csv.Error as error:
            raise file.error(
                f"This row cannot be split into cells ({error}). Check its quotation marks.", line
            ) from None
    return grid


def _without_padding(line: str) -> str:
    """Spaces after a closing quote, at the end of a line, are not damage."""
    return re.sub(r'" +(?=[\r\n]*$)', '"', line) if '" ' in line else line


def _pieces(text: str) -> Iterator[str]:
    """Yield runs of whole lines. One stream of all the text would take four bytes a character."""
    start = 0
    while start < len(text):
        found = _BREAK.search(text, start + _PIECE)
        end = found.end() if found else len(text)
        yield text[start:end]
        start = end


def _without_r_brackets(text: str) -> str:
    """Rewrite the `[1,]` and `[,1]` that R prints for rows and columns without names."""
    opening = text[:4096].replace("\xa0", " ")
    has_rows = re.search(_R_ROW, opening)
    has_columns = re.search(r"(?<![^\r\n]) +\[,1\]", opening)
    if has_rows or has_columns:
        text = text.replace("\xa0", " ")  # as when it is copied from a web page
    if has_rows and has_columns:
        return re.sub(_R_COLUMN, r"\1", re.sub(_R_ROW, r"\1", text))
    if has_rows or has_columns:
        return re.sub(_R_ROW if has_rows else _R_COLUMN, "", text)
    return text


def _separator(text: str) -> str:
    """Return the first separator that nearly all of the last lines have: titles are at the top."""
    sample = re.sub(r'"[^"]*"', "", text[: 2**20])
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
