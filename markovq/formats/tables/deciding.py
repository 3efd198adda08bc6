"""The one place that decides what a table is.

Every layout says how well the table fits it, and the one with the strongest evidence is taken. The
table is refused if two are level, or if a column that the winner leaves unexplained is likely to
change the chain.
"""

from __future__ import annotations

from dataclasses import replace

from markovq.errors import MarkovqError
from markovq.formats.files.file import FileError, some
from markovq.formats.files.read_options import ROLES, Options
from markovq.formats.tables.cells.columns import Columns
from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.cells.typed_numbers import is_number
from markovq.formats.tables.layouts import edges, log, moves, panel, paths
from markovq.formats.tables.layouts.fit import Fit
from markovq.formats.tables.layouts.matrix import square
from markovq.formats.tables.layouts.stacked import unstacked
from markovq.formats.tables.plan import MatrixPlan, TablePlan
from markovq.formats.tables.readings import Doubt
from markovq.formats.tables.roles.ends import find_ends
from markovq.formats.tables.roles.header import find_table, top_rows
from markovq.formats.tables.roles.survey import Evidence, Survey
from markovq.formats.tables.roles.unexplained import check_unexplained

_LAYOUTS = (square.fit, edges.fit, moves.fit, log.fit, paths.fit, panel.fit)
"""Among layouts with equal evidence, an earlier one is likelier."""

_ALSO_MEANT = {("edges", "moves"), ("paths", "log")}
"""Whoever states the first layout may have a table in the second."""


def decide(grid: Grid, options: Options) -> TablePlan | MatrixPlan:
    """Return what a table is, or refuse it with the readings that remain."""
    if options.layout is None and options.columns.keys() <= {"period", "ignore"}:
        grid = unstacked(grid) or grid
    best, *rivals = _best_fits(find_table(grid, options), options)
    survey, readings = best.survey, [fit.reading for fit in rivals]
    if best.layout == "matrix" and best.evidence == Evidence.GUESS:
        try:
            return best.complete(survey)
        except FileError as error:
            place, _, fault = str(error).partition(": ")
            raise (
                Doubt(fault, readings, "If not, correct the matrix.").error(place, options)
                if rivals
                else error
            ) from None
    if rivals or (best.evidence == Evidence.GUESS and not (options.layout or options.columns)):
        raise survey.refusal(
            Doubt("It is not clear what this table is.", [best.reading, *readings])
        )
    plan = best.complete(survey)
    check_unexplained(survey, best.layout)
    return plan


def _fits(table: Columns, options: Options) -> list[Fit]:
    """Return the fits, with the strongest evidence first."""
    fits = [fit for layout in _LAYOUTS if (fit := layout(Survey(table, options)))]
    return sorted(fits, key=lambda fit: -fit.evidence)


def _best_fits(table: Columns, options: Options) -> list[Fit]:
    """Return the strongest of the fits that the caller's options allow."""
    stated = {role for role, names in options.columns.items() if names} - {"ignore"}
    if not any(stated <= set(roles) for roles in ROLES.values()):
        raise MarkovqError(
            f"No table has all the roles {', '.join(sorted(stated))}. "
            + " ".join(f"In {name!r} they are {', '.join(ROLES[name])}." for name in ROLES)
        )
    fits = _fits(table, options)
    if options.layout:
        fits = [fit for fit in fits if _is_meant(fit, options.layout)]
    allowed = [fit for fit in fits if stated <= set(ROLES.get(fit.layout, ()))]
    if not fits:
        raise table.error(
            f"No columns hold the states of the layout {options.layout!r}. Name them."
        )
    # A role such as "rate" does not say where the states are, so it cannot change the layout.
    if not allowed or fits[0].evidence > max(allowed[0].evidence, Evidence.SHAPE):
        layout = fits[0].layout
        raise table.error(
            f"This table has the layout {layout!r}, which has no role "
            f"{some(sorted(stated - set(ROLES.get(layout, ()))))}. Leave that out of the option "
            "`columns`; or, if the table has another layout, name its columns of states too."
            + " In a matrix, head a column of rewards `reward: NAME`."
            * (layout == "matrix")
        )
    return [fit for fit in allowed if fit.evidence == allowed[0].evidence]


def _is_meant(fit: Fit, layout: str) -> bool:
    is_evident = fit.evidence > Evidence.SHAPE or layout == "edges"
    return fit.layout == layout or (is_evident and (layout, fit.layout) in _ALSO_MEANT)


def looks_like_a_chain(grid: Grid) -> bool:
    """Whether a sheet is more than notes."""
    cells = [cell for row in top_rows(grid, 2) for cell in grid.filled(row).values()]
    if sum(map(is_number, cells)) >= 3:
        return True
    try:
        return _fits(find_table(grid, Options()), Options())[0].evidence > Evidence.SHAPE
    except FileError:
        return False


def state_columns(grid: Grid, options: Options) -> tuple[int, tuple[int, ...]]:
    """Return the first row and the columns of states, if a table begins as a list of edges."""
    table = find_table(replace(grid, rows=grid.rows[:1000]), options)
    survey = Survey(table, options)
    if not table.rows or find_ends(survey) is None or not survey.share_names(*survey.ends):
        return 0, ()
    return table.rows[0], survey.ends
