"""`read`: open a file, tell its format, and hand it to that format's reader."""

from __future__ import annotations

import os
import re
from collections.abc import Hashable, Mapping, Sequence
from numbers import Integral
from typing import Any, Literal, Protocol, cast

from markovq.chain.chain import Chain
from markovq.errors import MarkovqError
from markovq.formats.files.file import File, quoted
from markovq.formats.files.read_options import (
    FORMAT_OF_SUFFIX,
    FORMATS,
    LAYOUTS,
    Options,
    check_choice,
    checked_columns,
)
from markovq.formats.files.unpacking import is_npz, open_file
from markovq.formats.model_checkers.explicit_sections import COMPANION, companions

_TABLES = ("csv", "tsv", "xlsx")
_MATRICES = ("numpy", "matrix market", "json rows")
_OPENINGS = {
    "matrix market": r"(?i)\s*%%?MatrixMarket",
    "json rows": r'\s*\[\s*\[\s*[-+0-9."/eE]+\s*,',
    "json": r"\s*\{",
    "graphml": r"\s*<",
    "drn": r"(\s*//.*\n)*\s*@type",
    "prism": r"\s*(# *Transitions|(dtmc|ctmc|mdp)\s*\n|\d+ \d+\s*\n\d+ \d+ \S+\s)",
}
_SOURCE_CODE = (".pm", ".sm", ".nm", ".prism", ".jani")


class DataFrame(Protocol):
    """A data frame of pandas or polars."""

    @property
    def columns(self) -> Any: ...

    @property
    def shape(self) -> tuple[int, int]: ...


def read(
    path: str | os.PathLike[str] | DataFrame,
    exact: bool = False,
    *,
    format: str | None = None,
    layout: Literal["matrix", "edges", "paths", "log", "moves"] | None = None,
    normalize: bool = False,
    transpose: bool = False,
    continuous: bool | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    order: int = 1,
    exit: Hashable | None = None,
    columns: Mapping[str, str | int | Sequence[str | int] | None] | None = None,
) -> Chain:
    """Read a chain from a file or a data frame.

    A table may be a matrix, a list of edges, or observations from which the chain is estimated:
    a log, a panel, paths or single moves. `Chain.read_as` says how it was read. The options are
    for input that does not speak for itself, and an error names the one to use.

    Parameters
    ----------
    path
        A data frame of pandas or polars; or a file, which may be compressed or in an archive: CSV,
        TSV, xlsx, JSON, GraphML, Matrix Market, NumPy's .npy, SciPy's .npz, DRN, or the explicit
        files of PRISM or Storm.
    exact
        Read numbers as fractions, so that 0.1 means 1/10. Formulas always stay formulas, and JSON
        or GraphML that was written from a chain of fractions always gives fractions.
    format
        Such as `"csv"`, `"xlsx"`, `"json"`, `"graphml"`, `"drn"`, `"prism"` or `"storm"`. By
        default the suffix decides, or else the content.
    layout
        What a table holds: a `"matrix"`, a list of `"edges"`, a path in each row (`"paths"`), a
        state in each row (`"log"`), or an observed move in each row (`"moves"`).
    normalize
        Rescale each state's values to sum to one, as for counts.
    transpose
        Each column of the matrix, not each row, holds the ways out of a state.
    continuous
        The values are rates (`True`) or probabilities (`False`). For a log with times, `True`
        estimates each rate as the number of moves over the time spent, in days for dates.
    sheet
        The name of the worksheet.
    decimal
        A table's decimal mark, `"."` or `","`.
    encoding
        The text's encoding, such as `"cp1250"`.
    order
        For observations: how many of the latest states the next one depends on.
    exit
        The state that takes what a row's probabilities lack of one, or a generator's of zero.
    columns
        The heading of the column that has each role, such as `"id"`, `"time"`, `"state"`,
        `"outcome"`, `"period"`, `"from"`, `"to"`, `"count"` or `"ignore"`. A role may take a list
        of headings, or `None` for no column. Without a header, columns are numbered from 1.
        Roles that are not named are found as usual.

    Returns
    -------
    Chain

    Raises
    ------
    MarkovqError
        For a fault, with its line or cell; or for a table with two readings, with the options
        that give each.
    TooLargeError
        For input past the limits.

    Examples
    --------
    >>> from pathlib import Path
    >>> rows = "ptnum,years,sex,state 7,0,f,well 7,1,f,ill 7,2,f,dead 8,0,m,well 8,1,m,dead"
    >>> _ = Path("visits.csv").write_text("\\n".join(rows.split()))
    >>> chain = mq.read("visits.csv", exact=True)
    >>> chain.read_as
    'Read as a log: id = ptnum, time = years, state = state; ignored: sex'
    >>> chain.absorption_time().mean()
    Fraction(3, 2)
    """
    check_choice("format", format, FORMATS)
    check_choice("layout", layout, LAYOUTS)
    check_choice("decimal mark", decimal, (".", ","))
    order = 1 if order is None else order  # as when its flag is not given
    if not isinstance(order, Integral) or isinstance(order, bool) or order < 1:
        raise MarkovqError(f"order is {quoted(order)}; give a whole number, 1 or more.")
    if not isinstance(exit, Hashable) or exit == "":
        raise MarkovqError(f"exit is {quoted(exit)}; give the name of a state.")
    if exit is not None and normalize:
        raise MarkovqError(
            "`normalize` spreads a row's missing share over the row, and `exit` sends it to one "
            "state. Use one of them."
        )
    roles = checked_columns(columns)
    options = Options(
        exact, layout, normalize, transpose, continuous, sheet, decimal, int(order), exit, roles
    )
    if hasattr(type(path), "columns") and hasattr(type(path), "shape"):
        from markovq.formats.tables.reader import read_frame

        if format or sheet or encoding:
            raise MarkovqError("format, sheet and encoding apply to files, not to a data frame.")
        return read_frame(path, options)

    _refuse_other_data(path)
    check_path(path)
    file = _main_file(open_file(cast("str | os.PathLike[str]", path), encoding))
    format = _format_of(file, format)
    if format in _MATRICES:  # which take the options of a matrix in a table
        layout, transpose, exit = None if layout == "matrix" else layout, False, None
    if format not in _TABLES and (order > 1 or exit is not None or roles):
        raise file.error("order, exit and columns apply only to tables.")
    if format not in _TABLES and (layout or transpose or sheet or decimal):
        raise file.error("layout, transpose, sheet and decimal apply only to tables.")
    chain = _read_as(format, file, options)
    if continuous is not None and continuous != (chain.holding == "exponential"):
        raise file.error(
            f"The file itself says that its time is {'discrete' if continuous else 'continuous'}. "
            "Leave out the option `continuous`."
        )
    return chain


def _refuse_other_data(data: object) -> None:
    """Point data that is neither a file nor a data frame to what takes it."""
    kind = type(data)
    if isinstance(data, str | os.PathLike):
        return
    matrix = "`mq.Chain.from_matrix` for a matrix"
    paths = "`mq.Chain.from_sequences` for a list of observed paths"
    if hasattr(kind, "collect"):
        cure = "Call its `.collect()` first."
    elif (axes := len(getattr(data, "shape", ()))) == 1:
        cure = f"Use {paths}, or `mq.Chain.from_sequences([list(states)])` for one path."
    elif axes > 2:
        cure = "Use `mq.Chain.from_matrices` for a matrix in each period."
    elif axes or isinstance(data, list | tuple):
        cure = f"Use {matrix}, or {paths}."
    else:
        return
    raise MarkovqError(
        f"`read` takes a file's name or a data frame, not this {kind.__name__}. {cure}"
    )


def check_path(path: object) -> None:
    if not isinstance(path, str | os.PathLike):
        raise MarkovqError(f"The path is {quoted(path)}; give a file's name or a pathlib.Path.")


def _main_file(file: File) -> File:
    """Given a model's labels, states or rewards, return its transitions."""
    if not COMPANION.search(file.name):
        return file
    neighbours = file.neighbours()
    for name in neighbours:
        if name.lower().endswith(".tra") and file.name in companions(name, neighbours):
            return neighbours[name]()
    raise file.error("This is part of a model, and its .tra file is not beside it.")


def _format_of(file: File, named: str | None) -> str:
    format = named or _detected(file)
    return "json rows" if format == "json" and re.match(rb"\s*\[", file.utf8) else format


def _detected(file: File) -> str:
    if file.data.startswith(b"\x93NUMPY") or is_npz(file.data):
        return "numpy"
    if file.data.startswith(b"PK\x03\x04"):
        return "xlsx"
    if file.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise file.error(
            "This workbook is in Excel's old format, or has a password. Save it as .xlsx or .csv."
        )
    if file.suffix in _SOURCE_CODE:
        raise file.error(
            "This is a model's source code. Export the model first, with "
            "`prism FILE -exportmodel out.all` or `storm --prism FILE --exportbuild out.drn`."
        )
    if not file.utf8 or file.utf8.isspace():
        raise file.error("The file is empty.", 1)
    if FORMAT_OF_SUFFIX.get(file.suffix, "xlsx") != "xlsx":  # text that is called .xlsx is not
        return FORMAT_OF_SUFFIX[file.suffix]
    opening = file.utf8[: 2**26].decode(errors="replace")
    return next((name for name, start in _OPENINGS.items() if re.match(start, opening)), "csv")


def _read_as(format: str, file: File, options: Options) -> Chain:
    if format in _TABLES:
        from markovq.formats.tables.reader import read_table

        return read_table(file, options, workbook=format == "xlsx")
    if format == "numpy":
        from markovq.formats.matrices.numpy_files import read_numpy

        return read_numpy(file, options)
    if format == "matrix market":
        from markovq.formats.matrices.matrix_market import read_matrix_market

        return read_matrix_market(file, options)
    if format == "json rows":
        from markovq.formats.matrices.json_rows import read_json_rows

        return read_json_rows(file, options)
    if format == "json":
        from markovq.formats.graphs.json_format import read_json

        return read_json(file, options)
    if format == "graphml":
        from markovq.formats.graphs.graphml_reader import read_graphml

        return read_graphml(file, options)
    if format == "drn":
        from markovq.formats.model_checkers.drn_reader import read_drn

        return read_drn(file, options)
    from markovq.formats.model_checkers.explicit_reader import read_explicit

    return read_explicit(file, options)
