"""JSON objects whose keys name states, columns or paths."""

from __future__ import annotations

from itertools import chain
from typing import Any

import numpy as np

from markovq.chain.chain import Chain
from markovq.formats.data.json_lists import (
    columns_of,
    numbers_in,
    read_columns,
    read_paths,
    read_records,
    read_rows,
)
from markovq.formats.files.file import File, quoted
from markovq.formats.files.read_options import Options
from markovq.formats.matrices.entries import Entries, chain_of, square_size
from markovq.formats.observed_paths import doubt_of_paths
from markovq.formats.tables.cells.typed_names import names_of
from markovq.formats.tables.cells.typed_numbers import is_number
from markovq.formats.tables.headings import role_of
from markovq.formats.tables.hints import hints_of
from markovq.formats.text.number_text import Values


def read_named_lists(file: File, lists: dict[str, list[Any]], options: Options) -> Chain:
    """Read an object of lists: a table's columns, a matrix's rows, or a path for each id."""
    members, is_even = list(lists.values()), len(set(map(len, lists.values()))) == 1
    if any(isinstance(cell, dict) for member in members for cell in member):
        return read_rows(file, members, options)
    is_headed = any(map(role_of, lists)) or len(set(map(hints_of, lists))) > 1 or options.columns
    if is_even and is_headed and options.layout != "paths":
        return read_columns(file, list(lists), members, options)
    cells = list(chain.from_iterable(members))
    if is_even and options.layout is None and all(is_number(str(cell)) for cell in cells):
        if len(members[0]) == len(members):
            return read_columns(file, ["", *lists], [list(lists), *columns_of(members)], options)
        return read_rows(file, members, options)
    if not options.layout and set(map(str, cells)) & lists.keys():
        text = "These lists may name each state's neighbours. If so, give their probabilities."
        raise doubt_of_paths(file, text, options)
    return read_paths(file, members, options)


def read_objects(file: File, objects: dict[str, dict[str, Any]], options: Options) -> Chain:
    """Read an object of objects: the ways out of each state, or a table by columns or by rows."""
    inner = list(dict.fromkeys(chain.from_iterable(objects.values())))
    entries = [(u, v, x) for u, row in objects.items() for v, x in row.items() if x is not None]
    if entries and all(isinstance(entry[2], dict) for entry in entries):  # as NetworkX has edges
        return read_records(file, [{"from": u, "to": v} | edge for u, v, edge in entries], options)
    # pandas numbers the rows, inside each column or, with `orient="index"`, outside.
    for numbers, headings in [(inner, list(objects)), (list(objects), inner)]:
        is_table = options.columns or any(map(role_of, headings)) or not _are_numbers(entries)
        if is_table and all(map(str.isdecimal, numbers)) and set(numbers).isdisjoint(headings):
            if numbers is not inner:
                return read_records(file, list(objects.values()), options)
            columns = [[column.get(row) for row in inner] for column in objects.values()]
            return read_columns(file, headings, columns, options)
    keys = list(dict.fromkeys([*objects, *inner]))
    values, position = Values(options.exact), {key: at for at, key in enumerate(keys)}
    size = square_size(file, (len(keys), len(keys)), len(entries), values)
    weights = [
        numbers_in(file, [x for x in row.values() if x is not None], values, f"row {quoted(u)}")
        for u, row in objects.items()
    ]
    row, column = (np.array([position[entry[end]] for entry in entries], int) for end in (0, 1))
    matrix = Entries(size, row, column, np.concatenate(weights))
    return chain_of(file, matrix, options, states=names_of(keys))


def _are_numbers(entries: list[tuple[str, str, Any]]) -> bool:
    return all(isinstance(entry[2], str) and is_number(entry[2]) for entry in entries)
