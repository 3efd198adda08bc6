"""Numbers as people type them: 0.25, 0,25, 25%, 1/4, 1 234,5 and $12."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import chain, islice

from markovq.formats.files.file import quoted
from markovq.formats.files.read_options import Options, spelled
from markovq.formats.tables.cells.grid import Grid
from markovq.formats.text.number_text import Values, number_text
from markovq.numeric.decimals import NUMBER, BadValueError
from markovq.numeric.kinds import Number

THREE_DECIMALS = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
"""1.234 and 1,234, where the mark may equally be for thousands."""

LIKE_A_FORMULA = re.compile(r"^\(?1 ?[-/]|[*^]")
"""Found in 1 - p or 2*q, but hardly in a state's name."""

_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]+)?")
_PLAIN = str.maketrans(
    "０１２３４５６７８９．，％／－−–—’\xa0\u202f\u2009", "0123456789.,%/----'   ", "$€£¥"
)
_USUAL = re.compile(r"0\.[0-9]{1,30}|[0-9]{1,15}(\.[0-9]{1,2}|\.[0-9]{4,30}(e[-+][0-9]{2})?)?")
"""Most cells of a large table, which mean one thing only."""

_ZEROS = ("", "-")


def values_of(grid: Grid, options: Options) -> Values:
    if not grid.symbols:
        return Values(options.exact)
    from markovq.formats.text.formula_text import symbols_named

    return Values(options.exact, symbols_named(grid.symbols))


def cell_of_float(value: float) -> str:
    """Return the cell for a float that was never typed, so that no mark in it is in doubt."""
    text = repr(value).removesuffix(".0")
    return f"{text}0" if THREE_DECIMALS.fullmatch(text) else text


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or has the dash that accountants write for zero."""
    return _plain(cell) in _ZEROS


def is_number(cell: str, symbols: Collection[str] = ()) -> bool:
    if (is_numeral := _is_numeral(cell)) or not symbols:
        return is_numeral
    words = set(re.findall(r"\b[^\W\d]\w*", _bare(cell))) - {"exp", "log", "sqrt"}
    return bool(words) and words <= set(symbols)


@lru_cache(2**12)
def _is_numeral(cell: str) -> bool:
    if NUMBER.fullmatch(cell):
        return True
    text = _bare(cell).removesuffix("%").strip()
    return bool(NUMBER.fullmatch(text.replace(",", ".")) or _GROUPED.fullmatch(text))


def mostly_numbers(cells: Iterable[str], symbols: Collection[str] = ()) -> bool:
    verdicts = [is_number(cell, symbols) for cell in cells if not is_blank(cell)]
    return 2 * sum(verdicts) >= max(len(verdicts), 1)


def has_figures(cells: Iterable[str]) -> bool:
    """Whether a column that is not one of numbers may be meant as one, as with CHF 100 or 1.5k."""
    texts = [cell for cell in cells if not is_blank(cell)]
    figures = [text for text in texts if re.search("[0-9]", text)]
    return 2 * len(figures) >= max(len(texts), 1) or any(map(is_number, figures))


def parse_cells(
    grid: Grid,
    rows: Sequence[int],
    columns: Sequence[int],
    options: Options,
    texts: Collection[str] = (),
) -> dict[str, Number]:
    """Return the number that each distinct text in these cells spells. A blank is zero.

    `texts` are those distinct texts, if the caller has them already.
    """
    values = values_of(grid, options)
    texts = texts or dict.fromkeys(chain.from_iterable(grid.column(at, rows) for at in columns))
    usual = list(filter(_USUAL.fullmatch, texts)) if values.floats else []
    numbers: dict[str, Number] = dict(zip(usual, map(float, usual), strict=True))
    others = [text for text in texts if text not in numbers] if len(usual) < len(texts) else []
    pointed = islice((text for text in usual if "." in text), 1)
    decimal = options.decimal or _decimal_mark([*others, *pointed], grid.separator)
    for text in others:
        try:
            numbers[text] = _parse(text, decimal, values)
        except BadValueError as error:
            place = next((r, c) for r in rows for c in columns if grid.raw(r, c) == text)
            raise grid.error(f"{error}{_advice(text, values)}", *place) from None
    return numbers


def _plain(cell: str) -> str:
    return (cell.replace("$", "") if cell.isascii() else cell.translate(_PLAIN)).strip()


def _bare(cell: str) -> str:
    text = _plain(cell)
    if len(text) == 1 and "<fraction>" in unicodedata.decomposition(text):
        return unicodedata.normalize("NFKC", text).replace("⁄", "/")
    if text[-1:] == ")" and (debit := re.fullmatch(r"\(([0-9][0-9.,' ]*)\)", text)):
        return f"-{debit[1]}"
    if text[-1:] == "-" and re.fullmatch(r"[0-9][0-9.,' ]*-", text):
        return f"-{text[:-1]}"
    return text


def _decimal_mark(texts: Iterable[str], separator: str | None) -> str | None:
    """Return the mark that the unmistakable numbers use: "" if there are none, None if both."""
    marks: set[str | None] = set()
    for text in map(_bare, texts):
        if THREE_DECIMALS.fullmatch(text):
            continue
        if grouped := _GROUPED.fullmatch(text):
            marks.add(grouped[2] or {".": ",", ",": "."}.get(grouped[1]))
        else:
            marks.update(mark for mark in ".," if mark in text)
    marks.discard(None)
    if not marks:
        return {",": ".", ";": None}.get(separator or "", "")
    return marks.pop() if len(marks) == 1 else None


def _parse(cell: str, decimal: str | None, values: Values) -> Number:
    text = _bare(cell)
    if text in _ZEROS:
        return values("0")
    percent, text = text.endswith("%"), text.removesuffix("%").strip()
    if unclear := THREE_DECIMALS.fullmatch(text):
        if not percent and (decimal is None or (not decimal and unclear[1] == ",")):
            raise BadValueError(
                f"In {quoted(cell)} the mark may be for decimals or for thousands. "
                f"Name the decimal mark: {spelled('decimal', ',')}, or likewise '.'."
            )
        if decimal and decimal != unclear[1] and not percent:
            text = text.replace(unclear[1], "")
    elif grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    if NUMBER.fullmatch(text.replace(",", ".")):
        text = text.replace(",", ".")
    elif percent or not values.symbols:
        text = cell  # so that the error quotes what was typed
    if percent and NUMBER.fullmatch(text):
        text = number_text(Fraction(Values(exact=True)(text), 100))
    return values(text)


def _advice(text: str, values: Values) -> str:
    if re.match(r"\d{4}-\d\d-\d\d|\d\d?-[A-Z][a-z]{2}$", text):
        return " A spreadsheet turns 1/2 into a date: type =1/2 or 0.5."
    if not values.symbols and re.fullmatch(r"[^\W\d]|[\d(].*[-+*/^(] ?[^\W\d].*", text.strip()):
        return " For formulas, put a line such as `symbols: p, q` above the table."
    return ""
