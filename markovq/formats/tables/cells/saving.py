"""Rows of cells as CSV or as a workbook."""

from __future__ import annotations

import io
import re
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any

from markovq.errors import MarkovqError
from markovq.formats.files.file import quoted
from markovq.formats.tables.cells.typed_names import FORMULA_STARTS, WHOLE, clean
from markovq.numeric.decimals import DECIMAL

_MOST_ROWS, _MOST_COLUMNS, _LONGEST_CELL = 2**20, 2**14, 2**15 - 1
_LONGEST_FIELD = 2**17  # what Python's csv module reads
_NOT_IN_TEXT = re.compile("[\0\ud800-\udfff]")
_NOT_IN_XLSX = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_x[0-9A-Fa-f]{4}_")


class Numeral(str):
    """The text of a cell that is a number, unlike a name that only looks like one."""


def csv_bytes(rows: Iterable[list[str]], separator: str) -> bytes:
    @lru_cache(maxsize=2**16)
    def field(cell: str) -> str:
        _check(cell, _NOT_IN_TEXT, _LONGEST_FIELD)
        # Any separator is quoted, so that none is mistaken for the one in use.
        return '"' + cell.replace('"', '""') + '"' if re.search('[\t;,|"\r\n]', cell) else cell

    text = "".join(separator.join(map(field, row)) + "\n" for row in rows)
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel needs the mark


def workbook_bytes(rows: Iterable[list[str]]) -> bytes:
    import openpyxl

    table: list[list[str]] = []
    for row in rows:
        if len(table) == _MOST_ROWS or len(row) > _MOST_COLUMNS:
            raise MarkovqError(
                f"A worksheet holds {_MOST_ROWS:,} rows and {_MOST_COLUMNS:,} columns, "
                "and this table has more. Write .csv."
            )
        for cell in row:
            _check(cell, _NOT_IN_XLSX, _LONGEST_CELL)
        table.append(row)
    workbook = openpyxl.Workbook(write_only=True)
    sheet = workbook.create_sheet("markovq")
    sheet.freeze_panes = "B2"
    stream = io.BytesIO()
    try:
        for row in table:
            sheet.append([_cell(sheet, text) for text in row])
        workbook.save(stream)
    except OSError as error:
        # Left open, its scratch file would fail again when it is collected, with a traceback.
        for writer in filter(None, (sheet._rows, sheet._writer)):
            with suppress(Exception):
                writer.close()
        raise MarkovqError(
            f"Cannot build the workbook in {tempfile.gettempdir()}: {error.strerror or error}. "
            "Nothing was changed."
        ) from None
    return stream.getvalue()


def _cell(sheet: Any, text: str) -> Any:
    from openpyxl.cell import WriteOnlyCell

    # A workbook marks a cell as text by itself, so it needs no apostrophe to stop a formula.
    rest = text[1:]
    is_guarded = text[:1] == "'" and rest.startswith(FORMULA_STARTS) and rest == clean(rest)
    is_guarded = is_guarded and not WHOLE.fullmatch(rest.removesuffix(".0")) and "---" not in rest
    cell = WriteOnlyCell(sheet, rest if is_guarded else str.__str__(text))
    is_number = isinstance(text, Numeral) and re.fullmatch(f"-?{DECIMAL}", text)
    # Setting the type by hand also keeps a float's last digit, which openpyxl would round.
    cell.data_type = (
        "n" if is_number and not (text.lstrip("-").isdigit() and len(text) > 15) else "s"
    )
    if is_guarded:
        cell.quotePrefix = True
    return cell


def _check(cell: str, forbidden: re.Pattern[str], longest: int) -> None:
    if forbidden.search(cell) or len(cell) > longest:
        fault = "is too long for" if len(cell) > longest else "has a character that cannot be in"
        raise MarkovqError(f"{quoted(cell)} {fault} a cell of this table. Write .json.")
