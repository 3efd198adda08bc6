"""Read a table: get its cells, decide what it is, and build the chain from that decision."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from markovq.chain.chain import Chain
from markovq.errors import MarkovqError, without_warnings
from markovq.formats.files.file import File, quoted, some
from markovq.formats.files.read_options import Options
from markovq.formats.tables.building.edge_list import edge_chain
from markovq.formats.tables.building.logs import log_chain
from markovq.formats.tables.building.matrix import matrix_chain
from markovq.formats.tables.building.moves import moves_chain
from markovq.formats.tables.building.paths import paths_chain
from markovq.formats.tables.cells.data_frame import frame_grid
from markovq.formats.tables.cells.delimited import delimited_grid
from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.cells.typed_names import clean
from markovq.formats.tables.deciding import decide, looks_like_a_chain, state_columns
from markovq.formats.tables.long_lines import upright
from markovq.formats.tables.plan import MatrixPlan, TablePlan
from markovq.formats.tables.readings import Doubt, Reading, UnclearError
from markovq.size_limits import check_limit

_BUILDERS = {"edges": edge_chain, "moves": moves_chain, "log": log_chain, "paths": paths_chain}
_FOR_EXIT = "probabilities, a generator, or whole paths without an outcome"
_DEPTH = 2
"""How many further doubts are answered in the readings that a refusal offers."""


def read_text(file: File, options: Options) -> Chain:
    grid = delimited_grid(file, watch=_state_counter(options))
    return read_grid(upright(grid, options), options)


def read_workbook(file: File, options: Options) -> Chain:
    return read_grid(_sheet(file, options), options)


def read_frame(frame: Any, options: Options) -> Chain:
    return read_grid(frame_grid(frame, keep_header=bool(options.columns)), options)


def read_grid(grid: Grid, options: Options) -> Chain:
    """Return a table's chain, or refuse it with the readings that give one."""
    if not grid.rows:
        raise grid.file.error("The table is empty.", 1 if grid.file.name else None)
    plan = None
    try:
        plan = decide(grid, options)
        return _built(grid.file, plan, options)
    except UnclearError as error:
        doubt, place = error.doubt, error.place
    tried = [each for reading in doubt.readings for each in _tried(grid, options, reading, _DEPTH)]
    sound = [(reading, chain) for reading, chain in tried if isinstance(chain, Chain)]
    is_exhaustive = plan is None and len(doubt.readings) > 1 and not doubt.advice
    if is_exhaustive and len(sound) == len(tried) and _are_alike([chain for _, chain in sound]):
        options = sound[0][0].applied_to(options)  # The doubt makes no difference.
        return _built(grid.file, decide(grid, options), options)
    if plan is None and len(tried) > 1 and isinstance(fault := tried[0][1], MarkovqError):
        hidden = (
            f"If {tried[0][0].meaning}, there is a fault: {str(fault).removeprefix(place + ': ')}"
        )
        doubt = doubt._replace(advice=f"{hidden} {doubt.advice}".strip())
    raise doubt._replace(readings=[reading for reading, _ in sound]).error(place, options)


def _tried(
    grid: Grid, options: Options, reading: Reading, depth: int
) -> Iterator[tuple[Reading, Chain | MarkovqError]]:
    """Yield what a reading gives. One that leads to another doubt is followed by each answer."""
    chosen = reading.applied_to(options)
    result: Chain | MarkovqError
    try:
        with without_warnings():
            result = _built(grid.file, decide(grid, chosen), chosen)
    except MarkovqError as error:
        result = error
    if isinstance(result, UnclearError) and result.doubt.readings and depth:
        for further in result.doubt.readings[:depth]:
            yield from _tried(grid, options, reading.followed_by(further), depth - 1)
    else:
        yield reading, result


def _are_alike(chains: list[Chain]) -> bool:
    def contents(chain: Chain) -> object:
        edges, names = chain.edges, chain.states
        amounts = (edges.probability, edges.duration, *edges.rewards.values())
        ends = ([names[at] for at in end.tolist()] for end in (edges.source, edges.target))
        return Counter(zip(*ends, *amounts, strict=True)), chain.start, chain.holding

    return all(contents(chain) == contents(chains[0]) for chain in chains[1:])


def _built(file: File, plan: TablePlan | MatrixPlan, options: Options) -> Chain:
    """Build a plan's chain, but refuse an option that would have no effect on it."""
    is_observed = isinstance(plan, TablePlan) and plan.layout != "edges"
    for option, is_idle, needs in (
        ("order", options.order > 1 and not is_observed, "observed paths"),
        ("censored", options.censored and not is_observed, "observations"),
        ("columns", options.columns and isinstance(plan, MatrixPlan), "a table that is no matrix"),
        ("exit", options.exit is not None and not plan.takes_an_exit, _FOR_EXIT),
    ):
        if is_idle:
            raise file.error(f"{plan.account()}. The option `{option}` needs {needs}.")
    if isinstance(plan, MatrixPlan):
        chain = matrix_chain(plan, options)
    else:
        chain = _BUILDERS[plan.layout](plan, options)
    chain._read_as = plan.account()
    return chain


def _sheet(file: File, options: Options) -> Grid:
    from markovq.formats.tables.cells.workbook import workbook_grids

    grids = [grid for grid in workbook_grids(file, options.sheet) if grid.rows]
    if not grids:
        raise file.error("The table is empty.")
    if len(grids) > 1:
        grids = [grid for grid in grids if looks_like_a_chain(grid)] or grids
    if len(grids) > 1:
        readings = [Reading(f"it is {quoted(grid.sheet)}", {"sheet": grid.sheet}) for grid in grids]
        text = f"The chain may be on any of the sheets {some(grid.sheet for grid in grids)}."
        raise Doubt(text, readings).error(file.path, options)
    return grids[0].chosen()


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
