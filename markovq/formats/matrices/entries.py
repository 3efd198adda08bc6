"""From the entries of a square matrix to its chain."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from markovq.chain.chain import Chain
from markovq.chain.row_sums import ROUNDED, approximately
from markovq.formats.draft import Draft, check_claimed_size, sums
from markovq.formats.files.file import File
from markovq.formats.files.read_options import Options, spelled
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
    file: File, entries: Entries, options: Options, lines: np.ndarray | None = None
) -> Chain:
    """Return the chain of a transition matrix or, if its diagonal is negative, of a generator."""
    size, row, column, value = entries
    source, target = (column, row) if options.transpose else (row, column)

    def draft_of(kept: np.ndarray) -> Draft:
        at = np.flatnonzero(kept)

        def place(edge: int) -> int | str:
            entry = at[edge]
            return f"entry [{row[entry]}, {column[entry]}]" if lines is None else int(lines[entry])

        return Draft(file, range(size), source[at], target[at], value[at], place)

    diagonal, present = source == target, value != 0
    has_negative_diagonal = bool((approximately(value[diagonal]) < 0).any())
    if not (has_negative_diagonal if options.continuous is None else options.continuous):
        return draft_of(present).chain(options)
    draft = replace(draft_of(present & ~diagonal), rates=True)
    if (diagonal & present).any() and not options.normalize:
        _check_diagonal(draft, sums(source[diagonal], value[diagonal], size))
    return draft.chain(options)


def _check_diagonal(draft: Draft, diagonal: np.ndarray) -> None:
    leaving, stated = approximately(draft.totals()), approximately(diagonal)
    if (wrong := ~(np.abs(leaving + stated) <= ROUNDED * np.abs(leaving))).any():
        state = int(wrong.argmax())
        arriving = np.bincount(draft.target, approximately(draft.weight), len(stated))
        if (np.abs(arriving + stated) <= ROUNDED * arriving).all():
            cure = f"Its columns do: use {spelled('transpose')}."
        elif leaving[state] + stated[state] < 0:
            cure = "If the rest of the rate leaves the chain, add a state that it leads to."
        else:
            cure = "Correct it."
        raise draft.file.error(
            f"The rows of a generator must sum to 0, but that of state {state} sums to "
            f"{leaving[state] + stated[state]:.6g}. {cure}"
        )
