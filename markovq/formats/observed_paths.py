"""Paths that come as bare lists of states, such as the trajectories of a simulation."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from markovq.chain.chain import Chain
from markovq.errors import warn
from markovq.formats.files.file import File, quoted
from markovq.formats.files.read_options import Options
from markovq.formats.tables.cells.coded import Coded
from markovq.formats.tables.cells.data_frame import coded_array, column_grid
from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.reader import read_grid
from markovq.formats.tables.readings import Doubt, Reading, UnclearError
from markovq.numeric.decimals import NUMBER
from markovq.size_limits import check_limit


def chain_of_paths(file: File, visits: Coded, lengths: Sequence[int], options: Options) -> Chain:
    """Return the chain of paths of these lengths, which lie end to end in `visits`."""
    check_limit("states", len(visits.texts), f"There are {{}} states in {file.path}")
    has_roles = any(options.columns.values())
    if options.layout not in (None, "paths", "log") or options.transpose or has_roles:
        raise file.error("These are paths of states. Leave out layout, transpose and columns.")
    if options.continuous:
        raise file.error("These paths have no times. Leave out the option `continuous`.")
    if fraction := next(filter(_is_fraction, visits.texts), None):
        raise file.error(
            f"A matrix must be square, and in a path {quoted(fraction)} is no state. Save one row "
            "and one column for each state, or paths of names or whole numbers."
        )
    are_numbers = all(map(NUMBER.fullmatch, visits.texts))
    if are_numbers and list(lengths) == [len(visits.texts)] and options.layout is None:
        raise doubt_of_paths(file, "No value recurs in this list, so it may be anything.", options)
    if [text for text in visits.texts if text.startswith("-")] == ["-1"]:
        warn(f"{file.path}: -1 is read as a state. If it marks a missing value, write NaN.")
    paths = coded_array(np.arange(len(lengths)).repeat(lengths))
    grid = column_grid(file, ["id", "state"], [paths, visits])
    chain = read_log(grid, {"id": ["id"], "state": ["state"]}, options)
    what = "one observed path" if len(lengths) == 1 else f"{len(lengths):,} observed paths"
    chain._read_as = f"Read as {what}, with {sum(lengths):,} visits"
    return chain


def doubt_of_paths(file: File, text: str, options: Options) -> UnclearError:
    reading = Reading("these are observed paths", {"layout": "paths"})
    return Doubt(text, [reading]).error(file.path, options)


def read_log(grid: Grid, roles: dict[str, list[str]], options: Options) -> Chain:
    """Read a log whose format gives these roles. A refusal offers only what the caller must add."""
    try:
        return read_grid(grid, replace(options, layout=None, columns={**roles, **options.columns}))
    except UnclearError as error:
        raise error.doubt.error(error.place, options) from None


def _is_fraction(text: str) -> bool:
    return bool(NUMBER.fullmatch(text)) and not re.fullmatch(r"[-+]?[0-9]+(\.0*)?", text)
