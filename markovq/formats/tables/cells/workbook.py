"""The worksheets of an xlsx file, as grids of text."""

from __future__ import annotations

import datetime
import io
import re
import warnings
from decimal import Decimal
from typing import Any

import openpyxl

from markovq.errors import MarkovqError, suggestion
from markovq.formats.files.file import File, quoted, some
from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.cells.typed_numbers import THREE_DECIMALS
from markovq.size_limits import check_limit

_MOST_ROWS = 2**20
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')
"""The parts of a number format that do not scale the number."""


def workbook_grids(file: File, sheet: str | None) -> list[Grid]:
    """Return the sheet of that name, or else every visible one."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on styles and extensions
            written, computed = (
                openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=values)
                for values in (False, True)
            )
            names = [one.title for one in written.worksheets]
            if sheet is not None and sheet not in names:
                raise file.error(
                    f"There is no sheet {quoted(sheet)}.{suggestion(sheet, names)} "
                    f"The sheets are {some(names)}."
                )
            visible = [name for name in names if written[name].sheet_state == "visible"]
            chosen = visible if sheet is None else [sheet]
            return [_grid(file, written[name], computed[name]) for name in chosen]
    except MarkovqError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part provokes
        raise file.error(
            f"This is not a workbook that can be read ({quoted(error)}). "
            "Save it again as .xlsx, or as .csv."
        ) from None


def _grid(file: File, written: Any, computed: Any) -> Grid:
    grid, count = Grid(file, sheet=written.title), 0
    written.reset_dimensions()  # the size that a sheet declares is often wrong
    computed.reset_dimensions()
    results = enumerate(computed.iter_rows(), 1)  # parsed only as far as there are formulas
    for number, row in enumerate(written.iter_rows(), 1):
        if number > _MOST_ROWS:
            raise file.error("A sheet has more rows than a workbook can hold. It is damaged.")
        count += len(row)
        check_limit("edges", count, f"At least {{}} cells are in {file.path}")
        texts = [_text(cell) for cell in row]
        if formulas := [at for at, cell in enumerate(row) if cell.data_type == "f"]:
            cells = next(cells for at, cells in results if at == number)
            for at in formulas:
                if cells[at].value is None and cells[at].data_type == "n":
                    raise file.error(
                        "This formula has no stored result. Open the workbook in a spreadsheet "
                        "program and save it.",
                        f"sheet {written.title!r}, cell {row[at].coordinate}",
                    )
                texts[at] = _text(cells[at])
        grid.add(number, texts)
    return grid


def _text(cell: Any) -> str:
    if (value := cell.value) is None:
        return ""
    if type(value) in (int, float) and "%" in _LITERAL.sub("", cell.number_format):
        return f"{Decimal(repr(value)).scaleb(2):f}%"  # as shown, so that it is not divided again
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return f"{text}0" if THREE_DECIMALS.fullmatch(text) else text  # not a thousands mark
    return value.isoformat() if isinstance(value, datetime.date) else str(value)
