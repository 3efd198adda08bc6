"""Telling a matrix's totals and sample sizes from its states. A doubtful verdict is announced."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from markovq.chain.row_sums import ROUNDED, approximately
from markovq.errors import warn
from markovq.formats.files.file import quoted
from markovq.formats.files.read_options import Options
from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.cells.typed_names import is_total, key
from markovq.formats.tables.plan import MatrixFrame

_SIZES = ("all", "n", "count")
"""Headings of sample sizes, which may name states as well."""


def without_totals(
    grid: Grid, frame: MatrixFrame, body: np.ndarray, options: Options
) -> np.ndarray:
    """Remove the totals and sample sizes from `frame`, and return what is left of `body`."""
    sizes = approximately(body.ravel()).reshape(body.shape)
    is_unchecked = bool(options.normalize or options.continuous)  # no row sum will show a mistake
    with np.errstate(over="ignore", invalid="ignore"):
        if _ends_with_all(grid, frame, sizes, is_unchecked):
            frame.rows.popitem()
            body, sizes = body[:-1], sizes[:-1]
        while (at := _margin(grid, frame, sizes, options)) is not None:
            del frame.columns[list(frame.columns)[at]]
            body, sizes = np.delete(body, at, axis=1), np.delete(sizes, at, axis=1)
        if is_unchecked:
            _warn_of_kept(grid, frame, sizes)
    return body


def _ends_with_all(grid: Grid, frame: MatrixFrame, sizes: np.ndarray, is_unchecked: bool) -> bool:
    """Whether the last row is "All", the totals of a cross table from pandas."""
    name = list(frame.rows.values())[-1]
    if not (_equal(sizes[:-1].sum(axis=0), sizes[-1]) and sizes[-1].sum() > 1 + ROUNDED):
        return False
    if key(name) == "all" and len(sizes) > 2:
        return True
    if is_unchecked and (len(sizes) > 2 or _equal(sizes[:, :-1].sum(axis=1), sizes[:, -1])):
        warn(
            f"{grid.file.path}: the row {quoted(name)} is read as a state, though it is the sum "
            "of the others. If it holds totals, call it, and its column, `Total`."
        )
    return False


def _margin(grid: Grid, frame: MatrixFrame, sizes: np.ndarray, options: Options) -> int | None:
    """Return a column that has no row and holds totals or sample sizes, if there is one."""
    are_probabilities = not (options.normalize or options.continuous)
    several = len(sizes) > 1
    for at, name, rests in _candidates(frame, sizes):
        column, doubt = sizes[:, at], None
        is_sum = any(_equal(rest, column) for rest in rests)
        near = np.any([np.abs(rest - column) <= 0.02 * np.abs(rest) for rest in rests], axis=0)
        near |= np.abs(rests[0] - column) <= 0.02 * -sizes.min(axis=1)  # a generator's sum is 0
        near &= np.abs(rests[0] + column - 1) > ROUNDED  # or it is needed to reach 1
        whole = (column == 1) | (column == 100)
        is_complete = any(_equal(rest, full, ROUNDED) for rest in rests for full in (1, 100))
        is_count = several and ((column > 1) & (column % 1 == 0)).all()
        if is_total(name) and 2 * np.count_nonzero(near | whole) > len(column):
            if are_probabilities or (near.all() and several):
                return at
            doubt = "as one of totals"
        elif are_probabilities and (near & (column == 1)).all():  # a total in any language
            return at
        elif key(name) in _SIZES and several and is_sum and near.all():
            if key(name) == "all":
                return at
            doubt = "since it is the sum of the others"
        elif is_count and is_complete and not (options.continuous or options.transpose):
            doubt = "since the rows add up without it"
        if doubt:
            warn(
                f"{grid.file.path}: the column {quoted(name)} is skipped, {doubt}. "
                "If it is a state, give it a row of zeros."
            )
            return at
    return None


def _warn_of_kept(grid: Grid, frame: MatrixFrame, sizes: np.ndarray) -> None:
    has_addends = (np.count_nonzero(sizes, axis=1) > 2).any()
    for at, name, rests in _candidates(frame, sizes):
        column = sizes[:, at]
        if has_addends and any(_equal(rest, column, 0.005) for rest in rests):
            sign = "it is the sum of the others"
        elif _is_named_as_margin(name) or {"total", "sum"} & set(key(name).split()):
            sign = "its name suggests totals"
        elif column.max() > 1 and any(_equal(r, full, 0.02) for r in rests for full in (1, 100)):
            if len(sizes) == 1 and not _equal(rests[0], 1, 0.02):
                continue  # one row of counts may well come to 100
            sign = "the rows nearly add up without it"
        else:
            continue
        warn(
            f"{grid.file.path}: the column {quoted(name)} is read as a state, though {sign}. "
            "If it holds totals or sample sizes, delete it; if not, give it a row of zeros."
        )


def _candidates(
    frame: MatrixFrame, sizes: np.ndarray
) -> Iterator[tuple[int, str, list[np.ndarray]]]:
    """Yield each column without a row, and the row sums without it and without any like it."""
    row_keys, names = set(map(key, frame.rows.values())), list(frame.columns.values())
    rowless = [at for at, name in enumerate(names) if key(name) not in row_keys and len(names) > 1]
    margins = [at for at in rowless if _is_named_as_margin(names[at])]
    for at in sorted(rowless, key=lambda at: not is_total(names[at])):
        alike = margins if at in margins or len(sizes) > 1 else []
        rests = [np.delete(sizes, left_out, axis=1) for left_out in ([at], [at, *alike])]
        yield at, names[at], [rest.sum(axis=1) for rest in rests]


def _is_named_as_margin(name: str) -> bool:
    return is_total(name) or key(name) in _SIZES


def _equal(these: np.ndarray, those: np.ndarray | int, tolerance: float = 1e-9) -> bool:
    return bool(np.allclose(these, those, rtol=tolerance, atol=0))
