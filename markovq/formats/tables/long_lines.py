"""Tables that are far wider than they are tall. Their columns are too many to have roles."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import chain

import numpy as np

from markovq.formats.files.read_options import Options
from markovq.formats.tables.cells.coded import Coded
from markovq.formats.tables.cells.data_frame import coded_array, column_grid
from markovq.formats.tables.cells.grid import Grid, check_width
from markovq.formats.tables.cells.typed_numbers import is_number
from markovq.formats.tables.readings import Doubt, Reading

_LONG_LINE = 2000
_MOST_GUESSED = 4000
_WHOLE = re.compile(r"-?[0-9]+(\.0*)?|-?[0-9]\.[0-9]+e\+0[0-9]")


def upright(grid: Grid, options: Options) -> Grid:
    """Return long lines of states as a log, with a path for each. Refuse what is still too wide."""
    is_flat = grid.width > max(_LONG_LINE, 2 * len(grid.rows))
    if is_flat and options.layout in (None, "paths") and not options.columns and _are_bare(grid):
        lines = [_without_padding(row) for row in grid.rows]
        visits = Coded.of(list(chain.from_iterable(lines)))
        numbers = [text for text in visits.trimmed() if is_number(text)]
        are_whole = all(map(_WHOLE.fullmatch, numbers))
        if not are_whole or (numbers and len(lines) > 1 and options.layout is None):
            shape = f"{len(lines):,} by {grid.width:,}"
            paths = [Reading("each row is an observed path", {"layout": "paths"})] * are_whole
            doubt = Doubt(f"A matrix must be square, but these numbers are {shape}.", paths)
            raise doubt.error(grid.file.at(grid.place(0)), options)
        ids = coded_array(np.arange(len(lines)).repeat(list(map(len, lines))))
        return column_grid(grid.file, ["id", "state"], [ids, visits])
    check_width(grid.file, grid.width, grid.place(int(grid.lengths.argmax())) if is_flat else None)
    if is_flat and grid.width > _MOST_GUESSED and not (options.layout or options.columns):
        readings = [
            Reading("each row is an observed path", {"layout": "paths"}),
            Reading("these are the rows of a matrix", {"layout": "matrix"}),
        ]
        doubt = Doubt(f"With {grid.width:,} columns, the layout is not guessed.", readings)
        raise doubt.error(grid.file.path, options)
    return grid


def _are_bare(grid: Grid) -> bool:
    """Whether the lines have neither a header above them nor ids before them."""
    top = _without_padding(grid.rows[0])
    later = set(chain.from_iterable(row[1:] for row in grid.rows))
    firsts = [row[0] for row in grid.rows]
    has_ids = len(set(firsts)) == len(firsts) > 1 and not later.issuperset(firsts)
    return len(top) > 2 * len(set(top)) and not has_ids


def _without_padding(cells: Sequence[str]) -> Sequence[str]:
    end = next((at for at in range(len(cells), 0, -1) if cells[at - 1].strip()), 0)
    return cells[:end]
