"""Matrices that stand one below another under one header, such as `age,state,well,ill,dead`.

They are rewritten as a list of edges, which then shows whether they are those of periods.
"""

from __future__ import annotations

from dataclasses import dataclass

from markovq.formats.tables.cells.columns import Columns
from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.cells.typed_names import is_total, key
from markovq.formats.tables.cells.typed_numbers import is_blank, is_number, mostly_numbers
from markovq.formats.tables.headings import WEIGHTS
from markovq.formats.tables.hints import hints_of
from markovq.formats.tables.layouts.matrix.frame import is_remarks
from markovq.formats.tables.roles.header import first_full_row, roles_in, rows_below


@dataclass
class _Unstacked(Grid):
    def place(self, row: int, column: int | None = None) -> str:
        return super().place(row)  # Its columns are not those of the file.


def unstacked(grid: Grid) -> Grid | None:
    """Return a list of edges with their periods, if the table is a stack of matrices."""
    header = first_full_row(grid)
    headings = grid.filled(header)
    if len(headings) < 4 or header + 1 == len(grid.rows) or _heads_edges(grid, header):
        return None
    keys, top = set(map(key, headings.values())), range(header + 1, len(grid.rows))[:100]
    worded = [at for at, heading in headings.items() if not is_number(heading)]
    for source in (at for at in worded if key(grid.raw(header + 1, at)) in keys):
        names = {key(cell): cell for cell in grid.column(source, top)}
        if 2 * len(keys & names.keys()) <= len(names) or key(headings[source]) in names:
            continue
        table = rows_below(grid, header)
        if table.keys(source).max(initial=-1) + 1 == len(table.rows):
            continue
        others = [at for at in worded if at != source and key(headings[at]) not in names]
        timed = [at for at in others if "time" in hints_of(headings[at])]
        for period in timed + [at for at in others if at in list(headings)[:2]]:
            if table.joint_keys([period, source]).max(initial=-1) + 1 == len(table.rows):
                return _as_edges(table, period, source, names)
    return None


def _heads_edges(grid: Grid, header: int) -> bool:
    """Whether a column holds targets. Rewards may be named after states, as in a matrix."""
    roles = roles_in(grid, header)
    has_weights = not set(roles.values()).isdisjoint(WEIGHTS)
    below = (grid.cell(header + 1, at) for at, role in roles.items() if role == "to")
    return any(has_weights or not (is_blank(cell) or is_number(cell)) for cell in below)


def _as_edges(table: Columns, period: int, source: int, names: dict[str, str]) -> Grid | None:
    """Return an edge for each cell. Rewards and remarks go along with each edge of their row."""
    grid, headings, header = table.grid, table.headings, table.header or 0

    def is_target(column: int) -> bool:
        heading, cells = headings[column], table.sample(column)
        if key(heading) in names:
            return True
        return "reward" not in hints_of(heading) and not is_remarks(cells, grid)

    columns = [at for at in headings if at not in (period, source) and not is_total(headings[at])]
    targets = {
        at: names.get(key(headings[at]), grid.raw(header, at)) for at in columns if is_target(at)
    }
    if not mostly_numbers((cell for at in targets for cell in table.sample(at)), grid.symbols):
        return None
    spelt = {key(name): name for name in targets.values()}
    is_plain = len(spelt) == len(targets)  # unlike the states `a` and `A`
    kept = [period, *(at for at in columns if at not in targets)]
    long = _Unstacked(grid.file, grid.separator, grid.sheet, symbols=grid.symbols)
    long.add(grid.numbers[header], ["from", "to", "probability", *(headings[at] for at in kept)])
    for row in table.rows:
        name = grid.raw(row, source)
        name = spelt.get(key(name), name) if is_plain else name
        for at, target in targets.items():
            if not is_blank(value := grid.raw(row, at)):
                edge = [name, target, value]
                long.add(grid.numbers[row], edge + [grid.raw(row, column) for column in kept])
    return long
