"""The table that `markovq analyze -o` saves, and the plot of `--plot`."""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from markovq.errors import MarkovqError

if TYPE_CHECKING:
    from markovq.chain import Sensitivities
    from markovq.reports.sections import Section


def table_format(output: str, file: str) -> str:
    """Return the format that the name asks for, unless it is that of the chain's own file."""
    from markovq.formats.files.read_options import FORMAT_OF_SUFFIX
    from markovq.formats.files.unpacking import bare

    format = FORMAT_OF_SUFFIX.get(Path(bare(output)).suffix.lower())
    if format not in ("csv", "tsv", "xlsx"):
        raise MarkovqError(f"--output is {output}; give a name ending in .csv, .tsv or .xlsx.")
    if os.path.realpath(output) == os.path.realpath(file):
        raise MarkovqError(f"--output would overwrite the chain in {file}. Give another name.")
    return format


def save_table(table: Section, path: Path, format: str) -> None:
    """Write a table whose first column has names, and the others numbers with all their digits."""
    from markovq.formats.tables.writer import name_cells, number_cell
    from markovq.formats.text.number_text import number_text
    from markovq.formats.writing import save, table_content

    def cell(value: Any) -> str:
        if value is None or value in (math.inf, -math.inf):
            return "" if value is None else "inf" if value > 0 else "(-inf)"
        return number_cell(number_text(value))

    names = name_cells([row[0] for row in table.rows])
    rows = [[name, *map(cell, row[1:])] for name, row in zip(names, table.rows, strict=True)]
    save({path: table_content([list(table.header or ()), *rows], format)})


def save_bars(
    found: list[Sensitivities], path: str, width: float | None, font_size: float | None
) -> None:
    """Plot the first of a report's sensitivities."""
    from markovq.figures import plot_file
    from markovq.figures.plots.sensitivity_plot import bars_size

    if not found:
        raise MarkovqError("No edge has a derivative to plot. Choose another --target or --start.")
    with plot_file(path, size=bars_size(len(found[0])), width=width, font_size=font_size) as ax:
        found[0].plot(ax)
