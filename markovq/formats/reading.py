"""`read`: open a file, tell its format, and hand it to that format's reader."""

from __future__ import annotations

import os
import re

from markovq.chain.chain import Chain
from markovq.errors import MarkovqError
from markovq.formats.files.file import File, quoted
from markovq.formats.files.read_options import (
    FORMAT_OF_SUFFIX,
    FORMATS,
    LAYOUTS,
    Options,
    check_choice,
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


def read(
    path: str | os.PathLike[str],
    exact: bool = False,
    *,
    format: str | None = None,
    layout: str | None = None,
    normalize: bool = False,
    transpose: bool = False,
    continuous: bool | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Chain:
    """Read a chain from a table, JSON, GraphML, DRN, or the explicit files of PRISM or Storm.

    The file may be compressed or in an archive. Its numbers become floats or, with `exact=True`,
    fractions, so that 0.1 means 1/10. Formulas stay formulas, and JSON or GraphML that was written
    from a chain of fractions gives fractions again.

    The options are for a file that does not speak for itself, and an error names the one to use:

    - `format`: `"csv"`, `"tsv"`, `"xlsx"`, `"json"`, `"graphml"`, `"drn"`, `"prism"` or `"storm"`.
    - `layout`: a table is a `"matrix"`, a list of `"edges"`, or observed `"paths"`.
    - `normalize`: rescale each state's values to sum to one, as for counts or percentages.
    - `transpose`: each column of the matrix, not each row, holds the ways out of a state.
    - `continuous`: the values are rates (`True`) or probabilities (`False`).
    - `sheet`: the name of the worksheet.
    - `decimal`: a table's decimal mark, `"."` or `","`.
    - `encoding`: the text's encoding, such as `"cp1250"`.

    Raises `MarkovqError` with the line or cell of a fault, and `TooLargeError` for a file past
    the limits.
    """
    check_path(path)
    check_choice("format", format, FORMATS)
    check_choice("layout", layout, LAYOUTS)
    check_choice("decimal mark", decimal, (".", ","))
    options = Options(exact, layout, normalize, transpose, continuous, sheet, decimal)
    file = _main_file(open_file(path, encoding))
    format = _format_of(file, format)
    if format in _MATRICES:  # which have no other layout, but may be transposed
        layout, transpose = None if layout == "matrix" else layout, False
    if format not in _TABLES and (layout or transpose or sheet or decimal):
        raise file.error("layout, transpose, sheet and decimal apply only to tables.")
    chain = _read_as(format, file, options)
    if continuous is not None and continuous != (chain.holding == "exponential"):
        raise file.error(
            f"The file itself says that its time is {'discrete' if continuous else 'continuous'}. "
            "Leave out the option `continuous`."
        )
    return chain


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
