"""`read`: open a file, tell its format, and hand it to that format's reader."""

from __future__ import annotations

import os
import re
from collections.abc import Hashable, Mapping, Sequence
from importlib import import_module
from numbers import Integral
from typing import Any, Literal, Protocol, cast

from markovq.chain.chain import Chain
from markovq.errors import MarkovqError
from markovq.formats.files.file import File, quoted
from markovq.formats.files.read_options import (
    FORMAT_OF_SUFFIX,
    LAYOUTS,
    READ_FORMATS,
    Options,
    check_choice,
    checked_columns,
)
from markovq.formats.files.unpacking import is_npz, open_file
from markovq.formats.model_checkers.explicit_sections import COMPANION, companions

_READERS = {
    "csv": "tables.reader:read_text",
    "tsv": "tables.reader:read_text",
    "xlsx": "tables.reader:read_workbook",
    "xes": "data.xes:read_xes",
    "parquet": "data.columnar:read_parquet",
    "stata": "data.columnar:read_stata",
    "r": "data.r_files:read_r",
    "json data": "data.json_data:read_json_data",
    "numpy": "matrices.numpy_files:read_numpy",
    "matrix market": "matrices.matrix_market:read_matrix_market",
    "json": "graphs.json_format:read_json",
    "graphml": "graphs.graphml_reader:read_graphml",
    "drn": "model_checkers.drn_reader:read_drn",
    "prism": "model_checkers.explicit_reader:read_explicit",
    "storm": "model_checkers.explicit_reader:read_explicit",
}
_WHOLE_CHAINS = ("json", "graphml", "drn", "prism", "storm")
_WITH_SHEETS = ("xlsx", "r", "json data")
_SIGNATURES = {
    "numpy": rb"\x93NUMPY",
    "xlsx": rb"PK\x03\x04",
    "parquet": rb"PAR1[\0-\x1f]",
    "r": rb"RD[XAB][23]\r?\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n[0-9]{6}\r?\n",
    "stata": rb"<stata_dta>|[\x66-\x73][\1\2]\x01",
}
_NOT_READ = {
    rb"\xd0\xcf\x11\xe0": "This workbook is in Excel's old format, or has a password",
    rb"ARROW1\0\0|FEA1": "This is a Feather file, which markovq does not read",
    rb"\$FL[23]@\(#\)": "This is a file of SPSS, which markovq does not read",
    rb"\0{12}\xc2\xea\x81\x60": "This is a file of SAS, which markovq does not read",
}
_OPENINGS = {
    "matrix market": r"(?i)\s*%%?MatrixMarket",
    "json": r'\s*(\{|\[\s*[\[{"]|\[\s*-?[0-9]+\s*,\s*-?[0-9]+\s*,)',
    "xes": r"\s*(<\?[^>]*>\s*|<!--(?s:.*?)-->\s*|<!DOCTYPE[^>\[]*>\s*)*+<(\w+:)?log[\s>]",
    "graphml": r"\s*<",
    "drn": r"(\s*//.*\n)*\s*@type",
    "prism": r"\s*(# *Transitions|(dtmc|ctmc|mdp)\s*\n|\d+ \d+\s*\n\d+ \d+ \S+\s)",
}
_SUFFIXES = {**FORMAT_OF_SUFFIX, ".xes": "xes", ".jsonl": "json", ".ndjson": "json"}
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
    censored: str | int | None = None,
) -> Chain:
    """Read a chain from a file or a data frame.

    A table may be a matrix, a list of edges, or observations from which the chain is estimated:
    a log, a panel, paths or single moves. `Chain.read_as` says how it was read. The options are
    for input that does not speak for itself, and an error names the one to use.

    Parameters
    ----------
    path
        A data frame of pandas or polars; or a file, which may be compressed or in an archive: CSV,
        TSV, xlsx, JSON, XES, GraphML, Matrix Market, NumPy's .npy, SciPy's .npz, DRN, or the
        explicit files of PRISM or Storm. Parquet, R and Stata files need the extra `data`.
    exact
        Read numbers as fractions, so that 0.1 means 1/10, as does 0.10000000000000001. Formulas
        stay formulas, and JSON or GraphML that was written from fractions always gives fractions.
    format
        One of `"csv"`, `"tsv"`, `"xlsx"`, `"json"`, `"graphml"`, `"drn"`, `"prism"`, `"storm"`,
        `"xes"`, `"parquet"`, `"r"` and `"stata"`. By default the suffix or the content decides.
    layout
        What a table holds: a `"matrix"`, a list of `"edges"`, a path in each row (`"paths"`), a
        state in each row (`"log"`), or an observed move in each row (`"moves"`).
    normalize
        Rescale each state's values to sum to one, as for counts. In a generator, ignore the
        diagonal. Without it, only sums within 0.001 of one are rescaled, with a warning.
    transpose
        Each column of the matrix, not each row, holds the ways out of a state.
    continuous
        The values are rates (`True`) or probabilities (`False`). For a log with times, `True`
        estimates each rate as the number of moves over the time spent, in days for dates.
    sheet
        The name of the worksheet, of the object in an R file, or of the key in a JSON object.
    decimal
        A table's decimal mark, `"."` or `","`.
    encoding
        The text's encoding, such as `"cp1250"`.
    order
        For observations: how many of the latest states the next one depends on.
    exit
        The state that takes what a row's probabilities lack of one, or a generator's of zero.
        For observed paths, the state that each one enters after its last row.
    columns
        The heading of the column that has each role, such as `"id"`, `"time"`, `"state"`,
        `"outcome"`, `"period"`, `"from"`, `"to"`, `"count"` or `"ignore"`. A role may take a list
        of headings, or `None` for no column. Without a header, columns are numbered from 1.
        `"first..last"` names a run of columns. Roles that are not named are found as usual.
    censored
        For observations: what stands in place of a state where observation stopped, such as 0.
        It adds time, but no move. By default it is a word such as `cens` or `censored`, and with
        `""` those are states too.

    Returns
    -------
    Chain

    Raises
    ------
    MarkovqError
        For a fault, with its line or cell; or for a table with two readings, with the options
        that give each. Those are also in the error's `readings`.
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
    check_choice("format", format, READ_FORMATS)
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
    mark = None if censored is None else str(censored)
    options = Options(
        exact,
        layout,
        normalize,
        transpose,
        continuous,
        sheet,
        decimal,
        int(order),
        exit,
        roles,
        mark,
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
    if format in _WHOLE_CHAINS and (order > 1 or exit is not None or roles or mark):
        raise file.error("order, exit, censored and columns apply only to tables.")
    if format in _WHOLE_CHAINS and (layout or transpose or sheet or decimal):
        raise file.error("layout, transpose, sheet and decimal apply only to tables.")
    if sheet is not None and format not in _WITH_SHEETS:
        raise file.error("This file has no sheets. Leave out the option `sheet`.")
    module, _, reader = _READERS[format].partition(":")
    chain: Chain = getattr(import_module(f"markovq.formats.{module}"), reader)(file, options)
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
    is_foreign = format == "json" and not re.search(rb'"format"\s*:\s*"markovq"', file.utf8)
    return "json data" if is_foreign else format


def _detected(file: File) -> str:
    if is_npz(file.data):
        return "numpy"
    for format, signature in _SIGNATURES.items():
        if re.match(signature, file.data):
            return format
    for signature, fault in _NOT_READ.items():
        if re.match(signature, file.data):
            raise file.error(f"{fault}. Save it as .xlsx or .csv.")
    if file.suffix in _SOURCE_CODE:
        raise file.error(
            "This is a model's source code. Export the model first, with "
            "`prism FILE -exportmodel out.all` or `storm --prism FILE --exportbuild out.drn`."
        )
    if not file.utf8 or file.utf8.isspace():
        raise file.error("The file is empty.", 1)
    if _SUFFIXES.get(file.suffix, "xlsx") != "xlsx":  # text that is called .xlsx is not
        return _SUFFIXES[file.suffix]
    opening = file.utf8[: 2**26].decode(errors="replace")
    return next((name for name, start in _OPENINGS.items() if re.match(start, opening)), "csv")
