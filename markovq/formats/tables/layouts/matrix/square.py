"""A matrix: the ways out of one state in each row."""

from __future__ import annotations

import re

import numpy as np

from markovq.formats.tables.cells.typed_names import is_total
from markovq.formats.tables.cells.typed_numbers import is_number
from markovq.formats.tables.headings import role_of
from markovq.formats.tables.layouts.fit import Fit
from markovq.formats.tables.layouts.matrix.frame import named_frame, positional_frame
from markovq.formats.tables.layouts.matrix.values import matrix_plan
from markovq.formats.tables.plan import MatrixFrame, MatrixPlan, all_near
from markovq.formats.tables.readings import Reading
from markovq.formats.tables.roles.header import heads_ends, heads_waves
from markovq.formats.tables.roles.survey import Evidence, Survey


def fit(survey: Survey) -> Fit:
    grid = survey.table.grid
    frame = named_frame(grid)

    def complete(survey: Survey) -> MatrixPlan:
        if frame is None:
            _refuse_a_life_table(survey)
        return matrix_plan(grid, frame or positional_frame(grid), survey.options)

    evidence = _of_a_square(survey) if frame is None else _of_names(survey, frame)
    return Fit(
        "matrix", evidence, Reading("it is a matrix", {"layout": "matrix"}), complete, survey
    )


def _of_names(survey: Survey, frame: MatrixFrame) -> Evidence:
    """Return what it shows that some names head both a row and a column."""
    table, header = survey.table, frame.header or 0
    if table.header is not None and table.header < header:  # The rows of data may look like one.
        return Evidence.SHAPE
    if any(map(is_number, frame.columns.values())) and any(
        survey.is_worded(at) and at != frame.name_column for at in table.used[1:2]
    ):
        return Evidence.GUESS  # a list of edges without a header
    if table.header != header:
        return Evidence.STANDARD
    corner = survey.heading(frame.name_column or 0)
    is_edges = heads_ends(table.grid, header) and role_of(corner) in ("from", "to", "state")
    if is_edges or len(table.rows) > len(table.headings) + 2:
        return Evidence.SHAPE
    # Under `id,1,2,3`, the ids 1, 2 and 3 look like the names of a matrix's rows.
    if "id" in survey.hints(frame.name_column or 0) and heads_waves(table.grid, header):
        return _of_numbers(survey, list(frame.columns)) or Evidence.STANDARD
    return Evidence.STANDARD


def _of_a_square(survey: Survey) -> Evidence:
    """A square of numbers may stand under the names of states, such as `year 1` or `patient`."""
    table = survey.table
    columns = [at for at in table.headings if not is_total(table.headings[at])]
    if len(columns) != len(table.rows) or survey.hinted("key") or survey.options.columns:
        return Evidence.GUESS
    evidence = _of_numbers(survey, columns) if columns else None
    could_be_paths = heads_waves(table.grid, table.header or 0) and not survey.hinted("id")
    return (
        evidence if evidence and (evidence > Evidence.HINTS or could_be_paths) else Evidence.GUESS
    )


def _of_numbers(survey: Survey, columns: list[int]) -> Evidence | None:
    """Whole numbers that do not add up may be counts, but also the states of a panel."""
    options, sizes = survey.options, list(map(survey.sizes, columns))
    if any(column is None for column in sizes):
        return None
    body = np.array(sizes)
    adds_up = any(all_near(body.sum(axis), whole) for axis in (0, 1) for whole in (1, 100))
    is_said = options.normalize or options.transpose
    is_matrix = adds_up or is_said or (body % 1).any() or (body < 0).any()
    return Evidence.STRUCTURE if is_matrix else Evidence.HINTS


def _refuse_a_life_table(survey: Survey) -> None:
    """Rising ages beside probabilities are no matrix, even where they fill a square."""
    if len(survey.table.rows) < 2:
        return
    first, *others = survey.table.used
    heading = survey.heading(first)
    is_timed = "time" in survey.hints(first) or heading.lower() == "x"
    ages = survey.sizes(first) if is_timed and not re.search("[0-9]", heading) else None
    if ages is None or (ages % 1).any() or (np.diff(ages) <= 0).any():
        return
    for chances in map(survey.sizes, others):
        if chances is not None and (chances % 1).any() and 0 <= chances.min() <= chances.max() <= 1:
            if np.isclose(ages + chances, 1).all():
                return
            age, chance = f"{ages[0]:.0f}", f"{chances[0]:g}"
            raise survey.table.error(
                "This looks like a life table, or like the states' shares at each time. Shares do "
                "not say who moved where. For a life table, head the columns "
                f"`{heading},from,to,probability`, and give each {heading} rows such as "
                f"`{age},alive,dead,{chance}` and `{age},alive,alive,rest`."
            )
