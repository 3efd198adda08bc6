"""A matrix as JSON: a list of rows, each a list of numbers or of texts such as "1/3"."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from markovq.chain.chain import Chain
from markovq.formats.draft import check_claimed_size
from markovq.formats.files.file import File, quoted
from markovq.formats.files.read_options import Options
from markovq.formats.matrices.entries import Entries, chain_of, square_size
from markovq.formats.text.json_text import parsed_json
from markovq.formats.text.number_text import BadValueError, Values


def read_json_rows(file: File, options: Options) -> Chain:
    values = Values(options.exact)
    check_claimed_size(file, 1, file.utf8.count(b","), Values())  # before the lists are made
    as_text = lru_cache(2**16)(str)
    rows = parsed_json(file, parse_float=as_text, parse_int=as_text, parse_constant=as_text)
    parse = lru_cache(2**16)(values.__call__)
    table = []
    for at, row in enumerate(rows):
        odd = [c for c in row if not isinstance(c, str)] if isinstance(row, list) else [row]
        if odd:
            raise file.error(
                f"A row of a matrix is a list of numbers, but here is {quoted(odd[0])}. Load "
                "other JSON yourself, and pass it to Chain.from_matrix or Chain.from_edges.",
                f"row {at}",
            )
        if len(row) != len(rows):
            raise file.error(
                f"The matrix must be square, but it has {len(rows):,} rows and this one has "
                f"{len(row):,} entries. Give one row and one column for each state.",
                f"row {at}",
            )
        try:
            table.append(values.array([parse(cell) for cell in row]))
        except BadValueError as error:
            raise file.error(str(error), f"row {at}") from None
    matrix = np.array(table)
    size = square_size(file, matrix.shape, 0, values)
    row, column = np.nonzero(matrix != 0)
    return chain_of(file, Entries(size, row, column, matrix[row, column]), options)
