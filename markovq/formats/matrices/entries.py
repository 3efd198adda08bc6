"""From the entries of a square matrix to its chain."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from markovq.chain.chain import Chain
from markovq.chain.row_sums import approximately
from markovq.formats.draft import Draft, check_claimed_size
from markovq.formats.files.file import File, quoted
from markovq.formats.files.read_options import Options
from markovq.formats.tables.building.matrix import entries_chain
from markovq.formats.tables.layouts.matrix.values import meaning_of
from markovq.formats.text.number_text import Values


class Entries(NamedTuple):
    """A matrix in coordinates, counted from 0. Repeated entries add up."""

    size: int
    row: np.ndarray
    column: np.ndarray
    value: np.ndarray


def square_size(file: File, shape: tuple[int, ...], entries: int, values: Values) -> int:
    """Return the number of states, or refuse a matrix that is not square or is too large."""
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 1:
        raise file.error(
            f"The matrix must be square, but its shape is {shape}. Save one row and one column "
            "for each state, or a table with the columns `from,to,probability`."
        )
    check_claimed_size(file, shape[0], entries, values)
    return shape[0]


def chain_of(
    file: File,
    entries: Entries,
    options: Options,
    lines: np.ndarray | None = None,
    states: Sequence[Hashable] | None = None,
) -> Chain:
    """Return the chain of a matrix, whose values mean what they would in a table."""
    if options.layout not in (None, "matrix") or options.order > 1 or options.columns:
        raise file.error("This is a matrix. layout, order and columns apply only to tables.")
    size, row, column, value = entries
    names = states or range(size)
    source, target = (column, row) if options.transpose else (row, column)
    kept = np.flatnonzero(value != 0)

    def place(edge: int) -> int | str:
        entry = kept[edge]
        if lines is not None:
            return int(lines[entry])
        return f"entry [{quoted(names[row[entry]])}, {quoted(names[column[entry]])}]"

    draft = Draft(file, names, source[kept], target[kept], value[kept], place)
    sizes = approximately(draft.weight)
    if not np.isfinite(sizes).all():
        raise file.error("This is not a finite number.", place(int(np.isfinite(sizes).argmin())))
    if (negative := (sizes < 0) & (draft.source != draft.target)).any():
        raise file.error(
            "Only a generator's diagonal may be negative.", place(int(negative.argmax()))
        )
    with np.errstate(over="ignore", invalid="ignore"):
        meaning = meaning_of(sizes, approximately(draft.totals()), options)
    return entries_chain(draft, meaning, options)
