"""Read a table: get its cells, decide what it is, and build the chain from that decision."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from markovq.chain.chain import Chain
from markovq.errors import warn
from markovq.formats.files.file import File, some
from markovq.formats.files.read_options import Options, spelled
from markovq.formats.tables.building.edge_list import edge_chain
from markovq.formats.tables.building.logs import log_chain
from markovq.formats.tables.building.matrix import matrix_chain
from markovq.formats.tables.building.moves import moves_chain
from markovq.formats.tables.building.paths import paths_chain
from markovq.formats.tables.cells.data_frame import frame_grid
from markovq.formats.tables.cells.delimited import delimited_grid, upright
from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.cells.typed_names import clean
from markovq.formats.tables.deciding.layout import decide, looks_like_a_chain, state_columns
from markovq.formats.tables.plan import MatrixPlan, Plan
from markovq.size_limits import check_limit

_BUILDERS = {"edges": edge_chain, "moves": moves_chain, "log": log_chain, "paths": paths_chain}


def read_text(file: File, options: Options) -> Chain:
    return read_grid(upright(delimited_grid(file, watch=_state_counter(options))), options)


def read_workbook(file: File, options: Options) -> Chain:
    return read_grid(_sheet(file, options), options)


def read_frame(frame: Any, options: Options) -> Chain:
    return read_grid(frame_grid(frame, keep_header=bool(options.columns)), options)


def read_grid(grid: Grid, options: Options) -> Chain:
    if not grid.rows:
        raise grid.file.error("The table is empty.", 1 if grid.file.name else None)
    plan = decide(grid, options)
    _check_options(grid.file, plan, options)
    if isinstance(plan, MatrixPlan):
        chain = matrix_chain(plan, options)
    else:
        chain = _BUILDERS[plan.layout](plan, options)
    chain._read_as = plan.account()
    return chain


def _check_options(file: File, plan: Plan | MatrixPlan, options: Options) -> None:
    """Refuse an option that would have no effect on this layout."""
    layout = "matrix" if isinstance(plan, MatrixPlan) else plan.layout
    is_observed = layout not in ("matrix", "edges")
    has_diagonal = layout == "matrix" or not (
        isinstance(plan, Plan) and plan.continuous and plan.meaning == "rate"
    )
    for option, is_idle, needs in (
        ("order", options.order > 1 and not is_observed, "observed paths"),
        (
            "exit",
            options.exit is not None and (is_observed or not has_diagonal),
            "probabilities, or a generator",
        ),
        (
            "columns",
            bool(options.columns) and layout == "matrix",
            "a role for each column that matters",
        ),
    ):
        if is_idle:
            raise file.error(f"{plan.account()}. The option `{option}` needs {needs}.")


def _sheet(file: File, options: Options) -> Grid:
    from markovq.formats.tables.cells.workbook import workbook_grids

    grids = [grid for grid in workbook_grids(file, options.sheet) if grid.rows]
    if not grids:
        raise file.error("The table is empty.")
    if len(grids) > 1:
        grids = [grid for grid in grids if looks_like_a_chain(grid)] or grids
    if len(grids) > 1:
        raise file.error(
            f"The chain may be on any of the sheets {some(grid.sheet for grid in grids)}. "
            f"Choose one, as in {spelled('sheet', grids[0].sheet)}."
        )
    if grids[0].fault:
        raise grids[0].fault
    if grids[0].doubt:
        warn(grids[0].doubt)
    return grids[0]


def _state_counter(options: Options) -> Callable[[Grid], None]:
    """Return what refuses a list of edges with too many states while it is still being read."""
    names: set[str] = set()
    counted, columns = 0, None

    def count(grid: Grid) -> None:
        nonlocal counted, columns
        if columns is None:
            counted, columns = state_columns(grid, options)
        for column in columns:
            cells = set(grid.column(column, range(counted, len(grid.rows))))
            names.update(clean(cell).removesuffix(".0") for cell in cells)
        counted = len(grid.rows)
        check_limit("states", len(names), f"At least {{}} states are in {grid.file.path}")

    return count
