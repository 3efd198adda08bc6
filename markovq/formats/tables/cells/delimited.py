"""Text tables. The separator is a tab, a semicolon, a comma, a bar, or else spaces."""

from __future__ import annotations

import csv
import io
import re

from markovq.formats.files.file import File
from markovq.formats.tables.cells.grid import Grid
from markovq.size_limits import check_limit

_SEPARATORS = "\t;,|"  # a decimal comma needs one of the first two, so they come before it


def delimited_grid(file: File) -> Grid:
    text = file.text
    breaks = max(text.count("\n"), text.count("\r"))
    check_limit("edges", breaks - 1, f"At least {{}} rows are in {file.path}")
    declared = re.match(r'"?sep=(.)"?[ ;,]*[\r\n]', text)  # Excel's hint
    separator = declared[1] if declared and declared[1] in _SEPARATORS else _separator(text)
    grid, line = Grid(file, separator), 1
    stream = io.StringIO(text, newline="")
    # Spaces after a closing quote, at the end of a line, are not damage.
    lines = (re.sub(r'" +(?=[\r\n]*$)', '"', one) if '" ' in one else one for one in stream)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            if line > 1 or not declared:
                grid.add(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise file.error(
            f"This row cannot be split into cells ({error}). Check its quotation marks.", line
        ) from None
    return grid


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
