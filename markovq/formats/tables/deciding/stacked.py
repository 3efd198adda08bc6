"""Matrices that stand one below another under one header, such as `age,state,well,ill,dead`.

They are rewritten as a list of edges, which then shows whether they are those of periods.
"""

from __future__ import annotations

from dataclasses import dataclass

from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.cells.typed_names import is_total, key
from markovq.formats.tables.cells.typed_numbers import is_blank, is_number, mostly_numbers
from markovq.formats.tables.deciding.header import first_full_row, observations


@dataclass
class _Unstacked(Grid):
    def place(self, row: int, column: int | None = None) -> str:
        return super().place(row)  # Its columns are not those of the file.


def unstacked(grid: Grid) -> Grid | None:
    """Return the columns period, from, to and probability, if the table is a stack of matrices."""
    header = first_full_row(grid)
    headings = grid.filled(header)
    if len(headings) < 4:
        return None
    first, second, *targets = headings
    if is_number(headings[first]) or is_number(headings[second]):
        return None
    targets = [at for at in targets if not is_total(headings[at])]
    states = {key(headings[at]) for at in targets}
    top = range(header + 1, min(len(grid.rows), header + 100))
    for period, source in ((first, second), (second, first)):
        names = set(map(key, grid.column(source, top)))
        if not names or not names <= states or key(headings[source]) in states:
            continue
        table = observations(grid, header)
        once = table.joint_keys([period, source]).max(initial=-1) + 1 == len(table.rows)
        recurs = table.keys(source).max(initial=-1) + 1 < len(table.rows)
        cells = [cell for at in targets for cell in grid.column(at, top)]
        if once and recurs and mostly_numbers(cells, grid.symbols):
            long = _Unstacked(grid.file, grid.separator, grid.sheet, symbols=grid.symbols)
            long.add(grid.numbers[header], [headings[period], "from", "to", "probability"])
            for row in table.rows:
                for at in targets:
                    if not is_blank(value := grid.raw(row, at)):
                        edge = [grid.raw(row, period), grid.raw(row, source), grid.raw(header, at)]
                        long.add(grid.numbers[row], [*edge, value])
            return long
    return None
